//! Puts the lines of rows that were fitted apart on common frequencies.

use std::f64::consts::TAU;

use faer::Mat;
use num_complex::Complex64;

use super::super::criterion::PooledPrice;
use super::super::model::Model;
use super::super::steady::{Line, MOST_LINES, bins_apart, refit};
use super::super::tone::{Spread, Tone};
use super::shared::SharedLines;
use crate::Sample;
use crate::math::{Sort, wrap};

/// The standard deviations within which two rows have the same line; or the bins, if it has a shape
/// in either, as its frequency is then only a description.
const SAME: f64 = 5.0;
const SAME_SHAPED: f64 = 0.5;

/// One line, as each of some rows has it. The first is the surest.
type Sightings = Vec<(usize, Tone)>;

/// The common lines, and each row's model with just those, in their order.
pub(super) fn merged<T: Sample>(
    rows: &[&[T]],
    mut models: Vec<Model>,
) -> (SharedLines, Vec<Model>) {
    let count = rows[0].len();
    let (mut lines, prices) = (
        sightings(&models, count),
        PooledPrice::new(count * T::PARTS, rows.len(), rows.len() as f64),
    );
    // Among many rows, one or another finds a line by chance.
    lines.retain(|line| {
        let nats = || line.iter().map(|(_, own)| 0.5 * (own.gain.norm() / own.spread.size).powi(2));
        let mean = (nats().sum::<f64>() + (rows.len() - line.len()) as f64) / rows.len() as f64;
        prices.margin(mean, nats().fold(0.0, f64::max)) > 1.0
    });
    lines.truncate(MOST_LINES);
    let places: Vec<(f64, f64)> = lines.iter().map(common_place).collect();
    for (row, (model, samples)) in models.iter_mut().zip(rows).enumerate() {
        let (residual, before) = (model.residual_at(samples, 0), model.clone());
        let tone = |(line, &(omega, std)): (&Sightings, &(f64, f64))| {
            let own = line
                .iter()
                .find(|own| own.0 == row)
                .map(|own| moved(own.1.clone(), omega, before.baseline.middle));
            let mut tone = own.unwrap_or_else(|| faint(&residual, omega, &before));
            tone.spread = with_omega_std(tone.spread, std);
            tone
        };
        model.tones = lines.iter().zip(&places).map(tone).collect();
        *model = model.clone().measured(samples);
    }
    let (omegas, stds): (Vec<f64>, Vec<f64>) = [(0.0, 0.0)].into_iter().chain(places).unzip();
    let covariance =
        Mat::from_fn(stds.len(), stds.len(), |i, j| if i == j { stds[i].powi(2) } else { 0.0 });
    (SharedLines::new::<T>(&omegas, covariance, count), models)
}

fn sightings(models: &[Model], count: usize) -> Vec<Sightings> {
    let of_row =
        |(row, model): (usize, &Model)| model.tones.clone().into_iter().map(move |own| (row, own));
    let mut all: Sightings = models.iter().enumerate().flat_map(of_row).collect();
    all.sort_rising(|own| own.1.spread.omega);
    let mut lines: Vec<Sightings> = Vec::new();
    for (row, tone) in all {
        let apart = |line: &Sightings| bins_apart(line[0].1.omega, tone.omega, count);
        let takes = |line: &&mut Sightings| {
            let first = &line[0].1;
            let doubt = first.spread.omega.hypot(tone.spread.omega) * count as f64 / TAU;
            let is_shaped = first.envelope.is_some() || tone.envelope.is_some();
            apart(line) <= (SAME * doubt).max(if is_shaped { SAME_SHAPED } else { 0.0 }).min(1.0)
                && line.iter().all(|own| own.0 != row)
        };
        match lines.iter_mut().filter(takes).min_by(|a, b| apart(a).total_cmp(&apart(b))) {
            Some(line) => line.push((row, tone)),
            None => lines.push(vec![(row, tone)]),
        }
    }
    lines
}

/// The weighted mean of the frequencies, and its standard deviation: wider if they disagree.
fn common_place(line: &Sightings) -> (f64, f64) {
    let first = line[0].1.omega;
    let each = || {
        let own = |tone: &Tone| {
            (TAU * wrap((tone.omega - first) / TAU), tone.spread.omega.max(1e-100).powi(-2))
        };
        line.iter().map(move |sighting| own(&sighting.1))
    };
    let weight: f64 = each().map(|own| own.1).sum();
    let shift = each().map(|(shift, own)| shift * own).sum::<f64>() / weight;
    let misfit: f64 = each().map(|(own, weight)| (own - shift).powi(2) * weight).sum();
    (first + shift, ((misfit / (line.len() - 1).max(1) as f64).max(1.0) / weight).sqrt())
}

/// On another carrier. A shape takes up the difference, so that the line stays what it was.
fn moved(mut tone: Tone, omega: f64, middle: f64) -> Tone {
    let shift = TAU * wrap((omega - tone.omega) / TAU);
    if let Some(shape) = &mut tone.envelope {
        shape.exponent[0] -= Complex64::new(0.0, shift * shape.span);
    }
    // A whole turn a sample changes the sign, if the middle lies between two samples.
    let sign = Complex64::cis((tone.omega + shift - omega) * middle);
    Tone {
        omega,
        gain: tone.gain * sign,
        envelope: tone.envelope.map(|own| own.scaled(sign)),
        ..tone
    }
}

/// The phase keeps only the part of its doubt that a frequency with this `std` leaves.
fn with_omega_std(old: Spread, std: f64) -> Spread {
    let lever = old.phase_with_omega / old.omega.powi(2).max(1e-300);
    let phase =
        (old.phase.powi(2) - lever * old.phase_with_omega).max(0.0).sqrt().hypot(lever * std);
    Spread { omega: std, phase, phase_with_omega: lever * std * std, ..old }
}

/// What a row's `residual` holds of a line that its own `model` lacks.
fn faint<T: Sample>(residual: &[T], omega: f64, model: &Model) -> Tone {
    let gain = refit(residual, vec![Line::pinned(0.0), Line::pinned(omega)]).lines[1].gain;
    let size = (model.noise_near::<T>(omega) * 2.0 / (model.count * T::PARTS.pow(2)) as f64).sqrt();
    let spread = Spread { size, phase: size / gain.norm().max(1e-150), ..Spread::default() };
    Tone { omega, gain, decay: 0.0, chirp: 0.0, spread, envelope: None, parameters: 2 }
}
