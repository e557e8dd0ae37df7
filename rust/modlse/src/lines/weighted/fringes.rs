//! Across a long gap a line fits nearly as well with one more cycle in it, or one fewer.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::super::exact::{Problem, Solution};
use super::super::model::Model;
use super::super::source::{Anchor, Source};
use crate::Sample;
use crate::math::{Periodogram, Sort, vertex, work};

/// The peaks of the weights' own spectrum that are tried on each side, and their least share of its top.
const MOST_TRIED: usize = 2;
const LEAST_HEIGHT: f64 = 0.3;
/// The times that every line may hop.
const MOST_TURNS: usize = 6;

/// In bins, how far a line's fringes lie from it. There are none unless the weights have gaps.
pub(super) struct Fringes(Vec<f64>);

impl Fringes {
    pub fn of(weights: &[f64]) -> Self {
        let mut spectrum = Periodogram::new::<f64>(4 * weights.len());
        work::charge(200 * weights.len());
        spectrum.compute(weights);
        let power = |bin: usize, step: isize| spectrum.power(bin as isize + step);
        let mut peaks = spectrum.above(LEAST_HEIGHT * power(0, 0));
        peaks.retain(|&bin| {
            bin > 0 && power(bin, 0) > power(bin, -1) && power(bin, 0) >= power(bin, 1)
        });
        peaks.sort_falling(|&own| power(own, 0));
        let bins = |&bin: &usize| {
            let place = bin as f64 + vertex(power(bin, -1), power(bin, 0), power(bin, 1));
            [-1.0, 1.0].map(|side| side * place * weights.len() as f64 / spectrum.size() as f64)
        };
        Self(peaks.iter().take(MOST_TRIED).flat_map(bins).collect())
    }

    /// With each line on the fringe that fits best.
    pub fn chosen<T: Sample>(&self, problem: &Problem<'_, T>, mut best: Solution) -> Solution {
        for _ in (0..MOST_TURNS).take_while(|_| work::is_left()) {
            let before = best.energy();
            for index in 1..best.sources.len() {
                let rivals = self.rivals(problem, &best, index).into_iter();
                if let Some((line, _)) =
                    rivals.filter(|own| own.1 < 0.0).min_by(|a, b| a.1.total_cmp(&b.1))
                {
                    let mut sources = best.sources.clone();
                    sources[index] = line;
                    let hopped = problem.solve(sources);
                    best = if hopped.energy() < best.energy() { hopped } else { best };
                }
            }
            if best.energy() >= before {
                break;
            }
        }
        best
    }

    /// The model of a `solution`, in which each frequency's error bar allows for its other fringes.
    pub fn model<T: Sample>(&self, problem: &Problem<'_, T>, solution: &Solution) -> Model {
        let mut model = problem.model(solution);
        for (index, tone) in (1..).zip(&mut model.tones) {
            let (mut odds, mut square) = (0.0, 0.0);
            for (line, nats) in self.rivals(problem, solution, index) {
                let apart = TAU * (line.bins - solution.sources[index].bins) / model.count as f64;
                let own = (-nats).min(0.0).exp();
                (odds, square) = (odds + own, square + own * apart * apart);
            }
            tone.spread.omega = (tone.spread.omega.powi(2) + square / (1.0 + odds)).sqrt();
            tone.spread.fringe_odds = odds;
        }
        model
    }

    /// A line as it would be on each other fringe, with the nats by which that fits worse.
    fn rivals<T: Sample>(
        &self,
        problem: &Problem<'_, T>,
        solution: &Solution,
        index: usize,
    ) -> Vec<(Source, f64)> {
        let (line, mut others) = (&solution.sources[index], solution.sources.clone());
        if self.0.is_empty() || line.anchor != Anchor::Free || !work::is_left() {
            return Vec::new();
        }
        others.remove(index);
        let left = problem.residual(&others);
        let alone = Problem::new(&left, problem.weights);
        let rival = |offset: &f64| {
            let moved =
                Source { bins: line.bins + offset, weights: vec![Complex64::ZERO], ..line.clone() };
            let found = alone.solve(vec![Source::baseline(), moved]);
            let nats = problem.lead(solution, &found);
            let found = found.sources[1].clone();
            // A real line's mirror image is the same line.
            let mirror =
                crate::math::wrap((found.bins + line.bins) / left.len() as f64) * left.len() as f64;
            let apart = if T::PARTS == 1 { mirror.abs() } else { f64::MAX };
            ((found.bins - line.bins).abs().min(apart) > 0.4 * offset.abs().min(1.0))
                .then_some((found, nats))
        };
        self.0.iter().filter_map(rival).collect()
    }
}
