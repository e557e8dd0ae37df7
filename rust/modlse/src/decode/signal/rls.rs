//! Recursive least squares by Givens rotations with no square roots (Gentleman, 1973).
//!
//! One triangular factor serves every order up to its own. Unlike a lattice filter it takes any
//! weight for each row, and assumes nothing of the samples before the first.

use crate::Sample;

#[derive(Debug, Clone, Copy)]
pub(super) struct Rls<T, const ORDER: usize> {
    /// The regression of each input on the residuals of those before it; strictly upper triangular.
    upper: [[T; ORDER]; ORDER],
    /// The regression of the target on each residual.
    gains: [T; ORDER],
    /// The weighted energy of each residual.
    energies: [f64; ORDER],
}

/// What the filter makes of one row of inputs, before it sees the target.
#[derive(Debug, Clone, Copy)]
pub(super) struct Projection<T, const ORDER: usize> {
    /// The inputs, each less what those before it predict.
    residuals: [T; ORDER],
    /// The prediction from the first input, the first two, and so on.
    pub means: [T; ORDER],
    /// What the doubt in its taps adds to each prediction's variance, in inverse weights.
    pub leverages: [f64; ORDER],
}

impl<T: Sample, const ORDER: usize> Rls<T, ORDER> {
    /// 1 to the right of the diagonal. Whole rows vectorize, and triangles do not.
    const MASK: [[f64; ORDER]; ORDER] = {
        let (mut mask, mut k) = ([[0.0; ORDER]; ORDER], 0);
        while k < ORDER * ORDER {
            mask[k / ORDER][k % ORDER] = if k % ORDER > k / ORDER { 1.0 } else { 0.0 };
            k += 1;
        }
        mask
    };

    /// With a prior variance of 1 for each tap.
    pub fn new() -> Self {
        let zeros = [T::default(); ORDER];
        Self { upper: [zeros; ORDER], gains: zeros, energies: [1.0; ORDER] }
    }

    #[inline(always)]
    pub fn project(&self, mut residuals: [T; ORDER]) -> Projection<T, ORDER> {
        for (i, row) in self.upper.iter().enumerate() {
            let residual = residuals[i];
            for j in 0..ORDER {
                residuals[j] -= residual * row[j];
            }
        }
        let (mut means, mut leverages) = (self.gains, self.energies);
        for i in 0..ORDER {
            means[i] = residuals[i] * means[i];
            leverages[i] = residuals[i].power() / leverages[i];
        }
        for i in 1..ORDER {
            let (mean, leverage) = (means[i - 1], leverages[i - 1]);
            means[i] += mean;
            leverages[i] += leverage;
        }
        Projection { residuals, means, leverages }
    }

    /// Adds the row whose `inputs` gave `seen`, and whose `target` has this `variance`. Then every
    /// row's weight falls by the factor `forgetting`, and the prior takes up the loss.
    #[inline(always)]
    pub fn learn(
        &mut self,
        (mut inputs, seen): ([T; ORDER], &Projection<T, ORDER>),
        (target, variance): (T, f64),
        forgetting: f64,
    ) {
        let mut rotations = [T::default(); ORDER];
        for (i, rotation) in rotations.iter_mut().enumerate() {
            let residual = seen.residuals[i];
            let spread = variance + if i == 0 { 0.0 } else { seen.leverages[i - 1] };
            let energy = self.energies[i] + residual.power() / spread;
            *rotation = residual.conjugate() * (spread * energy).recip();
            self.gains[i] += *rotation * (target - seen.means[i]);
            self.energies[i] = forgetting * energy + (1.0 - forgetting);
        }
        for (i, row) in self.upper.iter_mut().enumerate() {
            for j in 0..ORDER {
                inputs[j] -= seen.residuals[i] * row[j];
                row[j] += rotations[i] * inputs[j] * Self::MASK[i][j];
            }
        }
    }

    /// What the predictor of this `order` multiplies each input by.
    pub fn taps(&self, order: usize) -> Vec<T> {
        let mut taps = self.gains[..order].to_vec();
        for i in (0..order).rev() {
            let later: T = (i + 1..order).map(|j| self.upper[i][j] * taps[j]).sum();
            taps[i] -= later;
        }
        taps
    }
}

#[cfg(test)]
mod tests {
    use faer::linalg::solvers::SolveLstsq;
    use faer::{Col, Mat};
    use num_complex::Complex64;

    use super::*;
    use crate::math::test_signals::noise;

    #[test]
    fn each_order_equals_weighted_least_squares_with_a_unit_ridge() {
        let (values, mut filter) = (noise::<Complex64>(1, 44, 3.0), Rls::<Complex64, 4>::new());
        let variance = |row: usize| 0.1 + (row % 3) as f64;
        for row in 0..40 {
            let inputs = std::array::from_fn(|k| values[row + k]);
            filter.learn((inputs, &filter.project(inputs)), (values[row + 4], variance(row)), 1.0);
        }
        for order in 1..=4 {
            let entry = |row: usize, k: usize| match row {
                0..40 => values[row + k] / variance(row).sqrt(),
                _ => f64::from(row - 40 == k).into(),
            };
            let targets = Col::from_fn(40 + order, |row| entry(row, 4));
            let taps = Mat::from_fn(40 + order, order, entry).qr().solve_lstsq(targets);
            assert!(
                filter.taps(order).iter().zip(taps.iter()).all(|(a, b)| (a - b).norm() < 1e-10)
            );
        }
    }
}
