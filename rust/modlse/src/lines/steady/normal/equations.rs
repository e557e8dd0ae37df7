//! Solves for the gains of lines at given frequencies.

use faer::linalg::matmul::matmul;
use faer::linalg::solvers::DenseSolveCore;
use faer::{Accum, Mat, Par};
use num_complex::Complex64;

use super::super::fit::Fit;
use super::super::line::Line;
use super::super::sums::correlate;
use super::gram::{Gram, Parts, grams};
use crate::Sample;
use crate::math::{cholesky, inner};

/// The normal equations at given frequencies.
pub(crate) struct Normal {
    pub parts: Parts<Solved>,
    ridge: f64,
}

/// Those of one part of the gains.
pub(crate) struct Solved {
    /// The inverse of the lines' Gram matrix.
    pub inverse: Mat<f64>,
    /// How far each gain (row) gives way when a line of unit gain (column) moves.
    pub coupling: Mat<f64>,
    /// The slopes' Gram matrix, less what the gains can absorb.
    slopes: Mat<f64>,
}

impl Normal {
    pub fn new<T: Sample>(lines: &[Line], count: usize) -> Self {
        let ridge = 1e-13 * count as f64;
        let solve = |gram: Gram| {
            let inverse = match cholesky(gram.lines, ridge) {
                Some(factor) => factor.inverse(),
                None => Mat::zeros(lines.len(), lines.len()),
            };
            let coupling = &inverse * &gram.mixed;
            let mut slopes = gram.slopes;
            matmul(&mut slopes, Accum::Add, gram.mixed.transpose(), &coupling, -1.0, Par::Seq);
            Solved { inverse, coupling, slopes }
        };
        Self { parts: grams::<T>(lines, count).map(solve), ridge }
    }

    /// Whether a line has no such part, like a real offset or a real line at Nyquist.
    pub fn lacks(&self, part: usize, index: usize) -> bool {
        self.parts[part].inverse[(index, index)] * self.ridge > 0.9
    }

    /// The curvature of the energy in the frequencies, scaled to a unit diagonal, and the scales.
    /// It is summed over the lines of some `rows`, by weight. A pinned line has a scale of zero.
    pub fn curvature(&self, rows: &[(&[Line], f64)]) -> (Mat<f64>, Vec<f64>) {
        let lines = rows[0].0;
        let entry = |i: usize, j: usize| {
            let (re, im) = rows.iter().fold((0.0, 0.0), |(re, im), (lines, weight)| {
                let (a, b) = (lines[i].gain * weight, lines[j].gain);
                (re + a.re * b.re, im + a.im * b.im)
            });
            re * self.parts[0].slopes[(i, j)] + im * self.parts[1].slopes[(i, j)]
        };
        let scale = |i: usize| {
            if lines[i].free && entry(i, i) > 1e-290 { entry(i, i).sqrt().recip() } else { 0.0 }
        };
        let scales: Vec<f64> = (0..lines.len()).map(scale).collect();
        let scaled = |i, j| if i == j { 1.0 } else { entry(i, j) * scales[i] * scales[j] };
        (Mat::from_fn(lines.len(), lines.len(), scaled), scales)
    }

    /// The energy that dropping a line would add, if no frequency moved.
    pub fn worth(&self, index: usize, line: &Line) -> f64 {
        let part = |value: f64, part: usize| {
            value * value / self.parts[part].inverse[(index, index)].max(1e-300)
        };
        part(line.gain.re, 0) + part(line.gain.im, 1)
    }

    /// The best gains for `samples`, in one pass. The old gains are corrected, not replaced, which
    /// keeps full precision.
    pub fn project<T: Sample>(&self, samples: &[T], mut lines: Vec<Line>) -> Projection {
        let found = correlate(samples, &lines);
        let size = lines.len();
        let plain = [0, 1].map(|part| {
            let sum = |k: usize| [found.sums[k][0].re, found.sums[k][0].im][part];
            Vec::from_iter((0..size).map(|k| if self.lacks(part, k) { 0.0 } else { sum(k) }))
        });
        let (mut explained, mut moved, mut gradient) = (0.0, 0.0, vec![0.0; size]);
        for (k, line) in lines.iter_mut().enumerate() {
            // The inverse is symmetric. On so few lines faer's products take longer to set up than to do.
            let times =
                |matrix: &Mat<f64>, part: usize| inner(matrix.col_as_slice(k), &plain[part]);
            let change = [0, 1].map(|part| times(&self.parts[part].inverse, part));
            let absorbed = [0, 1].map(|part| times(&self.parts[part].coupling, part));
            line.gain += Complex64::new(change[0], change[1]);
            explained += change[0] * plain[0][k] + change[1] * plain[1][k];
            moved += change[0].abs() + change[1].abs();
            let weighted = found.sums[k][1];
            gradient[k] = line.gain.re * (weighted.im - absorbed[0])
                - line.gain.im * (weighted.re + absorbed[1]);
        }
        let energy = (found.energy - explained).max(0.0);
        Projection {
            lines,
            energy,
            peak: found.peak + moved,
            rounding: 1e-9 * explained.abs(),
            gradient,
        }
    }
}

/// The best gains for one row at some frequencies.
#[derive(Clone)]
pub(crate) struct Projection {
    pub lines: Vec<Line>,
    pub energy: f64,
    peak: f64,
    /// Round-off in `energy`, which is a difference.
    pub rounding: f64,
    pub gradient: Vec<f64>,
}

impl Projection {
    pub fn into_fit(self, count: usize) -> Fit {
        let Self { lines, energy, peak, .. } = self;
        Fit { lines, energy, peak, count, complete: false }
    }
}
