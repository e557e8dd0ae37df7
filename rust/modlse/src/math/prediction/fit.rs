//! Fits a predictor by forward and backward least squares, with the order that promises the least error.

use faer::Mat;

use super::super::cholesky::cholesky_into;
use super::super::sample::Sample;
use super::super::simd::{inner, vectorized};
use super::super::statistics::{mean, power_about_mean};
use super::super::work;
use super::predictor::{Predictor, solve};

/// The share by which each tap must lower the error, beyond Akaike's price, since a shorter
/// predictor is faster. Spaced taps exist for speed alone, and pay more.
const TAP_PRICE: f64 = 0.002;
const SPACED_TAP_PRICE: f64 = 0.04;

/// Sums of products need a ridge 140 dB under the signal. If that is more than the first of these,
/// and the error is not the second times larger still, the fit is made again without such sums.
const HARMLESS_RIDGE: f64 = 1e-7;
const CLEAR_OF_RIDGE: f64 = 100.0;

impl<T: Sample> Predictor<T> {
    pub fn fit(samples: &[T], longest: usize) -> Self {
        let mut fitted = Self::default();
        Fitter::default().fit(&mut fitted, samples, longest, 1);
        fitted
    }

    /// To several `runs` of one signal, of which some must be longer than `longest`.
    pub(super) fn fit_runs(runs: &[&[T]], longest: usize) -> Self {
        let mut fitted = Self::default();
        Fitter::default().least_squares(&mut fitted, runs, longest, 1);
        fitted
    }
}

/// A [`contrast`] that two short parts of one steady signal seldom have.
pub(crate) const UNLIKE: f64 = 3.0;

/// How unlike the spectra of two `sides` are: the most that the error of either's predictor, of up to
/// this `order`, is multiplied by on the other. Their levels do not count.
pub(crate) fn contrast<T: Sample>(sides: [&[T]; 2], order: usize) -> f64 {
    let growth = |own: usize| {
        let predictor = Predictor::fit(sides[own], order);
        let errors = predictor.innovations(sides[1 - own]);
        power_about_mean(&errors) / (T::PARTS as f64 * predictor.variance)
    };
    growth(0).max(growth(1))
}

/// The memory of a fit, for a caller that makes many.
#[derive(Debug, Clone)]
pub(crate) struct Fitter<T> {
    centred: Vec<T>,
    sums: Mat<T>,
    /// The factor of the covariance of lags 1, 2, ... and then 0, which serves every order.
    lower: Mat<T>,
    taps: Mat<T>,
}

impl<T> Default for Fitter<T> {
    fn default() -> Self {
        Self { centred: Vec::new(), sums: Mat::new(), lower: Mat::new(), taps: Mat::new() }
    }
}

impl<T: Sample> Fitter<T> {
    /// Replaces the `predictor`. If its taps have a `spacing` over 1, only [`Predictor::predict_each`]
    /// can apply it.
    pub fn fit(
        &mut self,
        predictor: &mut Predictor<T>,
        samples: &[T],
        longest: usize,
        spacing: usize,
    ) {
        self.least_squares(
            predictor,
            &[samples],
            longest.min(samples.len() / 3 / spacing),
            spacing,
        );
    }

    fn least_squares(
        &mut self,
        predictor: &mut Predictor<T>,
        runs: &[&[T]],
        longest: usize,
        spacing: usize,
    ) {
        let count = runs.iter().map(|run| run.len()).sum::<usize>().max(1) as f64;
        work::charge((count as usize + 30 * longest) * (longest + 8) * T::PARTS);
        let centre: T = runs.iter().map(|run| mean(run) * (run.len() as f64 / count)).sum();
        let runs = runs.iter().copied().filter(|run| run.len() > longest * spacing);
        let rows =
            runs.clone().map(|run| run.len() - longest * spacing).sum::<usize>().max(1) as f64;
        predictor.taps.clear();
        predictor.taps.reserve(longest);
        if !self.factor(runs, centre, (longest, spacing), 0.5 / rows) {
            (predictor.bias, predictor.variance, predictor.overhead) = (centre, 1.0, 0.0);
            return;
        }
        let (lower, mut left, mut best) = (self.lower.as_ref(), 0.0, (f64::INFINITY, 0, 0.0));
        for order in (0..=longest).rev() {
            left += lower[(longest, order)].power();
            let expected =
                left * (rows + order as f64 + 1.0) / (rows - order as f64 - 1.0).max(0.5);
            let price = if spacing > 1 { SPACED_TAP_PRICE } else { (0.5 / rows).max(TAP_PRICE) };
            let priced = expected * (1.0 + order as f64 * price);
            if priced < best.0 {
                best = (priced, order, expected);
            }
        }
        let (_, order, expected) = best;
        self.taps.reserve(longest, 1);
        predictor.taps.extend(solve(lower, order, &mut self.taps).iter().rev());
        predictor.bias =
            centre - predictor.taps.iter().map(|tap| tap.conjugate()).sum::<T>() * centre;
        let start: f64 = (0..order).map(|k| (lower[(k, k)].power() / expected).max(1.0).ln()).sum();
        predictor.overhead = 0.5 * T::PARTS as f64 * (start + order as f64 + rows.ln());
        predictor.variance = expected / T::PARTS as f64;
    }

