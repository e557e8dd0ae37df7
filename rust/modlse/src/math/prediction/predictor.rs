//! Linear prediction, from a covariance or fitted to samples that are already unfolded.

use faer::{Mat, MatRef};

use super::super::cholesky::cholesky;
use super::super::sample::Sample;
use super::super::simd::{inner, slide, vectorized};
use super::super::statistics::{gaussian_nats, mean};
use super::super::work;

/// The highest order that is fitted: twenty real tones, or forty complex ones.
pub(crate) const MOST_ORDER: usize = 40;
/// The share by which each tap must lower the error, beyond Akaike's price, since a shorter
/// predictor is faster. Spaced taps exist for speed alone, and pay more.
const TAP_PRICE: f64 = 0.002;
const SPACED_TAP_PRICE: f64 = 0.04;

/// Sums of products need a ridge 140 dB under the signal. If that is more than the first of these,
/// and the error is not the second times larger still, the fit is made again without such sums.
const HARMLESS_RIDGE: f64 = 1e-7;
const CLEAR_OF_RIDGE: f64 = 100.0;

/// Predicts a sample from those before it. Reversed and conjugated, a record has the same one.
#[derive(Debug, Clone)]
pub(crate) struct Predictor<T> {
    /// Conjugated, for the oldest sample first.
    taps: Vec<T>,
    bias: T,
    /// The expected square of the error in one part, on samples that it was not fitted to.
    pub variance: f64,
    /// In nats, what describing the predictor and its first samples costs.
    pub overhead: f64,
}

impl<T: Sample> Predictor<T> {
    /// The best predictor of a block's last sample, from the Cholesky factor of its covariance.
    pub fn for_factor(lower: MatRef<'_, T>) -> Self {
        let order = lower.nrows() - 1;
        let variance = lower[(order, order)].power() / T::PARTS as f64;
        Self { taps: solve(lower, order), bias: T::default(), variance, overhead: 0.0 }
    }

    /// The one that repeats the last sample, with nothing known of its errors.
    pub fn of_last_sample() -> Self {
        Self { taps: vec![T::of(1.0)], bias: T::default(), variance: f64::INFINITY, overhead: 0.0 }
    }

    /// Forward and backward least squares, with the order that promises the least error.
    pub fn fit(samples: &[T], longest: usize) -> Self {
        Self::least_squares(&[samples], longest.min(samples.len() / 3), 1)
    }

    /// With its taps `spacing` samples apart. Only [`Self::predict_each`] can apply it.
    pub fn fit_spaced(samples: &[T], longest: usize, spacing: usize) -> Self {
        Self::least_squares(&[samples], longest.min(samples.len() / 3 / spacing), spacing)
    }

    /// To several `runs` of one signal, of which some must be longer than `longest`.
    pub(super) fn fit_runs(runs: &[&[T]], longest: usize) -> Self {
        Self::least_squares(runs, longest, 1)
    }

    fn least_squares(runs: &[&[T]], longest: usize, spacing: usize) -> Self {
        let count = runs.iter().map(|run| run.len()).sum::<usize>().max(1) as f64;
        work::charge((count as usize + 30 * longest) * (longest + 8) * T::PARTS);
        let centre: T = runs.iter().map(|run| mean(run) * (run.len() as f64 / count)).sum();
        let runs = || runs.iter().filter(|run| run.len() > longest * spacing);
        let each = runs().map(|run| {
            products(
                &run.iter().map(|&sample| sample - centre).collect::<Vec<T>>(),
                longest,
                spacing,
            )
        });
        let sums =
            each.reduce(|a, b| a + b).unwrap_or_else(|| Mat::zeros(longest + 1, longest + 1));
        let rows = runs().map(|run| run.len() - longest * spacing).sum::<usize>().max(1) as f64;
        let weight = 0.5 / rows;
        let entry = |i: usize, j: usize| (sums[(i, j)] + sums[(longest - j, longest - i)]) * weight;
        let ridge = 1e-14 * entry(0, 0).widen().re + 1e-30;
        let Some(factor) = cholesky(target_last(longest, entry), ridge) else {
            return Self { taps: Vec::new(), bias: centre, variance: 1.0, overhead: 0.0 };
        };
        let is_limited = ridge > HARMLESS_RIDGE
            && factor.L()[(longest, longest)].power() < CLEAR_OF_RIDGE * ridge;
        let exact =
            is_limited.then(|| from_rows(runs().copied(), centre, (longest, spacing), weight));
        let lower = exact.as_ref().map_or(factor.L(), Mat::as_ref);
        let (mut left, mut best) = (0.0, (f64::INFINITY, 0, 0.0));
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
        let mut taps = solve(lower, order);
        taps.reverse();
        let bias = centre - taps.iter().map(|tap| tap.conjugate()).sum::<T>() * centre;
        let start: f64 = (0..order).map(|k| (lower[(k, k)].power() / expected).max(1.0).ln()).sum();
        let overhead = 0.5 * T::PARTS as f64 * (start + order as f64 + rows.ln());
        Self { taps, bias, variance: expected / T::PARTS as f64, overhead }
    }

    pub fn order(&self) -> usize {
        self.taps.len()
    }

    /// The predictor of the record reversed and conjugated.
    pub fn mirrored(&self) -> Self {
        Self { bias: self.bias.conjugate(), ..self.clone() }
    }

