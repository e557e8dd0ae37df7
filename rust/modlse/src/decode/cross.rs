//! Predicts a row from others, by least squares on their first differences.
//!
//! A difference needs no level, and a wrong count spoils only one. So the row itself may still be
//! folded: each error is taken modulo a fold, and the equations that could be far off wait until the
//! quieter ones have had their say.

use faer::Mat;
use faer::linalg::solvers::Solve;

use crate::Sample;
use crate::math::{
    Decorrelation, add_multiple, cholesky, energy, inner, quantile, some_of, vectorized, work, wrap,
};

/// In folds squared, the pull of each tap towards its first value: a usual noise over a usual tap.
const RIDGE: f64 = 2e-3;

/// `target ≈ Σ tap × column`, in folds.
pub(crate) struct Equations<'a, T> {
    pub columns: Vec<&'a [T]>,
    pub target: &'a [T],
    /// The places at which all of them can be trusted.
    pub usable: Vec<usize>,
}

impl<T: Sample> Equations<'_, T> {
    /// What these `taps` give at every place.
    pub fn predicted(&self, taps: &[T]) -> Vec<T> {
        let mut sums = vec![T::default(); self.target.len()];
        work::charge(taps.len() * sums.len() * T::PARTS);
        vectorized(
            #[inline(always)]
            || {
                for (column, &tap) in
                    self.columns.iter().zip(taps).filter(|own| own.1.power() > 0.0)
                {
                    add_multiple(&mut sums, tap, column);
                }
            },
        );
        sums
    }

    /// The mean square in one part of what they leave, modulo a fold.
    pub fn misfit(&self, taps: &[T]) -> f64 {
        energy(&self.errors(taps, &self.usable)) / (self.usable.len() * T::PARTS).max(1) as f64
    }

    /// Of some `choices` of taps, the one with the least misfit.
    pub fn best_of(&self, choices: impl Iterator<Item = Vec<T>>) -> Option<Vec<T>> {
        let rated = choices.map(|taps| (self.misfit(&taps), taps));
        rated.min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    }

    /// What they leave at some `places`, modulo a fold.
    pub fn errors(&self, taps: &[T], places: &[usize]) -> Vec<T> {
        let predicted = self.predicted(taps);
        places.iter().map(|&m| wrap(self.target[m] - predicted[m])).collect()
    }

    /// The taps for a target that is not folded.
    pub fn solved(&self) -> Option<Vec<T>> {
        let target = Vec::from_iter(self.usable.iter().map(|&m| self.target[m]));
        self.fitted(&self.gathered(&self.usable), &target)
    }

    fn fitted(&self, columns: &[Vec<T>], target: &[T]) -> Option<Vec<T>> {
        let mut gram = self.ridge();
        add_products(&mut gram, columns);
        step(&gram, columns, target)
    }

    /// The taps that best stand in for these, if only some may be used.
    pub fn restricted(&self, taps: &[T], is_kept: impl Fn(usize) -> bool) -> Option<Vec<T>> {
        let (target, usable) = (&self.predicted(taps), self.usable.clone());
        Equations { columns: self.columns.clone(), target, usable }
            .with_only(is_kept, |fewer| fewer.solved())
    }

    /// The taps that `solve` gives if only some may be used, and zeros for the others.
    pub fn with_only(
        &self,
        is_kept: impl Fn(usize) -> bool,
        solve: impl FnOnce(&Self) -> Option<Vec<T>>,
    ) -> Option<Vec<T>> {
        let kept = Vec::from_iter((0..self.columns.len()).filter(|&tap| is_kept(tap)));
        let columns = kept.iter().map(|&tap| self.columns[tap]).collect();
        let found = solve(&Self { columns, target: self.target, usable: self.usable.clone() })?;
        let mut all = vec![T::default(); self.columns.len()];
        kept.into_iter().zip(found).for_each(|(place, tap)| all[place] = tap);
        Some(all)
    }

    /// A guess at the taps for a folded target, however loud the columns. Whatever the taps are, its
    /// values lie near the columns' span, and that is a prior under which to round a few of them.
    pub fn forced(&self) -> Option<Vec<T>> {
        /// The values that are rounded; and in folds squared, a small noise over a large tap.
        const PLACES: usize = 32;
        const NOISE: f64 = 2.5e-5;
        let places = some_of(&self.usable, PLACES);
        let (columns, size) = (self.gathered(&places), places.len());
        let covariance = |i: usize, j: usize| -> T {
            columns.iter().map(|column| column[i] * column[j].conjugate()).sum()
        };
        let lattice =
            Decorrelation::new(cholesky(Mat::from_fn(size, size, covariance), NOISE)?.L());
        work::charge(lattice.work);
        let mut values = Vec::from_iter(places.iter().map(|&m| self.target[m]));
        lattice.round(&mut values, f64::INFINITY);
        self.fitted(&columns, &values)
    }

    /// The taps for a folded target, from a first guess at them.
    pub fn refined(&self, mut taps: Vec<T>) -> Option<Vec<T>> {
        /// The passes over all the equations at the end; and in variances, an error that has no say in those.
        const PASSES: usize = 2;
        const OUTLIER: f64 = 16.0;
        let mut gram = self.ridge();
        let advance = |taps: &mut Vec<T>, gram: &Mat<T>, columns: &[Vec<T>], errors: &[T]| {
            step(gram, columns, errors).map(|change| add_multiple(taps, T::of(1.0), &change))
        };
        for places in self.by_loudness() {
            let columns = self.gathered(&places);
            add_products(&mut gram, &columns);
            let errors = self.errors(&taps, &places);
            advance(&mut taps, &gram, &columns, &errors)?;
        }
        let columns = self.gathered(&self.usable);
        for _ in 0..PASSES {
            let mut errors = self.errors(&taps, &self.usable);
            let most = OUTLIER * energy(&errors) / errors.len() as f64;
            errors
                .iter_mut()
                .filter(|error| error.power() > most)
                .for_each(|own| *own = T::default());
            advance(&mut taps, &gram, &columns, &errors)?;
        }
        Some(taps)
    }

    /// The usable places in groups, of which each has columns up to twice as large as the last.
    fn by_loudness(&self) -> Vec<Vec<usize>> {
        /// The least share of them in the first group, and the fewest for each tap.
        const FIRST: (f64, usize) = (0.25, 8);
        /// In folds squared, columns so quiet that no tap makes a fold of them.
        const QUIET: f64 = 0.0025;
        let (mut powers, count) = (vec![0.0; self.target.len()], self.columns.len());
        for column in &self.columns {
            powers
                .iter_mut()
                .zip(*column)
                .for_each(|(sum, own)| *sum += own.power() / count as f64);
        }
        let share = ((FIRST.1 * count) as f64 / self.usable.len() as f64).clamp(FIRST.0, 1.0);
        let first = quantile(&mut Vec::from_iter(self.usable.iter().map(|&m| powers[m])), share);
        let mut groups = Vec::<Vec<usize>>::new();
        for &m in &self.usable {
            let ratio = (powers[m] / first.max(QUIET)) as u64;
            let group = ratio.checked_ilog2().map_or(0, |doublings| 1 + doublings as usize / 2);
            groups.resize(groups.len().max(group + 1), Vec::new());
            groups[group].push(m);
        }
        groups.retain(|group| !group.is_empty());
        groups
    }

    fn gathered(&self, places: &[usize]) -> Vec<Vec<T>> {
        self.columns.iter().map(|column| places.iter().map(|&m| column[m]).collect()).collect()
    }

    fn ridge(&self) -> Mat<T> {
        let count = self.columns.len();
        Mat::from_fn(count, count, |i, j| T::of(if i == j { RIDGE } else { 0.0 }))
    }
}

