//! Judges counts by how far each sample lies from a fit of lines.

use super::super::calm::SAMPLES_A_PARAMETER;
use super::super::doubts::{Doubt, Doubts};
use super::super::evidence::{Event, Evidence};
use crate::Sample;
use crate::converter::Hypothesis;
use crate::lines::{Model, Tone};
use crate::math::{MOST_ORDER, Predictor, energy, gaussian_nats, peak, vectorized, whiten};

/// The evidence for all the counts `found`, to which these lines were fitted.
pub(crate) fn by_lines<T: Sample>(found: &Hypothesis<'_, T>, fit: Model) -> Evidence {
    let (stretch, floor) = (found.stretch(found.range()), found.record.straightness().variance());
    let mut fit = fit.lacking(&Vec::from_iter(stretch.glitches.iter().map(|m| m - stretch.start)));
    let (mut residual, parameters) = (fit.residual_at(&stretch.samples, 0), fit.parameters::<T>());
    let mut scales = found.record.whitening(found.range());
    if !scales.is_empty() {
        stretch.glitches.iter().for_each(|m| scales[m - stretch.start] = 0.0);
        whiten(&mut residual, &scales);
        fit.energy = energy(&residual);
    }
    let (parts, variance) = (T::parts(&residual), variance_of::<T>(&fit).max(floor));
    // The fit leans towards each sample, so its rival is nearer than it looks.
    let lean = 1.0 + 2.0 * parameters as f64 / parts.len() as f64;
    let spare = ((fit.count - fit.missing) * T::PARTS).saturating_sub(parameters).max(1) as f64;
    let mut slips = Vec::new();
    for (index, block) in parts.chunks(128).enumerate() {
        // Lines that fit badly in one place are no witness there.
        let local = vectorized(
            #[inline(always)]
            || energy(block),
        ) / block.len() as f64;
        let variance = variance.max(if block.len() < 32 { 0.0 } else { 0.7 * local });
        for (place, part) in (128 * index..).zip(block) {
            // One fold is so large, once the sample's noise is scaled to the usual.
            let fold = scales.get(place / T::PARTS).filter(|&&own| own > 0.0).unwrap_or(&1.0);
            let margin = fold * (fold - 2.0 * lean * part.abs());
            let variance = if margin < 0.6 { in_burst(parts, place, variance) } else { variance };
            if margin < 50.0 * variance || spare < 200.0 {
                // The variance is itself estimated, which gives Student's tails.
                let odds = (1.0 + margin / (spare * variance)).max(1e-9).powf(-0.5 * spare);
                let sample = stretch.start + place / T::PARTS;
                slips.push(Doubt::slip(sample..sample + 1, odds));
            }
        }
    }
    let (nats, pulses) = of_left_out(found);
    let of_scales: f64 = scales.iter().filter(|&&own| own > 0.0).map(|own| own.ln()).sum();
    let (nats, slips) = (
        nats + T::PARTS as f64 * of_scales + nats_of::<T>(&fit, floor),
        Doubts::from_iter(slips).and(pulses),
    );
    Evidence {
        nats,
        parts: parts.len(),
        is_given_rows: false,
        events: found.record.glitches().into_iter().map(Event::harmless).collect(),
        slips,
        lines: Some(fit),
    }
}

/// The log probability of the samples that were measured but left out: each as a glitch of
/// unknown rate, or in a run that a logger made up.
/// Also the odds that glitches side by side are a pulse, which may have other counts.
fn of_left_out<T: Sample>(found: &Hypothesis<'_, T>) -> (f64, Doubts) {
    /// The prior chance that such a pulse begins at any sample.
    const PULSE: f64 = 5e-7;
    let record = &found.record;
    let (runs, mut glitches) = (record.made_up(), record.glitches());
    glitches.retain(|m| found.range().contains(m));
    glitches.retain(|m| {
        runs.get(runs.partition_point(|run| run.0.end <= *m)).is_none_or(|run| run.0.start > *m)
    });
    let rate = |count: usize| (count as f64 + 0.25) / (record.len() + 256) as f64;
    let places: f64 = (0..glitches.len()).map(|k| rate(k).ln()).sum();
    let groups = glitches.chunk_by(|a, b| b - a == 1).filter(|group| group.len() > 1);
    let pulse = |group: &[usize]| {
        let (range, odds) = (
            group[0]..group[0] + group.len(),
            PULSE / rate(glitches.len() - group.len()).powi(group.len() as i32),
        );
        let errors = Vec::from_iter(
            found
                .as_measured(range.clone())
                .into_iter()
                .zip(found.unfolded(range))
                .map(|(x, y)| x - y),
        );
        // A pulse that has been folded leaves errors of any size.
        let fills = (2.0 * peak(&errors)).powi((group.len() * T::PARTS) as i32 + 1);
        Doubt::slip(group[0]..group[0] + group.len(), odds.min(1.0) * fills)
    };
    (places + runs.iter().map(|run| run.1).sum::<f64>(), groups.map(pulse).collect())
}

/// The variance beside `place`, if it is far above `usual`.
fn in_burst(parts: &[f64], place: usize, usual: f64) -> f64 {
    let around = &parts[place.saturating_sub(6)..parts.len().min(place + 7)];
    let beside = (energy(around) - parts[place].powi(2)) / (around.len() - 1).max(1) as f64;
    if beside > 2.5 * usual { beside } else { usual }
}

/// Whether the lines of `fit` explain its `samples` about as well as a predictor does, or better.
pub(crate) fn explain_best<T: Sample>(fit: &Model, samples: &[T]) -> bool {
    /// In nats, how far the stricter price of each of a few lines may put them behind a predictor.
    const HANDICAP: (f64, usize) = (25.0, 4);
    let predictor = Predictor::fit(samples, MOST_ORDER.min(samples.len() / SAMPLES_A_PARAMETER));
    nats_of::<T>(fit, 0.0) + HANDICAP.0 * fit.tones.len().min(HANDICAP.1) as f64
        >= predictor.evidence(samples.len(), 0.0)
}

/// How much likelier the samples are as these lines than as uniform noise, with no variance under the `floor`.
pub(crate) fn nats_of<T: Sample>(fit: &Model, floor: f64) -> f64 {
    let (variance, parameters) = (variance_of::<T>(fit), fit.parameters::<T>() as f64);
    let size = |line: &Tone| (line.gain.norm_sqr() / variance.max(floor)).ln_1p();
    let overhead =
        fit.tones.iter().map(size).sum::<f64>() * 1.5 + parameters * (fit.count as f64).ln();
    gaussian_nats((fit.count - fit.missing) * T::PARTS, variance, floor) - overhead
}

fn variance_of<T: Sample>(fit: &Model) -> f64 {
    // Against lines that are large enough, any sample rounds to a residual of exactly nothing.
    let sizes: f64 = fit.steady_lines().iter().map(|line| line.gain.norm()).sum();
    fit.variance::<T>().max((f64::EPSILON * (1.0 + sizes)).powi(2))
}