    /// The sample that follows `past`.
    #[inline(always)]
    pub fn predict(&self, past: &[T]) -> T {
        inner(&self.taps, &past[past.len() - self.taps.len()..]) + self.bias
    }

    /// The errors of prediction, at every sample from the order on.
    pub fn innovations(&self, samples: &[T]) -> Vec<T> {
        let order = self.order().min(samples.len());
        let mut errors = vec![T::default(); samples.len() - order];
        vectorized(
            #[inline(always)]
            || {
                self.predict_each(samples, 1, &mut errors);
                errors.iter_mut().zip(&samples[order..]).for_each(|(slot, &y)| *slot = y - *slot);
            },
        );
        errors
    }

    /// Sets `guesses[m]` to the sample that follows the window which starts at `m`.
    #[inline(always)]
    pub fn predict_each(&self, samples: &[T], spacing: usize, guesses: &mut [T]) {
        slide(&self.taps, spacing, samples, guesses);
        guesses.iter_mut().for_each(|guess| *guess += self.bias);
    }

    /// The errors that follow when one sample is too high by 1.
    pub fn response(&self) -> Vec<T> {
        [T::of(1.0)].into_iter().chain(self.taps.iter().rev().map(|tap| -tap.conjugate())).collect()
    }

    /// In nats, how much likelier `count` samples are under this model than as uniform noise.
    /// No variance is under the `floor`.
    pub fn evidence(&self, count: usize, floor: f64) -> f64 {
        gaussian_nats(count * T::PARTS, self.variance, floor) - self.overhead
    }
}

impl Predictor<f64> {
    pub fn widened<T: Sample>(&self) -> Predictor<T> {
        let taps = self.taps.iter().map(|&tap| T::of(tap)).collect();
        Predictor { taps, bias: T::of(self.bias), variance: self.variance, overhead: self.overhead }
    }
}

/// At `(i, j)`, the sum over rows `m` of `samples[m - i * spacing] * conj(samples[m - j * spacing])`.
fn products<T: Sample>(samples: &[T], order: usize, spacing: usize) -> Mat<T> {
    let (mut sums, first, end) = (Mat::zeros(order + 1, order + 1), order * spacing, samples.len());
    vectorized(
        #[inline(always)]
        || {
            for lag in 0..=order {
                let gap = lag * spacing;
                let mut sum = inner(&samples[first - gap..end - gap], &samples[first..]);
                for i in 0..=order - lag {
                    sums[(i + lag, i)] = sum.conjugate();
                    sums[(i, i + lag)] = sum;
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
    sums
}

/// The factor of [`target_last`] by QR of the rows themselves, which holds twice the decibels.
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

/// The covariance of lags 1, 2, ... and then 0, so that one factor serves every order.
fn target_last<T: Sample>(order: usize, entry: impl Fn(usize, usize) -> T) -> Mat<T> {
    let lag = |index: usize| if index == order { 0 } else { index + 1 };
    Mat::from_fn(
        order + 1,
        order + 1,
        |i, j| if i >= j { entry(lag(i), lag(j)) } else { T::default() },
    )
}

fn solve<T: Sample>(lower: MatRef<'_, T>, order: usize) -> Vec<T> {
    let target = lower.nrows() - 1;
    let mut taps = Mat::from_fn(order, 1, |k, _| lower[(target, k)].conjugate());
    lower.submatrix(0, 0, order, order).adjoint().solve_upper_triangular_in_place(&mut taps);
    taps.col_as_slice(0).to_vec()
}

/// Reverses and conjugates, which turns looking back into looking ahead.
pub(crate) fn mirror<T: Sample>(samples: &mut [T]) {
    samples.reverse();
    samples.iter_mut().for_each(|sample| *sample = sample.conjugate());
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;

    #[test]
    fn running_products_equal_the_plain_sums() {
        let mut random = fastrand::Rng::with_seed(5);
        let y: Vec<_> = (0..50).map(|_| Complex64::new(random.f64(), random.f64())).collect();
        for spacing in [1, 4] {
            let sums = products(&y, 6, spacing);
            for (i, j) in (0..49).map(|k| (k / 7, k % 7)) {
                let product = |m: usize| y[m - i * spacing] * y[m - j * spacing].conj();
                let plain: Complex64 = (6 * spacing..50).map(product).sum();
                assert!((sums[(i, j)] - plain).norm() < 1e-12);
            }
        }
    }

    #[test]
    fn noise_is_seen_220_db_under_a_tone() {
        let y: Vec<Complex64> = crate::math::test_signals::tones(&[(0.7, 1e8)], 300, 1e-3);
        let predictor = Predictor::fit(&y, 12);
        {
            assert!((0.8e-6..1.6e-6).contains(&predictor.variance), "{}", predictor.variance);
            assert!(predictor.innovations(&y).iter().all(|error| error.norm() < 6e-3));
        }
    }

    #[test]
    fn a_tone_on_an_offset_is_predicted_in_both_directions() {
        let mut y: Vec<_> =
            (0..700).map(|m| Complex64::cis(0.7 * m as f64) * 50.0 + Complex64::I).collect();
        let predictor = Predictor::fit(&y[..100], 8);
        for predictor in [predictor.clone(), predictor.mirrored()] {
            for (m, error) in (predictor.order()..).zip(predictor.innovations(&y)) {
                assert!(error.norm() < 1e-6);
                assert!((y[m] - predictor.predict(&y[..m]) - error).norm() < 1e-10);
            }

            mirror(&mut y);
        }
    }
}
