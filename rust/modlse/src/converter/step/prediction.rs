//! The step, from a predictor's errors.

use super::super::hypothesis::Hypothesis;
use super::super::scale::Scale;
use super::bracket::{NEGLIGIBLE, SAMPLES_A_TAP, SUSPECT, Sums};
use crate::Sample;
use crate::math::{MOST_ORDER, Predictor, add_multiple};

/// The turns of refitting the predictor.
const MOST_TURNS: usize = 12;

/// The scale whose step makes the unfolded samples easiest to predict.
pub(crate) fn step_by_prediction<T: Sample>(
    found: &Hypothesis<'_, T>,
    predictor: &Predictor<T>,
) -> Scale<T> {
    let (scale, counts) = (found.record.scale(), &found.counts.values);
    if scale.is_calibrated || counts.iter().all(|&count| count == counts[0]) {
        return scale.nominal.map_or(scale, |step| scale.with_step(step, 0.0));
    }
    let measure = |predictor: &Predictor<T>, samples: &[T], ratio: f64| {
        let [errors, mut jumps] = [samples, counts].map(|own| predictor.innovations(own));
        let mut sums = Sums::default();
        sums.add(&errors, &mut jumps, counts, 2 * predictor.order() * T::PARTS);
        sums.bracket(ratio)
    };
    let unfolded = found.unfolded(found.range());
    let Some(mut bracket) = measure(predictor, &unfolded, 1.0) else { return scale };
    if !scale.is_measured() && bracket.allows(1.0, SUSPECT) {
        return scale;
    }
    // The predictor has learnt part of the step's error, so the two are refined in turn.
    for _ in 0..MOST_TURNS {
        let (ratio, mut samples) = (bracket.middle(), unfolded.clone());
        add_multiple(&mut samples, T::of(ratio - 1.0), counts);
        let predictor = Predictor::fit(&samples, MOST_ORDER.min(samples.len() / SAMPLES_A_TAP));
        bracket = measure(&predictor, &samples, ratio).unwrap_or(bracket);
        if (bracket.middle() - ratio).abs() < NEGLIGIBLE * bracket.deviation {
            break;
        }
    }
    bracket.apply(scale)
}
