//! A sort for lists whose speed does not matter. The standard one is compiled again for each caller,
//! which adds about 4 kB to the page's download.

use std::cmp::Ordering;

/// Stable sorts that all share one copy of the code.
pub trait SortCompactly<T> {
    /// As [`slice::sort_by`].
    fn sort_compactly(&mut self, order: impl Fn(&T, &T) -> Ordering);

    /// As [`slice::sort_by_key`].
    fn sort_compactly_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        self.sort_compactly(|a, b| key(a).cmp(&key(b)));
    }
}

impl<T> SortCompactly<T> for [T] {
    fn sort_compactly(&mut self, order: impl Fn(&T, &T) -> Ordering) {
        for (a, b) in swaps(self.len(), &|a, b| order(&self[a], &self[b])) {
            self.swap(a, b);
        }
    }
}

#[inline(never)]
fn swaps(count: usize, order: &dyn Fn(usize, usize) -> Ordering) -> Vec<(usize, usize)> {
    let (mut sources, mut swaps) = (Vec::from_iter(0..count), Vec::new());
    sources.sort_by(|&a, &b| order(a, b));
    for first in 0..count {
        let mut place = first;
        loop {
            let source = std::mem::replace(&mut sources[place], place);
            if source == first {
                break;
            }
            swaps.push((place, source));
            place = source;
        }
    }
    swaps
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_the_standard_stable_sort() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in 0..200 {
            let mut items: Vec<_> = (0..count).map(|k| (random.u8(..20), k)).collect();
            let mut expected = items.clone();
            expected.sort_by_key(|item| item.0);
            items.sort_compactly_by_key(|item| item.0);
            assert_eq!(items, expected);
        }
    }
}
