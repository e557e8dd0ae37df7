//! Cholesky factors of matrices whose entries lie near the diagonal.

use super::sample::Sample;

/// The lower factor, by rows: the first column of each, and its entries from there to the diagonal.
pub(crate) struct Banded<T> {
    rows: Vec<(usize, Vec<T>)>,
}

impl<T: Sample> Banded<T> {
    /// Of a matrix of this `size`, whose row `i` has entries from column `first(i)` to `i`.
    pub fn new(
        size: usize,
        entry: impl Fn(usize, usize) -> T,
        first: impl Fn(usize) -> usize,
    ) -> Self {
        /// As a share of the diagonal, which keeps a long gap's equations regular.
        const RIDGE: f64 = 1e-13;
        let mut rows: Vec<(usize, Vec<T>)> = Vec::with_capacity(size);
        for i in 0..size {
            let (start, mut row) = (first(i), Vec::<T>::new());
            for (j, (its_start, other)) in (start..).zip(&rows[start..]) {
                let shared = row.iter().zip(&other[start - its_start..]);
                let known: T = shared.map(|(&a, &b)| a * b.conjugate()).sum();
                row.push((entry(i, j) - known) / diagonal(other));
            }
            let own = entry(i, i).widen().re.max(1e-30);
            let left = own - row.iter().map(|value| value.power()).sum::<f64>();
            row.push(T::of((left.max(0.0) + RIDGE * own).sqrt()));
            rows.push((start, row));
        }
        Self { rows }
    }

    /// Multiplies `values` by the inverse of the factor.
    pub fn forward(&self, values: &mut [T]) {
        for (i, (start, row)) in self.rows.iter().enumerate() {
            let known: T = row.iter().zip(&values[*start..i]).map(|(&a, &b)| a * b).sum();
            values[i] = (values[i] - known) / diagonal(row);
        }
    }

    /// Multiplies `values` by the inverse of its adjoint. After [`Self::forward`], that solves the equations.
    pub fn backward(&self, values: &mut [T]) {
        for (i, (start, row)) in self.rows.iter().enumerate().rev() {
            let value = values[i] / diagonal(row);
            let earlier = values[*start..i].iter_mut().zip(row);
            earlier.for_each(|(slot, &l)| *slot -= l.conjugate() * value);
            values[i] = value;
        }
    }

    /// Half the log of the matrix's determinant.
    pub fn log_determinant(&self) -> f64 {
        self.rows.iter().map(|(_, row)| diagonal(row).ln()).sum()
    }
}

fn diagonal<T: Sample>(row: &[T]) -> f64 {
    row[row.len() - 1].widen().re
}
