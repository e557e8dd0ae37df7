//! Finds lone samples that fit nothing, such as those caught in the middle of a reset.
//!
//! A glitch leaves the predictor's own taps in the innovations, which an event in the signal does
//! not.

use crate::Sample;
use crate::converter::Hypothesis;
use crate::math::{Predictor, add_multiple, energy, inner, largest_part, peak, robust_std};
use crate::verify::first_predictor;

/// Each turn refits the predictor, which then shows smaller glitches.
const MOST_TURNS: usize = 3;
/// In folds. A smaller glitch misleads nothing.
const LEAST_SIZE: f64 = 0.02;
/// In standard deviations: an innovation that is looked into, and a glitch that is believed.
const SUSPECT: f64 = 4.2;
const SURE: f64 = 6.5;
/// In samples, how long after a glitch its first large innovation may come.
const MOST_DELAY: usize = 4;
/// The least energy credited to the part of the taps that a glitch near the start shows.
const LEAST_TRACE: f64 = 0.05;
/// With a glitch taken out, this many innovations must have under so many times the variance.
const AFTERMATH: usize = 8;
const CALM: f64 = 3.5;

/// Leaves the glitches out. Returns the [`first_predictor`] too, which is dear to fit.
pub(crate) fn mend_glitches<'a, T: Sample>(
    mut found: Hypothesis<'a, T>,
) -> (Hypothesis<'a, T>, Predictor<T>) {
    let mut predictor = first_predictor(&found);
    for _ in 0..MOST_TURNS {
        let mut stretch = found.stretch(found.range());
        let mended = mend(&mut stretch.samples, &predictor);
        if mended.is_empty() {
            break;
        }
        stretch.glitches.extend(mended.iter().map(|m| stretch.start + m));
        stretch.glitches.sort_unstable();
        stretch.glitches.dedup();
        found = found.with_stretch(stretch);
        predictor = first_predictor(&found);
    }
    (found, predictor)
}

/// Replaces each glitch by what its neighbours on both sides predict, and returns their places.
fn mend<T: Sample>(samples: &mut [T], predictor: &Predictor<T>) -> Vec<usize> {
    let (order, mut errors) = (predictor.order(), predictor.innovations(samples));
    if peak(&errors) < (SUSPECT * predictor.variance.sqrt()).max(LEAST_SIZE) {
        return Vec::new();
    }
    let (noise, response) = (robust_std(T::parts(&errors)), predictor.response());
    let limit = (SUSPECT * noise).max(LEAST_SIZE);
    let mut mended = Vec::new();
    for index in 0..errors.len().saturating_sub(2) {
        if largest_part(errors[index]) < limit {
            continue;
        }
        // A glitch among the first samples shows only the tail of the response.
        let shown = |m: usize| {
            let trace = &response[order.saturating_sub(m)..];
            let first = m.saturating_sub(order);
            (first, &trace[..trace.len().min(errors.len() - first)])
        };
        let weigh = |m: usize| {
            let (first, trace) = shown(m);
            let size = inner(trace, &errors[first..]) / energy(trace).max(LEAST_TRACE);
            (m, size, size.power() * energy(trace))
        };
        let earliest = if index < order { index } else { index + order - order.min(MOST_DELAY) };
        let best = (earliest..=index + order).map(weigh).max_by(|a, b| a.2.total_cmp(&b.2));
        let Some((m, size, _)) = best.filter(|best| best.2 > (SURE * noise).powi(2)) else {
            continue;
        };
        let (first, trace) = shown(m);
        add_multiple(&mut errors[first..], -size, trace);
        let after = &errors[index..errors.len().min(index + AFTERMATH)];
        if energy(after) < CALM * (after.len() * T::PARTS) as f64 * noise * noise {
            samples[m] -= size;
            mended.push(m);
        } else {
            add_multiple(&mut errors[first..], size, trace);
        }
    }
    mended
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn glitches_are_mended_and_a_step_is_not() {
        let mut random = fastrand::Rng::with_seed(8);
        let truth: Vec<f64> =
            (0..400).map(|m| 3.0 * (0.3 * m as f64).cos() + 0.03 * random.f64()).collect();
        let predictor = Predictor::fit(&truth, 16);
        let mut samples = truth.clone();
        (samples[90], samples[200]) = (samples[90] + 0.3, samples[200] - 0.2);
        assert_eq!(mend(&mut samples, &predictor), [90, 200]);
        assert!(samples.iter().zip(&truth).all(|(found, truth)| (found - truth).abs() < 0.04));
        samples[300..].iter_mut().for_each(|sample| *sample += 0.3);
        assert!(mend(&mut samples, &predictor).is_empty());
    }
}
