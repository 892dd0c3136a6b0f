//! A dense array with a list of its nonzeros, so that clearing and visiting cost only those.

use super::Entry;

#[derive(Clone, Default)]
pub struct SparseVector {
    pub values: Vec<f64>,
    pub indices: Vec<u32>,
}

impl SparseVector {
    /// Stands for an entry that has cancelled, and is still listed.
    pub const VANISHED: f64 = 1e-150;

    pub fn zeros(size: usize) -> Self {
        Self {
            values: vec![0.0; size],
            indices: Vec::new(),
        }
    }

    pub fn from_dense(values: Vec<f64>) -> Self {
        let indices = (0..values.len() as u32)
            .filter(|&i| values[i as usize] != 0.0)
            .collect();
        Self { values, indices }
    }

    pub fn clear(&mut self) {
        self.indices
            .drain(..)
            .for_each(|i| self.values[i as usize] = 0.0);
    }

    #[inline]
    pub fn set(&mut self, index: u32, value: f64) {
        let entry = &mut self.values[index as usize];
        if *entry != 0.0 {
            *entry = if value == 0.0 { Self::VANISHED } else { value };
        } else if value != 0.0 {
            *entry = value;
            self.indices.push(index);
        }
    }

    /// `self += weight · entries`.
    #[inline]
    pub fn add(&mut self, weight: f64, entries: &[Entry]) {
        for &(i, a) in entries {
            self.set(i, self.values[i as usize] + weight * a);
        }
    }

    /// Lists the entries among `places` that pass the test, and clears the others. Which ones do is
    /// as good as random, so this has no branch on it.
    #[inline]
    pub fn list(
        &mut self,
        places: impl ExactSizeIterator<Item = u32>,
        test: impl Fn(usize, f64) -> bool,
    ) {
        self.indices.resize(places.len(), 0);
        let (indices, values, mut count) = (&mut self.indices[..], &mut self.values[..], 0);
        for i in places {
            let value = &mut values[i as usize];
            let stays = test(i as usize, *value);
            *value = f64::from_bits(value.to_bits() & u64::from(stays).wrapping_neg());
            indices[count] = i;
            count += usize::from(stays);
        }
        self.indices.truncate(count);
    }

    pub fn entries(&self) -> impl Iterator<Item = Entry> + Clone {
        self.indices.iter().map(|&i| (i, self.values[i as usize]))
    }
}
