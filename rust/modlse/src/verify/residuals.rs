//! Judges counts by how far each sample lies from a fit of lines.

use std::f64::consts::{E, TAU};

use super::evidence::{Evidence, SPARE, handicap, in_burst};
use super::risk::{Risk, Rival};
use super::verdict::Reason;
use crate::Sample;
use crate::converter::{Record, Stretch};
use crate::lines::{Model, Tone};
use crate::math::{MOST_ORDER, Predictor, energy, vectorized};

pub(crate) fn by_lines<T: Sample>(
    record: &Record<'_, T>,
    stretch: &Stretch<T>,
    fit: Model,
) -> Evidence {
    let missing = stretch.glitches.iter().filter(|&&m| record.lacks(m)).map(|m| m - stretch.start);
    let fit = fit.lacking(&missing.collect::<Vec<_>>());
    let (residual, parameters) = (fit.residual_at(&stretch.samples, 0), fit.parameters::<T>());
    let (parts, variance, nats) = (T::parts(&residual), variance_of::<T>(&fit), nats_of::<T>(&fit));
    let overfitted = (SPARE * parameters > (fit.count - fit.missing) * T::PARTS)
        .then_some(Reason::Overfitted { parameters });
    // The fit leans towards each sample, so its rival is nearer than it looks.
    let lean = 1.0 + 2.0 * parameters as f64 / parts.len() as f64;
    let mut slips = Risk::default();
    for (index, block) in parts.chunks(128).enumerate() {
        // Lines that fit badly in one place are no witness there.
        let local = vectorized(
            #[inline(always)]
            || energy(block),
        ) / block.len() as f64;
        let variance = variance.max(if block.len() < 32 { 0.0 } else { 0.7 * local });
        for (place, part) in (128 * index..).zip(block) {
            let margin = 1.0 - 2.0 * lean * part.abs();
            let variance = if margin < 0.6 { in_burst(parts, place, variance) } else { variance };
            if margin < 50.0 * variance {
                let odds = (-margin / (2.0 * variance)).exp();
                slips = slips.and(Risk::of(Rival::Slip(stretch.start + place / T::PARTS), odds));
            }
        }
    }
    Evidence { lines: Some(fit), slips, ..Evidence::new(nats, variance, overfitted) }
}

/// Whether the lines of `fit` explain its `samples` about as well as a predictor does, or better.
pub(crate) fn explain_best<T: Sample>(fit: &Model, samples: &[T]) -> bool {
    let predictor = Predictor::fit(samples, MOST_ORDER.min(samples.len() / SPARE));
    nats_of::<T>(fit) + handicap(fit) >= predictor.evidence(samples.len())
}

/// Whether a predictor does better on the `rival`. It decides a tie.
pub(super) fn is_likelier<T: Sample>(rival: &[T], own: &[T]) -> bool {
    let evidence = |samples: &[T]| Predictor::fit(samples, MOST_ORDER).evidence(samples.len());
    evidence(rival) > evidence(own)
}

/// How much likelier the samples are as these lines than as uniform noise.
pub(crate) fn nats_of<T: Sample>(fit: &Model) -> f64 {
    let (variance, parameters) = (variance_of::<T>(fit), fit.parameters::<T>() as f64);
    let size = |line: &Tone| (line.gain.norm_sqr() / variance).ln_1p();
    let overhead =
        fit.tones.iter().map(size).sum::<f64>() * 1.5 + parameters * (fit.count as f64).ln();
    -0.5 * ((fit.count - fit.missing) * T::PARTS) as f64 * (TAU * E * variance).ln() - overhead
}

fn variance_of<T: Sample>(fit: &Model) -> f64 {
    // Against lines that are large enough, any sample rounds to a residual of exactly nothing.
    let sizes: f64 = fit.steady_lines().iter().map(|line| line.gain.norm()).sum();
    fit.variance::<T>().max((f64::EPSILON * (1.0 + sizes)).powi(2))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::converter::Scale;
    use crate::lines::analyse;
    use crate::math::test_signals::tones;

    fn judged(samples: Vec<f64>) -> Evidence {
        let fit = analyse(&samples, 8);
        by_lines(&Record::new(&[0.0; 2000], Scale::unit()), &Stretch::new(1000, samples), fit)
    }

    #[test]
    fn a_sample_half_a_fold_off_may_be_a_slip() {
        let mut samples = tones(&[(0.9, 5.0)], 300, 0.03);
        assert!(judged(samples.clone()).is_sure());
        samples[77] += 0.5;
        assert_eq!(judged(samples).slips.doubt(), Some(Rival::Slip(1077)));
    }

    #[test]
    fn lines_with_too_many_parameters_vouch_for_nothing() {
        let samples = tones(&[(0.9, 5.0), (2.1, 3.0)], 40, 0.001);
        assert_eq!(judged(samples).doubts.reasons(), [Reason::Overfitted { parameters: 7 }]);
    }
}
