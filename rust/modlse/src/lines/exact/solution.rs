//! The least-squares fit of some sources by Levenberg-Marquardt, and what is read from it.

use std::f64::consts::{PI, TAU};

use faer::Mat;
use num_complex::Complex64;

use super::super::criterion::{SHAPE_PRICE, gain, least_energy, line_price, satellite_price};
use super::super::model::Model;
use super::super::source::{MOST_DECAY, Parameter, Source};
use super::super::steady::COUPLED;
use super::normal::{LEAST_DAMPING, Normal, pass_work};
use crate::Sample;
use crate::math::{Sort, add_multiple, energy, inner, peak, work};

const MOST_STEPS: usize = 30;

/// Some samples and their weights. With no weights, each is 1.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a, T> {
    pub samples: &'a [T],
    pub weights: &'a [f64],
    /// How many have no weight.
    missing: usize,
    /// The energy that round-off may leave.
    least_energy: f64,
}

/// Its first source is the baseline, and none of the others wavers.
#[derive(Clone)]
pub(crate) struct Solution {
    pub sources: Vec<Source>,
    normal: Normal,
}

impl<'a, T: Sample> Problem<'a, T> {
    /// Even a sample of no weight must be finite.
    pub fn new(samples: &'a [T], weights: &'a [f64]) -> Self {
        let missing = weights.iter().filter(|&&weight| weight == 0.0).count();
        let least_energy = least_energy(peak(samples), samples.len());
        Self { samples, weights, missing, least_energy }
    }

    /// The real numbers that have weight.
    pub fn parts(&self) -> usize {
        (self.samples.len() - self.missing) * T::PARTS
    }

    /// Whether a few steps with so many `parameters` take no more than this `work`.
    pub fn can_afford(&self, parameters: usize, work: usize) -> bool {
        pass_work(self.parts(), parameters) < work.min(work::left() as usize) / 8
    }

    /// The best fit near these `sources`.
    pub fn solve(&self, sources: Vec<Source>) -> Solution {
        self.stepped(sources, MOST_STEPS)
    }

    /// With the gains that suit the `sources` best where they stand.
    pub fn with_best_gains(&self, mut sources: Vec<Source>) -> Solution {
        // With no gain, nothing tells a source which way to move.
        sources.iter_mut().for_each(|source| source.weights.fill(Complex64::ZERO));
        self.stepped(sources, 1)
    }

    fn stepped(&self, sources: Vec<Source>, most_steps: usize) -> Solution {
        let at = |sources: Vec<Source>| Solution {
            normal: Normal::new(self.samples, self.weights, &sources),
            sources,
        };
        let (mut best, mut damping) = (at(sources), LEAST_DAMPING);
        for _ in (0..most_steps).take_while(|&step| step == 0 || work::is_left()) {
            // Within a twentieth of a standard deviation.
            let enough = 0.002 * self.variance(&best);
            let Some((step, _)) = best.normal.step(damping).filter(|own| own.1 > enough) else {
                break;
            };
            let next = at(best.moved(&step));
            if next.energy() < best.energy() {
                (best, damping) = (next, (damping / 30.0).max(LEAST_DAMPING));
            } else {
                damping = (damping * 30.0).max(1e-6);
            }
        }
        best
    }

    /// The variance of one part's noise at a weight of 1.
    pub fn variance(&self, solution: &Solution) -> f64 {
        let spare = self.parts().saturating_sub(solution.normal.parameters.len()).max(1);
        solution.energy().max(self.least_energy) / spare as f64
    }

    /// Whether the `solution` leaves only round-off.
    pub fn is_exact(&self, solution: &Solution) -> bool {
        solution.energy() <= self.least_energy
    }

    /// In nats, how much likelier the samples are as the `better` solution than as the `worse`.
    pub fn lead(&self, better: &Solution, worse: &Solution) -> f64 {
        let spare = self.parts().saturating_sub(better.normal.parameters.len());
        let [better, worse] = [better, worse].map(|own| own.energy().max(self.least_energy));
        gain(worse - better, better, spare as f64)
    }

    /// Without the lines, the decays and the chirps that are not worth their prices.
    pub fn pruned(&self, mut solution: Solution) -> Solution {
        // Each turn takes away a parameter or more.
        while work::is_left() {
            let mut simpler = self.simplifications(&solution);
            simpler.sort_rising(|own| own.0);
            let (mut sources, mut changed) =
                (Vec::from_iter(solution.sources.iter().cloned().map(Some)), Vec::new());
            for (_, index, source) in simpler {
                let bins = solution.sources[index].bins;
                if changed.iter().all(|other: &f64| (other - bins).abs() > COUPLED) {
                    sources[index] = source;
                    changed.push(bins);
                }
            }
            if changed.is_empty() {
                break;
            }
            solution = self.solve(sources.into_iter().flatten().collect());
        }
        solution
    }

