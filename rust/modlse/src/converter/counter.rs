//! The low bits of a circuit's fold counter.

use std::sync::Arc;

use num_complex::Complex64;

use crate::Sample;

/// A view of the readings, from any sample on.
#[derive(Debug, Clone)]
pub(crate) struct Counter {
    /// For each sample, the count modulo the range: of I and of Q.
    all: Arc<[Complex64]>,
    origin: usize,
    bits: u32,
}

impl Counter {
    pub fn new(all: Arc<[Complex64]>, bits: u32) -> Self {
        Self { all, origin: 0, bits }
    }

    /// How many readings were given.
    pub fn given(&self) -> usize {
        self.all.len()
    }

    /// Those of the samples from `start` on.
    pub fn from(&self, start: usize) -> Self {
        Self { origin: self.origin + start, ..self.clone() }
    }

    /// How many counts it tells apart.
    pub fn range(&self) -> f64 {
        f64::from(self.bits).exp2()
    }

    /// Those of the first `count` samples, each from minus half the range to half of it.
    pub fn readings<T: Sample>(&self, count: usize) -> Vec<T> {
        let signed =
            |part: f64| (part + self.range() / 2.0).rem_euclid(self.range()) - self.range() / 2.0;
        self.all[self.origin..][..count]
            .iter()
            .map(|&own| T::narrow(own).map_parts(signed))
            .collect()
    }

    /// In nats, what these `readings` cost if they have nothing to do with the signal: each is the
    /// one before it, or any other.
    pub fn code_length<T: Sample>(&self, readings: &[T]) -> f64 {
        let parts = T::parts(readings);
        let changes = parts.iter().zip(&parts[T::PARTS..]).filter(|(a, b)| a != b).count() as f64;
        let (all, others) = (parts.len() as f64, self.range() - 1.0);
        changes * (others * all / changes.max(1.0)).ln()
            + (all - changes) * (all / (all - changes)).ln()
    }
}
