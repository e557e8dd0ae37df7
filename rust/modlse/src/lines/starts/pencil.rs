//! Damped modes, all at once, by a matrix pencil on the record, or on the strongest band of a long one.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::super::criterion::{line_price, overlap_price};
use super::super::exact::{Problem, Solution};
use super::super::model::Model;
use super::super::source::{MOST_DECAY, Source};
use super::super::steady::{BESIDE, most_work};
use super::super::tone::Tone;
use super::decimate::{MOST_POINTS, block_length, block_means};
use super::hankel::{poles, signal_subspace};
use crate::Sample;
use crate::math::{Periodogram, mean, scatter, work};

const MOST_MODES: usize = 48;
/// The work that it may take, as a multiple of a steady fit's.
const WORK_SHARE: usize = 8;
/// Enough modes can imitate anything, and are slow to fit. So a record must die away, to this share
/// of its first half's roughness, for the strongest of too many to be tried, or more than a few that overlap.
const DYING: f64 = 0.6;
const FEW_MODES: usize = 8;
/// Modes that hold over this many times the samples' energy cancel, and are no description of them.
const MOST_CANCELLED: f64 = 4.0;
/// A pole within so many bins and nepers of 1 is the offset.
const AT_THE_OFFSET: (f64, f64) = (0.25, 0.5);
/// The steady lines that may be added, which were too weak for the pencil.
const MOST_ADDED: usize = 4;

/// The poles that a pencil found, with the gains that suit them best.
pub(crate) struct Modes<'a, T> {
    problem: Problem<'a, T>,
    solution: Solution,
    most: usize,
    stage: Stage,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// The poles are as the pencil gave them.
    Found,
    Refined,
    /// Refined, and no line is left that is worth its price.
    Complete,
}

impl<'a, T: Sample> Modes<'a, T> {
    /// No more than `most`. `None` if the samples do not look like a sum of so few.
    pub fn of(samples: &'a [T], most: usize) -> Option<Self> {
        let (problem, most) = (Problem::new(samples, &[]), most.min(samples.len() * T::PARTS / 8));
        let count = samples.len() as f64;
        let mode = |pole: Complex64| Source {
            decay: Some(-pole.re * count),
            ..Source::steady(pole.im / TAU * count, Complex64::ZERO)
        };
        let is_line = |mode: &Source| {
            let decay = mode.decay.unwrap_or(0.0).abs();
            let is_offset = mode.bins.abs() < AT_THE_OFFSET.0 && decay < AT_THE_OFFSET.1;
            // Real samples have each line twice, and their real poles are no lines.
            let is_distinct = T::PARTS == 2 || (1e-3..count / 2.0 - 1e-3).contains(&mode.bins);
            is_distinct && !is_offset && decay < MOST_DECAY
        };
        let (early, late) = samples.split_at(samples.len() / 2);
        let is_dying = roughness(late) < DYING * roughness(early);
        let poles = band_poles(samples, most.min(MOST_MODES), is_dying)?;
        let modes = poles.into_iter().map(mode).filter(is_line);
        let sources = Vec::from_iter([Source::baseline()].into_iter().chain(modes));
        let is_affordable =
            problem.can_afford(4 * sources.len(), WORK_SHARE * most_work(samples.len()));
        let is_likely =
            is_dying || sources.len() <= FEW_MODES + 1 || crowded(&sources) <= sources.len() / 4;
        log::debug!("pencil: {} modes, {} of them crowded", sources.len() - 1, crowded(&sources));
        let solution = (is_likely && is_affordable).then(|| problem.with_best_gains(sources))?;
        // Noise gives a pole now and then.
        let least = 2.0 * line_price(samples.len() * T::PARTS) * problem.variance(&solution);
        let mut sources = solution.sources.clone();
        sources.retain(|own| own.is_baseline() || problem.line_energy(own) > least);
        let is_whole = sources.len() == solution.sources.len();
        let solution = if is_whole { solution } else { problem.with_best_gains(sources) };
        (solution.sources.len() > 1).then_some(Self {
            solution,
            problem,
            most,
            stage: Stage::Found,
        })
    }

    /// Whether no two, nor one and the offset or its own mirror image, could be a single line with a shape.
    pub fn are_apart(&self) -> bool {
        let (sources, nyquist) = (&self.solution.sources, self.problem.samples.len() as f64 / 2.0);
        let is_by_mirror = |own: &Source| T::PARTS == 1 && nyquist - own.bins < BESIDE / 2.0;
        crowded(sources) == 0 && !sources.iter().any(is_by_mirror)
    }

    /// At the nearest maximum of the likelihood, without the modes and decays that do not pay.
    pub fn refined(self) -> Self {
        if self.stage != Stage::Found {
            return self;
        }
        let (Self { problem, solution, most, .. }, mut is_complete) = (self, false);
        let solution = work::within((WORK_SHARE * most_work(problem.samples.len())) as f64, || {
            let start = solution;
            let mut solution = problem.pruned(problem.solve(start.sources.clone()));
            if cancel(&problem, &solution) {
                return start;
            }
            for _ in (solution.sources.len() - 1..=most).take(MOST_ADDED) {
                let richer = problem.with_next_line(&solution);
                is_complete = richer.is_none() && work::is_left();
                let Some(richer) = richer.filter(|own| own.sources.len() <= most + 1) else {
                    break;
                };
                solution = richer;
            }
            solution
        });
        let stage = if is_complete { Stage::Complete } else { Stage::Refined };
        Self { solution: problem.in_band(solution), problem, most, stage }
    }

