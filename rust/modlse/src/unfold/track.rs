//! Grows a short unfolded stretch over the record, relearning its predictor on the way.

use std::ops::Range;

use super::decode::{Run, beam, greedy};
use super::plan::Plan;
use super::predictor::{LONGEST, Predictor, mirror};
use crate::Sample;

/// The predictor is fitted to no more than this many of the latest samples.
pub(super) const MEMORY: usize = 768;
/// The beam looks this far past the samples that it decides.
pub(super) const LOOKAHEAD: usize = 32;
const BEAM_WIDTH: usize = 48;
const LONGEST_SEED: usize = 512;

/// A stretch that is unfolded, in folds, with glitches replaced by their predictions.
#[derive(Debug, Clone)]
pub(super) struct Stretch<T> {
    pub start: usize,
    pub samples: Vec<T>,
    /// In the record's numbering.
    pub glitches: Vec<usize>,
    pub predictor: Predictor<T>,
    /// In nats, roughly, how much better than chance it was predicted.
    pub score: f64,
}

impl<T: Sample> Stretch<T> {
    /// Unfolds a block at `start` under a prior, and goes on while lock holds.
    pub fn seed(plan: &Plan<T>, folded: &[T], start: usize, work: &mut usize) -> Option<Self> {
        let size = plan.len();
        let mut samples = folded.get(start..start + size)?.to_vec();
        *work += 400 + 24 * size * T::PARTS;
        if !plan.unfold_block(&mut samples) {
            return None;
        }
        samples.extend(folded[start + size..].iter().take(LONGEST_SEED - size));
        let run = greedy(&plan.predictor, &mut samples, size);
        *work += run.work + 2 * size * size * T::PARTS;
        let (held, variance) = (run.lock.held, run.lock.variance());
        let score = -0.5 * (held * T::PARTS) as f64 * (17.1 * variance).ln();
        if score < 0.3 * size as f64 {
            return None;
        }
        samples.truncate(size + if run.lock.is_lost() { held.saturating_sub(4) } else { held });
        let mut predictor = plan.predictor.clone();
        predictor.variance = variance;
        let mut seed = Self { start, samples, glitches: Vec::new(), predictor, score };
        // An error far above the rest is a glitch or a slip, which the beam will do better on.
        if run.worst > calm_limit(variance) {
            let errors = seed.predictor.errors(&seed.samples);
            let upset =
                errors.iter().position(|&e| crate::simd::largest_part(e) > calm_limit(variance));
            if let Some(upset) = upset.filter(|&upset| upset > 24 && variance < 0.008) {
                seed.samples.truncate(size - 1 + upset);
            }
        }
        Some(seed)
    }

    pub fn range(&self) -> Range<usize> {
        self.start..self.end()
    }

    pub fn end(&self) -> usize {
        self.start + self.samples.len()
    }

    /// Grows both ways inside `limits`, turn about, since each side teaches the other.
    pub fn grow(&mut self, folded: &[T], limits: Range<usize>, work: &mut usize) {
        for _ in 0..4 {
            let before = self.samples.len();
            if self.end() < limits.end {
                let ahead = &folded[self.end()..limits.end];
                self.samples.reserve_exact(limits.len() - self.samples.len());
                let glitches = extend(&mut self.samples, &mut self.predictor, ahead, work);
                self.glitches.extend(glitches.iter().map(|m| self.start + m));
            }
            if self.start > limits.start {
                self.grow_back(folded, limits.start, work);
            }
            if self.range() == limits || self.samples.len() < before + 16 {
                break;
            }
        }
        self.glitches.sort_unstable();
    }

