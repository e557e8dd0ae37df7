//! Generalised least squares for an autoregressive process, of which some samples have more noise.

use std::f64::consts::TAU;

use faer::Mat;

use crate::math::{Banded, Predictor, energy, inner, quantile, slide, vectorized, work};

/// In folds. Products of columns lose their precision if any noise is taken to be under this.
const LEAST_STD: f64 = 1e-5;

/// An autoregressive process whose innovations may swell and fade. Row `m` is the error of predicting
/// sample `m`: from those before it, or from those after it if it is one of the first.
pub(super) struct Process {
    /// The errors that follow when one sample is too high by 1.
    response: Vec<f64>,
    /// One over the standard deviation of each row.
    scales: Vec<f64>,
}

impl Process {
    /// No variance is under the `floor`.
    pub fn fit(samples: &[f64], floor: f64) -> Self {
        /// The most taps, and the samples that each needs.
        const TAPS: (usize, usize) = (32, 12);
        /// A row's variance is measured on its own run of so many and the two beside it, but is the
        /// usual one if it is within this factor of that.
        const LOCAL: (usize, f64) = (24, 2.0);
        let predictor = Predictor::fit(samples, TAPS.0.min(samples.len() / TAPS.1));
        let mut process = Self { response: predictor.response(), scales: vec![1.0; samples.len()] };
        let level = crate::math::mean(samples);
        let errors = process.rows(&Vec::from_iter(samples.iter().map(|sample| sample - level)));
        let about = |start: usize| {
            let near =
                &errors[start.saturating_sub(LOCAL.0)..errors.len().min(start + 2 * LOCAL.0)];
            energy(near) / near.len() as f64
        };
        let variances = Vec::from_iter((0..errors.len()).step_by(LOCAL.0).map(about));
        let usual = quantile(&mut variances.clone(), 0.5);
        for (scales, own) in process.scales.chunks_mut(LOCAL.0).zip(variances) {
            let is_usual = (usual / LOCAL.1..usual * LOCAL.1).contains(&own);
            scales
                .fill(if is_usual { usual } else { own }.max(floor).sqrt().max(LEAST_STD).recip());
        }
        process
    }

    pub fn order(&self) -> usize {
        self.response.len() - 1
    }

    fn rows(&self, values: &[f64]) -> Vec<f64> {
        let (order, mut rows) = (self.order(), vec![0.0; values.len()]);
        work::charge(values.len() * (order + 8) / 2);
        let taps = Vec::from_iter(self.response.iter().rev().copied());
        vectorized(
            #[inline(always)]
            || {
                slide(&taps, 1, values, &mut rows[order..]);
                (0..order).for_each(|m| rows[m] = inner(&self.response, &values[m..]));
                rows.iter_mut().zip(&self.scales).for_each(|(row, scale)| *row *= scale);
            },
        );
        rows
    }

    /// The rows that sample `m` enters: the first of them, and its weight in each from there.
    fn weights_of(&self, m: usize) -> (usize, Vec<f64>) {
        let order = self.order();
        let rows = if m < 2 * order { m.saturating_sub(order) } else { m }
            ..self.scales.len().min(m + order + 1);
        let weight = |row: usize| {
            let lag = if row < order { m.checked_sub(row) } else { row.checked_sub(m) };
            lag.map_or(0.0, |lag| self.response[lag] * self.scales[row])
        };
        (rows.start, rows.map(weight).collect())
    }

    /// For each of the `values`, what the others foretell of it, and the variance of that.
    pub fn by_the_others(&self, values: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let rows = self.rows(values);
        work::charge(values.len() * 4 * (self.order() + 16));
        let each = |(m, value): (usize, &f64)| {
            let (first, weights) = self.weights_of(m);
            let variance = energy(&weights).recip();
            (value - variance * inner(&weights, &rows[first..]), variance)
        };
        values.iter().enumerate().map(each).unzip()
    }
}

/// A [`Process`] with independent noise added to some samples, whose true values are integrated out.
pub(super) struct Whitener<'a> {
    process: &'a Process,
    /// The noisy samples, and the rows that each enters.
    noisy: Vec<usize>,
    weights: Vec<(usize, Vec<f64>)>,
    /// Of the precision of their noise, given the samples.
    factor: Banded<f64>,
    /// The log density of samples that leave no error.
    pub peak_nats: f64,
}

