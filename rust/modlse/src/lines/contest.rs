//! Whole models of the same samples, compared by the criterion.

use std::f64::consts::TAU;

use super::criterion::{self, NoiseCode, least_energy, precision_price};
use super::envelope::Envelope;
use super::model::Model;
use super::steady::bins_apart;
use super::tone::Tone;
use crate::Sample;
use crate::math::{Sort, peak};

/// In bins. A rival's line that is further off is another line, and not this one misplaced.
const SAME_LINE: f64 = 1.0;
/// Noise has a colour if it has this many times its mean power somewhere.
const LOUDER: f64 = 1.25;

/// A model with its cost, in nats.
pub(super) struct Entry {
    pub model: Model,
    pub cost: f64,
}

impl Entry {
    /// For a `model` that knows its own noise.
    pub fn new<T: Sample>(model: Model, samples: &[T]) -> Self {
        Self { cost: model.cost(samples), model }
    }

    /// For a `model` that was fitted as if in white noise. Its error bars widen where that is louder.
    pub fn in_colour<T: Sample>(mut model: Model, samples: &[T]) -> Self {
        let noise = noise_code(&model.residual_at(samples, 0), samples);
        let (cost, mean) =
            (model.cost_in::<T>(&noise, samples.len()), model.variance::<T>() * T::PARTS as f64);
        for tone in &mut model.tones {
            tone.spread = tone.spread.times((noise.power_at(tone.omega) / mean).max(1.0).sqrt());
        }
        // Lines take the noise of their own bins, and such a dip is no colour.
        let curve = noise.curve();
        model.colour =
            if curve.iter().any(|point| point.1 > LOUDER * mean) { curve } else { Vec::new() };
        Self { model, cost }
    }
}

fn noise_code<T: Sample>(residual: &[T], samples: &[T]) -> NoiseCode {
    NoiseCode::of(residual, least_energy(peak(samples), samples.len()))
}

/// The cheapest model. The error bars of its lines allow for the others, by their odds.
pub(super) fn winner(mut entries: Vec<Entry>) -> Option<Model> {
    entries.sort_falling(|own| own.cost);
    let Entry { mut model, cost } = entries.pop()?;
    let odds = |rival: &Entry| (cost - rival.cost).exp();
    entries.retain(|rival| odds(rival) > 0.0);
    let (count, all) = (model.count, 1.0 + entries.iter().map(odds).sum::<f64>());
    for tone in &mut model.tones {
        let apart = |other: &Tone| bins_apart(other.omega, tone.omega, count);
        let (mut of_omega, mut of_size) = (0.0, 0.0);
        for rival in &entries {
            let nearest = rival.model.tones.iter().min_by(|a, b| apart(a).total_cmp(&apart(b)));
            if let Some(twin) = nearest.filter(|twin| apart(twin) < SAME_LINE) {
                of_omega += odds(rival) / all * (TAU * apart(twin) / count as f64).powi(2);
                of_size += odds(rival) / all * (twin.gain.norm() - tone.gain.norm()).powi(2);
            }
        }
        tone.spread.omega = tone.spread.omega.hypot(of_omega.sqrt());
        tone.spread.size = tone.spread.size.hypot(of_size.sqrt());
    }
    Some(model)
}

impl Model {
    /// The criterion, in nats, for comparing models of the same `samples`.
    pub(super) fn cost<T: Sample>(&self, samples: &[T]) -> f64 {
        self.cost_of(&self.residual_at(samples, 0), samples)
    }

    /// The same, from a `residual` that may have had its gaps closed.
    pub(super) fn cost_of<T: Sample>(&self, residual: &[T], samples: &[T]) -> f64 {
        self.cost_in::<T>(&noise_code(residual, samples), residual.len())
    }

    /// The same, for a residual of `count` samples with this code.
    fn cost_in<T: Sample>(&self, noise: &NoiseCode, count: usize) -> f64 {
        let parts = count * T::PARTS;
        let spare = parts.saturating_sub(self.parameters::<T>()).max(1);
        // Each term of a series pays for its own digits.
        let series = |shape: &Envelope, parameters: usize, omega: f64, unit: f64| -> f64 {
            let terms = shape.legendre.iter().enumerate();
            let heights = terms.map(|(n, term)| {
                term.norm_sqr() / (2 * n + 1) as f64 * unit / noise.power_at(omega)
            });
            heights
                .skip(usize::from(omega == 0.0))
                .map(|height| precision_price(parameters, height))
                .sum()
        };
        let unit = (parts * T::PARTS) as f64 / 4.0;
        let digits = |tone: &Tone| match tone.envelope.as_ref().filter(|_| tone.wavers()) {
            Some(shape) => series(shape, 2, tone.omega, unit),
            None => precision_price(
                tone.parameters,
                tone.gain.norm_sqr() * unit / noise.power_at(tone.omega),
            ),
        };
        let cost = criterion::cost(noise.energy, self.price, parts as f64, spare as f64)
            + series(&self.baseline, T::PARTS, 0.0, parts as f64 / 2.0)
            + self.tones.iter().map(digits).sum::<f64>();
        if cost.is_nan() { f64::INFINITY } else { cost }
    }
}
