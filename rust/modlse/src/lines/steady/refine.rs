//! Joint Gauss-Newton on all frequencies, with the gains projected out. Several rows of samples may
//! share the frequencies, each with gains of its own.

use std::f64::consts::{PI, TAU};

use faer::Col;
use faer::linalg::solvers::Solve;

use super::fit::Fit;
use super::line::{Line, bins_apart, round_off};
use super::normal::{Normal, Projection};
use crate::Sample;
use crate::math::cholesky;
use crate::math::work;

const MOST_STEPS: usize = 40;

/// The best gains of every row at some frequencies. The sums are by weight.
struct Point {
    rows: Vec<Projection>,
    energy: f64,
    rounding: f64,
    normal: Normal,
}

impl Point {
    fn new<T: Sample>(rows: &[(&[T], f64)], lines: Vec<Vec<Line>>) -> Self {
        work::charge(pass_work(lines[0].len(), rows[0].0.len(), rows.len()));
        let normal = Normal::new::<T>(&lines[0], rows[0].0.len());
        let (mut energy, mut rounding) = (0.0, 0.0);
        let project = |(&(samples, weight), lines): (&(&[T], f64), Vec<Line>)| {
            let own = normal.project(samples, lines);
            (energy, rounding) = (energy + weight * own.energy, rounding + weight * own.rounding);
            own
        };
        let rows = rows.iter().zip(lines).map(project).collect();
        Self { rows, energy, rounding, normal }
    }

    /// The damped step in the frequencies, and the fall in energy that it promises.
    fn step<T>(&self, rows: &[(&[T], f64)], damping: f64) -> (Vec<f64>, f64) {
        let weighted = || self.rows.iter().zip(rows).map(|(own, row)| (own, row.1));
        let lines: Vec<_> = weighted().map(|(own, weight)| (&own.lines[..], weight)).collect();
        let (curvature, scales) = self.normal.curvature(&lines);
        let slope = |k: usize| weighted().map(|(own, w)| w * own.gradient[k]).sum::<f64>();
        let gradient = Col::from_fn(scales.len(), |k| slope(k) * scales[k]);
        let Some(factor) = cholesky(curvature, damping) else {
            return (vec![0.0; scales.len()], 0.0);
        };
        let step = factor.solve(&gradient);
        let promise = step.iter().zip(gradient.iter()).map(|(a, b)| a * b).sum();
        (step.iter().zip(scales).map(|(step, scale)| step * scale).collect(), promise)
    }
}

/// The frequencies after a step, which is shortened for lines that would leap or come within `gap`
/// bins of another.
fn advance<T: Sample>(lines: &[Line], mut step: Vec<f64>, gap: f64, count: usize) -> Vec<f64> {
    let bin = TAU / count as f64;
    step.iter_mut().for_each(|step| *step = step.clamp(-0.4 * bin, 0.4 * bin));
    for shrink in [0.5, 0.5, 0.5, 0.0, 0.0] {
        let moved: Vec<f64> =
            lines.iter().zip(&step).map(|(line, step)| line.omega + step).collect();
        let collides = |i: usize| {
            let closes_in = |j: usize| {
                let apart = bins_apart(moved[i], moved[j], count);
                apart < gap && apart < bins_apart(lines[i].omega, lines[j].omega, count)
            };
            let edge = 0.5 * gap * bin;
            (T::PARTS == 1 && !(edge..PI - edge).contains(&moved[i]))
                || (0..lines.len()).any(closes_in)
        };
        let colliding: Vec<usize> =
            (0..lines.len()).filter(|&i| step[i] != 0.0 && collides(i)).collect();
        if colliding.is_empty() {
            break;
        }
        colliding.into_iter().for_each(|i| step[i] *= shrink);
    }
    lines.iter().zip(step).map(|(line, step)| line.omega + step).collect()
}

/// The nearest least-squares fit whose lines keep `gap` bins apart, with its normal equations.
/// Each of the `rows` has a weight, and its own `lines`, at the same frequencies.
pub(crate) fn refine_rows<T: Sample>(
    rows: &[(&[T], f64)],
    lines: Vec<Vec<Line>>,
    gap: f64,
) -> (Vec<Fit>, Normal) {
    let (count, size) = (rows[0].0.len(), lines[0].len());
    let mut point = Point::new(rows, lines);
    let (mut damping, mut passes) = (1e-10, 1);
    // A step costs the cube of the lines, and among many some never settle.
    let most = if size > 48 { MOST_STEPS / 4 } else { MOST_STEPS };
    while passes < most && damping < 100.0 && work::is_left() {
        // Within a twentieth of a standard deviation, or as near as round-off lets it come.
        let enough = point.energy * (0.002 / (count * rows.len()) as f64).max(1e-9);
        let (step, promise) = point.step(rows, damping);
        if promise <= enough && point.rounding <= point.energy {
            break;
        }
        let omegas = advance::<T>(&point.rows[0].lines, step, gap, count);
        let moved = |own: &Projection| {
            own.lines.iter().zip(&omegas).map(|(line, &omega)| Line { omega, ..*line }).collect()
        };
        let trial = Point::new(rows, point.rows.iter().map(moved).collect());
        passes += 1;
        let fall = point.energy + point.rounding - trial.energy;
        let least = |(own, row): (&Projection, &(&[T], f64))| row.1 * round_off(&own.lines, count);
        if fall >= 0.0 {
            (point, damping) = (trial, (damping / 10.0).max(1e-10));
            if fall <= enough {
                break;
            }
        } else if point.energy <= point.rows.iter().zip(rows).map(least).sum::<f64>() * count as f64
        {
            break;
        } else {
            damping = (damping * 10.0).max(0.01);
        }
    }

    (point.rows.into_iter().map(|own| own.into_fit(count)).collect(), point.normal)
}

/// The work of one projection of some `rows` of `count` samples onto the `lines`.
pub(super) fn pass_work(lines: usize, count: usize, rows: usize) -> usize {
    4 * lines * (rows * (count + 100) + 2 * lines * lines + 40 * lines + 500)
}

pub(super) fn refine<T: Sample>(samples: &[T], lines: Vec<Line>, gap: f64) -> Fit {
    refine_rows(&[(samples, 1.0)], vec![lines], gap).0.swap_remove(0)
}

/// The best fit near `lines`, whose first is the offset. No line is added or dropped.
pub(crate) fn refit<T: Sample>(samples: &[T], lines: Vec<Line>) -> Fit {
    /// In bins: just enough to keep the normal equations regular.
    const GAP: f64 = 0.01;
    refine(samples, lines, GAP)
}
