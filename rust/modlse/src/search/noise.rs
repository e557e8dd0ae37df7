//! Measures the noise that the caller's weights stand for, on a pilot unfolding of a few samples.
//!
//! Weights give the noise only up to a factor. The errors of prediction hold the noise and also
//! what is new in the signal, and only the first follows the weights.

use std::ops::Range;

use log::debug;

use super::budget::SearchOptions;
use super::folding::solve_counts;
use crate::converter::{FAINT_STD, Hypothesis, Intake};
use crate::decode::SAMPLES_A_PARAMETER;
use crate::math::{MOST_ORDER, Predictor, energy, is_missing, mean, quantile, work};
use crate::pieces::sections_of;
use crate::{Result, Sample};

/// The samples of the pilot, and its share of the effort.
const PILOT: usize = 2048;
const PILOT_EFFORT: f64 = 0.1;
/// Until a pilot unfolds, samples under these shares of its mean weight are taken as faint.
const TRIALS: [f64; 3] = [0.0, 0.03, 0.3];
/// Weights within this factor of one another are of no use to the decoder.
const ALIKE: f64 = 2.0;

/// The `intake`, with its noise measured if it has weights.
pub(crate) fn weighed<'a, T: Sample>(
    intake: Intake<'a, T>,
    options: &SearchOptions,
) -> Result<Intake<'a, T>> {
    let weights = intake.weights.slice(0..intake.given.len());
    let positive = || weights.iter().copied().filter(|&weight| weight > 0.0);
    let (least, most) = (positive().fold(1.0, f64::min), positive().fold(0.0, f64::max));
    if most < ALIKE * least || options.is_unfolded || intake.extent.is_flat() {
        return Ok(intake);
    }
    intake.require_searchable(options.step)?;
    let (window, step) = (most_uneven(weights), options.step.unwrap_or(intake.extent.bulk));
    let usual = mean(&weights[window.clone()]);
    let pilot = |share: f64| {
        let std = FAINT_STD * step * (share * usual).sqrt();
        let part = intake.part(window.clone()).with_noise(std, step);
        let found = solve_counts(&part, &options.with_effort(PILOT_EFFORT)).ok()?.found;
        let sections = sections_of(&found).into_iter().filter(|_| found.has_signal());
        let errors = Vec::from_iter(sections.flat_map(|own| errors_of(found.hypothesis(), own)));
        (!errors.is_empty()).then(|| most_variance(&errors).sqrt() * found.record().scale().step)
    };
    let std = work::within(work::left() / 4.0, || TRIALS.into_iter().find_map(pilot));
    work::check()?;
    debug!("samples {window:?} show noise of {std:?} rms at the largest weight");
    Ok(intake.with_noise(std.unwrap_or(0.0), step))
}

/// The samples of the pilot: those among which the weights differ most, in decibels.
fn most_uneven(weights: &[f64]) -> Range<usize> {
    /// The most that a weight counts as being under their mean.
    const RANGE: f64 = 1e-3;
    let (length, least) = (PILOT.min(weights.len()), RANGE * mean(weights));
    let spread = |start: usize| {
        let own = weights[start..start + length].iter().filter(|&&weight| weight > 0.0);
        let levels = Vec::from_iter(own.map(|weight| weight.max(least).ln()));
        (energy(&levels) - mean(&levels).powi(2) * levels.len() as f64, start)
    };
    work::charge(40 * weights.len());
    let last = weights.len() - length;
    let starts = (0..last).step_by(PILOT / 2).chain([last]);
    let start = starts.map(spread).max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |best| best.1);
    start..start + length
}

/// One sample's error of prediction.
struct Miss {
    /// In folds squared a part.
    square: f64,
    /// What noise of unit variance at a weight of 1 adds to that, from this sample and those before.
    gain: f64,
}

