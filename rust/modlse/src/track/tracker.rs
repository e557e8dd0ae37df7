//! Unfolds chunk after chunk, and refits its predictor whenever that may help.

use std::ops::Range;

use super::beam::beam;
use super::blocks::BlockPredictor;
use super::bridging::bridge;
use crate::Sample;
use crate::acquire::{Run, calm_limit, first_outlier, predict_and_round};
use crate::math::{MOST_ORDER, Predictor, missing_in, work};

/// The predictor is fitted to no more than this many of the latest samples: twenty for each tap.
pub(crate) const MEMORY: usize = 768;
/// The beam looks this far past the samples that it decides, by when its paths have merged.
pub(crate) const LOOKAHEAD: usize = 32;
const BEAM_WIDTH: usize = 48;
/// In samples, the strides between refits in low noise and in high, and the longest when steady.
const QUIET_STRIDE: usize = 256;
const NOISY_STRIDES: Range<usize> = 16..64;
const STEADY_STRIDE: usize = 4096;
/// Errors are as expected up to this many times the variance, which a stride measures to a tenth.
const AS_EXPECTED: f64 = 1.3;
/// After this many samples as predictable as expected, whole blocks are predicted.
const STEADY: usize = 512;
/// A predictor that falls short is charged with its errors, up to this many times its variance
/// and so much more in folds squared.
const MOST_STALENESS: (f64, f64) = (4.0, 1e-4);
/// In folds squared. Under this variance, a large error is a change in the signal and not noise.
const QUIET: f64 = 0.002;
/// After such a change, this many calm steps of this many samples are taken with a short memory,
/// if there are enough samples to fit every tap.
const WARY_STEPS: usize = 8;
const WARY_STRIDE: usize = 4;
const WARY_MEMORY: usize = 256;
const LEAST_TO_BE_WARY: usize = 3 * MOST_ORDER;
/// In a wary step, errors under this many folds are the signal's own.
const LEARNABLE: f64 = 0.3;

#[derive(Debug, Clone)]
pub(crate) struct Tracker<T> {
    pub predictor: Predictor<T>,
    /// The samples that the predictor was fitted to; zero if it should be fitted again.
    taught: usize,
    /// How many samples in a row have been as predictable as expected.
    steady: usize,
    /// The wary steps still to take.
    wary: usize,
    /// Fitted once the signal has been steady for a while.
    blocks: Option<BlockPredictor<T>>,
}

/// A stretch whose every error, under block prediction, was noise of about this `variance` and far
/// too small for any rival.
#[derive(Debug, Clone)]
pub(crate) struct Calm {
    pub range: Range<usize>,
    pub variance: f64,
}

/// What one call unfolded.
#[derive(Debug, Default)]
pub(crate) struct Progress {
    pub taken: usize,
    pub glitches: Vec<usize>,
    /// The variance of the errors, if blocks were predicted throughout and as well as expected.
    pub calm: Option<f64>,
    /// Whether one path did not suffice.
    pub was_hard: bool,
    /// How many were taken before a change that only relearning could follow.
    pub strained: Option<usize>,
}

/// What a step took.
#[derive(PartialEq)]
enum Effort {
    Blocks,
    OnePath,
    ManyPaths,
    /// Even many paths could not follow to the end.
    Strained,
}

impl<T: Sample> Tracker<T> {
    pub fn new(predictor: Predictor<T>) -> Self {
        Self { predictor, taught: 0, steady: 0, wary: 0, blocks: None }
    }

    /// For no more than `count` samples. A few are not worth a refit, if the margin is wide.
    pub fn for_only(count: usize, predictor: Predictor<T>) -> Self {
        let will_do = count <= NOISY_STRIDES.end && predictor.variance < 2.0 * QUIET;
        Self { taught: if will_do { MEMORY } else { 0 }, ..Self::new(predictor) }
    }

    /// How far it is safe to go on one predictor.
    pub fn stride(&self, known: usize) -> usize {
        let steady = self.steady.min(STEADY_STRIDE);
        if self.predictor.variance < QUIET {
            known.min(QUIET_STRIDE).max(steady / QUIET_STRIDE * QUIET_STRIDE)
        } else {
            (known / 4).clamp(NOISY_STRIDES.start, NOISY_STRIDES.end).max(steady / 8)
        }
    }

    /// Appends up to `stride` unfolded samples; fewer if lock is lost.
    pub fn advance(&mut self, samples: &mut Vec<T>, ahead: &[T], stride: usize) -> Progress {
        let (mut progress, stride) = (Progress::default(), stride.min(ahead.len()));
        while progress.taken < stride {
            let (from, was_wary) = (samples.len(), self.wary > 0);
            let length = (stride - progress.taken).min(if was_wary { WARY_STRIDE } else { stride });
            self.relearn(samples);
            let (run, effort) = self.step(samples, &ahead[progress.taken..], length);
            if was_wary && effort == Effort::Strained {
                progress.strained.get_or_insert(progress.taken);
            }
            progress.taken += samples.len() - from;
            progress.glitches.extend(run.glitches.iter().filter(|&&m| m < samples.len()));
            progress.was_hard |= !matches!(effort, Effort::Blocks | Effort::OnePath);
            let is_calm = effort == Effort::Blocks && length == stride && self.steady > 0;
            progress.calm = is_calm.then(|| run.lock.variance());
            work::charge(run.work);
            if samples.len() < from + length && (was_wary || self.wary == 0) {
                self.wary = 0;
                break;
            }
        }
        progress
    }

