//! Unfolds chunk after chunk, and refits its predictor whenever that may help.

use super::beam::beam;
use super::decode::{Run, calm_limit, first_upset, greedy};
use super::leap::Leaper;
use super::predictor::{LONGEST, Predictor};
use crate::Sample;

/// The predictor is fitted to no more than this many of the latest samples.
pub(super) const MEMORY: usize = 768;
/// The beam looks this far past the samples that it decides.
pub(super) const LOOKAHEAD: usize = 32;
const BEAM_WIDTH: usize = 48;
/// After this many samples as predictable as expected, leaps are tried.
const STEADY: usize = 512;
/// Under this variance, a large error is a change in the signal and not noise.
const QUIET: f64 = 0.002;
/// After such a change, this many calm steps of this many samples are taken with a short memory.
const WARY_STEPS: usize = 8;
const WARY_STRIDE: usize = 4;
const WARY_MEMORY: usize = 256;

#[derive(Debug, Clone)]
pub(super) struct Follower<T> {
    pub predictor: Predictor<T>,
    /// The samples that the predictor was fitted to; zero if it should be fitted again.
    taught: usize,
    /// How many samples in a row have been as predictable as expected.
    steady: usize,
    /// The wary steps still to take.
    wary: usize,
    /// Fitted once the signal has been steady for a while.
    leaper: Option<Leaper<T>>,
}

/// What one call unfolded.
#[derive(Debug, Default)]
pub(super) struct Progress {
    pub taken: usize,
    pub glitches: Vec<usize>,
    /// Whether one path did not suffice.
    pub was_hard: bool,
    /// How many were taken before a change that only relearning could follow.
    pub strained: Option<usize>,
    pub work: usize,
}

impl<T: Sample> Follower<T> {
    pub fn new(predictor: Predictor<T>) -> Self {
        Self { predictor, taught: 0, steady: 0, wary: 0, leaper: None }
    }

    /// How far it is safe to go on one predictor.
    pub fn stride(&self, known: usize) -> usize {
        if self.predictor.variance < QUIET {
            known.min(256).max(self.steady.min(4096) / 256 * 256)
        } else {
            (known / 4).clamp(16, 64).max(self.steady.min(4096) / 8)
        }
    }

    /// Appends up to `stride` unfolded samples; fewer if lock is lost.
    pub fn advance(&mut self, samples: &mut Vec<T>, ahead: &[T], stride: usize) -> Progress {
        let (mut progress, stride) = (Progress::default(), stride.min(ahead.len()));
        while progress.taken < stride {
            let (from, was_wary) = (samples.len(), self.wary > 0);
            let length = (stride - progress.taken).min(if was_wary { WARY_STRIDE } else { stride });
            progress.work += self.relearn(samples);
            let run = self.step(samples, &ahead[progress.taken..], length);
            if was_wary && run.is_strained {
                progress.strained.get_or_insert(progress.taken);
            }
            progress.taken += samples.len() - from;
            progress.glitches.extend(run.glitches.iter().filter(|&&m| m < samples.len()));
            progress.was_hard |= !run.is_calm;
            progress.work += run.work;
            if samples.len() < from + length && (was_wary || self.wary == 0) {
                // What it strained to follow was not the signal after all.
                let kept = progress.strained.unwrap_or(progress.taken);
                samples.truncate(samples.len() + kept - progress.taken);
                progress.glitches.retain(|&m| m < samples.len());
                (progress.taken, self.wary) = (kept, 0);
                break;
            }
        }
        progress
    }

    /// Goes as far as it can on the present predictor, by the cheapest decoder that will do.
    fn step(&mut self, samples: &mut Vec<T>, ahead: &[T], length: usize) -> Run {
        let (from, predictor) = (samples.len(), &self.predictor);
        let (expected, limit) = (predictor.variance, calm_limit(predictor.variance));
        let load = |samples: &mut Vec<T>, length: usize| {
            samples.truncate(from);
            samples.extend_from_slice(&ahead[..length.min(ahead.len())]);
        };
        load(samples, length);
        let leapt = self.leaper.as_ref().and_then(|leaper| leaper.unfold(samples, from, expected));
        let mut run = leapt.unwrap_or_else(|| {
            load(samples, length);
            greedy(predictor, samples, from)
        });
        let (mut taken, mut wary) = (length, self.wary.saturating_sub(1));
        if run.lock.is_lost() || run.worst > limit {
            let plain = (self.wary > 0 && run.worst < 0.3).then(|| samples[from..].to_vec());
            let calm = first_upset(predictor, &samples[from - predictor.order()..]).unwrap_or(0);
            load(samples, length + LOOKAHEAD);
            let spent = run.work;
            run = beam(predictor, samples, from, BEAM_WIDTH);
            run.work += spent;
            if run.lock.is_lost() {
                taken = run.lock.held.saturating_sub(8).min(length);
            }
            let bunched = run.glitches.windows(3).any(|three| three[2] - three[0] < 16);
            run.is_strained = run.lock.is_lost() || bunched;
            if (run.is_strained || run.worst > limit) && expected < QUIET && from >= 3 * LONGEST {
                wary = WARY_STEPS;
                if self.wary == 0 {
                    taken = calm.min(taken);
                } else if let Some(plain) = plain {
                    // Taken for glitches, the new samples would never be learnt from.
                    samples[from..from + length].copy_from_slice(&plain);
                    (taken, run.glitches) = (length, Vec::new());
                } else if is_junk(predictor, &samples[from - predictor.order()..from + length]) {
                    taken = 0;
                }
            }
            samples.truncate(from + taken);
        }
        let as_expected = taken == length && run.lock.variance() < 1.3 * expected + 1e-8;
        let was_steady = self.steady >= STEADY;
        self.steady = if as_expected { self.steady + taken } else { 0 };
        if was_steady != (self.steady >= STEADY) {
            let recent = &samples[samples.len().saturating_sub(2 * MEMORY)..];
            self.leaper = as_expected.then(|| Leaper::fit(recent)).flatten();
        }
        if !as_expected {
            self.taught = 0;
            // Stale, it must not win against a fresh fit on its old merits.
            self.predictor.variance = run.lock.variance().clamp(expected, 4.0 * expected + 1e-4);
        }
        self.wary = wary;
        run
    }

    fn relearn(&mut self, samples: &[T]) -> usize {
        let latest = |count: usize| &samples[samples.len().saturating_sub(count)..];
        if self.wary > 0 {
            (self.predictor, self.taught) =
                (Predictor::fit_forward(latest(WARY_MEMORY), LONGEST), 0);
            return fit_work::<T>(WARY_MEMORY);
        }
        let recent = latest(MEMORY);
        if 4 * self.taught > 3 * recent.len() {
            return 0;
        }
        self.taught = recent.len();
        let fitted = Predictor::fit(recent, LONGEST);
        if fitted.variance < self.predictor.variance || recent.len() > 8 * LONGEST {
            self.predictor = fitted;
        }
        fit_work::<T>(recent.len())
    }
}

/// Whether the samples after the first window are too far off to learn from.
fn is_junk<T: Sample>(predictor: &Predictor<T>, samples: &[T]) -> bool {
    let errors = predictor.errors(samples);
    crate::simd::energy(&errors) > 0.025 * (errors.len() * T::PARTS) as f64
}

/// The multiplications in one fit of a predictor.
pub(super) fn fit_work<T: Sample>(count: usize) -> usize {
    (count + 1200) * LONGEST * T::PARTS
}
