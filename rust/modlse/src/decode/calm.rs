//! The fast path of the verdict: counts that one fitted predictor leaves in no doubt.

use super::evidence::Evidence;
use crate::Sample;
use crate::converter::Hypothesis;
use crate::math::{
    LANES, MOST_ORDER, Predictor, energy, gaussian_nats, mirror, peak, total, vectorized,
};

/// The samples that each parameter of a model needs.
pub(crate) const SAMPLES_A_PARAMETER: usize = 6;
/// In folds squared, the most variance of errors that leave the decoder in no doubt.
pub(crate) const CALM_VARIANCE: f64 = 0.004;
/// The samples that the first predictor is fitted to, or up to twice as many.
const BLOCK: usize = 1024;

/// Whether errors of this `variance`, none over `worst`, are Gaussian noise in which every rival
/// is over 40 nats less likely, or are too small for any to matter. Both are in folds.
pub(super) fn is_calm(worst: f64, variance: f64) -> bool {
    /// Noise passes this many standard deviations once in 26 million.
    const DEVIATIONS: f64 = 5.5;
    /// An error that is harmless even as an event, and the largest that is so as noise.
    const HARMLESS: (f64, f64) = (0.03, 0.33);
    variance <= CALM_VARIANCE
        && worst <= (DEVIATIONS * variance.sqrt()).clamp(HARMLESS.0, HARMLESS.1)
}

/// Whether plain unwrapping, which makes these `steps`, leaves no doubt: they are short of half a
/// fold, and a fixed predictor finds them calm. It overwrites them.
#[inline(always)]
pub(crate) fn is_gentle(mut steps: &mut [f64]) -> bool {
    /// In folds, the steepest step; and the differences of the steps that are tried.
    const STEEPEST: f64 = 0.45;
    const ORDERS: usize = 2;
    if !(0.0..STEEPEST).contains(&peak(steps)) {
        return false;
    }
    let slope = total(
        steps
            .chunks_exact(LANES)
            .fold([0.0; LANES], |sums, own| std::array::from_fn(|k| sums[k] + own[k])),
    ) / (steps.len() / LANES * LANES) as f64;
    steps.iter_mut().for_each(|step| *step -= slope);
    for _ in 0..=ORDERS {
        if is_calm(peak(steps), energy(steps) / steps.len() as f64) {
            return true;
        }
        (1..steps.len()).for_each(|m| steps[m - 1] -= steps[m]);
        steps = steps.split_last_mut().map_or(&mut [], |(_, rest)| rest);
    }
    false
}

/// The predictor of all the `samples`, with as many taps as they can pay for.
pub(crate) fn stationary_predictor<T: Sample>(samples: &[T]) -> Predictor<T> {
    Predictor::fit(samples, MOST_ORDER.min(samples.len() / SAMPLES_A_PARAMETER))
}

/// An autoregressive model of the first samples. A short one is quicker, and does if its margin is wide.
pub(crate) fn first_predictor<T: Sample>(found: &Hypothesis<'_, T>) -> Predictor<T> {
    /// The taps of a short one, in parts; in folds squared, its most variance; and the fewest
    /// samples on which it saves time.
    const SHORT: (usize, f64, usize) = (24, 0.0008, 200);
    let (start, length) = (found.range().start, found.len() / (found.len() / BLOCK).max(1));
    let samples = found.unfolded(start..start + length);
    let short = (length >= SHORT.2).then(|| Predictor::fit(&samples, SHORT.0 / T::PARTS));
    short.filter(|short| short.variance < SHORT.1).unwrap_or_else(|| stationary_predictor(&samples))
}

/// The evidence for `samples`, if the `predictor` finds them all calm, and none is an event.
pub(super) fn if_calm<T: Sample>(
    samples: &[T],
    predictor: &Predictor<T>,
    floor: f64,
) -> Option<Evidence> {
    /// In variances, a squared error that noise gives in one record of a thousand.
    const EVENT: f64 = 24.0;
    let mut errors = is_calm(0.0, predictor.variance).then(|| predictor.innovations(samples))?;
    // The first samples have no past, and are seen from the other side.
    let mut head = samples[..samples.len().min(2 * predictor.order())].to_vec();
    mirror(&mut head);
    errors.extend(predictor.mirrored().innovations(&head));
    let parts = samples.len() * T::PARTS;
    let (worst, energy) = vectorized(
        #[inline(always)]
        || (peak(&errors), energy(&errors)),
    );
    let variance = predictor.variance.max(energy / parts as f64);
    (is_calm(worst, variance) && worst * worst < EVENT * variance.max(floor)).then(|| Evidence {
        nats: gaussian_nats(parts, variance, floor) - predictor.overhead,
        parts,
        ..Evidence::default()
    })
}
