//! The values for missing samples that a predictor finds likeliest, from both sides.

use super::super::banded::Banded;
use super::super::sample::Sample;
use super::predictor::{MOST_ORDER, Predictor, mirror};

/// The complete windows that each tap needs, and the samples that predictors are fitted to.
const ROWS_A_TAP: usize = 6;
const ENOUGH: usize = 1 << 15;
/// The turns of refitting on the filled samples, which allows more taps than complete windows do.
const TURNS: usize = 2;

/// Replaces the samples at `missing`, which rise, whatever they held.
pub(crate) fn fill_by_prediction<T: Sample>(samples: &mut [T], missing: &[usize]) {
    /// The samples on each side that have a say, where the next that is missing lies further off.
    const REACH: usize = 2048;
    for near in missing.chunk_by(|a, b| b - a <= REACH) {
        let (first, last) = (near[0], near[near.len() - 1]);
        let range = first.saturating_sub(REACH)..samples.len().min(last + REACH);
        let places = Vec::from_iter(near.iter().map(|m| m - range.start));
        fill_all(&mut samples[range], &places);
    }
}

fn fill_all<T: Sample>(samples: &mut [T], missing: &[usize]) {
    missing.iter().for_each(|&m| samples[m] = T::default());
    let starts = std::iter::once(0).chain(missing.iter().map(|m| m + 1));
    let ends = missing.iter().copied().chain([samples.len()]);
    let runs: Vec<&[T]> =
        starts.zip(ends).map(|(start, end)| &samples[start..end.min(start + ENOUGH)]).collect();
    let rows = |order: usize| runs.iter().map(|run| run.len().saturating_sub(order)).sum::<usize>();
    let order = (0..=MOST_ORDER).rfind(|&order| rows(order) > ROWS_A_TAP * order).unwrap_or(0);
    let mut predictor = Predictor::fit_runs(&runs, order);
    interpolate(&predictor, samples, missing);
    let most = MOST_ORDER.min((samples.len() - missing.len()) / ROWS_A_TAP);
    for _ in (0..TURNS).filter(|_| order < most) {
        predictor = Predictor::fit(&samples[..samples.len().min(ENOUGH)], most);
        interpolate(&predictor, samples, missing);
    }
}

/// Draws each sample of a weight under 1 towards what its neighbours predict, the more so the lower
/// that is. One of no weight is replaced, whatever it held.
pub(crate) fn smooth_by_prediction<T: Sample>(samples: &mut [T], weights: &[f64]) {
    /// The samples at a time, whose equations take memory for each tap.
    const PIECE: usize = 1 << 14;
    fill_by_prediction(samples, &Vec::from_iter((0..weights.len()).filter(|&m| weights[m] == 0.0)));
    let length = samples.len().div_ceil(samples.len().div_ceil(PIECE));
    for (piece, weights) in samples.chunks_mut(length).zip(weights.chunks(length)) {
        let low = Vec::from_iter((0..weights.len()).filter(|&m| weights[m] < 1.0));
        if low.iter().all(|&m| weights[m] == 0.0) {
            continue;
        }
        // In white noise, a sample then keeps just its weight's share of itself.
        let stiffness = |m: usize| 2.0 * weights[m] / (1.0 - weights[m]);
        let measured = piece.to_vec();
        for _ in 0..TURNS {
            let predictor = Predictor::fit(piece, MOST_ORDER.min(piece.len() / ROWS_A_TAP));
            piece.copy_from_slice(&measured);
            relax(&predictor, piece, &low, stiffness);
        }
    }
}

/// Moves the samples at `missing` to where the errors of prediction, both ways, are least.
pub(crate) fn interpolate<T: Sample>(
    predictor: &Predictor<T>,
    samples: &mut [T],
    missing: &[usize],
) {
    relax(predictor, samples, missing, |_| 0.0);
}

/// The same, but each also pays its `stiffness` times the square of its move.
fn relax<T: Sample>(
    predictor: &Predictor<T>,
    samples: &mut [T],
    missing: &[usize],
    stiffness: impl Fn(usize) -> f64,
) {
    let (order, response, count) = (predictor.order(), predictor.response(), samples.len());
    super::super::work::charge(
        (count + missing.len() * (order + 1).min(missing.len())) * 4 * (order + 4) * T::PARTS,
    );
    // Mirroring in place spares a long record a copy.
    mirror(samples);
    let backward = predictor.mirrored().innovations(samples);
    mirror(samples);
    let forward = predictor.innovations(samples);
    // The lags at which sample `m` enters a forward error, and a backward one.
    let lags = |m: usize| order.saturating_sub(m)..(order + 1).min(count - m);
    let back = |m: usize| lags(count - 1 - m);
    let slope = |&m: &usize| {
        let ahead: T = lags(m).map(|k| response[k].conjugate() * forward[m + k - order]).sum();
        let behind = back(m).map(|k| response[k] * backward[count - 1 - m + k - order].conjugate());
        ahead + behind.sum::<T>()
    };
    let entry = |i: usize, j: usize| {
        let (later, gap) = (missing[i], missing[i] - missing[j]);
        let product = |k: usize| response[k].conjugate() * response[k + gap];
        let shared = |k: &usize| k + gap <= order;
        let sum: T =
            lags(later).filter(shared).chain(back(missing[j]).filter(shared)).map(product).sum();
        if i == j { sum + T::of(stiffness(later)) } else { sum }
    };
    let first = |i: usize| missing.partition_point(|&m| m + order < missing[i]);
    let factor = Banded::new(missing.len(), entry, first);
    let mut change = Vec::from_iter(missing.iter().map(slope));
    factor.forward(&mut change);
    factor.backward(&mut change);
    missing.iter().zip(change).for_each(|(&m, change)| samples[m] -= change);
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::super::super::test_signals::tones;
    use super::*;

    fn check<T: Sample>() {
        let truth: Vec<T> = tones(&[(0.9, 5.0), (2.3, 1.0), (0.0, 2.0)], 900, 0.002);
        let is_missing = |m: &usize| m % 13 < 2 || (400..430).contains(m) || *m > 894;
        let missing: Vec<usize> = (0..900).filter(is_missing).collect();
        let mut samples = truth.clone();
        missing.iter().for_each(|&m| samples[m] = T::of(f64::NAN));
        fill_by_prediction(&mut samples, &missing);
        assert!(samples.iter().zip(&truth).all(|(&a, &b)| (a - b).power() < 0.02f64.powi(2)));
    }

    #[test]
    fn each_gap_in_a_long_record_is_filled_by_the_signal_about_it() {
        let note = |k: i32| tones::<f64>(&[(0.1 * f64::from(k), 5.0)], 5000, 0.002);
        let truth = Vec::from_iter((1..30).flat_map(note));
        let (mut samples, missing) = (truth.clone(), [2500, 2501, 72_500, 142_500]);
        missing.iter().for_each(|&m| samples[m] = f64::NAN);
        fill_by_prediction(&mut samples, &missing);
        assert!(samples.iter().zip(&truth).all(|(a, b)| (a - b).abs() < 0.01));
    }

    #[test]
    fn tones_are_filled_in_at_the_ends_in_a_gap_and_all_over() {
        check::<f64>();
        check::<Complex64>();
    }
}
