//! The fold step, in the samples' own units: guessed from their range, and measured once the
//! counts are known. Hysteresis only changes the step, so it is measured too.

use num_complex::Complex64;

use super::predictor::{LONGEST, Predictor};
use crate::simd::{energy, inner, nearest, quantile};
use crate::{Error, Result, Sample};

/// The map from samples to folds.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Scale<T> {
    pub centre: T,
    pub step: f64,
    /// The step's relative standard deviation; zero while it is the one given.
    pub doubt: f64,
}

impl<T: Sample> Scale<T> {
    /// A centre near zero is taken as zero, where a symmetric ADC has it exactly.
    pub fn new(centre: T, step: f64) -> Self {
        let centre = centre.map_parts(|part| if part.abs() < 0.12 * step { 0.0 } else { part });
        Self { centre, step, doubt: 0.0 }
    }

    #[inline(always)]
    pub fn to_folds(self, sample: T) -> T {
        (sample - self.centre) / self.step
    }

    pub fn all_to_folds(&self, samples: &[T]) -> Vec<T> {
        samples.iter().map(|&sample| self.to_folds(sample)).collect()
    }
}

/// Where the samples lie.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Extent<T> {
    pub centre: T,
    /// The width, if they are spread evenly, of all but a few glitches.
    pub bulk: f64,
    /// From the least to the greatest.
    pub full: f64,
}

impl<T: Sample> Extent<T> {
    pub fn of(samples: &[T]) -> Self {
        let (mut centre, mut bulk, mut full) = ([0.0; 2], 0.0f64, 0.0f64);
        let ends = samples.iter().fold([[f64::MAX, f64::MIN]; 2], |mut ends, sample| {
            for (ends, &part) in ends.iter_mut().zip(T::parts(std::slice::from_ref(sample))) {
                *ends = [
                    if part < ends[0] { part } else { ends[0] },
                    if part > ends[1] { part } else { ends[1] },
                ];
            }
            ends
        });
        // Drawn at random, since a stride could beat with a tone.
        let mut random = fastrand::Rng::with_seed(0);
        let drawn = samples.len().min(4096);
        for part in 0..T::PARTS {
            let mut place =
                |m: usize| if drawn < samples.len() { random.usize(..samples.len()) } else { m };
            let mut values: Vec<f64> =
                (0..drawn).map(|m| T::parts(samples)[place(m) * T::PARTS + part]).collect();
            let (low, high) = (quantile(&mut values, 0.02), quantile(&mut values, 0.98));
            centre[part] = low / 2.0 + high / 2.0;
            bulk = bulk.max((high - low) / 0.96);
            full = full.max(ends[part][1] - ends[part][0]);
        }
        Self { centre: T::narrow(Complex64::new(centre[0], centre[1])), bulk, full }
    }

    pub fn require_folded_by(&self, step: f64) -> Result<()> {
        // Heavy noise added after the fold can double the span.
        if self.bulk > 2.6 * step {
            return Err(Error::NotFolded { span: self.full, threshold: step / 2.0 });
        }
        Ok(())
    }
}

/// The true step as a multiple of the one in use.
#[derive(Debug, Clone, Copy)]
pub(super) struct Correction {
    pub ratio: f64,
    pub deviation: f64,
}

/// The step that makes the unfolded samples easiest to predict, if it surely differs from the one
/// in use, or that one was only `guessed`.
///
/// Noise added before the fold biases a regression on the counts, and noise added after it biases
/// one on the folded samples, the other way. The truth lies between the two.
pub(super) fn measure<T: Sample>(
    unfolded: &[T],
    counts: &[T],
    guessed: bool,
) -> Option<Correction> {
    let mut found: Option<Correction> = None;
    let mut samples = unfolded.to_vec();
    for _ in 0..12 {
        let ratio = found.map_or(1.0, |found| found.ratio);
        let predictor =
            Predictor::fit(&samples, if found.is_some() || guessed { LONGEST } else { 16 });
        let (errors, mut jumps) = (predictor.errors(&samples), predictor.errors(counts));
        let centre = crate::simd::mean(&jumps);
        jumps.iter_mut().for_each(|jump| *jump = (*jump - centre) * ratio);
        let (cross, spread, noise) =
            (inner(T::parts(&errors), T::parts(&jumps)), energy(&jumps), energy(&errors));
        if spread < 0.5 || spread - cross < 0.25 * spread {
            return found;
        }
        let (on_counts, on_folded) = (-cross / spread, (noise - cross) / (spread - cross));
        let deviation = (noise / (errors.len() * T::PARTS) as f64 / spread).sqrt();
        let differs = on_counts.max(-on_folded) > 5.5 * deviation + 1e-10;
        if found.is_none() && !guessed && !differs {
            return None;
        }
        // The width of the gap is no guide until the step is nearly right.
        let change = if differs { on_counts } else { (on_counts + on_folded) / 2.0 };
        let deviation = deviation.hypot((on_folded - on_counts) / 2.0).max(1e-16);
        found = Some(Correction { ratio: ratio * (1.0 + change), deviation });
        samples
            .iter_mut()
            .zip(counts)
            .for_each(|(sample, &count)| *sample += count * (ratio * change));
        if change.abs() < 0.3 * deviation {
            break;
        }
    }
    found.filter(|found| (0.5..1.6).contains(&found.ratio))
}

/// The counts of unfolded samples. A glitch has none of its own, so it takes its prediction's.
pub(super) fn counts<T: Sample>(
    folded: &[T],
    unfolded: &[T],
    glitches: impl Iterator<Item = usize>,
) -> Vec<T> {
    let mut counts: Vec<T> = unfolded.iter().zip(folded).map(|(&y, &x)| nearest(y - x)).collect();
    glitches.filter(|&m| m < unfolded.len()).for_each(|m| counts[m] = nearest(unfolded[m]));
    counts
}
