//! Predictors that need no learning: differences, fitted polynomials, and Wiener predictors of low-pass noise.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

use crate::math::{LANES, Planes};

pub(super) const TAPS: usize = 24;
pub(super) const COUNT: usize = 24;

/// The predictors that repeat the last sample, and the last difference. Each comes twice, since
/// the mixture also needs them for samples with no noise at all.
pub(super) const HOLD: usize = COUNT - 2;
pub(super) const LINE: usize = COUNT - 1;

/// The low-pass signals: how many times each is oversampled, and its SNRs in dB.
const LOW_PASS: [(f64, &[f64]); 6] = [
    (1.5, &[40.0, 60.0]),
    (2.0, &[20.0, 40.0, 60.0]),
    (3.0, &[20.0, 40.0, 60.0]),
    (5.0, &[20.0, 40.0, 60.0]),
    (10.0, &[20.0, 40.0]),
    (25.0, &[20.0]),
];
/// The polynomials that are fitted to the latest samples: the degree of each, and how many samples.
const POLYNOMIALS: [(usize, usize); 4] = [(0, 8), (1, 7), (1, 24), (2, 16)];

/// `TABLE[lag]` has what each predictor multiplies the sample `lag + 1` places back by.
pub(super) static TABLE: LazyLock<[[Planes<f64>; COUNT / LANES]; TAPS]> = LazyLock::new(|| {
    let (hold, line) = (vec![1.0], vec![2.0, -1.0]);
    let mut all = vec![Vec::new(), hold.clone(), line.clone(), vec![3.0, -3.0, 1.0]];
    all.extend(
        LOW_PASS
            .iter()
            .flat_map(|&(times, snrs)| snrs.iter().map(move |&snr| low_pass(times, snr))),
    );
    all.extend(POLYNOMIALS.map(|(degree, count)| polynomial(degree, count)));
    all.extend([hold, line]);
    let tap = |k: usize, lag: usize| all[k].get(lag).copied().unwrap_or(0.0);
    from_fn(|lag| from_fn(|group| Planes::from_fn(|lane| tap(group * LANES + lane, lag))))
});

/// The best predictor of a flat band in white noise, by the Levinson-Durbin recursion.
fn low_pass(oversampling: f64, snr_db: f64) -> Vec<f64> {
    let correlation = |lag: usize| {
        let angle = PI * lag as f64 / oversampling;
        angle.sin() / angle
    };
    let (mut taps, mut error) = (Vec::new(), 1.0 + 10f64.powf(-snr_db / 10.0));
    for order in 1..=TAPS {
        let known: f64 =
            taps.iter().zip((1..order).rev()).map(|(tap, lag)| tap * correlation(lag)).sum();
        let reflection = (correlation(order) - known) / error;
        taps = taps.iter().zip(taps.iter().rev()).map(|(a, b)| a - reflection * b).collect();
        taps.push(reflection);
        error *= 1.0 - reflection * reflection;
    }
    taps
}

/// The next value of the least-squares polynomial, as a sum over Gram's orthogonal polynomials.
fn polynomial(degree: usize, count: usize) -> Vec<f64> {
    let middle = (count as f64 - 1.0) / 2.0;
    let gram = |order: usize, lag: f64| match order {
        0 => 1.0,
        1 => lag - middle,
        _ => (lag - middle).powi(2) - (count * count - 1) as f64 / 12.0,
    };
    let lags = || (0..count).map(|lag| lag as f64);
    let term = |order: usize, lag: f64| {
        gram(order, -1.0) * gram(order, lag)
            / lags().map(|lag| gram(order, lag).powi(2)).sum::<f64>()
    };
    lags().map(|lag| (0..=degree).map(|order| term(order, lag)).sum()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fitted_parabola_is_carried_on_exactly() {
        let parabola = |time: f64| 3.0 + time * (0.7 - 0.2 * time);
        let next: f64 =
            (0..).zip(polynomial(2, 16)).map(|(lag, tap)| tap * parabola(-f64::from(lag))).sum();
        assert!((next - parabola(1.0)).abs() < 1e-10);
    }

    #[test]
    fn a_low_pass_predictor_solves_the_normal_equations() {
        let taps = low_pass(3.0, 20.0);
        let correlation = |lag: usize| match PI * lag as f64 / 3.0 {
            0.0 => 1.01,
            angle => angle.sin() / angle,
        };
        for row in 0..TAPS {
            let sum: f64 = (0..TAPS).map(|k| taps[k] * correlation(row.abs_diff(k))).sum();
            assert!((sum - correlation(row + 1)).abs() < 1e-10);
        }
    }
}
