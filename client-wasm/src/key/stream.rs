//! Random choices from a key. Every step is spelled out here, so that a key gives the same choices
//! on every target and with every version of the dependencies.

use std::f64::consts::TAU;

use chacha20::{
    ChaCha20Rng,
    rand_core::{Rng, SeedableRng},
};
use veilopt_shared::wire::JobTag;

pub(crate) struct Stream(ChaCha20Rng);

impl Stream {
    pub(super) fn new(secret: &[u8; 32]) -> Self {
        Self(ChaCha20Rng::from_seed(*secret))
    }

    pub fn tag(&mut self) -> JobTag {
        let mut bytes = [0; 16];
        self.0.fill_bytes(&mut bytes);
        JobTag(bytes)
    }

    pub fn coin(&mut self) -> bool {
        self.0.next_u32() & 1 == 1
    }

    pub fn sign(&mut self) -> f64 {
        if self.coin() { -1.0 } else { 1.0 }
    }

    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        let fraction = (self.0.next_u64() >> 11) as f64 / (1u64 << 53) as f64;
        low + (high - low) * fraction
    }

    /// A standard normal number, by the Box–Muller transform.
    pub fn gaussian(&mut self) -> f64 {
        let radius = (-2.0 * libm::log(1.0 - self.uniform(0.0, 1.0))).sqrt();
        radius * libm::cos(self.uniform(0.0, TAU))
    }

    /// Fisher–Yates. Scaling a 64-bit draw biases an index by less than 2⁻³².
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in 1..items.len() {
            let chosen = (u128::from(self.0.next_u64()) * (last as u128 + 1)) >> 64;
            items.swap(last, chosen as usize);
        }
    }

    pub fn shuffled(&mut self, items: impl Iterator<Item = u32>) -> Vec<u32> {
        let mut items: Vec<u32> = items.collect();
        self.shuffle(&mut items);
        items
    }
}