impl<'a> Whitener<'a> {
    /// Each sample has noise of its entry of `variances`.
    pub fn new(process: &'a Process, variances: &[f64]) -> Self {
        /// Noise under this share of a row's variance is ignored.
        const SLIGHT: f64 = 0.05;
        let matters = |&m: &usize| variances[m] * process.scales[m].powi(2) > SLIGHT;
        let noisy = Vec::from_iter((0..variances.len()).filter(matters));
        let weights = Vec::from_iter(noisy.iter().map(|&m| process.weights_of(m)));
        work::charge(noisy.len() * (process.order() + 8).pow(2));
        let entry = |i: usize, j: usize| {
            let [(later, a), (earlier, b)] = [&weights[i], &weights[j]];
            let shared = a.iter().zip(b.iter().skip(later - earlier));
            shared.map(|(a, b)| a * b).sum::<f64>() + f64::from(i == j) / variances[noisy[i]]
        };
        let first = |i: usize| noisy.partition_point(|&m| m + process.order() < noisy[i]);
        let factor = Banded::new(noisy.len(), entry, first);
        let peak_nats = process.scales.iter().map(|scale| (scale / TAU.sqrt()).ln()).sum::<f64>()
            - 0.5 * noisy.iter().map(|&m| variances[m].ln()).sum::<f64>()
            - factor.log_determinant();
        Self { process, noisy, weights, factor, peak_nats }
    }

    /// The part of some `rows` that the noise can explain, in an orthonormal basis.
    fn explained(&self, rows: &[f64]) -> Vec<f64> {
        work::charge(self.noisy.len() * 2 * (self.process.order() + 8));
        let mut pulls = vec![0.0; self.noisy.len()];
        vectorized(
            #[inline(always)]
            || {
                for (pull, (first, weights)) in pulls.iter_mut().zip(&self.weights) {
                    *pull = inner(weights, &rows[*first..]);
                }
            },
        );
        self.factor.forward(&mut pulls);
        pulls
    }

    /// The products of the `columns`, weighted by the inverse of the samples' covariance.
    pub fn gram(&self, columns: &[&[f64]]) -> Mat<f64> {
        let mut rows = Mat::zeros(self.process.scales.len(), columns.len());
        let mut explained = Mat::zeros(self.noisy.len(), columns.len());
        for (k, column) in columns.iter().enumerate() {
            let own = self.process.rows(column);
            explained.col_as_slice_mut(k).copy_from_slice(&self.explained(&own));
            rows.col_as_slice_mut(k).copy_from_slice(&own);
        }
        work::charge((rows.nrows() + explained.nrows()) * columns.len().pow(2) / 3);
        rows.transpose() * &rows - explained.transpose() * &explained
    }

    /// The `values` less their noise: at its mean, if `chance` gives zeros, or drawn from its law, if
    /// that gives numbers of unit variance.
    pub fn without_noise(&self, values: &[f64], mut chance: impl FnMut() -> f64) -> Vec<f64> {
        let (mut noise, mut values) = (self.explained(&self.process.rows(values)), values.to_vec());
        noise.iter_mut().for_each(|own| *own += chance());
        self.factor.backward(&mut noise);
        self.noisy.iter().zip(noise).for_each(|(&m, own)| values[m] -= own);
        values
    }
}

#[cfg(test)]
mod tests {
    use faer::linalg::solvers::DenseSolveCore;

    use super::*;
    use crate::math::cholesky;
    use crate::math::test_signals::{noise, tones};

    #[test]
    fn products_and_means_equal_those_by_the_dense_covariance() {
        const COUNT: usize = 90;
        let process = Process::fit(&tones(&[(0.4, 1.0)], COUNT, 0.3), 0.0);
        let variances = Vec::from_iter((0..COUNT).map(|m| 0.5 * f64::from(m % 7 < 3)));
        let (whitener, values) = (Whitener::new(&process, &variances), noise(1, COUNT, 1.0));
        let unit = |k: usize| Vec::from_iter((0..COUNT).map(|m| f64::from(m == k)));
        let rows = Mat::from_fn(COUNT, COUNT, |m, k| process.rows(&unit(k))[m]);
        let inverse = |matrix: Mat<f64>| cholesky(matrix, 0.0).unwrap().inverse();
        let added = Mat::from_fn(COUNT, COUNT, |i, j| f64::from(i == j) * variances[i]);
        let precision = inverse(inverse(rows.transpose() * &rows) + &added);
        let column = Mat::from_fn(COUNT, 1, |m, _| values[m]);
        let plain = (column.transpose() * &precision * &column)[(0, 0)];
        assert!(
            process.order() > 1 && (whitener.gram(&[&values])[(0, 0)] / plain - 1.0).abs() < 1e-6
        );
        let (clean, noise) = (whitener.without_noise(&values, || 0.0), added * precision * column);
        assert!((0..COUNT).all(|m| (clean[m] + noise[(m, 0)] - values[m]).abs() < 1e-6));
    }
}