    /// Their model, if no other need be tried: they are well apart, and leave white noise.
    pub fn plain_model(&self) -> Option<Model> {
        /// In standard deviations. A slighter decay may be the beat of two steady lines.
        const CLEAR: f64 = 20.0;
        let is_clear =
            |tone: &Tone| tone.decay == 0.0 || tone.decay.abs() > CLEAR * tone.spread.decay;
        let model = (self.stage == Stage::Complete && self.are_apart()).then(|| self.model())?;
        (model.tones.iter().all(is_clear) && self.problem.is_plain(&self.solution)).then_some(model)
    }

    pub fn cancel(&self) -> bool {
        cancel(&self.problem, &self.solution)
    }

    pub fn model(&self) -> Model {
        let model = self.problem.model(&self.solution);
        let pole = |source: &Source| (source.bins, source.decay.unwrap_or(0.0));
        let overlaps = overlap_price(&Vec::from_iter(self.solution.sources[1..].iter().map(pole)));
        Model { price: model.price + overlaps, complete: self.stage == Stage::Complete, ..model }
    }
}

/// The energy of the differences, in which a drift or a slow noise counts for little.
fn roughness<T: Sample>(samples: &[T]) -> f64 {
    samples.windows(2).map(|pair| (pair[1] - pair[0]).power()).sum()
}

/// Whether the modes of a `solution` hold far more energy than the samples do.
fn cancel<T: Sample>(problem: &Problem<'_, T>, solution: &Solution) -> bool {
    let power =
        solution.sources[1..].iter().map(Source::power).sum::<f64>() * T::PARTS as f64 / 2.0;
    power * problem.samples.len() as f64 > MOST_CANCELLED * scatter(problem.samples)
}

/// How many of the `sources` lie so near an earlier one that the two could be one line with a shape.
fn crowded(sources: &[Source]) -> usize {
    let width = |source: &Source| source.decay.unwrap_or(0.0).abs() / TAU;
    let is_near = |&(k, a): &(usize, &Source)| {
        sources[..k].iter().any(|b| (a.bins - b.bins).abs() <= BESIDE.max(width(a).min(width(b))))
    };
    sources.iter().enumerate().filter(is_near).count()
}

/// The logarithms of the poles of no more than `most` modes, for one sample.
fn band_poles<T: Sample>(samples: &[T], most: usize, may_cut: bool) -> Option<Vec<Complex64>> {
    // A real mode has two poles, and the offset has one.
    fn of<T: Sample>(samples: &[T], most: usize, may_cut: bool) -> Option<Vec<Complex64>> {
        poles(signal_subspace(samples, 2 * most / T::PARTS + 1, may_cut)?.as_ref())
    }
    let length = block_length(samples.len());
    if length == 1 {
        return of(samples, most, may_cut);
    }
    // The start shows where the modes are, far more finely than a band is wide.
    let head = &samples[..samples.len().min(4 * MOST_POINTS)];
    let (centre, mut spectrum) = (mean(head), Periodogram::new::<T>(head.len()));
    work::charge(60 * head.len());
    spectrum.compute(&Vec::from_iter(head.iter().map(|&sample| sample - centre)));
    // A band about 0 Hz keeps real samples real.
    let top = Some(spectrum.top()).filter(|top| T::PARTS == 2 || *top > PI / 2.0 / length as f64);
    let means = block_means(samples, top.unwrap_or(0.0));
    let poles = match top {
        Some(_) => of(&means, most, may_cut)?,
        None => of(&Vec::from_iter(means.iter().map(|mean| mean.re)), most, may_cut)?,
    };
    let raised = |pole: Complex64| pole / length as f64 + Complex64::I * top.unwrap_or(0.0);
    Some(poles.into_iter().map(raised).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::noise;

    /// Eight modes five bins apart, from the `first`.
    fn check<T: Sample>(count: usize, first: f64, std: f64) {
        let pole = |k: usize| Complex64::new(-1.0 - k as f64, TAU * (first + 5.1 * k as f64));
        let sample = |(m, noise): (usize, T)| {
            T::narrow((0..8).map(|k| (pole(k) * m as f64 / count as f64).exp()).sum()) + noise
        };
        let samples = Vec::from_iter(noise(1, count, std).into_iter().enumerate().map(sample));
        let modes = Modes::of(&samples, 64).unwrap().refined();
        let mut tones = modes.model().tones;
        tones.sort_by(|a, b| a.omega.total_cmp(&b.omega));
        assert!(
            modes.stage == Stage::Complete && tones.len() == 8,
            "{count} {first}: {}",
            tones.len()
        );
        for (k, tone) in tones.iter().enumerate() {
            let truth = pole(k) / count as f64;
            assert!((tone.omega - truth.im).abs() < 4.0 * tone.spread.omega);
            assert!((tone.decay + truth.re).abs() < 4.0 * tone.spread.decay);
        }
    }

    #[test]
    fn close_modes_are_found_with_noise_and_with_none() {
        for std in [0.0, 0.01] {
            check::<f64>(400, 6.0, std);
            check::<Complex64>(400, -90.0, std);
        }
    }

    #[test]
    fn a_long_record_has_them_in_its_strongest_band() {
        check::<f64>(40_000, 6.0, 0.01);
        check::<Complex64>(40_000, 12_345.0, 0.01);
    }
}