    /// Each change that pays, by Wald's test: what is lost as a share of what is saved, which source,
    /// and what is left of it.
    fn simplifications(&self, solution: &Solution) -> Vec<(f64, usize, Option<Source>)> {
        let (columns, line) =
            (solution.normal.sensitivities(), line_price(self.samples.len() * T::PARTS));
        let left = solution.energy().max(self.least_energy);
        let nats = |explains: f64| gain(explains, left, left / self.variance(solution));
        let mut all = Vec::new();
        for (index, source) in solution.sources.iter().enumerate().skip(1) {
            let alone = self.line_energy(source);
            let follows =
                |parameter: Parameter| solution.follows(&columns, index, &[(parameter, 1.0)]);
            let lost = nats(alone.min(solution.gain_energy(&columns, index)));
            all.push((lost / source.price(line, T::PARTS), index, None));
            let shapes = [
                (Parameter::Decay, source.decay, Source { decay: None, ..source.clone() }),
                (Parameter::Chirp, source.chirp, Source { chirp: None, ..source.clone() }),
            ];
            for (parameter, value, without) in shapes {
                let lost = value.map(|value| nats(value * value / energy(&follows(parameter))));
                all.extend(lost.map(|lost| (lost / SHAPE_PRICE, index, Some(without))));
            }
        }
        all.retain(|own| own.0 < 1.0 || own.0.is_nan());
        all
    }

    /// The energy that a line has over samples of the mean weight.
    pub fn line_energy(&self, source: &Source) -> f64 {
        source.power() * (self.samples.len() * T::PARTS) as f64 / 2.0
    }

    /// Its error bars are the Cramér-Rao bound in white noise. Whether it is complete is not known.
    pub fn model(&self, solution: &Solution) -> Model {
        let (count, columns) = (self.samples.len(), solution.normal.sensitivities());
        let tone = |(index, source): (usize, &Source)| {
            let follows = |terms: &[(Parameter, f64)]| solution.follows(&columns, index, terms);
            source.tone(count, source.parameters(T::PARTS).len(), follows, self.variance(solution))
        };
        let lines = Vec::from_iter(solution.sources[1..].iter().map(|own| (own.bins, own.power())));
        let prices =
            solution.sources.iter().map(|own| own.price(line_price(count * T::PARTS), T::PARTS));
        Model {
            baseline: solution.sources[0].envelope(count),
            tones: solution.sources.iter().enumerate().skip(1).map(tone).collect(),
            colour: Vec::new(),
            price: prices.sum::<f64>() + satellite_price(&lines),
            energy: solution.energy(),
            peak: f64::INFINITY,
            count,
            missing: self.missing,
            complete: false,
        }
    }

    /// With every frequency named inside the band, if any has left it.
    pub fn in_band(&self, solution: Solution) -> Solution {
        let (count, mut sources) = (self.samples.len(), solution.sources.clone());
        for source in &mut sources {
            source.turn(-(source.bins / count as f64).round(), count);
            if T::PARTS == 1 && source.bins < 0.0 {
                (source.bins, source.chirp) = (-source.bins, source.chirp.map(|chirp| -chirp));
                source.weights.iter_mut().for_each(|weight| *weight = weight.conj());
            }
        }
        if sources == solution.sources { solution } else { self.solve(sources) }
    }

    /// What the `sources` leave, with no regard to the weights.
    pub fn residual(&self, sources: &[Source]) -> Vec<T> {
        let (mut residual, count) = (self.samples.to_vec(), self.samples.len());
        work::charge(20 * count * sources.len());
        for source in sources {
            source.envelope(count).add_to(
                &mut residual,
                0.0,
                TAU * source.bins / count as f64,
                -1.0,
            );
        }
        residual
    }
}

impl Solution {
    /// The weighted sum of squares of the residual.
    pub fn energy(&self) -> f64 {
        self.normal.energy()
    }

    /// How this sum of a source's parameters follows the noise, from the normal's sensitivities.
    fn follows(&self, columns: &Mat<f64>, index: usize, terms: &[(Parameter, f64)]) -> Vec<f64> {
        let mut sum = vec![0.0; columns.nrows()];
        for &(parameter, multiple) in terms {
            let slot = self.normal.parameters.iter().position(|&own| own == (index, parameter));
            slot.into_iter()
                .for_each(|slot| add_multiple(&mut sum, multiple, columns.col_as_slice(slot)));
        }
        sum
    }

