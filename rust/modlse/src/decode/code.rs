//! The mixture's code for some counts, sample by sample, by which two unfoldings are compared.

use std::ops::Range;

use super::beam::Counts;
use super::calm::SAMPLES_A_PARAMETER;
use super::signal::surprise;
use super::tracker::Track;
use super::tracker::Tracker;
use crate::Sample;
use crate::converter::{Hypothesis, Straightness, Weights};
use crate::math::{Predictor, mirror};

/// In samples, how long a change of count sways the mixture. Later it only shifts what the
/// adaptive predictors happen to learn, which is noise that grows with the record.
const SWAY: usize = 48;

#[derive(Debug, Clone)]
pub(crate) struct Code {
    /// The first sample that has a count.
    start: usize,
    /// Of each sample from there, in nats over uniform noise: forwards, and backwards.
    costs: [Vec<f32>; 2],
}

impl Code {
    pub fn of<T: Sample>(found: &Hypothesis<'_, T>) -> Self {
        let (start, mut costs) = (found.range().start, [(); 2].map(|()| vec![0.0; found.len()]));
        for piece in found.counts.pieces() {
            let (mut samples, straightness) =
                (found.as_measured(piece.clone()), found.record.straightness());
            let weights = found.record.weights();
            let forward = given(&samples, weights.from(piece.start), straightness).costs;
            mirror(&mut samples);
            let backward = given(&samples, weights.back_from(piece.end), straightness).costs;
            let piece = piece.start - start..piece.end - start;
            costs[0][piece.clone()].iter_mut().zip(forward).for_each(|(slot, cost)| *slot = cost);
            costs[1][piece].iter_mut().rev().zip(backward).for_each(|(slot, cost)| *slot = cost);
        }
        Self { start, costs }
    }

    /// How much likelier the samples are with these counts than as uniform noise.
    pub fn nats(&self) -> f64 {
        let [forward, backward] = self.costs.each_ref().map(|costs| -sum(costs));
        forward.max(backward)
    }

    /// The same for the samples in `range`, given those before them.
    pub fn nats_of(&self, range: Range<usize>) -> f64 {
        -sum(&self.costs[0][range.start - self.start..range.end - self.start])
    }

    /// By how many nats it is shorter than the `other`, about the `partings` of their counts.
    pub fn lead_over(&self, other: &Self, partings: &[Range<usize>]) -> f64 {
        let one_way = |way: usize| {
            let (own, others, mut lead, mut done) = (&self.costs[way], &other.costs[way], 0.0, 0);
            for parting in partings {
                let parting = parting.start - self.start..parting.end - self.start;
                let [start, end] = [
                    [parting.start, parting.end + SWAY],
                    [parting.start.saturating_sub(SWAY), parting.end],
                ][way];
                let range = start.max(done).min(own.len())..end.clamp(done, own.len());
                (lead, done) =
                    (lead + sum(&others[range.clone()]) - sum(&own[range.clone()]), range.end);
            }
            lead
        };
        // Each direction has accidents of its own, which their mean evens out.
        0.5 * (one_way(0) + one_way(1))
    }
}

fn sum(costs: &[f32]) -> f64 {
    costs.iter().map(|&cost| f64::from(cost)).sum()
}

/// The track of samples that are already unfolded, with no stride skipped.
fn given<T: Sample>(samples: &[T], weights: Weights, straightness: Straightness) -> Track<T> {
    let mut tracker = Tracker::new(Vec::new(), Predictor::of_last_sample(), straightness)
        .weighted(weights)
        .primed_by(samples);
    (tracker.counts, tracker.may_skip) = (Counts::Given, false);
    tracker
        .run(samples.len(), |from, count| samples[from..samples.len().min(from + count)].to_vec());
    tracker.finish()
}

/// The most nats of any event that is met in the last `reach` of the `samples`.
pub(crate) fn surprise_at_end<T: Sample>(
    samples: &[T],
    reach: usize,
    straightness: Straightness,
) -> f64 {
    let events = given(samples, Weights::default(), straightness)
        .events
        .into_iter()
        .filter(|event| event.place + reach >= samples.len());
    events.map(|event| event.nats).fold(f64::NEG_INFINITY, f64::max)
}

/// The same under one predictor, which is far quicker, and to which a signal's habits are no surprise.
pub(crate) fn steady_surprise_at_end<T: Sample>(
    samples: &[T],
    reach: usize,
    straightness: Straightness,
) -> f64 {
    /// The most taps.
    const ORDER: usize = 16;
    let before = &samples[..samples.len() - reach];
    let predictor = Predictor::fit(before, ORDER.min(before.len() / SAMPLES_A_PARAMETER));
    let errors = predictor.innovations(&samples[before.len() - predictor.order()..]);
    surprise(&errors, predictor.variance.max(straightness.variance()))
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::math::test_signals::{noise, wrapped};

    #[test]
    fn short_uniform_noise_gains_nothing_from_the_sample_that_the_code_starts_at() {
        for seed in 0..20 {
            let samples = wrapped(&noise::<Complex64>(seed, 16, 9.0));
            let code = Code::of(&Hypothesis::of(&samples, &samples));
            assert!(code.nats_of(0..1) == 0.0 && code.nats() < 0.0);
        }
    }
}
