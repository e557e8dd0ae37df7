//! What a linear regression says of its coefficients, and the dropping of those that do not pay.

use std::ops::Range;

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, MatRef};

use crate::math::{cholesky, work};

/// A Gaussian law.
#[derive(Debug, Clone)]
pub(crate) struct Posterior {
    pub mean: Vec<f64>,
    pub covariance: Mat<f64>,
}

/// Some coefficients that are kept or dropped together.
#[derive(Debug, Clone)]
pub(crate) struct Term {
    pub columns: Range<usize>,
    /// In nats.
    pub price: f64,
    /// Whether it stays as long as the term before it does, as a response has no holes.
    pub is_inner: bool,
}

impl Term {
    pub fn new(columns: Range<usize>, price: f64) -> Self {
        Self { columns, price, is_inner: false }
    }
}

impl Posterior {
    /// From the products of the whitened columns, of which the last is the target.
    pub fn new(gram: MatRef<'_, f64>) -> Option<Self> {
        let size = gram.nrows() - 1;
        work::charge(size.pow(3));
        let scales = Vec::from_iter((0..size).map(|k| gram[(k, k)].max(1e-30).sqrt().recip()));
        let scaled = |matrix: MatRef<'_, f64>| {
            Mat::from_fn(size, size, |i, j| matrix[(i, j)] * scales[i] * scales[j])
        };
        let covariance = scaled(cholesky(scaled(gram), 1e-13)?.inverse().as_ref());
        let mean = |i: usize| (0..size).map(|j| covariance[(j, i)] * gram[(size, j)]).sum::<f64>();
        let mean = Vec::from_iter((0..size).map(mean));
        mean.iter().all(|own| own.is_finite()).then_some(Self { mean, covariance })
    }

    /// The law of the coefficients in `columns` alone.
    pub fn part(&self, columns: Range<usize>) -> Self {
        let (start, size) = (columns.start, columns.len());
        let covariance = self.covariance.submatrix(start, start, size, size).to_owned();
        Self { mean: self.mean[columns].to_vec(), covariance }
    }

    /// Adds it, as a prior for the first coefficients, to the `gram` of a regression.
    pub fn add_to(&self, gram: &mut Mat<f64>) -> Option<()> {
        let (size, target) = (self.mean.len(), gram.nrows() - 1);
        let entry = |i: usize, j: usize| match i == size || j == size {
            true => self.mean.get(i.min(j)).copied().unwrap_or(0.0),
            false => self.covariance[(i, j)],
        };
        let inverse = Self::new(Mat::from_fn(size + 1, size + 1, entry).as_ref())?;
        for i in 0..size {
            (0..size).for_each(|j| gram[(i, j)] += inverse.covariance[(i, j)]);
            gram[(target, i)] += inverse.mean[i];
        }
        Some(())
    }

    /// Holds each coefficient of `columns` at its entry of `values`, and returns the nats that are lost.
    fn fix(&mut self, columns: Range<usize>, values: &[f64]) -> f64 {
        let (size, mut lost) = (self.mean.len(), 0.0);
        work::charge(columns.len() * size * size);
        for (k, &value) in columns.zip(values) {
            let with = self.covariance.col_as_slice(k).to_vec();
            let (variance, change) = (with[k].max(1e-60), value - self.mean[k]);
            lost += 0.5 * change * change / variance;
            for (j, &own) in with.iter().enumerate() {
                self.mean[j] += own / variance * change;
                let column = self.covariance.col_as_slice_mut(j).iter_mut().zip(&with);
                column.for_each(|(entry, other)| *entry -= other * (own / variance));
            }
            // Round-off must not let a later step move it.
            self.mean[k] = value;
            self.covariance.row_mut(k).fill(0.0);
            self.covariance.col_mut(k).fill(0.0);
        }
        lost
    }

    /// Backward elimination: drops the term that pays least again and again, and keeps the best set
    /// on that way. A coefficient that is dropped takes its entry of `absent`. Says which terms are kept.
    pub fn prune(&mut self, terms: &[Term], absent: &[f64]) -> Vec<bool> {
        /// In nats, how far past the best set it goes. Terms may pay only by making up for one another.
        const PATIENCE: f64 = 200.0;
        let (mut kept, mut lag) = (vec![true; terms.len()], 0.0);
        let mut best = (self.clone(), kept.clone());
        loop {
            let may_go = |&k: &usize| kept[k] && !(terms[k].is_inner && kept[k - 1]);
            let profit = |k: usize| {
                let Term { columns, price, .. } = &terms[k];
                let gain =
                    self.part(columns.clone()).fix(0..columns.len(), &absent[columns.clone()]);
                (gain - price, k)
            };
            let worst =
                (0..terms.len()).filter(may_go).map(profit).min_by(|a, b| a.0.total_cmp(&b.0));
            let Some((profit, k)) = worst.filter(|worst| lag + worst.0 < PATIENCE) else { break };
            kept[k] = false;
            self.fix(terms[k].columns.clone(), &absent[terms[k].columns.clone()]);
            lag += profit;
            if lag < 0.0 {
                (best, lag) = ((self.clone(), kept.clone()), 0.0);
            }
        }
        *self = best.0;
        best.1
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::noise;

    /// Of three columns, and a target that is twice the first.
    fn gram(seed: u64, columns: &[usize]) -> Mat<f64> {
        let drawn: Vec<f64> = noise(seed, 800, 1.0);
        let mut all = [0, 1, 2, 3].map(|k| drawn[200 * k..][..200].to_vec());
        all[3] = (0..200).map(|m| all[3][m] + 2.0 * all[0][m]).collect();
        let rows = Mat::from_fn(200, columns.len(), |m, k| all[columns[k]][m]);
        rows.transpose() * &rows
    }

    #[test]
    fn pruning_gives_the_regression_on_what_is_left() {
        let mut all = Posterior::new(gram(0, &[0, 1, 2, 3]).as_ref()).unwrap();
        let kept = all.prune(&[Term::new(0..1, 7.0), Term::new(1..3, 7.0)], &[0.0; 3]);
        let alone = Posterior::new(gram(0, &[0, 3]).as_ref()).unwrap();
        assert_eq!((kept, &all.mean[1..]), (vec![true, false], &[0.0; 2][..]));
        assert!((all.mean[0] - alone.mean[0]).abs() < 1e-9);
        assert!((all.covariance[(0, 0)] / alone.covariance[(0, 0)] - 1.0).abs() < 1e-9);
    }

    #[test]
    fn one_regression_as_the_prior_of_another_gives_that_on_both() {
        let [first, mut second] = [0, 1].map(|seed| gram(seed, &[0, 1, 2, 3]));
        let both = Posterior::new((&first + &second).as_ref()).unwrap();
        Posterior::new(first.as_ref()).unwrap().add_to(&mut second).unwrap();
        let in_turn = Posterior::new(second.as_ref()).unwrap();
        assert!(both.mean.iter().zip(in_turn.mean).all(|(a, b)| (a - b).abs() < 1e-9));
    }
}