fn errors_of<T: Sample>(found: &Hypothesis<'_, T>, section: Range<usize>) -> Vec<Miss> {
    let (mut samples, measured) =
        (found.unfolded(section.clone()), found.as_measured(section.clone()));
    let predictor = Predictor::fit(&samples, MOST_ORDER.min(samples.len() / SAMPLES_A_PARAMETER));
    // A glitch may be no more than the noise of a low weight.
    let mut variances = vec![0.0; samples.len()];
    for (m, weight) in found.record.weights().slice(section).iter().enumerate() {
        if !is_missing(measured[m]) {
            (samples[m], variances[m]) = (measured[m], weight.recip().min(1e100));
        }
    }
    let response = predictor.response();
    let miss = |(error, window): (T, &[f64])| Miss {
        square: error.power() / T::PARTS as f64,
        gain: response.iter().zip(window.iter().rev()).map(|(tap, own)| tap.power() * own).sum(),
    };
    let each = predictor.innovations(&samples).into_iter().zip(variances.windows(response.len()));
    each.filter(|(_, window)| window[window.len() - 1] > 0.0).map(miss).collect()
}

/// The largest variance at a weight of 1 that the `errors` allow: the upper end of its likelihood
/// interval. Where they cannot tell noise from signal, the weights are thus taken at their word.
fn most_variance(errors: &[Miss]) -> f64 {
    /// In nats, how far under the best the interval ends.
    const SLACK: f64 = 2.0;
    /// In folds squared, the variance of an error that has wrapped.
    const WRAPPED: f64 = 1.0 / 12.0;
    /// The degrees of freedom of the errors' law, Student's t.
    const FREEDOM: f64 = 6.0;
    let median = |of: fn(&Miss) -> f64| quantile(&mut Vec::from_iter(errors.iter().map(of)), 0.5);
    let (square, gain) = (median(|miss| miss.square).max(1e-24), median(|miss| miss.gain));
    let nats = |of_signal: f64, of_noise: f64| {
        let each = |miss: &Miss| {
            let variance = (of_signal + of_noise * miss.gain).min(WRAPPED);
            variance.ln() + (FREEDOM + 1.0) * (miss.square / (FREEDOM * variance)).ln_1p()
        };
        -0.5 * errors.iter().map(each).sum::<f64>()
    };
    let signals = [0.01, 0.1, 0.25, 0.45, 0.7, 1.0, 1.4, 2.0].map(|share| share * square);
    let profile = |of_noise: f64| {
        work::charge(400 * errors.len());
        (signals.map(|own| nats(own, of_noise)).into_iter().fold(f64::MIN, f64::max), of_noise)
    };
    // The steps are fine where the noise is most of the error.
    let shares = [2.5, 1.8, 1.3, 0.9, 0.6, 0.35, 0.2, 0.1, 0.03, 0.01, 1e-3, 1e-4, 1e-5, 0.0];
    let scored = shares.map(|share| profile(share * square / gain));
    let best = scored.iter().map(|own| own.0).fold(f64::MIN, f64::max);
    scored.into_iter().find(|own| own.0 >= best - SLACK).map_or(0.0, |own| own.1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::noise;

    /// Of errors with this variance from the signal, and this from noise at a weight of 1.
    fn measured(of_signal: f64, of_noise: f64) -> f64 {
        let miss = |(m, unit): (usize, f64)| {
            let gain = 1.0 + (m % 50) as f64;
            Miss { square: unit * unit * (of_signal + of_noise * gain), gain }
        };
        most_variance(&Vec::from_iter(noise(1, 2000, 1.0).into_iter().enumerate().map(miss)))
    }

    #[test]
    fn only_the_error_that_follows_the_weights_is_noise() {
        assert!((0.6e-5..1.5e-5).contains(&measured(0.0, 1e-5)));
        assert!((0.5e-5..1.7e-5).contains(&measured(2e-4, 1e-5)));
        assert!(measured(1e-3, 0.0) < 1e-5);
    }
}
