//! Two experts for each predictor, and the weights by which their densities are mixed.
//!
//! The steady expert's errors are nearly Gaussian, with a slowly learnt variance. The agile one's
//! follow Student's t, with the variance of the last few. Either may meet an event, whose size has
//! no scale. The weights follow Bayes' rule with a fixed share (Herbster and Warmuth, 1998) and a
//! share of their own past (Bousquet and Warmuth, 2002), so the best may change at any sample.

use super::fixed::{HOLD, LINE};
use super::predictors::{BATCH, COUNT, Lanes, greater, lesser};
use crate::Sample;
use crate::math::whole;

const STEADY: usize = 0;
pub(super) const AGILE: usize = 1;
/// The steady experts that take the samples to have no noise but a quantiser's.
const EXACT: [usize; 2] = [HOLD, LINE];

/// Student's t of unit variance, for one part and for two, in each bank: its density at 0, and its
/// degrees of freedom. Those give tails with the whole powers 32 and 4, which need no logarithm.
pub(super) const STUDENT: [[(f32, f32); 2]; 2] =
    [[(0.4038, 63.0), (0.4555, 7.0)], [(0.16446, 62.0), (0.23873, 6.0)]];
/// How far the steady and the agile variance move towards each squared error.
pub(super) const RATES: [f32; 2] = [1.0 / 64.0, 0.2];
/// The chance of an event at any sample, and in folds the size past which events grow rare.
const EVENT: (f32, f32) = (1e-3, 0.3);

#[derive(Debug, Clone, Copy)]
pub(super) struct Experts {
    /// Of one part of each one's errors, in folds squared.
    variances: [Lanes; 2],
    weights: [Lanes; 2],
    /// The running mean of the weights.
    usual: [Lanes; 2],
}

/// Each expert's weight times its density at its mean, and what scales its squared error.
#[derive(Debug, Clone, Default)]
pub(super) struct Bells {
    heights: [Lanes; 2],
    precisions: [Lanes; 2],
}

impl Bells {
    /// The predictor with the highest, among those whose `squares` are over the `least`.
    #[inline(always)]
    pub fn highest(&self, squares: &Lanes, least: f32) -> Option<usize> {
        let mut heights = [0.0; COUNT];
        for k in 0..COUNT {
            // By a mask, as the compiler would take a branch apart lane by lane.
            let mask = ((least - squares[k]).to_bits() as i32 >> 31) as u32;
            let height = self.heights[STEADY][k] + self.heights[AGILE][k];
            heights[k] = f32::from_bits(height.to_bits() & mask);
        }
        largest(whole(heights))
    }
}

impl Experts {
    /// `floor` is the quantiser's variance.
    pub fn new(floor: f64) -> Self {
        /// In folds squared, the variance before any error has been seen.
        const FIRST_VARIANCE: f32 = 0.02;
        let even = [[0.5 / COUNT as f32; COUNT]; 2];
        let (mut variances, mut usual) = ([[FIRST_VARIANCE; COUNT]; 2], even);
        for k in EXACT {
            (variances[STEADY][k], usual[STEADY][k]) = (floor as f32, 0.0);
        }
        Self { variances, weights: even, usual }
    }

    /// With the same weights, and nothing known of the variances.
    pub fn forget_variances(&mut self, floor: f64) {
        self.variances = Self::new(floor).variances;
    }

    /// The batch predictor has changed, and is expected to leave this `variance`.
    pub fn expect_of_batch(&mut self, variance: f64) {
        for variances in &mut self.variances {
            variances[BATCH] = variances[BATCH].min(2.0 * variance as f32);
        }
    }

    /// Gives the batch predictor half of all the weight.
    pub fn favour_batch(&mut self) {
        for weights in &mut self.weights {
            weights.iter_mut().for_each(|weight| *weight *= 0.5);
            weights[BATCH] += 0.25;
        }
    }

    /// The variance of each predictor's latest errors.
    #[inline(always)]
    pub fn latest_variances(&self) -> &Lanes {
        &self.variances[AGILE]
    }

