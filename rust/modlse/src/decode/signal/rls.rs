//! Recursive least squares by Givens rotations with no square roots (Gentleman, 1973).
//!
//! One triangular factor serves every order up to its own. Unlike a lattice filter it takes any
//! weight for each row, and assumes nothing of the samples before the first.

use std::array::from_fn;

use num_complex::Complex64;

use crate::Sample;

/// The inputs that are taken side by side. Every order is a multiple of it.
const WIDE: usize = 4;

/// The real parts of so many numbers, and then their imaginary parts, which real samples leave alone.
#[derive(Clone, Copy)]
struct Group([[f64; WIDE]; 2]);

impl Group {
    #[inline(always)]
    fn of<T: Sample>(values: &[T]) -> Self {
        Self([from_fn(|k| values[k].widen().re), from_fn(|k| values[k].widen().im)])
    }

    /// From the memory of as many samples, in which it was stored.
    #[inline(always)]
    fn load<T: Sample>(stored: &[T]) -> Self {
        let parts = T::parts(stored);
        Self([from_fn(|k| parts[k]), from_fn(|k| parts[(T::PARTS - 1) * WIDE + k])])
    }

    #[inline(always)]
    fn store<T: Sample>(self, stored: &mut [T]) {
        T::parts_mut(stored)[..T::PARTS * WIDE].copy_from_slice(self.0[..T::PARTS].as_flattened());
    }

    #[inline(always)]
    fn at<T: Sample>(self, k: usize) -> T {
        T::narrow(Complex64::new(self.0[0][k], self.0[1][k]))
    }

    /// With `factor` times the `other` added.
    #[inline(always)]
    fn plus<T: Sample>(self, factor: T, Self([re, im]): Self) -> Self {
        let (Self([own_re, own_im]), factor) = (self, factor.widen());
        if T::PARTS == 1 {
            return Self([from_fn(|k| own_re[k] + factor.re * re[k]), own_im]);
        }
        Self([
            from_fn(|k| own_re[k] + (factor.re * re[k] - factor.im * im[k])),
            from_fn(|k| own_im[k] + (factor.re * im[k] + factor.im * re[k])),
        ])
    }

    /// With zeros up to and at place `last`.
    #[inline(always)]
    fn after(self, last: usize) -> Self {
        let Self([mut re, mut im]) = self;
        (0..=last).for_each(|k| (re[k], im[k]) = (0.0, 0.0));
        Self([re, im])
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Rls<T, const ORDER: usize> {
    /// The regression of each input on the residuals of those before it; strictly upper triangular.
    /// Each row is stored as groups.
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
    /// With a prior variance of 1 for each tap.
    pub fn new() -> Self {
        let zeros = [T::default(); ORDER];
        Self { upper: [zeros; ORDER], gains: zeros, energies: [1.0; ORDER] }
    }

    #[inline(always)]
    pub fn project(&self, mut residuals: [T; ORDER]) -> Projection<T, ORDER> {
        for first in (0..ORDER / WIDE).map(|group| group * WIDE) {
            let mut group = Group::of(&residuals[first..]);
            for (row, &residual) in self.upper[..first].iter().zip(&residuals) {
                group = group.plus(-residual, Group::load(&row[first..]));
            }
            for k in 0..WIDE {
                residuals[first + k] = group.at(k);
                group = group.plus(-group.at::<T>(k), Group::load(&self.upper[first + k][first..]));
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
        (inputs, seen): ([T; ORDER], &Projection<T, ORDER>),
        (target, variance): (T, f64),
        forgetting: f64,
    ) {
        let (mut rotations, mut before) = ([T::default(); ORDER], [0.0; ORDER]);
        before[1..].copy_from_slice(&seen.leverages[..ORDER - 1]);
        for (i, rotation) in rotations.iter_mut().enumerate() {
            let (residual, spread) = (seen.residuals[i], variance + before[i]);
            let energy = self.energies[i] + residual.power() / spread;
            *rotation = residual.conjugate() * (spread * energy).recip();
            self.gains[i] += *rotation * (target - seen.means[i]);
            self.energies[i] = forgetting * energy + (1.0 - forgetting);
        }
        for first in (0..ORDER / WIDE).map(|group| group * WIDE) {
            let mut group = Group::of(&inputs[first..]);
            for (i, &rotation) in rotations[..first].iter().enumerate() {
                let stored = &mut self.upper[i][first..];
                group = group.plus(-seen.residuals[i], Group::load(stored));
                Group::load(stored).plus(rotation, group).store(stored);
            }
            for k in 0..WIDE - 1 {
                let (i, stored) = (first + k, &mut self.upper[first + k][first..]);
                group = group.plus(-seen.residuals[i], Group::load(stored));
                Group::load(stored).plus(rotations[i], group.after(k)).store(stored);
            }
        }
    }

    /// Gives `read` what the predictor of this `order` multiplies each input by.
    pub fn with_taps<R>(&self, order: usize, read: impl FnOnce(&[T]) -> R) -> R {
        let mut taps = self.gains;
        for i in (0..order).rev() {
            let entry = |j: usize| Group::load(&self.upper[i][j / WIDE * WIDE..]).at::<T>(j % WIDE);
            let later: T = (i + 1..order).map(|j| entry(j) * taps[j]).sum();
            taps[i] -= later;
        }
        read(&taps[..order])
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
                filter
                    .with_taps(order, <[_]>::to_vec)
                    .iter()
                    .zip(taps.iter())
                    .all(|(a, b)| (a - b).norm() < 1e-10)
            );
        }
    }
}
