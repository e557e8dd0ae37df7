//! Decision-directed prediction: predict a sample, round its fold count against that, and go on
//! while the errors are better than chance. It tests a seed here, and the tracker builds on it.

use std::f64::consts::{E, TAU};

use crate::Sample;
use crate::math::{Predictor, is_missing, largest_part, nearest, vectorized};

/// A mean squared error over this, in folds squared a part, is no better than chance. Uniform errors give
/// 1/12, but a search among paths brings that down towards 1/(2πe).
const CHANCE: f64 = 0.045;
/// Lock is lost when the errors have run this far over chance: a dozen samples of uniform ones.
const PATIENCE: f64 = 0.5;

/// The missing samples in a row that one path may guess, with no account of their errors.
const MOST_SKIPPED: usize = 3;

/// Finds where a run of errors stops being better than chance, by Page's test.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Lock {
    seen: usize,
    /// How many of those were missing.
    passed: usize,
    score: f64,
    /// The highest score so far.
    best: f64,
    /// The samples up to that score.
    pub held: usize,
    /// How many of those were not missing.
    weighed: usize,
}

impl Lock {
    /// After `count` samples that all held, with this mean squared error a part.
    pub fn steady(count: usize, variance: f64) -> Self {
        let score = (CHANCE - variance) * count as f64;
        Self { seen: count, passed: 0, score, best: score, held: count, weighed: count }
    }

    /// Takes a mean squared error a part, and says whether lock holds.
    #[inline(always)]
    pub fn holds(&mut self, misfit: f64) -> bool {
        self.seen += 1;
        self.score += CHANCE - misfit;
        if self.score >= self.best {
            (self.best, self.held, self.weighed) = (self.score, self.seen, self.seen - self.passed);
        }
        !self.is_lost()
    }

    /// Passes over a sample that is missing.
    pub fn pass(&mut self) {
        (self.seen, self.passed) = (self.seen + 1, self.passed + 1);
    }

    pub fn lose(&mut self) {
        self.score = f64::NEG_INFINITY;
    }

    #[inline(always)]
    pub fn is_lost(&self) -> bool {
        self.score < self.best - PATIENCE
    }

    /// The mean squared error a part while it held.
    pub fn variance(&self) -> f64 {
        (CHANCE - self.best / self.weighed.max(1) as f64).max(1e-12)
    }

    /// How much likelier the samples that held are as predicted than as uniform noise.
    pub fn nats<T: Sample>(&self) -> f64 {
        -0.5 * (self.weighed * T::PARTS) as f64 * (TAU * E * self.variance()).ln()
    }
}

/// How a stretch went.
#[derive(Debug, Default)]
pub(crate) struct Run {
    pub lock: Lock,
    /// The largest error.
    pub worst: f64,

    pub work: usize,
}

/// Unfolds `samples[from..]` in place along one path, until lock is lost. Its prediction stands in
/// for a sample that is missing.
pub(crate) fn predict_and_round<T: Sample>(
    predictor: &Predictor<T>,
    samples: &mut [T],
    from: usize,
) -> Run {
    vectorized(
        #[inline(always)]
        || {
            let (mut lock, mut worst, mut skipped) = (Lock::default(), 0.0, 0);
            for m in from..samples.len() {
                let guess = predictor.predict(&samples[..m]);
                if is_missing(samples[m]) {
                    samples[m] = guess;
                    lock.pass();
                    skipped += 1;
                    if skipped > MOST_SKIPPED {
                        lock.lose();
                        break;
                    }
                    continue;
                }
                skipped = 0;
                let miss = guess - samples[m];
                let count = nearest(miss);
                samples[m] += count;
                let size = largest_part(miss - count);
                worst = if size > worst { size } else { worst };
                if !lock.holds((miss - count).power() / T::PARTS as f64) {
                    break;
                }
            }
            Run { lock, worst, work: lock.seen * step_work(predictor) }
        },
    )
}

/// Errors under this are what Gaussian noise gives, and leave no doubt about a count.
pub(crate) fn calm_limit(variance: f64) -> f64 {
    /// Noise passes this many standard deviations once in 26 million.
    const DEVIATIONS: f64 = 5.5;
    /// In folds, an error that is always harmless, and one that always has a close rival.
    const HARMLESS: f64 = 0.03;
    const DOUBTFUL: f64 = 0.36;
    (DEVIATIONS * variance.sqrt()).clamp(HARMLESS, DOUBTFUL)
}

/// How many samples after the first window have errors under `limit`, if not all.
pub(crate) fn first_outlier<T: Sample>(
    predictor: &Predictor<T>,
    samples: &[T],
    limit: f64,
) -> Option<usize> {
    predictor.innovations(samples).into_iter().position(|error| largest_part(error) > limit)
}

/// The multiplications in one step, or what takes as long.
fn step_work<T: Sample>(predictor: &Predictor<T>) -> usize {
    80 + predictor.order() * T::PARTS
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::{noise, same_counts, tones, wrapped};

    #[test]
    fn lock_holds_on_a_tone_and_is_lost_where_it_ends() {
        let truth: Vec<f64> = tones(&[(1.3, 9.0)], 300, 0.01);
        let mut samples = [&truth[..100], &wrapped(&truth[100..]), &noise(1, 100, 9.0)].concat();
        let run = predict_and_round(&Predictor::fit(&truth[..100], 12), &mut samples, 100);
        assert!(run.lock.is_lost() && (200..205).contains(&run.lock.held));
        assert!(same_counts(&samples[..300], &truth));
    }
}
