//! A block of a proof: streams of like things, each deflated, and then the bits that are as good as
//! random.
//!
//! A list is its length, the steps from place to place, and a number for each place. A number is
//! told against the last one at its place: that it is the same, or else the change of its sign and
//! exponent, and its significant bits.

use miniz_oxide::{deflate::compress_to_vec, inflate::decompress_to_vec_with_limit};

use crate::wire::stream::put_record;

/// A block ends once its streams have this many bytes, and no stream of more than the second is read.
const FULL: usize = 1 << 19;
const LONGEST_STREAM: usize = 1 << 23;
const DEFLATE_LEVEL: u8 = 4;

/// How many places remember their last number. Others share those memories.
const MEMORIES: usize = 1 << 13;

const FRACTION_BITS: u32 = 52;
const FRACTION: u64 = (1 << FRACTION_BITS) - 1;
/// In place of a count of bits: the number is the same as the last.
const SAME: u64 = 53;

/// The streams: kinds and lengths of lists, first places, later places, counts of bits, exponents.
const STREAMS: usize = 5;
const SHAPES: usize = 0;
const FIRSTS: usize = 1;
const PLACES: usize = 2;
const COUNTS: usize = 3;
const EXPONENTS: usize = 4;

/// What a list holds.
#[derive(Clone, Copy)]
pub enum Context {
    Weight,
    Point,
    Coefficient,
    Slack,
    Bound,
    Alone,
}

/// The bits of the last number at each place.
struct Memory(Vec<u64>);

impl Default for Memory {
    fn default() -> Self {
        Self(vec![1.0f64.to_bits(); MEMORIES])
    }
}

impl Memory {
    fn at(&mut self, context: Context, place: u64) -> &mut u64 {
        &mut self.0[(place.wrapping_add(1361 * context as u64) % MEMORIES as u64) as usize]
    }
}

fn zigzag(difference: u64) -> u64 {
    difference << 1 ^ (difference as i64 >> 63) as u64
}

fn unzigzag(code: u64) -> u64 {
    code >> 1 ^ (code & 1).wrapping_neg()
}

fn exponent(bits: u64) -> u64 {
    bits << 1 >> (FRACTION_BITS + 1)
}

#[derive(Default)]
pub struct Writer {
    streams: [Vec<u8>; STREAMS],
    fractions: Vec<u8>,
    /// The bits that do not yet fill a byte, and how many they are.
    pending: (u64, u32),
    memory: Memory,
}

impl Writer {
    fn put(&mut self, stream: usize, mut value: u64) {
        while value >= 0x80 {
            self.streams[stream].push(value as u8 | 0x80);
            value >>= 7;
        }
        self.streams[stream].push(value as u8);
    }

    pub fn kind(&mut self, kind: u64) {
        self.put(SHAPES, kind);
    }

    pub fn number(&mut self, value: f64) {
        self.number_at(Context::Alone, 0, value);
    }

    pub fn list(&mut self, context: Context, entries: impl ExactSizeIterator<Item = (u64, f64)>) {
        self.put(SHAPES, entries.len() as u64);
        let mut last = None;
        for (place, value) in entries {
            match last.replace(place) {
                None => self.put(FIRSTS, place),
                Some(last) => self.put(PLACES, zigzag(place.wrapping_sub(last))),
            }
            self.number_at(context, place, value);
        }
    }

    fn number_at(&mut self, context: Context, place: u64, value: f64) {
        let bits = value.to_bits();
        let last = std::mem::replace(self.memory.at(context, place), bits);
        if bits == last {
            return self.put(COUNTS, SAME);
        }
        let zeros = bits.trailing_zeros().min(FRACTION_BITS);
        self.put(COUNTS, (FRACTION_BITS - zeros).into());
        self.put(
            EXPONENTS,
            zigzag(exponent(bits).wrapping_sub(exponent(last))) << 1 | (bits ^ last) >> 63,
        );
        // The last significant bit is always set.
        let (pending, count) = &mut self.pending;
        *pending |= (bits & FRACTION) >> (zeros + 1) << *count;
        *count += (FRACTION_BITS - zeros).saturating_sub(1);
        while *count >= 8 {
            self.fractions.push(*pending as u8);
            (*pending, *count) = (*pending >> 8, *count - 8);
        }
    }

