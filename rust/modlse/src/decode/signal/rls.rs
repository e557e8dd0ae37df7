//! Recursive least squares by Givens rotations with no square roots (Gentleman, 1973).
//!
//! One triangular factor serves every order up to its own. Unlike a lattice filter it takes any
//! weight for each row, and assumes nothing of the samples before the first.

use std::array::from_fn;

use pulp::Simd;

use crate::Sample;
use crate::math::{LANES, Lanes, Planes, Vector, whole};

/// A filter of this `ORDER`, whose inputs fill so many `GROUPS` of eight, with zeros after them.
#[derive(Debug, Clone, Copy)]
pub(super) struct Rls<T, const ORDER: usize, const GROUPS: usize> {
    /// The regression of each input on the residuals of those before it; strictly upper triangular.
    upper: [[Planes<T>; GROUPS]; ORDER],
    /// The regression of the target on each residual.
    gains: [Planes<T>; GROUPS],
    /// The weighted energy of each residual.
    energies: [Planes<f64>; GROUPS],
}

/// What the filter makes of one row of inputs, before it sees the target.
#[derive(Debug, Clone, Copy)]
pub(super) struct Projection<T, const GROUPS: usize> {
    inputs: [Planes<T>; GROUPS],
    /// The inputs, each less what those before it predict.
    residuals: [Planes<T>; GROUPS],
    /// The prediction from the first input, the first two, and so on.
    means: [Planes<T>; GROUPS],
    /// What the doubt in its taps adds to the variance of the prediction from no input, from the
    /// first, and so on; and of that from all. They are in inverse weights.
    leverages: ([Planes<f64>; GROUPS], f64),
}

impl<T: Default, const GROUPS: usize> Default for Projection<T, GROUPS> {
    fn default() -> Self {
        let [inputs, residuals, means] = from_fn(|_| from_fn(|_| Planes::default()));
        Self { inputs, residuals, means, leverages: ([Planes::default(); GROUPS], 0.0) }
    }
}

impl<T: Sample, const GROUPS: usize> Projection<T, GROUPS> {
    /// The prediction of this `order`, and its leverage.
    #[inline(always)]
    pub fn of_order(&self, order: usize) -> (T, f64) {
        let (before, all) = &self.leverages;
        (at(&self.means, order - 1), if order < GROUPS * LANES { at(before, order) } else { *all })
    }
}

#[inline(always)]
fn at<T: Sample>(groups: &[Planes<T>], place: usize) -> T {
    groups[place / LANES].at(place % LANES)
}

impl<T: Sample, const ORDER: usize, const GROUPS: usize> Rls<T, ORDER, GROUPS> {
    /// With a prior variance of 1 for each tap.
    pub fn new() -> Self {
        let zeros = [Planes::default(); GROUPS];
        Self { upper: [zeros; ORDER], gains: zeros, energies: [Planes::from_fn(|_| 1.0); GROUPS] }
    }

    /// Sets what is `seen` of the `inputs`.
    #[inline(always)]
    pub fn project<S: Simd>(
        &self,
        simd: S,
        inputs: [Planes<T>; GROUPS],
        seen: &mut Projection<T, GROUPS>,
    ) {
        let (mut groups, mut mean, mut leverage) = (inputs, T::default(), 0.0);
        seen.inputs = inputs;
        for group in 0..GROUPS {
            for (lane, row) in self.upper[group * LANES..ORDER - 1].iter().take(LANES).enumerate() {
                let residual = Vector::splat(simd, groups[group].at(lane));
                for later in group..GROUPS {
                    let predicted = residual * Vector::new(simd, row[later]);
                    groups[later] = (Vector::new(simd, groups[later]) - predicted).planes();
                }
            }
            seen.residuals[group] = groups[group];
            let residuals = Vector::new(simd, groups[group]);
            let terms = &(
                (residuals * Vector::new(simd, self.gains[group])).planes(),
                (residuals.power() / Vector::new(simd, self.energies[group])).planes(),
            );
            let (means, leverages) = whole(terms);
            for lane in 0..LANES {
                seen.leverages.0[group].set(lane, leverage);
                if lane < ORDER {
                    (mean, leverage) = (mean + means.at(lane), leverage + leverages.at(lane));
                    seen.means[group].set(lane, mean);
                }
            }
        }
        seen.leverages.1 = leverage;
    }