    /// The predictor with the most weight, and the variance of its heavier expert.
    #[inline(always)]
    pub fn leader(&self) -> (usize, f32) {
        let [steady, agile] = &self.weights;
        let leader = largest(std::array::from_fn(|k| steady[k] + agile[k])).unwrap_or(0);
        (leader, self.variances[usize::from(agile[leader] > steady[leader])][leader])
    }

    /// With each variance multiplied by its `widening`, and then raised by `spread`.
    #[inline(always)]
    pub fn bells<T: Sample>(&self, widening: &Lanes, spread: f32) -> Bells {
        let (mut heights, mut precisions) = ([[0.0; COUNT]; 2], [[0.0; COUNT]; 2]);
        for bank in [STEADY, AGILE] {
            let (height, freedom) = STUDENT[T::PARTS - 1][bank];
            for k in 0..COUNT {
                let precision = (self.variances[bank][k] * widening[k] + spread).recip();
                let volume = if T::PARTS == 1 { precision.sqrt() } else { precision };
                heights[bank][k] = self.weights[bank][k] * height * volume;
                precisions[bank][k] = precision * (freedom - 2.0).recip();
            }
        }
        Bells { heights, precisions }
    }

    /// Each expert's weight times its density at an error of these `squares`, and the part of all
    /// that which is for an event.
    #[inline(always)]
    fn joint<T: Sample>(&self, bells: &Bells, squares: &Lanes) -> ([Lanes; 2], Lanes) {
        let (mut joint, mut events) = ([[0.0; COUNT]; 2], [0.0; COUNT]);
        for k in 0..COUNT {
            let event = event_density::<T>(squares[k], self.variances[STEADY][k]);
            // The limits keep the powers out of the slow range of denormal numbers.
            let tail = |bank: usize, least: f32| {
                let ratio = greater((1.0 + squares[k] * bells.precisions[bank][k]).recip(), least);
                (ratio * ratio) * (ratio * ratio)
            };
            let (steady, agile) = (tail(STEADY, 0.16), tail(AGILE, 1e-7));
            let steady = (steady * steady) * (steady * steady);
            joint[STEADY][k] =
                bells.heights[STEADY][k] * (steady * steady) + self.weights[STEADY][k] * event;
            joint[AGILE][k] = bells.heights[AGILE][k] * agile + self.weights[AGILE][k] * event;
            events[k] = (self.weights[STEADY][k] + self.weights[AGILE][k]) * event;
        }
        (joint, events)
    }

    /// The density of errors with these `squares`.
    #[inline(always)]
    pub fn density<T: Sample>(&self, bells: &Bells, squares: &Lanes) -> f32 {
        total(&self.joint::<T>(bells, squares).0)
    }

    /// Moves the weights after the errors of the sample that follows `seen` others. Every density
    /// has had `uniform` added. `stilling` scales the chance that the signal loses all its noise.
    #[inline(always)]
    pub fn reweigh<T: Sample>(
        &mut self,
        bells: &Bells,
        squares: &Lanes,
        seen: usize,
        uniform: f32,
        stilling: f32,
    ) {
        /// The shares of the weight that go to all experts alike, and back to the usual ones; and
        /// the most samples over which the usual weights are averaged.
        const SHARE: f32 = 3e-4;
        const BACK: f32 = 0.005;
        const USUAL_SPAN: f32 = 512.0;
        /// The share that goes to all alike if the sample was an event, after which any may be the best.
        const AFTER_AN_EVENT: f32 = 0.9;
        let (joint, events) = self.joint::<T>(bells, squares);
        let (scale, rate) =
            ((total(&joint) + uniform).recip(), (0.5 * seen as f32 + 2.0).min(USUAL_SPAN).recip());
        let share = SHARE + AFTER_AN_EVENT * (total(&[events, [0.0; COUNT]]) + uniform) * scale;
        let mut shares = [[share / (2 * COUNT) as f32; COUNT]; 2];
        EXACT.into_iter().for_each(|k| shares[STEADY][k] *= stilling);
        for bank in [STEADY, AGILE] {
            for k in 0..COUNT {
                let (weight, usual) = (&mut self.weights[bank][k], &mut self.usual[bank][k]);
                let posterior = (joint[bank][k] + *weight * uniform) * scale + 1e-20;
                *usual += rate * (posterior - *usual);
                *weight = (1.0 - share - BACK) * posterior + BACK * *usual + shares[bank][k];
            }
        }
    }