    fn grow_back(&mut self, folded: &[T], limit: usize, work: &mut usize) {
        let mut behind = folded[limit..self.start].to_vec();
        let mut samples = self.samples[..self.samples.len().min(MEMORY)].to_vec();
        let known = samples.len();
        mirror(&mut behind);
        mirror(&mut samples);
        let mut predictor = self.predictor.mirrored();
        let glitches = extend(&mut samples, &mut predictor, &behind, work);
        self.glitches.extend(glitches.iter().map(|m| self.start + known - 1 - m));
        self.start -= samples.len() - known;
        self.samples.splice(..0, samples[known..].iter().rev().map(|sample| sample.conjugate()));
    }
}

/// Errors under this are what Gaussian noise gives, and leave no doubt about a count.
fn calm_limit(variance: f64) -> f64 {
    (5.5 * variance.sqrt()).clamp(0.03, 0.36)
}

/// Appends the unfolding of `ahead` to `samples` while lock holds. Returns the glitches' places.
fn extend<T: Sample>(
    samples: &mut Vec<T>,
    predictor: &mut Predictor<T>,
    mut ahead: &[T],
    work: &mut usize,
) -> Vec<usize> {
    let mut follower = Follower::new(predictor.clone());
    let mut glitches = Vec::new();
    while !ahead.is_empty() {
        let stride = follower.stride(samples.len());
        let (taken, run) = follower.advance(samples, ahead, stride);
        *work += run.work;
        glitches.extend(run.glitches);
        ahead = &ahead[taken..];
        if taken < stride && taken < 16 {
            break;
        }
    }
    *predictor = follower.predictor;
    glitches
}

/// Unfolds chunk after chunk, and refits its predictor whenever that may help.
#[derive(Debug, Clone)]
pub(super) struct Follower<T> {
    pub predictor: Predictor<T>,
    /// The samples that the predictor was fitted to; zero if it should be fitted again.
    taught: usize,
    /// How many samples in a row have been as predictable as expected.
    steady: usize,
}

impl<T: Sample> Follower<T> {
    pub fn new(predictor: Predictor<T>) -> Self {
        Self { predictor, taught: 0, steady: 0 }
    }

    /// How far it is safe to go on one predictor.
    pub fn stride(&self, known: usize) -> usize {
        if self.predictor.variance < 0.002 {
            known.min(256).max(self.steady.min(4096))
        } else {
            (known / 4).clamp(16, 64).max(self.steady.min(4096) / 8)
        }
    }

    /// Appends up to `stride` unfolded samples; fewer if lock is lost. Returns how many.
    pub fn advance(&mut self, samples: &mut Vec<T>, ahead: &[T], stride: usize) -> (usize, Run) {
        let (from, stride) = (samples.len(), stride.min(ahead.len()));
        let mut work = self.relearn(samples);
        let expected = self.predictor.variance;
        samples.extend_from_slice(&ahead[..stride]);
        let mut run = greedy(&self.predictor, samples, from);
        let mut taken = stride;
        if run.lock.is_lost() || run.worst > calm_limit(expected) {
            work += run.work;
            samples.truncate(from);
            samples.extend(ahead.iter().take(stride + LOOKAHEAD));
            run = beam(&self.predictor, samples, from, BEAM_WIDTH);
            if run.lock.is_lost() {
                taken = run.lock.held.saturating_sub(8).min(stride);
            }
            samples.truncate(from + taken);
            run.glitches.retain(|&m| m < from + taken);
        }
        let as_expected = taken == stride && run.lock.variance() < 1.3 * expected + 1e-8;
        self.steady = if as_expected { self.steady + taken } else { 0 };
        if !as_expected {
            self.taught = 0;
            // Stale, it must not win against a fresh fit on its old merits.
            self.predictor.variance = run.lock.variance().clamp(expected, 4.0 * expected + 1e-4);
        }
        run.work += work;
        (taken, run)
    }

    fn relearn(&mut self, samples: &[T]) -> usize {
        let recent = &samples[samples.len().saturating_sub(MEMORY)..];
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

/// The multiplications in one fit of a predictor.
pub(super) fn fit_work<T: Sample>(count: usize) -> usize {
    (count + 1200) * LONGEST * T::PARTS
}