    /// Goes as far as it can on the present predictor, by the cheapest decoder that will do.
    fn step(&mut self, samples: &mut Vec<T>, ahead: &[T], length: usize) -> (Run, Effort) {
        let (from, expected, was_wary) = (samples.len(), self.predictor.variance, self.wary > 0);
        self.wary = self.wary.saturating_sub(1);
        let by_blocks = self.blocks.as_ref().and_then(|blocks| {
            load(samples, from, ahead, length);
            blocks.unfold(samples, from, expected)
        });
        let seen = &ahead[..ahead.len().min(length + LOOKAHEAD)];
        let has_gaps = by_blocks.is_none() && !missing_in(seen).is_empty();
        let least = if by_blocks.is_some() { Effort::Blocks } else { Effort::OnePath };
        let run = by_blocks.unwrap_or_else(|| {
            // What follows a gap corrects its stand-ins, which the next step starts from.
            load(samples, from, ahead, length + if has_gaps { LOOKAHEAD } else { 0 });
            let decode = if has_gaps { bridge } else { predict_and_round };
            let run = decode(&self.predictor, samples, from);
            samples.truncate(from + length);
            run
        });
        let is_calm = run.worst <= calm_limit(expected);
        let (run, effort) = if is_calm && !run.lock.is_lost() {
            (run, least)
        } else if is_calm && has_gaps {
            // The gap is too long for any number of paths.
            samples.truncate(from + run.lock.held.min(length));
            (run, Effort::Strained)
        } else {
            self.retake(samples, from, ahead, &run, was_wary)
        };
        let variance = run.lock.variance();
        let as_expected =
            samples.len() == from + length && variance < AS_EXPECTED * expected + 1e-8;
        let was_steady = self.steady >= STEADY;
        self.steady = if as_expected { self.steady + length } else { 0 };
        if was_steady != (self.steady >= STEADY) {
            let recent = &samples[samples.len().saturating_sub(2 * MEMORY)..];
            self.blocks = as_expected.then(|| BlockPredictor::fit(recent)).flatten();
        }
        if !as_expected {
            self.taught = 0;
            // Stale, it must not win against a fresh fit on its old merits.
            let (times, more) = MOST_STALENESS;
            self.predictor.variance = variance.clamp(expected, times * expected + more);
        }
        (run, effort)
    }

    /// Takes the samples after `from` again along many paths, as `single` was in doubt.
    fn retake(
        &mut self,
        samples: &mut Vec<T>,
        from: usize,
        ahead: &[T],
        single: &Run,
        was_wary: bool,
    ) -> (Run, Effort) {
        let (predictor, length) = (&self.predictor, samples.len() - from);
        let one_path = samples[from - predictor.order()..].to_vec();
        load(samples, from, ahead, length + LOOKAHEAD);
        let mut run = beam(predictor, samples, from, BEAM_WIDTH);
        run.work += single.work;
        let is_lost = run.lock.is_lost();
        let mut taken = if is_lost { run.lock.held } else { length };
        let has_changed = is_lost || run.worst > calm_limit(predictor.variance);
        if has_changed && predictor.variance < QUIET && from >= LEAST_TO_BE_WARY {
            self.wary = WARY_STEPS;
            if !was_wary {
                taken = taken.min(first_outlier(predictor, &one_path).unwrap_or(0));
            } else if single.worst < LEARNABLE && missing_in(&one_path).is_empty() {
                // Taken for glitches, the new samples would never be learnt from.
                samples[from - predictor.order()..from + length].copy_from_slice(&one_path);
                (taken, run.glitches) = (length, Vec::new());
            }
        }
        samples.truncate(from + taken.min(length));
        (run, if is_lost { Effort::Strained } else { Effort::ManyPaths })
    }

    fn relearn(&mut self, samples: &[T]) {
        let latest = |count: usize| &samples[samples.len().saturating_sub(count)..];
        if self.wary > 0 {
            self.predictor = Predictor::fit_forward(latest(WARY_MEMORY), MOST_ORDER);
            self.taught = 0;
            return;
        }
        let recent = latest(MEMORY);
        // A third more samples are worth a new fit.
        if 4 * self.taught > 3 * recent.len() {
            return;
        }
        self.taught = recent.len();
        let fitted = Predictor::fit(recent, MOST_ORDER);
        if fitted.variance < self.predictor.variance {
            self.predictor = fitted;
        }
    }
}

/// Puts up to `length` folded samples in place of those after `from`.
fn load<T: Sample>(samples: &mut Vec<T>, from: usize, ahead: &[T], length: usize) {
    samples.truncate(from);
    samples.extend_from_slice(&ahead[..length.min(ahead.len())]);
}