    /// To first order, the energy that is added if a line has no gain where it is strongest.
    fn gain_energy(&self, columns: &Mat<f64>, index: usize) -> f64 {
        let (source, time) = (&self.sources[index], self.sources[index].centre_time());
        let gain = source.weights[0];
        let along = |unit: Complex64| {
            let part = |value: Complex64| (value * unit.conj()).re;
            let terms = [
                (Parameter::Weight(0, unit), 1.0),
                (Parameter::Bins, part(gain * Complex64::I * TAU * time)),
                (Parameter::Decay, part(-gain * time)),
                (Parameter::Chirp, part(gain * Complex64::I * PI * time * time)),
            ];
            self.follows(columns, index, &terms)
        };
        let (re, im) = (along(Complex64::ONE), along(Complex64::I));
        let (a, b, c) = (energy(&re), inner(&re, &im), energy(&im));
        if a * c > b * b {
            (c * gain.re * gain.re - 2.0 * b * gain.re * gain.im + a * gain.im * gain.im)
                / (a * c - b * b)
        } else {
            gain.norm_sqr() / (a + c)
        }
    }

    /// The sources after a `step`. Each keeps to its linear prediction where it is strongest, and
    /// not at the record's middle, where a line that decays fast has nothing left.
    fn moved(&self, step: &[f64]) -> Vec<Source> {
        let mut sources = self.sources.clone();
        for (&(index, parameter), &step) in self.normal.parameters.iter().zip(step) {
            let source = &mut sources[index];
            match parameter {
                Parameter::Weight(degree, unit) => source.weights[degree] += unit * step,
                Parameter::Bins => source.bins += step,
                Parameter::Decay => {
                    source.decay =
                        source.decay.map(|old| (old + step).clamp(-MOST_DECAY, MOST_DECAY))
                }
                Parameter::Chirp => source.chirp = source.chirp.map(|old| old + step),
            }
        }
        for (new, old) in sources.iter_mut().zip(&self.sources).skip(1) {
            let ([linear, square], time) = (new.exponent(old.bins), old.centre_time());
            let [old_linear, old_square] = old.exponent(old.bins);
            let change = (linear - old_linear + (square - old_square) * time) * time;
            new.weights[0] = (new.weights[0] + old.weights[0] * change) * (-change).exp();
        }
        sources
    }
}

#[cfg(test)]
mod tests {
    use super::super::super::steady::{Line, refit};
    use super::*;
    use crate::math::test_signals::{noise, tones};

    fn near(bins: &[f64]) -> Vec<Source> {
        let lines = bins.iter().map(|&bins| Source::steady(bins, Complex64::ZERO));
        [Source::baseline()].into_iter().chain(lines).collect()
    }

    fn agrees_with_the_closed_form<T: Sample>() {
        let samples: Vec<T> = tones(&[(0.9, 2.0), (0.915, 0.5)], 300, 0.02);
        let closed = refit(&samples, vec![Line::pinned(0.0), Line::free(0.9), Line::free(0.915)]);
        let problem = Problem::new(&samples, &[]);
        let model = problem.model(&problem.solve(near(&[42.9, 43.8])));
        for (own, other) in model.tones.iter().zip(Model::steady::<T>(&closed).tones) {
            assert!((own.omega - other.omega).abs() < 0.1 * other.spread.omega);
            assert!((own.spread.omega / other.spread.omega - 1.0).abs() < 0.01);
            assert!((own.spread.size / other.spread.size - 1.0).abs() < 0.01);
            assert!((own.spread.phase / other.spread.phase - 1.0).abs() < 0.01);
        }
    }

    #[test]
    fn with_even_weights_it_agrees_with_the_closed_form() {
        agrees_with_the_closed_form::<f64>();
        agrees_with_the_closed_form::<Complex64>();
    }

    #[test]
    fn a_needless_line_and_a_needless_decay_are_pruned() {
        let ring = |m: usize| 3.0 * (-0.2 * m as f64).exp() * (2.0 * m as f64).cos();
        let wave = |m: usize| ring(m) + (0.5 * m as f64).sin();
        let samples =
            Vec::from_iter((0..).zip(noise::<f64>(2, 400, 0.01)).map(|(m, x)| x + wave(m)));
        let (problem, mut sources) = (Problem::new(&samples, &[]), near(&[31.8, 80.0, 126.0]));
        (sources[1].decay, sources[3].decay) = (Some(0.0), Some(60.0));
        let model = problem.model(&problem.pruned(problem.solve(sources)));
        let [steady, decaying] = &model.tones[..] else { panic!("{:?}", model.tones) };
        assert!(steady.decay == 0.0 && (decaying.decay - 0.2).abs() < 4.0 * decaying.spread.decay);
    }
}