    pub fn is_full(&self) -> bool {
        self.streams.iter().map(Vec::len).sum::<usize>() >= FULL
    }

    pub fn finish(mut self, bytes: &mut Vec<u8>) {
        self.fractions.push(self.pending.0 as u8);
        let streams = self
            .streams
            .iter()
            .map(|stream| compress_to_vec(stream, DEFLATE_LEVEL));
        for part in streams.chain([self.fractions]) {
            put_record(bytes, &part.len());
            bytes.extend(part);
        }
    }
}

#[derive(Default)]
pub struct Reader<'a> {
    streams: [std::vec::IntoIter<u8>; STREAMS],
    fractions: &'a [u8],
    pending: (u64, u32),
    memory: Memory,
}

impl<'a> Reader<'a> {
    /// Takes the first block off `bytes`, and its unpacked size off `allowed`.
    pub fn take(bytes: &mut &'a [u8], allowed: &mut usize) -> Option<Self> {
        let mut part = || {
            let own: &[u8];
            (own, *bytes) = postcard::take_from_bytes(bytes).ok()?;
            Some(own)
        };
        let mut this = Self::default();
        *allowed = allowed.checked_sub(8 * MEMORIES)?;
        for stream in &mut this.streams {
            *stream = decompress_to_vec_with_limit(part()?, LONGEST_STREAM)
                .ok()?
                .into_iter();
            *allowed = allowed.checked_sub(stream.len())?;
        }
        this.fractions = part()?;
        Some(this)
    }

    pub fn is_empty(&self) -> bool {
        self.streams[SHAPES].len() == 0
    }

    fn get(&mut self, stream: usize) -> Option<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.streams[stream].next()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }

    pub fn kind(&mut self) -> Option<u64> {
        self.get(SHAPES)
    }

    pub fn number(&mut self) -> Option<f64> {
        self.number_at(Context::Alone, 0)
    }

    pub fn list<T>(
        &mut self,
        context: Context,
        entry: impl Fn(u64, f64) -> Option<T>,
    ) -> Option<Vec<T>> {
        let length = self
            .get(SHAPES)
            .filter(|&length| length <= self.streams[COUNTS].len() as u64)?;
        let (mut list, mut place) = (Vec::with_capacity(length as usize), 0u64);
        for k in 0..length {
            place = match k {
                0 => self.get(FIRSTS)?,
                _ => place.wrapping_add(unzigzag(self.get(PLACES)?)),
            };
            list.push(entry(place, self.number_at(context, place)?)?);
        }
        Some(list)
    }

    fn number_at(&mut self, context: Context, place: u64) -> Option<f64> {
        let (last, significant) = (*self.memory.at(context, place), self.get(COUNTS)?);
        if significant >= SAME {
            return (significant == SAME).then(|| f64::from_bits(last));
        }
        let (change, stored) = (self.get(EXPONENTS)?, (significant as u32).saturating_sub(1));
        let (pending, count) = &mut self.pending;
        while *count < stored {
            *pending |= u64::from(*self.fractions.split_off_first()?) << *count;
            *count += 8;
        }
        let fraction =
            ((*pending & ((1 << stored) - 1)) << 1 | 1) << (u64::from(FRACTION_BITS) - significant);
        (*pending, *count) = (*pending >> stored, *count - stored);
        let exponent = exponent(last).wrapping_add(unzigzag(change >> 1)) & 0x7ff;
        let bits =
            (last >> 63 ^ change & 1) << 63 | exponent << FRACTION_BITS | fraction & FRACTION;
        *self.memory.at(context, place) = bits;
        Some(f64::from_bits(bits))
    }
}