/// Adds the products of the `columns` to the lower triangle of `gram`.
fn add_products<T: Sample>(gram: &mut Mat<T>, columns: &[Vec<T>]) {
    work::charge(columns.len().pow(2) * (columns[0].len() + 20) * T::PARTS / 2);
    vectorized(
        #[inline(always)]
        || {
            for (i, a) in columns.iter().enumerate() {
                for (j, b) in columns[..=i].iter().enumerate() {
                    gram[(i, j)] += inner(a, b);
                }
            }
        },
    );
}

/// The change of the taps that best explains the `errors` by these `columns`, which are in `gram`.
fn step<T: Sample>(gram: &Mat<T>, columns: &[Vec<T>], errors: &[T]) -> Option<Vec<T>> {
    let largest = (0..gram.nrows()).map(|k| gram[(k, k)].widen().re).fold(0.0, f64::max);
    let mut change = Mat::from_fn(columns.len(), 1, |k, _| inner(&columns[k], errors));
    cholesky(gram.clone(), 1e-14 * largest)?.solve_in_place(&mut change);
    Some(change.col_as_slice(0).to_vec())
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::math::test_signals::{noise, wrapped};

    #[test]
    fn quiet_places_give_a_folded_target_the_taps_of_the_unfolded_one() {
        let swell = |(m, value): (i32, Complex64)| value * (f64::from(m) / 100.0 - 5.0).exp();
        let [a, b] = [1, 2].map(|seed| Vec::from_iter((0..).zip(noise(seed, 800, 1.0)).map(swell)));
        let (taps, mut target) = ([Complex64::new(1.7, -0.6), 0.8.into()], noise(3, 800, 0.01));
        add_multiple(&mut target, taps[0], &a);
        add_multiple(&mut target, taps[1], &b);
        let folded = wrapped(&target);
        let of =
            |target| Equations { columns: vec![&a[..], &b], target, usable: (0..800).collect() };
        let (plain, found) = (of(&target).solved(), of(&folded).refined(vec![0.0.into(); 2]));
        for own in [plain.unwrap(), found.unwrap()] {
            assert!((own[0] - taps[0]).norm() + (own[1] - taps[1]).norm() < 1e-3);
        }
    }

    #[test]
    fn a_lattice_finds_the_taps_where_no_place_is_quiet() {
        let [a, b] = [1, 2].map(|seed| noise::<Complex64>(seed, 200, 20.0));
        let (taps, mut target) = ([Complex64::new(1.7, -0.6), 0.8.into()], noise(3, 200, 0.01));
        add_multiple(&mut target, taps[0], &a);
        add_multiple(&mut target, taps[1], &b);
        let (target, usable) = (&wrapped(&target), (0..200).collect());
        let found = Equations { columns: vec![&a[..], &b], target, usable }.forced().unwrap();
        assert!((found[0] - taps[0]).norm() + (found[1] - taps[1]).norm() < 1e-3);
    }
}
