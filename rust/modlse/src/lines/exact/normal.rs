//! The normal equations of some sources, linearised where they stand.

use std::f64::consts::{PI, TAU};

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::linalg::solvers::{Llt, Solve};
use faer::{Accum, Col, Mat, Par};
use num_complex::Complex64;

use super::super::envelope::exponential;
use super::super::source::{Parameter, Source};
use super::super::steady::middle;
use crate::Sample;
use crate::math::{cholesky, work};

/// The samples whose rows of the Jacobian are held at a time.
const BLOCK: usize = 256;
/// On a unit diagonal, the least damping: just enough to keep the equations regular.
pub(super) const LEAST_DAMPING: f64 = 1e-13;

#[derive(Clone)]
pub(super) struct Normal {
    /// The source and the parameter of each column.
    pub parameters: Vec<(usize, Parameter)>,
    /// The lower triangle of the columns' weighted products. The last column is the residual.
    products: Mat<f64>,
    /// What brings each column to unit energy; zero if the samples say nothing of it.
    scales: Vec<f64>,
}

/// The work of forming the equations for so many real numbers and parameters.
pub(super) fn pass_work(parts: usize, parameters: usize) -> usize {
    parts.saturating_mul((parameters + 40) * (parameters + 8) / 6)
}

impl Normal {
    /// With no `weights`, each is 1.
    pub fn new<T: Sample>(samples: &[T], weights: &[f64], sources: &[Source]) -> Self {
        let each = |(index, source): (usize, &Source)| {
            source.parameters(T::PARTS).into_iter().map(move |parameter| (index, parameter))
        };
        let parameters = Vec::from_iter(sources.iter().enumerate().flat_map(each));
        let (size, step) = (parameters.len(), (samples.len() as f64).recip());
        let (mut products, mut rows) = (Mat::zeros(size + 1, size + 1), Mat::zeros(0, size + 1));
        for (first, block) in (0..).step_by(BLOCK).zip(samples.chunks(BLOCK)) {
            let root = |m: usize| weights.get(m).map_or(1.0, |weight| weight.sqrt());
            let roots = Vec::from_iter((first..first + block.len()).map(root));
            if roots.iter().all(|&root| root == 0.0) || work::is_interrupted() {
                continue;
            }
            work::charge(pass_work(block.len() * T::PARTS, size));
            rows.resize_with(block.len() * T::PARTS, size + 1, |_, _| 0.0);
            let start = (first as f64 - middle(samples.len())) * step;
            write_rows(&mut rows, (block, &roots), sources, (start, step));
            let (lower, whole) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
            matmul(
                &mut products,
                lower,
                Accum::Add,
                rows.transpose(),
                whole,
                &rows,
                whole,
                1.0,
                Par::Seq,
            );
        }
        // A real line at half the rate has only one of its two weights.
        let scale = |k: usize| {
            let is_twin = |&j: &usize| match (parameters[j], parameters[k]) {
                ((a, Parameter::Weight(..)), (b, Parameter::Weight(..))) => a == b,
                _ => false,
            };
            let twins = (k.saturating_sub(1)..size.min(k + 2)).filter(is_twin);
            let least = twins.map(|j| 1e-16 * products[(j, j)]).fold(1e-290, f64::max);
            if products[(k, k)] > least { products[(k, k)].sqrt().recip() } else { 0.0 }
        };
        Self { scales: (0..size).map(scale).collect(), parameters, products }
    }

    /// The weighted sum of squares of the residual.
    pub fn energy(&self) -> f64 {
        self.products[(self.scales.len(), self.scales.len())]
    }

    fn factor(&self, damping: f64) -> Option<Llt<f64>> {
        let Self { products, scales, .. } = self;
        let entry = |i, j| if i == j { 1.0 } else { products[(i, j)] * scales[i] * scales[j] };
        work::charge(scales.len().pow(3) / 8);
        cholesky(Mat::from_fn(scales.len(), scales.len(), entry), damping)
    }

    /// The Levenberg-Marquardt step in each parameter, and the fall in energy that it promises.
    pub fn step(&self, damping: f64) -> Option<(Vec<f64>, f64)> {
        let size = self.scales.len();
        let gradient = Col::from_fn(size, |k| self.products[(size, k)] * self.scales[k]);
        let step = self.factor(damping)?.solve(&gradient);
        let promise = step.iter().zip(gradient.iter()).map(|(a, b)| a * b).sum();
        Some((step.iter().zip(&self.scales).map(|(step, scale)| step * scale).collect(), promise))
    }

    /// A column for each parameter. Their inner products are covariances, in noise of unit variance.
    pub fn sensitivities(&self) -> Mat<f64> {
        let size = self.scales.len();
        let mut columns =
            Mat::from_fn(size, size, |i, j| if i == j { self.scales[i] } else { 0.0 });
        if let Some(factor) = self.factor(LEAST_DAMPING) {
            factor.L().solve_lower_triangular_in_place(&mut columns);
        }
        columns
    }
}

/// The Jacobian and the residual of a `block` whose time begins at `start`, with each sample scaled
/// by the root of its weight.
fn write_rows<T: Sample>(
    rows: &mut Mat<f64>,
    (block, roots): (&[T], &[f64]),
    sources: &[Source],
    (start, step): (f64, f64),
) {
    let times = Vec::from_iter((0..block.len()).map(|m| start + m as f64 * step));
    let mut residual = Vec::from_iter(block.iter().zip(roots).map(|(&y, &root)| y * root));
    let (mut column, mut term) = (0, vec![Complex64::ZERO; block.len()]);
    let (mut before, mut signal) = (term.clone(), term.clone());
    for source in sources {
        exponential(source.exponent(0.0), start, step, &mut term);
        term.iter_mut().zip(roots).for_each(|(value, root)| *value *= root);
        let mut degree = 0;
        signal.iter_mut().zip(&term).for_each(|(sum, term)| *sum = term * source.weights[0]);
        for parameter in source.parameters(T::PARTS) {
            if matches!(parameter, Parameter::Weight(own, _) if own > degree) {
                degree += 1;
                // Bonnet's recursion for the Legendre polynomials.
                let (rise, fall) = (4.0 - 2.0 / degree as f64, 1.0 - 1.0 / degree as f64);
                for m in 0..block.len() {
                    (term[m], before[m]) =
                        (term[m] * (rise * times[m]) - before[m] * fall, term[m]);
                    signal[m] += term[m] * source.weights[degree];
                }
            }
            let slots: &mut [T] = bytemuck::cast_slice_mut(rows.col_as_slice_mut(column));
            let (values, factor, power) = match parameter {
                Parameter::Weight(_, unit) => (&term, unit, 0),
                Parameter::Bins => (&signal, Complex64::I * TAU, 1),
                Parameter::Decay => (&signal, -Complex64::ONE, 1),
                Parameter::Chirp => (&signal, Complex64::I * PI, 2),
            };
            for ((slot, value), &t) in slots.iter_mut().zip(values).zip(&times) {
                *slot = T::narrow(value * factor) * [1.0, t, t * t][power];
            }
            column += 1;
        }
        residual.iter_mut().zip(&signal).for_each(|(left, &value)| *left -= T::narrow(value));
    }
    rows.col_as_slice_mut(column).copy_from_slice(T::parts(&residual));
}
