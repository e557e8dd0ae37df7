//! Records that jump in time.

use std::ops::Range;

use num_complex::Complex64;

use super::estimate;
use crate::lines::{self, Fit};
use crate::options::LEAST_SAMPLES;
use crate::simd::energy;
use crate::{Note, Options, Result, Sample, Spectrum};

/// One result for each continuous stretch of a record that may jump in time.
pub fn estimate_segments<T: Sample>(samples: &[T], options: &Options) -> Result<Vec<Spectrum<T>>> {
    let whole = estimate(samples, options)?;
    if whole.jumps.is_empty() {
        return Ok(vec![whole]);
    }
    let options =
        whole.threshold.map_or(options.clone(), |threshold| options.clone().threshold(threshold));
    let mut spectra = Vec::new();
    for stretch in stretches(&whole.jumps, samples.len()) {
        let part = &samples[stretch.clone()];
        let found = estimate_segments(part, &options)
            .unwrap_or_else(|error| vec![Spectrum::refused(part, whole.threshold, error)]);
        for mut spectrum in found {
            spectrum.start += stretch.start;
            spectra.push(with_measured_threshold(spectrum, &whole));
        }
    }
    Ok(spectra)
}

/// A stretch was given the whole record's threshold as exact; this adds the doubt in it.
fn with_measured_threshold<T>(mut part: Spectrum<T>, whole: &Spectrum<T>) -> Spectrum<T> {
    for note in whole.notes.iter().filter(|_| part.threshold == whole.threshold) {
        if let Note::ThresholdMeasured { threshold, deviation, .. } = note {
            for line in &mut part.lines {
                let shift = line.amplitude.norm() * deviation / threshold;
                line.amplitude_std = line.amplitude_std.hypot(shift);
            }
            part.notes.push(note.clone());
        }
    }
    part
}

fn stretches(jumps: &[usize], count: usize) -> impl Iterator<Item = Range<usize>> {
    let ends = jumps.iter().copied().chain([count]);
    std::iter::once(0).chain(jumps.iter().copied()).zip(ends).map(|(start, end)| start..end)
}

pub(super) fn longest_stretch(jumps: &[usize], count: usize) -> Range<usize> {
    stretches(jumps, count)
        .max_by_key(Range::len)
        .filter(|stretch| stretch.len() >= LEAST_SAMPLES)
        .unwrap_or(0..count)
}

/// Whether the fit looks like one made across a small jump.
pub(super) fn has_sidebands(fit: &Fit) -> bool {
    let Some(strongest) = fit.strongest() else { return false };
    let beside =
        |line: &&lines::Line| lines::bins_apart(line.omega, strongest.omega, fit.count) < 3.0;
    !fit.complete || fit.tones().iter().filter(beside).count() > 2
}

/// Where the strongest line fits worst, and where its miss changes most, as at a step in phase.
pub(super) fn jump_hints<T: Sample>(samples: &[T], fit: &Fit) -> [usize; 2] {
    const REACH: usize = 12;
    let strongest = fit.strongest().copied();
    let apart = |line: &&lines::Line| {
        strongest.is_some_and(|top| lines::bins_apart(line.omega, top.omega, fit.count) > 6.0)
    };
    let lines =
        fit.lines[..1].iter().chain(&strongest).chain(fit.tones().iter().filter(apart).take(16));
    let residual = Fit::near(samples, lines.copied().collect()).residual(samples);
    let omega = strongest.map_or(0.0, |line| line.omega);
    let turns: Vec<Complex64> = (0..2 * REACH).map(|m| Complex64::cis(-omega * m as f64)).collect();
    let top = |score: &dyn Fn(&[T]) -> f64| {
        let scores = residual.windows(2 * REACH).map(score).enumerate();
        scores.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(start, _)| start + REACH)
    };
    let change = |window: &[T]| {
        let term = |(m, (sample, turn)): (usize, (&T, &Complex64))| {
            sample.widen() * turn * if m < REACH { -1.0 } else { 1.0 }
        };
        window.iter().zip(&turns).enumerate().map(term).sum::<Complex64>().norm_sqr()
    };
    [top(&|window| energy(window)), top(&change)]
}
