//! Steady lines, one at a time, since a gap gives each many sidebands.

use super::super::criterion::line_price;
use super::super::exact::{Problem, Solution};
use super::super::source::Source;
use super::super::steady::{BESIDE, Fit, Line, is_credible, most_work};
use super::fringes::Fringes;
use crate::Sample;
use crate::math::Allowance;

const MOST_LINES: usize = 24;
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
    let mut doubted = 0;
    // A line that is pruned may come back, so the turns are counted.
    for _ in 0..2 * MOST_LINES {
        doubted = if are_tones::<T>(&solution, count) { 0 } else { doubted + 1 };
        if allowance.is_spent() || doubted > PATIENCE {
            break;
        }
        let Some(richer) = problem.with_next_line(&solution) else {
            return Steady { solution: problem.in_band(solution), complete: doubted == 0 };
        };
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
        let is_alone = |own: &Source| {
            solution.sources.iter().filter(|other| (other.bins - own.bins).abs() < BESIDE).count()
                == 1
        };
        *complete && solution.sources.iter().all(is_alone) && problem.is_plain(solution)
    }
}