    /// Adds the row that was `seen`, and whose `target` has this `variance`. Then every
    /// row's weight falls by the factor `forgetting`, and the prior takes up the loss.
    #[inline(always)]
    pub fn learn<S: Simd>(
        &mut self,
        simd: S,
        seen: &Projection<T, GROUPS>,
        (target, variance): (T, f64),
        forgetting: f64,
    ) {
        /// Eight of these from some place on keep a row's lanes after the diagonal.
        static AFTER: [Lanes; 2] = [[0.0; LANES], [1.0; LANES]];
        let mut rotations = [Planes::default(); GROUPS];
        for (group, stored) in rotations.iter_mut().enumerate() {
            let residuals = Vector::new(simd, seen.residuals[group]);
            let spread = Vector::splat(simd, variance) + Vector::new(simd, seen.leverages.0[group]);
            let energy = Vector::new(simd, self.energies[group]) + residuals.power() / spread;
            let rotation =
                residuals.conjugate().scaled(Vector::splat(simd, 1.0) / (spread * energy));
            let errors = Vector::splat(simd, target) - Vector::new(simd, seen.means[group]);
            self.gains[group] = (Vector::new(simd, self.gains[group]) + rotation * errors).planes();
            let kept = Vector::splat(simd, forgetting) * energy;
            self.energies[group] = (kept + Vector::splat(simd, 1.0 - forgetting)).planes();
            *stored = rotation.planes();
        }
        let rotations = whole(&rotations);
        for group in 0..GROUPS {
            let mut rest = Vector::new(simd, seen.inputs[group]);
            for (place, row) in
                self.upper[..ORDER.min((group + 1) * LANES) - 1].iter_mut().enumerate()
            {
                let old = Vector::new(simd, row[group]);
                rest = rest - Vector::splat(simd, at(&seen.residuals, place)) * old;
                let rotated = Vector::splat(simd, at(rotations, place)) * rest;
                let mask =
                    &AFTER.as_flattened()[LANES - (place + 1).saturating_sub(group * LANES)..];
                let mask = Vector::new(simd, Planes::from_fn(|lane| mask[lane]));
                row[group] = (old + rotated.scaled(mask)).planes();
            }
        }
    }

    /// Gives `read` what the predictor of this `order` multiplies each input by.
    pub fn with_taps<R>(&self, order: usize, read: impl FnOnce(&[T]) -> R) -> R {
        let mut taps = [T::default(); ORDER];
        for i in (0..order).rev() {
            let later: T = (i + 1..order).map(|j| at(&self.upper[i], j) * taps[j]).sum();
            taps[i] = at(&self.gains, i) - later;
        }
        read(&taps[..order])
    }
}

#[cfg(test)]
mod tests {
    use faer::linalg::solvers::SolveLstsq;
    use faer::{Col, Mat};
    use num_complex::Complex64;
    use pulp::Scalar;

    use super::*;
    use crate::math::test_signals::noise;

    fn check<T: Sample, const ORDER: usize, const GROUPS: usize>() {
        const ROWS: usize = 40;
        let (values, mut filter) = (noise::<T>(1, 60, 3.0), Rls::<T, ORDER, GROUPS>::new());
        let (variance, mut seen) = (|row: usize| 0.1 + (row % 3) as f64, Projection::default());
        for row in 0..=ROWS {
            let input = |k: usize| if k < ORDER { values[row + k] } else { T::default() };
            let inputs = from_fn(|group| Planes::from_fn(|lane| input(group * LANES + lane)));
            filter.project(Scalar, inputs, &mut seen);
            if row < ROWS {
                filter.learn(Scalar, &seen, (values[row + ORDER], variance(row)), 1.0);
            }
        }
        for order in 1..=ORDER {
            let entry = |row: usize, k: usize| match row {
                0..ROWS => values[row + k] / variance(row).sqrt(),
                _ => T::of(f64::from(row - ROWS == k)),
            };
            let targets = Col::from_fn(ROWS + order, |row| entry(row, ORDER));
            let taps = Mat::from_fn(ROWS + order, order, entry).qr().solve_lstsq(targets);
            let own = filter.with_taps(order, <[_]>::to_vec);
            assert!(own.iter().zip(taps.iter()).all(|(&a, &b)| (a - b).power() < 1e-20));
            let mean: T = own.iter().zip(&values[ROWS..]).map(|(&tap, &input)| tap * input).sum();
            assert!((seen.of_order(order).0 - mean).power() < 1e-20);
        }
    }

    #[test]
    fn each_order_equals_weighted_least_squares_with_a_unit_ridge() {
        check::<Complex64, 4, 1>();
        check::<Complex64, 16, 2>();
        check::<f64, 16, 2>();
    }
}
