//! Priors that are learnt from rows which share their frequencies.
//!
//! One filter annihilates them all, so every row adds outputs to its lattice.

use std::f64::consts::PI;

use fastrand::Rng;

use super::super::bootstrap::Bootstrap;
use super::super::gain::Gain;
use super::super::prior::{Nulls, Prior};
use super::annihilators;
use super::filter::Annihilator;
use super::readings::{OWN_FILTERS, admit, overshoot};
use super::shapes::Shapes;
use crate::Sample;
use crate::math::{Covariance, work};

/// In samples, the shortest block. It is also half as long again as the filters.
const LEAST_BLOCK: usize = 32;
/// In parts.
const LONGEST_BLOCK: usize = 112;
/// The share of the filters' outputs that is taken to be noise.
const NOISE_SHARE: f64 = 0.5;

/// One way to make a prior from the pool.
#[derive(Clone, Copy)]
enum Reading {
    /// A tone in each dip of the filters' gain, spread over this share of the dip's width. The
    /// filters have seen every row, so they resolve what a short row cannot.
    Dips(f64),
    /// The spectrum of their outputs, with each tooth spread over so many bins.
    Outputs(f64),
}

const READINGS: [Reading; 4] =
    [Reading::Dips(0.5), Reading::Dips(0.5), Reading::Outputs(0.1), Reading::Dips(1.5)];

pub(crate) struct RowLearner {
    shapes: Shapes,
    pub random: Rng,
}

impl RowLearner {
    pub fn new() -> Self {
        Self { shapes: Shapes::default(), random: Rng::with_seed(0) }
    }

    /// Searches once more for filters in rows of this `length`, which are `joined` with a gap
    /// after each. Gives the first thing that `decode` makes of one of their priors.
    pub fn try_priors<T: Sample, R>(
        &mut self,
        (joined, length): (&[T], usize),
        mut decode: impl FnMut(&Bootstrap<T>) -> Option<R>,
    ) -> Option<R> {
        let shape = self.shapes.next(overshoot(joined), &mut self.random);
        let shape = shape.within::<T>(2 * length / 3);
        let size =
            (3 * shape.span::<T>() / 2).clamp(LEAST_BLOCK, LONGEST_BLOCK / T::PARTS).min(length);
        let mut pool = Vec::new();
        if !admit(&mut pool, annihilators::search(joined, shape, &mut self.random)) {
            return None;
        }
        let noise = (NOISE_SHARE * pool.len() as f64 / gain_of(&pool).mean()).sqrt();
        for reading in READINGS {
            let covariance = match reading {
                Reading::Dips(share) => from_dips(&pool, size, share),
                Reading::Outputs(_) if length < 2 * size => continue,
                Reading::Outputs(width) => from_outputs(&pool, length).covariance(size, width),
            };
            let Some(bootstrap) = Bootstrap::new(covariance) else { continue };
            work::charge(bootstrap.work() + OWN_FILTERS * size * joined.len() * T::PARTS);
            if let Some(found) = decode(&bootstrap) {
                return Some(found);
            }
            // The prior's own best filters may be better still.
            let own = bootstrap.block.filters.iter().take(OWN_FILTERS);
            admit(&mut pool, own.map(|taps| Annihilator::new(taps, joined)).collect());
        }
        self.shapes.learn(shape, noise);
        None
    }
}

fn gain_of<T: Sample>(pool: &[Annihilator<T>]) -> Gain<'_, T> {
    Gain::new(pool.iter().map(|own| (&own.taps[..], own.variance().recip())).collect())
}

/// Each tone, and the noise, is as large as the outputs' variances allow.
fn from_dips<T: Sample>(pool: &[Annihilator<T>], size: usize, share: f64) -> Covariance<T> {
    let gain = gain_of(pool);
    let floor = NOISE_SHARE / gain.mean();
    let nulls = gain.nulls(if T::PARTS == 1 { 0.0 } else { -PI });
    nulls.iter().fold(Covariance::white(size, floor), |sum, null| {
        sum.with_tones(&[(null.omega, null.depth.recip())], share * null.width, floor)
    })
}

fn from_outputs<T: Sample>(pool: &[Annihilator<T>], length: usize) -> Prior {
    let mut outputs = Vec::new();
    for filter in pool {
        let complete = length + 1 - filter.taps.len();
        let rows = &filter.output;
        outputs.extend(
            rows.chunks(length + 1).map(|row| (&filter.taps[..], row[..complete].to_vec())),
        );
    }
    Prior::from_outputs(&outputs).trusting(Nulls::Inexact)
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::math::test_signals::{same_counts, tones, wrapped};

    #[test]
    fn rows_of_24_samples_give_a_prior_that_unfolds_them() {
        let long: Vec<Complex64> = tones(&[(2.3, 4.0), (-0.9, 3.0)], 240, 0.005);
        let gap = [Complex64::new(f64::NAN, 0.0)];
        let joined: Vec<_> =
            wrapped(&long).chunks(24).flat_map(|row| [row, &gap].concat()).collect();
        let unfolds = |bootstrap: &Bootstrap<Complex64>| {
            let mut row = joined[..24].to_vec();
            (bootstrap.unfold_block(&mut row) && same_counts(&row, &long[..24])).then_some(())
        };
        assert!(RowLearner::new().try_priors((&joined, 24), unfolds).is_some());
    }
}
