//! Whether samples look folded at their own range. That sets the effort of a search, and never its answer.

use super::extent::Extent;
use super::scale::Scale;
use crate::Sample;
use crate::lines::{Line, find_lines};
use crate::math::{
    MOST_ORDER, Predictor, busiest, energy, fill_by_prediction, largest_part, mean, missing_in,
    peak, power_about_mean, quantile,
};

/// The most samples that are judged, the parts that a record is cut into to find the loudest, and
/// the samples that each tap of a predictor needs.
const WINDOW: usize = 4096;
const PARTS: usize = 8;
const SAMPLES_A_TAP: usize = 8;
/// The samples of a short loud passage, such as the start of a ring-down, that may alone be folded.
const PASSAGE: usize = 224;
/// In ranges. A fold leaves an innovation near 1; with none over `LEAST_FOLD`, and an rms under
/// `SMOOTH`, nothing was folded.
const LEAST_FOLD: f64 = 0.55;
const SMOOTH: f64 = 0.11;
/// In standard deviations, an innovation that noise does not give, as when a loud passage wraps.
const OUTLIER: f64 = 7.0;
/// Folded samples fill their range evenly, with a kurtosis of 1.8; noise has 3.
const EVEN_KURTOSIS: f64 = 2.15;
const GAUSSIAN_KURTOSIS: f64 = 2.9;
/// Innovations are flatter than noise under this kurtosis, and so many standard errors under 3.
const FLAT_KURTOSIS: f64 = 2.7;
const DEVIATIONS: f64 = 2.6;
/// Fewer samples than this give a kurtosis too rough to rule out folds.
const LEAST_FOR_KURTOSIS: usize = 1024;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Appearance {
    NeverFolded,
    /// Like noise, though a folded tone that lingers near the middle can look so too.
    Noisy,
    Folded,
}

pub(crate) fn appearance<T: Sample>(given: &[T], extent: &Extent<T>) -> Appearance {
    let mut samples = Scale::exact(extent.centre, extent.full).all_to_folds(given);
    let missing = missing_in(&samples);
    fill_by_prediction(&mut samples, &missing);
    let window =
        &samples[busiest(&samples, (samples.len() / PARTS).clamp(LEAST_FOR_KURTOSIS, WINDOW))];
    let predictor = Predictor::fit(window, MOST_ORDER.min(window.len() / SAMPLES_A_TAP));
    let innovations = predictor.innovations(&samples);
    let worst = peak(&innovations);
    let spread = (energy(&innovations) / (innovations.len() * T::PARTS) as f64).sqrt();
    let kurtosis = kurtosis(window);
    if worst < LEAST_FOLD && spread < SMOOTH {
        // A predictor learns folds that nearly repeat.
        let is_suspect = has_resets(window) || is_flatter_than_its_tones(window, kurtosis);
        return if is_suspect { Appearance::Folded } else { Appearance::NeverFolded };
    }
    // Whatever the signal, its noise is Gaussian unless folds have flattened it.
    // The inverse of its kurtosis is nearly Gaussian too.
    let error = (24.0 / (innovations.len() * T::PARTS) as f64).sqrt() / 3.0;
    let least = 3.0 / (1.0 + DEVIATIONS * error);
    let is_flattened = spread > SMOOTH && self::kurtosis(&innovations) < least.min(FLAT_KURTOSIS);
    if is_flattened
        || is_likelier_flat(kurtosis, predictor.variance / variance(window))
        || kurtosis.min(self::kurtosis(&samples[busiest(&samples, PASSAGE)])) < EVEN_KURTOSIS
        || worst > OUTLIER * spread
    {
        Appearance::Folded
    } else if kurtosis < GAUSSIAN_KURTOSIS || window.len() < LEAST_FOR_KURTOSIS {
        Appearance::Noisy
    } else {
        Appearance::NeverFolded
    }
}

/// Whether samples of this `kurtosis` are likelier as folded noise than as a signal of which a
/// predictor leaves this `share` of the power. Folded noise has a flat top, like `exp(-x⁴)`.
fn is_likelier_flat(kurtosis: f64, share: f64) -> bool {
    /// The kurtosis at which that density and a Gaussian one are equally likely.
    const EVEN_ODDS: f64 = 2.483;
    kurtosis < EVEN_ODDS * (share * share).min(1.0)
}

/// Tones lower the `kurtosis` of noise by a known amount. Folds that nearly repeat pass for many
/// weak tones, and lower it further.
fn is_flatter_than_its_tones<T: Sample>(samples: &[T], kurtosis: f64) -> bool {
    const MOST_TONES: usize = 4;
    /// In standard errors.
    const CLEARLY: f64 = 3.0;
    let (power, parts) = (variance(samples), (samples.len() * T::PARTS) as f64);
    let share = |line: &Line| 0.5 * line.gain.norm_sqr() / power;
    let by_tones = || {
        let fit = find_lines(samples, MOST_TONES);
        3.0 - 1.5 * fit.tones().iter().map(|line| share(line).powi(2)).sum::<f64>()
    };
    let least = kurtosis * (1.0 + CLEARLY * (24.0 / parts).sqrt() / 3.0);
    kurtosis < EVEN_KURTOSIS && least < 3.0 && least < by_tones()
}

fn variance<T: Sample>(samples: &[T]) -> f64 {
    power_about_mean(samples) / T::PARTS as f64
}

/// Whether samples that mostly move little sometimes leap across nearly all of their range.
fn has_resets<T: Sample>(samples: &[T]) -> bool {
    /// In ranges, a leap, and the median step beside which it stands out.
    const LEAP: f64 = 0.75;
    const LITTLE: f64 = 0.2;
    let mut steps: Vec<f64> =
        samples.windows(2).map(|pair| largest_part(pair[1] - pair[0])).collect();
    peak(&steps) > LEAP && quantile(&mut steps, 0.5) < LITTLE
}

fn kurtosis<T: Sample>(samples: &[T]) -> f64 {
    let centre = mean(samples);
    let moment = |power: i32| {
        let part = |sample: &T| {
            T::parts(&[*sample - centre]).iter().map(|part| part.powi(power)).sum::<f64>()
        };
        samples.iter().map(part).sum::<f64>() / (samples.len() * T::PARTS) as f64
    };
    moment(4) / moment(2).powi(2)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::{noise, tones, wrapped};

    #[test]
    fn a_tone_looks_folded_only_if_it_was() {
        let look = |samples: Vec<f64>| appearance(&samples, &Extent::of(&samples));
        let tone = tones(&[(0.7, 6.0)], 500, 0.01);
        assert_eq!(look(wrapped(&tone)), Appearance::Folded);
        assert_eq!(look(wrapped(&noise(0, 500, 9.0))), Appearance::Folded);
        let mut swell = noise(0, 2000, 0.001);
        swell.extend(
            (0..300).map(|m| 1.5 * (f64::from(m) / 95.0).sin() * (0.1 * f64::from(m)).cos()),
        );
        assert_eq!(look(wrapped(&swell)), Appearance::Folded);
        assert_eq!(look(tone), Appearance::NeverFolded);
        let mut ring: Vec<f64> = noise(0, 1024, 0.002);
        (0..)
            .zip(&mut ring)
            .for_each(|(m, y)| *y += 6.0 * (-f64::from(m) / 120.0).exp() * f64::from(m).cos());
        assert_eq!(look(wrapped(&ring)), Appearance::Folded);
        assert_eq!(look(noise(0, 500, 1.0)), Appearance::Noisy);
    }
}