    /// Sets `lower`, unless the samples are not finite. Each row, forwards and backwards, has this `weight`.
    fn factor<'a>(
        &mut self,
        runs: impl Iterator<Item = &'a [T]> + Clone,
        centre: T,
        (order, spacing): (usize, usize),
        weight: f64,
    ) -> bool {
        let Self { centred, sums, lower, .. } = self;
        sums.truncate(0, 0);
        sums.resize_with(order + 1, order + 1, |_, _| T::default());
        for run in runs.clone() {
            centred.clear();
            centred.extend(run.iter().map(|&sample| sample - centre));
            add_products(sums, centred, spacing);
        }
        let entry = |i: usize, j: usize| (sums[(i, j)] + sums[(order - j, order - i)]) * weight;
        let (ridge, lag) =
            (1e-14 * entry(0, 0).widen().re + 1e-30, |k| if k == order { 0 } else { k + 1 });
        if !cholesky_into(lower, order + 1, |i, j| entry(lag(i), lag(j)), ridge) {
            return false;
        }
        if ridge > HARMLESS_RIDGE && lower[(order, order)].power() < CLEAR_OF_RIDGE * ridge {
            *lower = from_rows(runs, centre, (order, spacing), weight);
        }
        true
    }
}

/// Adds to `sums`, at `(i, j)`, the sum over rows `m` of `samples[m - i * spacing] * conj(samples[m - j * spacing])`.
fn add_products<T: Sample>(sums: &mut Mat<T>, samples: &[T], spacing: usize) {
    let order = sums.nrows() - 1;
    let (first, end) = (order * spacing, samples.len());
    vectorized(
        #[inline(always)]
        || {
            for lag in 0..=order {
                let gap = lag * spacing;
                let mut sum = inner(&samples[first - gap..end - gap], &samples[first..]);
                for i in 0..=order - lag {
                    sums[(i, i + lag)] += sum;
                    if lag > 0 {
                        sums[(i + lag, i)] += sum.conjugate();
                    }
                    // The next entry on this diagonal has the same rows, moved back.
                    for back in i * spacing + 1..=((i + 1) * spacing).min(first - gap) {
                        let product =
                            |m: usize| samples[m - back] * samples[m - back - gap].conjugate();
                        sum += product(first) - product(end);
                    }
                }
            }
        },
    );
}

/// The same factor, by QR of the rows themselves, which holds twice the decibels.
/// Each row, forwards and backwards, has this `weight`.
fn from_rows<'a, T: Sample>(
    runs: impl Iterator<Item = &'a [T]>,
    centre: T,
    (order, spacing): (usize, usize),
    weight: f64,
) -> Mat<T> {
    let windows: Vec<&[T]> = runs.flat_map(|run| run.windows(order * spacing + 1)).collect();
    let largest = windows.iter().map(|window| (window[0] - centre).power()).fold(0.0, f64::max);
    let (count, gain) = (windows.len(), weight.sqrt());
    work::charge(count * (order + 8).pow(2) * T::PARTS);
    let rows = Mat::from_fn(2 * count + order + 1, order + 1, |row, index| {
        let lag = (index + 1) % (order + 1);
        let at = |window: usize, place: usize| windows[window][place * spacing] - centre;
        match row.checked_sub(count) {
            None => at(row, order - lag).conjugate() * gain,
            Some(row) if row < count => at(row, lag) * gain,
            Some(row) => T::of(f64::from(row - count == index) * 1e-14 * largest.sqrt()),
        }
    });
    let factors = rows.qr();
    let upper = factors.thin_R();
    // Each row is turned so that the diagonal is real.
    let turn = |k: usize| upper[(k, k)] / upper[(k, k)].power().sqrt();
    Mat::from_fn(order + 1, order + 1, |i, j| upper[(j, i)].conjugate() * turn(j))
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::math::test_signals::tones;

    #[test]
    fn running_products_equal_the_plain_sums() {
        let mut random = fastrand::Rng::with_seed(5);
        let y: Vec<_> = (0..50).map(|_| Complex64::new(random.f64(), random.f64())).collect();
        for spacing in [1, 4] {
            let mut sums = Mat::zeros(7, 7);
            add_products(&mut sums, &y, spacing);
            for (i, j) in (0..49).map(|k| (k / 7, k % 7)) {
                let product = |m: usize| y[m - i * spacing] * y[m - j * spacing].conj();
                let plain: Complex64 = (6 * spacing..50).map(product).sum();
                assert!((sums[(i, j)] - plain).norm() < 1e-12);
            }
        }
    }

    #[test]
    fn a_new_phase_or_level_is_no_contrast_and_a_new_tone_is() {
        let y: Vec<f64> = tones(&[(0.7, 9.0)], 500, 0.01);
        let raised = Vec::from_iter(y[333..429].iter().map(|sample| sample + 3.0));
        assert!(contrast([&y[..96], &raised], 8) < UNLIKE);
        assert!(contrast([&y[..96], &tones(&[(0.7, 9.0), (2.0, 0.1)], 96, 0.01)], 8) > UNLIKE);
    }

    #[test]
    fn noise_is_seen_220_db_under_a_tone() {
        let y: Vec<Complex64> = tones(&[(0.7, 1e8)], 300, 1e-3);
        let predictor = Predictor::fit(&y, 12);
        {
            assert!((0.8e-6..1.6e-6).contains(&predictor.variance), "{}", predictor.variance);
            assert!(predictor.innovations(&y).iter().all(|error| error.norm() < 6e-3));
        }
    }

    #[test]
    fn a_fit_does_not_depend_on_those_before_it() {
        let y: Vec<Complex64> = tones(&[(0.7, 9.0), (2.0, 1.0)], 300, 0.01);
        let (mut fitter, mut reused) = (Fitter::default(), Predictor::default());
        for (count, longest) in [(300, 40), (50, 7), (200, 20)] {
            fitter.fit(&mut reused, &y[..count], longest, 1);
            assert_eq!(
                reused.innovations(&y),
                Predictor::fit(&y[..count], longest).innovations(&y)
            );
        }
    }
}
