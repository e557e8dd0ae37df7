//! Grows a short unfolded stretch over the record, relearning its predictor on the way.

use std::ops::Range;

use super::decode::{calm_limit, first_upset, greedy};
use super::follower::{Follower, MEMORY, Progress};
use super::plan::Plan;
use super::predictor::{Predictor, mirror};
use crate::Sample;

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
            let upset = first_upset(&seed.predictor, &seed.samples);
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
        let Progress { taken, glitches: found, work: spent, .. } =
            follower.advance(samples, ahead, stride);
        *work += spent;
        glitches.extend(found);
        ahead = &ahead[taken..];
        if taken < stride && taken < 16 {
            break;
        }
    }
    *predictor = follower.predictor;
    glitches
}
