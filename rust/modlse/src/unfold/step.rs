//! Measures the fold step once the counts are known. Hysteresis only changes the step, so it is
//! measured too.
//!
//! Noise added before the fold biases a regression on the counts, and noise added after it biases
//! one on the folded samples, the other way. The truth lies between the two.

use super::predictor::{LONGEST, Predictor};
use super::scale::Scale;
use crate::Sample;
use crate::lines::{Fit, Line};
use crate::simd::{add_multiple, energy, inner, largest_part, mean, nearest};

/// How many standard deviations from the step that was given a measured one must lie.
const SURE: f64 = 4.7;
/// Past this many, a closer look is worth its time.
const SUSPECT: f64 = 2.5;
/// In folds, the size of line that a step some percent off can leave.
const LARGEST_SPUR: f64 = 0.03;

/// The bounds that the two regressions put on the step, as multiples of the one in use.
#[derive(Debug, Clone, Copy)]
struct Bracket {
    low: f64,
    high: f64,
    deviation: f64,
    /// How far both may be off when a signal lingers at the only threshold that it crosses, since
    /// the noise then decides the counts.
    bias: f64,
}

impl Bracket {
    /// `errors` and `jumps` are what one model leaves of the unfolded samples and of the counts.
    fn new<T: Sample>(
        errors: &[T],
        jumps: &[T],
        counts: &[T],
        ratio: f64,
        parameters: usize,
    ) -> Option<Self> {
        let (errors, centre) = (T::parts(errors), mean(jumps));
        let jumps: Vec<T> = jumps.iter().map(|&jump| (jump - centre) * ratio).collect();
        let (cross, spread, noise) =
            (inner(errors, T::parts(&jumps)), energy(&jumps), energy(errors));
        let spare = errors.len().checked_sub(parameters + 2)? as f64;
        let middle = nearest(mean(counts));
        let reach = counts.iter().map(|&count| largest_part(count - middle)).fold(1.0, f64::max);
        (spread > 0.5 && spread - cross > 0.25 * spread).then(|| Self {
            low: ratio * (1.0 - cross / spread),
            high: ratio * (1.0 + (noise - cross) / (spread - cross)),
            // The noise is itself in doubt when few samples are spare.
            deviation: ratio * (noise / spare / spread).sqrt() * (1.0 + 12.0 / spare),
            bias: 3.0 * (noise / spare).sqrt() / (2.0 * reach - 1.0).powi(2),
        })
    }

    fn middle(&self) -> f64 {
        (self.low + self.high) / 2.0
    }

    fn allows(&self, ratio: f64, deviations: f64) -> bool {
        let margin = deviations * self.deviation + self.bias + 1e-10;
        (self.low - margin..=self.high + margin).contains(&ratio)
    }

    fn apply<T: Sample>(&self, scale: Scale<T>) -> Scale<T> {
        match scale.nominal {
            Some(step) if self.allows(step / scale.step, SURE) => {
                Scale { step, doubt: 0.0, ..scale }
            }
            _ if !(0.5..1.6).contains(&self.middle()) => scale,
            _ => {
                let doubt = self.deviation.hypot((self.high - self.low) / 2.0).max(1e-16);
                Scale { step: scale.step * self.middle(), doubt, ..scale }
            }
        }
    }
}

/// The scale whose step makes the unfolded samples easiest to predict.
pub(super) fn by_prediction<T: Sample>(
    scale: Scale<T>,
    unfolded: &[T],
    counts: &[T],
    predictor: &Predictor<T>,
) -> Scale<T> {
    if counts.iter().all(|&count| count == counts[0]) {
        return Scale { step: scale.nominal.unwrap_or(scale.step), doubt: 0.0, ..scale };
    }
    let measure = |predictor: &Predictor<T>, samples: &[T], ratio: f64| {
        let parameters = 2 * predictor.order() * T::PARTS;
        Bracket::new(
            &predictor.errors(samples),
            &predictor.errors(counts),
            counts,
            ratio,
            parameters,
        )
    };
    let Some(mut bracket) = measure(predictor, unfolded, 1.0) else {
        let near = scale.nominal.filter(|step| (step / scale.step - 1.0).abs() < 0.2);
        return near.map_or(scale, |step| Scale { step, doubt: 0.0, ..scale });
    };
    if scale.doubt == 0.0 && bracket.allows(1.0, SUSPECT) {
        return scale;
    }
    // The predictor has learnt part of the step's error, so the two are refined in turn.
    for _ in 0..12 {
        let (ratio, mut samples) = (bracket.middle(), unfolded.to_vec());
        add_multiple(&mut samples, T::of(ratio - 1.0), counts);
        let predictor = Predictor::fit(&samples, LONGEST.min(samples.len() / 8));
        bracket = measure(&predictor, &samples, ratio).unwrap_or(bracket);
        if (bracket.middle() - ratio).abs() < 0.3 * bracket.deviation {
            break;
        }
    }
    bracket.apply(scale)
}

/// The scale whose step, as one more linear parameter, lets the lines of `fit` do best.
pub(crate) fn by_lines<T: Sample>(
    scale: Scale<T>,
    folded: &[T],
    unfolded: &[T],
    glitches: &[usize],
    fit: &Fit,
) -> Scale<T> {
    let counts = counts(folded, unfolded, glitches.iter().copied());
    let without_glitches = |mut left: Vec<T>| {
        glitches.iter().filter(|&&m| m < counts.len()).for_each(|&m| left[m] = T::default());
        left
    };
    // A wrong step leaves spurs, and a line fitted to one would hide the error.
    let strong = fit.tones().iter().filter(|line| line.gain.norm() > LARGEST_SPUR);
    let strong: Vec<Line> = fit.lines[..1].iter().chain(strong).copied().collect();
    if scale.doubt == 0.0 {
        // The folded samples stand in for the counts' residual, which is dear to fit.
        let left = without_glitches(Fit { lines: strong.clone(), ..*fit }.residual(unfolded));
        let cross = inner(T::parts(&left), T::parts(folded)) - energy(&left);
        if cross.powi(2) < SUSPECT.powi(2) * energy(&left) / 24.0 {
            return scale;
        }
    }
    let left_of = |values: &[T]| {
        let lines = strong.iter().map(|line| Line::pinned(line.omega)).collect();
        without_glitches(Fit::near(values, lines).residual(values))
    };
    let parameters = fit.parameters::<T>();
    Bracket::new(&left_of(unfolded), &left_of(&counts), &counts, 1.0, parameters)
        .map_or(scale, |bracket| bracket.apply(scale))
}

/// The counts of unfolded samples. A glitch has none of its own, so it takes its prediction's.
pub(crate) fn counts<T: Sample>(
    folded: &[T],
    unfolded: &[T],
    glitches: impl Iterator<Item = usize>,
) -> Vec<T> {
    let mut counts: Vec<T> = unfolded.iter().zip(folded).map(|(&y, &x)| nearest(y - x)).collect();
    glitches.filter(|&m| m < unfolded.len()).for_each(|m| counts[m] = nearest(unfolded[m]));
    counts
}

/// Rewrites unfolded samples in units of a step that is `ratio` times as large.
pub(crate) fn rescale<T: Sample>(samples: &mut [T], counts: &[T], ratio: f64) {
    for (sample, &count) in samples.iter_mut().zip(counts) {
        *sample = (*sample - count) / ratio + count;
    }
}
