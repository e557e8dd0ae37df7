//! Least squares that grows a column at a time, by modified Gram-Schmidt.

use crate::math::{LANES, Lanes, add_multiple, energy, inner, vectorized};

/// A column with under this share of its energy outside the others' span adds nothing.
const DEPENDENT: f64 = 1e-18;

/// Each column is filled up with zeros to a whole number of vectors.
pub(super) struct Basis {
    /// Orthonormal columns, end to end. One that added nothing is all zeros.
    columns: Vec<Lanes>,
    /// Each given column in terms of those, up to its own.
    triangle: Vec<f64>,
    /// The target in terms of them.
    along: Vec<f64>,
    residual: Vec<Lanes>,
}

/// A copy is made to be added to, so it has room for that.
impl Clone for Basis {
    fn clone(&self) -> Self {
        fn with_room<V: Copy>(values: &[V], room: usize) -> Vec<V> {
            let mut copy = Vec::with_capacity(room);
            copy.extend_from_slice(values);
            copy
        }
        let most = self.len() + 2 * LANES;
        Self {
            columns: with_room(&self.columns, most * self.residual.len()),
            triangle: with_room(&self.triangle, most * (most + 1) / 2),
            along: with_room(&self.along, most),
            residual: self.residual.clone(),
        }
    }
}

impl Basis {
    pub fn new(target: &[f64]) -> Self {
        let mut residual = vec![[0.0; LANES]; target.len().div_ceil(LANES)];
        residual.as_flattened_mut()[..target.len()].copy_from_slice(target);
        Self { columns: Vec::new(), triangle: Vec::new(), along: Vec::new(), residual }
    }

    pub fn len(&self) -> usize {
        self.along.len()
    }

    pub fn residual(&self) -> &[f64] {
        self.residual.as_flattened()
    }

    pub fn misfit(&self) -> f64 {
        energy(self.residual())
    }

    /// Adds the column that `fill` makes of zeros, and returns the fall in the misfit.
    #[inline(always)]
    pub fn push(&mut self, fill: impl FnOnce(&mut [f64])) -> f64 {
        let known = self.columns.len();
        self.columns.resize(known + self.residual.len(), [0.0; LANES]);
        fill(self.columns[known..].as_flattened_mut());
        self.orthogonalise_last()
    }

    fn orthogonalise_last(&mut self) -> f64 {
        let Self { columns, triangle, along, residual } = self;
        let (units, column) = columns.split_at_mut(along.len() * residual.len());
        along.push(vectorized(
            #[inline(always)]
            || {
                let before = energy(column.as_flattened());
                for unit in units.chunks_exact(residual.len()) {
                    triangle.push(take_out(unit, column));
                }
                let left = energy(column.as_flattened());
                let height = if left > DEPENDENT * before { left.sqrt() } else { 0.0 };
                let scale = if height > 0.0 { height.recip() } else { 0.0 };
                column.as_flattened_mut().iter_mut().for_each(|entry| *entry *= scale);
                triangle.push(height);
                take_out(column, residual)
            },
        ));
        along[along.len() - 1].powi(2)
    }

    fn column(&self, index: usize) -> &[f64] {
        &self.triangle[index * (index + 1) / 2..][..=index]
    }

    /// The best multiple of each column.
    pub fn solve(&self) -> Vec<f64> {
        let mut solution = self.along.clone();
        for index in (0..self.len()).rev() {
            let column = self.column(index);
            let multiple = if column[index] > 0.0 { solution[index] / column[index] } else { 0.0 };
            add_multiple(&mut solution[..index], -multiple, column);
            solution[index] = multiple;
        }
        solution
    }

    /// A sum of so many times these columns, by its parts outside the span of the first `skip`.
    pub fn sum_of(&self, terms: impl Iterator<Item = (usize, f64)>, skip: usize) -> Vec<f64> {
        let mut sum = vec![0.0; self.len()];
        terms.for_each(|(index, multiple)| add_multiple(&mut sum, multiple, self.column(index)));
        sum.split_off(skip)
    }

    /// How this sum of the solution's entries follows the noise along each unit column. Inner
    /// products of such vectors are covariances, in noise of unit variance.
    pub fn sensitivity(&self, terms: &[(usize, f64)]) -> Vec<f64> {
        let mut found = vec![0.0; self.len()];
        terms.iter().for_each(|&(index, multiple)| found[index] += multiple);
        let first = terms.iter().map(|term| term.0).min().unwrap_or(self.len());
        for index in first..self.len() {
            let column = self.column(index);
            let rest = found[index] - inner(&column[first..index], &found[first..]);
            found[index] = if column[index] > 0.0 { rest / column[index] } else { 0.0 };
        }
        found
    }
}

/// Takes its part along a `unit` vector out of another `vector`, and returns the length of that part.
#[inline(always)]
fn take_out(unit: &[Lanes], vector: &mut [Lanes]) -> f64 {
    let share = inner(unit.as_flattened(), vector.as_flattened());
    add_multiple(vector.as_flattened_mut(), -share, unit.as_flattened());
    share
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_straight_line_has_its_textbook_fit_and_a_repeated_column_adds_nothing() {
        let mut basis = Basis::new(&[1.0, 3.0, 4.0, 8.0]);
        let columns = [[1.0; 4], [3.0; 4], [0.0, 1.0, 2.0, 3.0]];
        let falls = columns.map(|own| basis.push(|column| column[..4].copy_from_slice(&own)));
        assert_eq!(falls[1], 0.0);
        let is_near = |found: f64, truth: f64| (found - truth).abs() < 1e-12;
        assert!(basis.solve().into_iter().zip([0.7, 0.0, 2.2]).all(|(a, b)| is_near(a, b)));
        assert!(is_near(basis.misfit(), 1.8));
        assert!(is_near(energy(&basis.sensitivity(&[(0, 1.0)])), 0.7));
        assert!(is_near(energy(&basis.sensitivity(&[(2, 1.0)])), 0.2));
    }
}
