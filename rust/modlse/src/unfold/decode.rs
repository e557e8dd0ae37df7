//! Carries an unfolding forward: predict a sample, and round its fold count against that.

use super::predictor::Predictor;
use crate::Sample;
use crate::simd::{largest_part, nearest, vectorized};

/// A mean squared error over this, in one part, is no better than chance. Uniform errors give
/// 1/12, but a search among paths brings that down towards 1/(2πe).
const CHANCE: f64 = 0.045;
/// Lock is lost when the errors have run this far over chance.
const PATIENCE: f64 = 0.5;

/// Finds where a run of errors stops being better than chance, by Page's test.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Lock {
    seen: usize,
    score: f64,
    /// The highest score so far.
    pub best: f64,
    /// The samples up to that score.
    pub held: usize,
}

impl Lock {
    /// After `count` samples that all held, with this mean squared error a part.
    pub fn steady(count: usize, variance: f64) -> Self {
        let score = (CHANCE - variance) * count as f64;
        Self { seen: count, score, best: score, held: count }
    }

    /// Takes a mean squared error a part, and says whether lock holds.
    #[inline(always)]
    pub fn holds(&mut self, misfit: f64) -> bool {
        self.seen += 1;
        self.score += CHANCE - misfit;
        if self.score >= self.best {
            (self.best, self.held) = (self.score, self.seen);
        }
        !self.is_lost()
    }

    #[inline(always)]
    pub fn is_lost(&self) -> bool {
        self.score < self.best - PATIENCE
    }

    /// The mean squared error a part while it held.
    pub fn variance(&self) -> f64 {
        (CHANCE - self.best / self.held.max(1) as f64).max(1e-12)
    }
}

/// How a stretch went.
#[derive(Debug, Default)]
pub(super) struct Run {
    pub lock: Lock,
    /// The largest error, but for glitches.
    pub worst: f64,
    /// The samples taken for glitches, and replaced by their predictions.
    pub glitches: Vec<usize>,
    /// Whether one path sufficed.
    pub is_calm: bool,
    /// Whether even many paths could not follow to the end but by calling samples glitches.
    pub is_strained: bool,
    pub work: usize,
}

/// Unfolds `samples[from..]` in place along one path, until lock is lost.
pub(super) fn greedy<T: Sample>(predictor: &Predictor<T>, samples: &mut [T], from: usize) -> Run {
    vectorized(
        #[inline(always)]
        || {
            let (mut lock, mut worst) = (Lock::default(), 0.0);
            for m in from..samples.len() {
                let miss = predictor.predict(&samples[..m]) - samples[m];
                let count = nearest(miss);
                samples[m] += count;
                let size = largest_part(miss - count);
                worst = if size > worst { size } else { worst };
                if !lock.holds((miss - count).power() / T::PARTS as f64) {
                    break;
                }
            }
            Run {
                lock,
                worst,
                is_calm: true,
                work: lock.seen * step_work(predictor),
                ..Run::default()
            }
        },
    )
}

/// Errors under this are what Gaussian noise gives, and leave no doubt about a count.
pub(super) fn calm_limit(variance: f64) -> f64 {
    (5.5 * variance.sqrt()).clamp(0.03, 0.36)
}

/// How many samples after the first window are predicted calmly, if not all.
pub(super) fn first_upset<T: Sample>(predictor: &Predictor<T>, samples: &[T]) -> Option<usize> {
    let limit = calm_limit(predictor.variance);
    predictor.errors(samples).into_iter().position(|error| largest_part(error) > limit)
}

pub(super) fn step_work<T: Sample>(predictor: &Predictor<T>) -> usize {
    80 + predictor.order() * T::PARTS
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::wrap;
    use crate::unfold::beam::beam;
    use crate::unfold::leap::Leaper;

    fn tone() -> (Vec<f64>, Vec<f64>, Predictor<f64>) {
        let mut random = fastrand::Rng::with_seed(6);
        let truth: Vec<f64> =
            (0..400).map(|m| 9.0 * (1.3 * m as f64).cos() + 0.05 * random.f64()).collect();
        let samples = (0..400).map(|m| if m < 100 { truth[m] } else { wrap(truth[m]) }).collect();
        let predictor = Predictor::fit(&truth[..100], 12);
        (truth, samples, predictor)
    }

    #[test]
    fn the_beam_agrees_with_one_path_on_a_clean_tone() {
        let (truth, mut one, predictor) = tone();
        let mut many = one.clone();
        assert_eq!(greedy(&predictor, &mut one, 100).lock.held, 300);
        assert!(beam(&predictor, &mut many, 100, 16).glitches.is_empty());
        assert_eq!(one, many);
        assert!(one.iter().zip(truth).all(|(found, truth)| (found - truth).abs() < 1e-12));
    }

    #[test]
    fn leaps_agree_with_single_steps_and_stop_at_a_glitch() {
        let (truth, mut one, predictor) = tone();
        one.truncate(100 + 18 * 16);
        let (leaper, mut fast, mut glitched) =
            (Leaper::fit(&truth[..100]).unwrap(), one.clone(), one.clone());
        greedy(&predictor, &mut one, 100);
        assert!(leaper.unfold(&mut fast, 100, predictor.variance).is_some());
        assert_eq!(one, fast);
        glitched[250] += 0.45;
        assert!(leaper.unfold(&mut glitched, 100, predictor.variance).is_none());
    }

    #[test]
    fn the_beam_steps_over_a_glitch() {
        let (truth, mut samples, predictor) = tone();
        samples[250] += 0.45;
        assert_eq!(beam(&predictor, &mut samples, 100, 16).glitches, [250]);
        assert!(samples.iter().zip(truth).all(|(found, truth)| (found - truth).abs() < 0.1));
    }
}
