//! Runs of samples on an exact straight line, as when a logger holds, zeroes or bridges lost data.
//!
//! A signal may be as straight, so nothing is decided here. Each model of the signal weighs its own
//! code for a run against the one given here.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::Sample;
use crate::math::{is_missing, largest_part, wrap};

/// As a share of the range, an error that may be round-off, even in single precision.
pub(super) const ROUND_OFF: f64 = 5e-7;
/// As a share of the range, the coarsest resolution. A coarser grid is the signal's own.
const COARSEST: f64 = 1.0 / 32.0;

/// The spacing of the converter's codes, or else that of round-off, in the samples' units.
pub(super) fn resolution<T: Sample>(samples: &[T], range: f64) -> f64 {
    /// The differences that are looked at.
    const ENOUGH: usize = 256;
    let (least, parts) = (ROUND_OFF * range, T::parts(samples));
    let differences =
        parts.iter().zip(&parts[T::PARTS.min(parts.len())..]).map(|(a, b)| (a - b).abs());
    let mut divisor = 0.0;
    for mut other in differences.filter(|&own| own > least && own <= range).take(ENOUGH) {
        // Euclid's algorithm, in which each remainder is at most half of the last.
        while other > 1e-2 * least {
            (divisor, other) = (other, (other * wrap(divisor / other)).abs());
        }
        if divisor < least {
            break;
        }
    }
    divisor.clamp(least, COARSEST * range)
}

/// What counts as straight, for samples in folds. A fold is no bend.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Straightness {
    /// The spacing of the converter's codes, in folds.
    pub resolution: f64,
}

impl Straightness {
    /// The samples in the shortest run.
    pub const LEAST_RUN: usize = 5;
    /// The prior chance that a logger begins one at any sample.
    pub const CHANCE: f64 = 1e-4;

    /// The least variance that a model may claim: the one at which a code has a probability of 1.
    pub fn variance(self) -> f64 {
        (self.resolution.powi(2) / TAU).max(1e-20)
    }

    /// The codes, 0 or 1, by which `sample` leaves the line through the two before it; `None` if
    /// it is more. A line between whole codes is rounded to them, and so bends by one.
    #[inline(always)]
    pub fn bend<T: Sample>(self, sample: T, last: T, before: T) -> Option<usize> {
        let bend = wrap(sample - last * 2.0 + before);
        let codes = largest_part(bend) / self.resolution;
        (codes < 1.5 && !is_missing(bend)).then_some(usize::from(codes >= 0.5))
    }

    /// The density of a made-up sample with this `bend`, in a run that `has_bent` before or not.
    pub fn density<T: Sample>(self, bend: usize, has_bent: bool) -> f64 {
        let chance = [[0.95, 0.03], [0.5, 0.24]][usize::from(has_bent)][bend];
        (chance / self.resolution).powi(T::PARTS as i32)
    }

    /// The density of a run's `second` sample. Half of all runs hold their `first`.
    pub fn second_density<T: Sample>(self, second: T, first: T) -> f64 {
        0.5 + if second == first { 0.5 * self.resolution.powi(-(T::PARTS as i32)) } else { 0.0 }
    }

    /// Whether a run begins with the first of the `samples`, and not with the `last` before them.
    #[inline(always)]
    pub fn begins_run<T: Sample>(self, last: T, samples: &[T]) -> bool {
        let is_straight = |own: &[T]| self.bend(own[2], own[1], own[0]).is_some();
        samples.get(..Self::LEAST_RUN).is_some_and(|run| {
            run.windows(3).all(is_straight) && !is_straight(&[last, run[0], run[1]])
        })
    }

    /// Each run, with how much likelier it is as a logger's than as uniform noise, in nats.
    pub fn runs<T: Sample>(self, samples: &[T]) -> Vec<(Range<usize>, f64)> {
        let count = samples.len().saturating_sub(2);
        let bend = |m: usize| self.bend(samples[m + 2], samples[m + 1], samples[m]);
        let (mut runs, mut m) = (Vec::new(), 0);
        while m < count {
            if bend(m).is_some() {
                let start = m - (0..m).rev().map_while(bend).count();
                m += (m..count).map_while(bend).count();
                let add = |(nats, has_bent): (f64, bool), bend: usize| {
                    (nats + self.density::<T>(bend, has_bent).ln(), has_bent || bend > 0)
                };
                let (nats, _) = (start..m).filter_map(bend).fold(
                    (
                        (Self::CHANCE * self.second_density(samples[start + 1], samples[start]))
                            .ln(),
                        false,
                    ),
                    add,
                );
                runs.extend((m + 2 - start >= Self::LEAST_RUN).then_some((start..m + 2, nats)));
            }
            m += Self::LEAST_RUN - 2;
        }
        runs
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::{tones, wrapped};

    #[test]
    fn the_resolution_is_the_spacing_of_the_codes() {
        let exact: Vec<f64> = tones(&[(0.7, 3000.0)], 200, 2.0);
        let codes: Vec<f64> = exact.iter().map(|own| 0.25 * own.round() + 0.1).collect();
        assert!((resolution(&codes, 1500.0) - 0.25).abs() < 1e-9);
        assert_eq!(resolution(&exact, 6000.0), 6000.0 * ROUND_OFF);
    }

    #[test]
    fn held_zeroed_and_bridged_runs_are_found() {
        let mut samples: Vec<f64> = wrapped(&tones(&[(0.07, 4.0)], 1000, 0.01));
        let held = samples[100];
        samples[100..105].fill(held);
        samples[300..320].fill(0.0);
        (700..730).for_each(|m| samples[m] = wrap(0.07 * m as f64));
        let runs = Straightness { resolution: ROUND_OFF }.runs(&samples);
        assert_eq!(
            Vec::from_iter(runs.into_iter().map(|run| run.0)),
            [100..105, 300..320, 700..730]
        );
    }
}
