//! The ways to make a prior from a pool of filters.

use std::f64::consts::PI;

use super::super::gain::Gain;
use super::super::prior::{Nulls, Prior};
use super::filter::Annihilator;
use crate::Sample;
use crate::math::Covariance;

#[derive(Clone, Copy)]
pub(super) struct Reading {
    /// In samples, the shortest block.
    pub block: usize,
    teeth: Teeth,
}

/// Where the prior's tones come from.
#[derive(Clone, Copy)]
enum Teeth {
    /// The spectrum of the filters' outputs, with each tooth spread over so many bins.
    Outputs(f64, Nulls),
    /// The dips of the filters' gain, with each tone spread over this share of its dip's width. Filters
    /// that have seen many rows resolve what one short row cannot.
    Dips(f64),
}

const fn reading(block: usize, teeth: Teeth) -> Reading {
    Reading { block, teeth }
}

/// Cheapest first. After the first `SURE_READINGS`, they go on only while the pool improves.
pub(super) const OF_A_RECORD: [Reading; 6] = [
    reading(16, Teeth::Outputs(0.1, Nulls::Inexact)),
    reading(40, Teeth::Outputs(0.3, Nulls::None)),
    reading(40, Teeth::Outputs(0.02, Nulls::All)),
    reading(56, Teeth::Outputs(0.1, Nulls::None)),
    reading(48, Teeth::Outputs(0.6, Nulls::Inexact)),
    reading(64, Teeth::Outputs(0.1, Nulls::Inexact)),
];
pub(super) const OF_ROWS: [Reading; 4] = [
    reading(32, Teeth::Dips(0.5)),
    reading(32, Teeth::Dips(0.5)),
    reading(32, Teeth::Dips(1.5)),
    reading(32, Teeth::Outputs(0.1, Nulls::Inexact)),
];
pub(super) const SURE_READINGS: usize = 3;

impl Reading {
    /// The covariance of a block of this `size`, and the noise's standard deviation. The `pool` is of
    /// rows of this `length`. `None` if they are too short for it.
    pub fn of<T: Sample>(
        &self,
        pool: &[Annihilator<T>],
        length: usize,
        size: usize,
    ) -> Option<(Covariance<T>, f64)> {
        match self.teeth {
            Teeth::Dips(share) => Some(from_dips(pool, size, share)),
            Teeth::Outputs(width, nulls) => (length >= 2 * size).then(|| {
                let prior = from_outputs(pool, length);
                let noise = prior.noise::<T>();
                (prior.trusting(nulls).covariance(size, width), noise)
            }),
        }
    }
}

/// Each tone, and the noise, is as large as the outputs' variances allow.
fn from_dips<T: Sample>(pool: &[Annihilator<T>], size: usize, share: f64) -> (Covariance<T>, f64) {
    /// The share of the filters' outputs that is taken to be noise.
    const NOISE_SHARE: f64 = 0.5;
    let gain = Gain::new(pool.iter().map(|own| (&own.taps[..], own.variance().recip())).collect());
    let floor = NOISE_SHARE / gain.mean();
    let nulls = gain.nulls(if T::PARTS == 1 { 0.0 } else { -PI });
    let covariance = nulls.iter().fold(Covariance::white(size, floor), |sum, null| {
        sum.with_tones(&[(null.omega, null.depth.recip())], share * null.width, floor)
    });
    (covariance, (floor * pool.len() as f64).sqrt())
}

fn from_outputs<T: Sample>(pool: &[Annihilator<T>], length: usize) -> Prior {
    let mut outputs = Vec::new();
    for Annihilator { taps, output, .. } in pool {
        let rows = output.chunks(length + 1);
        outputs.extend(rows.map(|row| (&taps[..], row[..length + 1 - taps.len()].to_vec())));
    }
    Prior::from_outputs(&outputs)
}