    /// Moves the variances, no lower than the `floor`. The `widening` and `spread` are the bells'.
    #[inline(always)]
    pub fn learn_variances<T: Sample>(
        &mut self,
        squares: &Lanes,
        (widening, spread): (&Lanes, f32),
        seen: usize,
        floor: f32,
    ) {
        /// In folds squared, the most that an error counts for. In steady variances, the most that
        /// it moves one by; and in agile variances, the most that a steady one may be.
        const MOST_SQUARE: f32 = 30.0;
        const CLIP: f32 = 6.0;
        let first = (seen as f32 + 0.3).recip();
        let (mut steady_rates, mut agile_rates) =
            ([RATES[STEADY].max(first); COUNT], [RATES[AGILE].max(first); COUNT]);
        for k in EXACT {
            // Their agile twins are the quickest to follow a signal into silence.
            (steady_rates[k], agile_rates[k]) = (0.0, agile_rates[k].max(0.5));
        }
        let [steady, agile] = &mut self.variances;
        for k in 0..COUNT {
            let square =
                squares[k] * agile[k] / ((agile[k] * widening[k] + spread) * T::PARTS as f32);
            agile[k] = greater(
                agile[k] + agile_rates[k] * (lesser(square, MOST_SQUARE) - agile[k]),
                floor,
            );
            // An event hardly moves the steady variance, and the end of a burst brings it down.
            steady[k] += steady_rates[k] * (lesser(square, CLIP * steady[k]) - steady[k]);
            steady[k] = greater(lesser(steady[k], CLIP * agile[k]), floor);
        }
    }
}

/// The chance of an event times its density at an error of this `square`, beside noise of this `variance`.
#[inline(always)]
pub(super) fn event_density<T: Sample>(square: f32, variance: f32) -> f32 {
    // The divisor is about the integral of an event's shape.
    let scale = EVENT.0 / if T::PARTS == 1 { 12.0 } else { 30.0 };
    let core = square + variance + 1e-6;
    let core = if T::PARTS == 1 { core.sqrt() } else { core };
    scale / (core * (1.0 + square * (EVENT.1 * EVENT.1).recip()))
}

/// The place of the largest, if any is over zero.
#[inline(always)]
fn largest(values: Lanes) -> Option<usize> {
    // Positive floats have the order of their bits, whose last five make room for the place.
    let key = (0..COUNT).map(|k| (values[k].to_bits() & !31) | k as u32).fold(0, u32::max);
    (key > 31).then_some((key & 31) as usize)
}

#[inline(always)]
fn total([steady, agile]: &[Lanes; 2]) -> f32 {
    let mut sums = [0.0; 8];
    for k in 0..COUNT {
        sums[k % 8] += steady[k] + agile[k];
    }
    let sums = whole(sums);
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_density_of_one_part_and_of_two_integrates_to_one() {
        let mut experts = Experts::new(1e-4);
        experts.variances = [[1e-4; COUNT], [4e-4; COUNT]];
        let radii = || (0..40_000).map(|k| 1e-4 * (k as f32 + 0.5));
        let (real, complex) = (
            experts.bells::<f64>(&[1.0; COUNT], 0.0),
            experts.bells::<num_complex::Complex64>(&[1.0; COUNT], 0.0),
        );
        let line: f32 =
            radii().map(|r| 2e-4 * experts.density::<f64>(&real, &[r * r; COUNT])).sum();
        let ring = |r: f32| {
            1e-4 * std::f32::consts::TAU
                * r
                * experts.density::<num_complex::Complex64>(&complex, &[r * r; COUNT])
        };
        let plane: f32 = radii().map(ring).sum();
        assert!((line - 1.0).abs() < 3e-3 && (plane - 1.0).abs() < 3e-3, "{line} {plane}");
    }
}
