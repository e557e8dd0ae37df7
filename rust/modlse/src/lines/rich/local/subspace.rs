//! Starts lines that lie within a bin of each other, by ESPRIT on their sum.

use std::f64::consts::TAU;

use faer::Mat;
use num_complex::Complex64;

use crate::lines::starts::poles;

/// The space that a sum of exponentials spans as it slides along.
pub(super) struct Subspace {
    vectors: Mat<Complex64>,
    /// The power that each direction holds, falling, as that of one line alone.
    pub powers: Vec<f64>,
    /// The values that span the record.
    points: usize,
}

impl Subspace {
    /// Lines that are `steady` look the same backwards, which doubles what is known of them.
    pub fn new(values: &[Complex64], points: usize, steady: bool) -> Option<Self> {
        let rows = values.len() / 2;
        let slides = values.len() + 1 - rows;
        let entry = |row: usize, column: usize| match column < slides {
            true => values[row + column],
            false => values[values.len() - 1 - row - (column - slides)].conj(),
        };
        let hankel = Mat::from_fn(rows, slides * (1 + usize::from(steady)), entry);
        let svd = hankel.thin_svd().ok()?;
        let entries = (rows * hankel.ncols()) as f64;
        let powers = svd.S().column_vector().iter().map(|size| size.norm_sqr() / entries).collect();
        Some(Self { vectors: svd.U().to_owned(), powers, points })
    }

    /// The frequency in bins and the decay in nepers of each of `count` lines.
    pub fn lines(&self, count: usize) -> Option<Vec<(f64, f64)>> {
        let poles = poles(self.vectors.subcols(0, count.min(self.vectors.ncols())))?;
        let rates = poles.into_iter().map(|pole| pole * self.points as f64);
        Some(rates.map(|rate| (rate.im / TAU, -rate.re)).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_decaying_lines_a_fifth_of_a_bin_apart_are_found() {
        let line = |bins: f64, decay: f64, m: usize| {
            (Complex64::new(-decay, TAU * bins) * m as f64 / 24.0).exp()
        };
        let values: Vec<_> = (0..24).map(|m| line(1.0, 2.0, m) + 0.5 * line(1.2, 0.5, m)).collect();
        let subspace = Subspace::new(&values, 24, false).unwrap();
        let mut lines = subspace.lines(2).unwrap();
        lines.sort_by(|a, b| a.0.total_cmp(&b.0));
        let errors = [lines[0].0 - 1.0, lines[0].1 - 2.0, lines[1].0 - 1.2, lines[1].1 - 0.5];
        assert!(errors.iter().all(|error| error.abs() < 1e-8) && subspace.powers[2] < 1e-20);
    }
}
