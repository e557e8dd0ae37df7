//! Steady lines, one at a time, since a gap gives each many sidebands.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::super::colour::is_white;
use super::super::exact::{Problem, Solution};
use super::super::prices::{SHAPE_PRICE, line_price};
use super::super::source::Source;
use super::super::steady::{Fit, Line, clear_of_edges, is_credible, most_work};
use super::fringes::Fringes;
use crate::Sample;
use crate::math::{Allowance, Periodogram, vertex, whiten, work};

const MOST_LINES: usize = 24;
/// In bins. Lines so near each other, or the offset, may be only a shape.
const BESIDE: f64 = 2.0;
/// The turns for which lines that are not credible may stand in for better ones.
const PATIENCE: usize = 3;

pub(super) struct Steady {
    pub solution: Solution,
    /// Whether no line is left that is worth its price.
    pub complete: bool,
}

/// No more than `most` lines.
pub(super) fn pursue<T: Sample>(
    problem: &Problem<'_, T>,
    fringes: &Fringes,
    most: usize,
) -> Steady {
    let (count, allowance) =
        (problem.samples.len(), Allowance::of(2 * most_work(problem.samples.len())));
    let (mut solution, most) =
        (problem.solve(vec![Source::baseline()]), most.min(MOST_LINES).min(problem.parts() / 5));
    let mut spectrum = Periodogram::new::<T>(4 * count);
    let mut doubted = 0;
    // A line that is pruned may come back, so the turns are counted.
    for _ in 0..2 * MOST_LINES {
        doubted = if are_tones::<T>(&solution, count) { 0 } else { doubted + 1 };
        if allowance.is_spent() || doubted > PATIENCE {
            break;
        }
        let mut residual = problem.residual(&solution.sources);
        whiten(&mut residual, problem.weights);
        work::charge(200 * count);
        spectrum.compute(&residual);
        let power = |bin: isize| spectrum.power(bin);
        let top = (0..spectrum.len() as isize)
            .max_by(|&a, &b| power(a).total_cmp(&power(b)))
            .unwrap_or(0);
        let omega =
            (top as f64 + vertex(power(top - 1), power(top), power(top + 1))) * spectrum.spacing();
        let line =
            Source::steady(clear_of_edges::<T>(omega, count) / TAU * count as f64, Complex64::ZERO);
        let richer = problem.solve([&solution.sources[..], &[line]].concat());
        if problem.lead(&richer, &solution) < line_price(count * T::PARTS) {
            return Steady { solution: problem.in_band(solution), complete: doubted == 0 };
        }
        if solution.sources.len() > most {
            break;
        }
        solution = fringes.chosen(problem, richer);
        let pruned = problem.pruned(solution.clone());
        let saved =
            (solution.sources.len() - pruned.sources.len()) as f64 * line_price(count * T::PARTS);
        solution = if problem.lead(&solution, &pruned) <= saved { pruned } else { solution };
    }
    Steady { solution: problem.in_band(solution), complete: false }
}

fn are_tones<T: Sample>(solution: &Solution, count: usize) -> bool {
    let line = |own: &Source| Line {
        omega: own.omega(count),
        gain: own.weights[0],
        free: !own.is_baseline(),
    };
    let lines = solution.sources.iter().map(line).collect();
    is_credible::<T>(&Fit {
        lines,
        energy: solution.energy(),
        peak: f64::INFINITY,
        count,
        complete: true,
    })
}

impl Steady {
    /// Whether it is lines well apart in white noise, with no sign of a drift, a decay or a chirp.
    pub fn is_plain<T: Sample>(&self, problem: &Problem<'_, T>) -> bool {
        let Self { solution, complete } = self;
        let has_shape = || {
            let shaped =
                |line: &Source| Source { decay: Some(0.0), chirp: Some(0.0), ..line.clone() };
            let sources = [solution.sources[0].with_degree(1)]
                .into_iter()
                .chain(solution.sources[1..].iter().map(shaped));
            // Noise gains half a nat from each parameter.
            problem.lead(&problem.solve(sources.collect()), solution)
                > SHAPE_PRICE + solution.sources.len() as f64
        };
        let is_alone = |own: &Source| {
            solution.sources.iter().filter(|other| (other.bins - own.bins).abs() < BESIDE).count()
                == 1
        };
        *complete
            && solution.sources.iter().all(is_alone)
            && leaves_white(problem, solution)
            && !has_shape()
    }
}

/// What a `solution` leaves of the samples that have weight, scaled to a weight of 1, with the gaps closed.
pub(super) fn closed_up<T: Sample>(residual: Vec<T>, weights: &[f64]) -> Vec<T> {
    let each = residual.into_iter().zip(weights).filter(|own| *own.1 > 0.0);
    each.map(|(left, weight)| left * weight.sqrt()).collect()
}

fn leaves_white<T: Sample>(problem: &Problem<'_, T>, solution: &Solution) -> bool {
    let left = closed_up(problem.residual(&solution.sources), problem.weights);
    let mut spectrum = Periodogram::new::<T>(left.len());
    spectrum.compute(&left);
    let (padding, least) = (
        spectrum.size() as f64 / left.len() as f64,
        1e-3 * problem.variance(solution) * left.len() as f64,
    );
    is_white(
        |bin| spectrum.power((bin as f64 * padding) as isize).max(least),
        left.len(),
        T::PARTS == 1,
    )
}
