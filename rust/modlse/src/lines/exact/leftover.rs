//! What a solution leaves: another line, a shape, a colour, or nothing but white noise.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::super::criterion::{SHAPE_PRICE, is_white, line_price};
use super::super::source::Source;
use super::super::steady::clear_of_edges;
use super::solution::{Problem, Solution};
use crate::Sample;
use crate::math::{Periodogram, whiten, work};

impl<T: Sample> Problem<'_, T> {
    /// With a steady line more, at the residual's highest peak, if that is worth its price.
    pub fn with_next_line(&self, solution: &Solution) -> Option<Solution> {
        let (count, mut residual) = (self.samples.len(), self.residual(&solution.sources));
        let mut spectrum = Periodogram::new::<T>(4 * count);
        whiten(&mut residual, self.weights);
        work::charge(200 * count);
        spectrum.compute(&residual);
        let bins = clear_of_edges::<T>(spectrum.top(), count) / TAU * count as f64;
        let richer =
            self.solve([&solution.sources[..], &[Source::steady(bins, Complex64::ZERO)]].concat());
        (self.lead(&richer, solution) >= line_price(count * T::PARTS)).then_some(richer)
    }

    /// Whether the `solution` leaves white noise, with no sign of a drift, a decay or a chirp.
    pub fn is_plain(&self, solution: &Solution) -> bool {
        let shaped = |line: &Source| Source {
            decay: line.decay.or(Some(0.0)),
            chirp: Some(0.0),
            ..line.clone()
        };
        let sources = [solution.sources[0].with_degree(1)]
            .into_iter()
            .chain(solution.sources[1..].iter().map(shaped));
        // Noise gains half a nat from each parameter.
        let by_chance = SHAPE_PRICE + solution.sources.len() as f64;
        self.leaves_white(solution)
            && self.lead(&self.solve(sources.collect()), solution) <= by_chance
    }

    fn leaves_white(&self, solution: &Solution) -> bool {
        let left = closed_up(self.residual(&solution.sources), self.weights);
        if left.is_empty() || self.is_exact(solution) {
            return true;
        }
        let mut spectrum = Periodogram::new::<T>(left.len());
        spectrum.compute(&left);
        let padding = spectrum.size() as f64 / left.len() as f64;
        let level = self.variance(solution) * (left.len() * T::PARTS) as f64;
        // Each line has taken the noise of the bins about it, which is put back.
        let mut taken = vec![0.0; left.len()];
        for source in &solution.sources {
            let parameters = source.parameters(T::PARTS).len();
            let centre = source.bins * left.len() as f64 / self.samples.len() as f64;
            for k in 0..parameters {
                let bin =
                    (centre + (k as f64 + 0.5 - parameters as f64 / 2.0) / 2.0).round() as isize;
                taken[bin.rem_euclid(left.len() as isize) as usize] += 0.5 * level;
            }
        }
        let power = |bin: isize| {
            spectrum.power((bin as f64 * padding) as isize).max(1e-3 * level)
                + taken[bin.rem_euclid(left.len() as isize) as usize]
        };
        is_white(power, left.len(), T::PARTS == 1)
    }
}

/// The `residual` of the samples that have weight, scaled to a weight of 1, with the gaps closed.
pub(crate) fn closed_up<T: Sample>(residual: Vec<T>, weights: &[f64]) -> Vec<T> {
    if weights.is_empty() {
        return residual;
    }
    let each = residual.into_iter().zip(weights).filter(|own| *own.1 > 0.0);
    each.map(|(left, weight)| left * weight.sqrt()).collect()
}
