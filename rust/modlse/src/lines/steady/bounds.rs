//! Error bars: the Cramér-Rao bound at the fitted lines.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use super::super::tone::Spread;
use super::fit::Fit;
use super::line::Line;
use super::normal::Normal;
use crate::Sample;
use crate::math::{cholesky, inner};

/// For each tone of the fit, in white noise.
pub(crate) fn spreads<T: Sample>(fit: &Fit) -> Vec<Spread> {
    let (normal, variance) = (Normal::new::<T>(&fit.lines, fit.count), fit.variance::<T>());
    let covariance = frequency_covariance(&normal, &[(&fit.lines, 1.0)]) * variance;
    spreads_given(fit, &normal, &covariance, |_| variance)
}

/// That of the frequencies which some `rows` share. Each has its lines, and its noise's precision.
pub(crate) fn frequency_covariance(normal: &Normal, rows: &[(&[Line], f64)]) -> Mat<f64> {
    let (curvature, scales) = normal.curvature(rows);
    let size = scales.len();
    let inverse =
        cholesky(curvature, 1e-14).map_or_else(|| Mat::zeros(size, size), |f| f.inverse());
    Mat::from_fn(size, size, |i, j| inverse[(i, j)] * scales[i] * scales[j])
}

/// For frequencies of this `covariance`, and the variance of the `noise` at each line.
pub(crate) fn spreads_given(
    fit: &Fit,
    normal: &Normal,
    covariance: &Mat<f64>,
    noise: impl Fn(usize) -> f64,
) -> Vec<Spread> {
    let (lines, size) = (&fit.lines, fit.lines.len());
    let of_line = |k: usize| {
        // The variance of `weights` times the gain's parts, plus `lever` times the frequency.
        let spread = |weights: [f64; 2], lever: f64| {
            let by_frequency = |j: usize| {
                let gain = lines[j].gain;
                (if j == k { lever } else { 0.0 })
                    - weights[0] * normal.parts[0].coupling[(k, j)] * gain.re
                    - weights[1] * normal.parts[1].coupling[(k, j)] * gain.im
            };
            let slope: Vec<f64> = (0..size).map(by_frequency).collect();
            let row = |i: usize| inner(covariance.col_as_slice(i), &slope);
            let direct = (0..2).filter(|&part| !normal.lacks(part, k));
            direct
                .map(|part| weights[part].powi(2) * normal.parts[part].inverse[(k, k)])
                .sum::<f64>()
                * noise(k)
                + (0..size).map(|i| slope[i] * row(i)).sum::<f64>()
        };
        let (length, angle) = lines[k].gain.to_polar();
        let ((sin, cos), length) = (angle.sin_cos(), length.max(1e-150));
        let variance = |spread: f64| spread.max(0.0);
        let phase_at = |time: f64| variance(spread([-sin, cos], time * length)) / length.powi(2);
        let (span, phase, omega) = (fit.count as f64, phase_at(0.0), variance(covariance[(k, k)]));
        Spread {
            omega: omega.sqrt(),
            size: variance(spread([cos, sin], 0.0)).sqrt(),
            phase: phase.sqrt(),
            phase_with_omega: (phase_at(span) - phase - span * span * omega) / (2.0 * span),
            ..Spread::default()
        }
    };
    (1..size).map(of_line).collect()
}
