//! Samples that were never folded.

use super::candidate::Candidate;
use super::predictor::{LONGEST, Predictor};
use super::rivals::suspect_periods;
use super::scale::{Extent, Scale};
use super::verdict::Verdict;
use crate::Sample;
use crate::lines::find_lines;
use crate::simd::{energy, mean, peak};

pub(super) fn never_folded<T: Sample>(
    record: &[T],
    step: Option<f64>,
    extent: &Extent<T>,
) -> Candidate<T> {
    let unit = if extent.full < f64::MIN_POSITIVE { 1.0 } else { 4.0 * extent.full };
    let scale = Scale::exact(extent.centre, step.unwrap_or(unit));
    let verdict = Verdict { evidence: f64::MAX, ..Verdict::default() };
    let mut found = Candidate {
        verdict,
        held: record.len(),
        ..Candidate::unchanged(scale, scale.all_to_folds(record))
    };
    found.verdict.upsets = Verdict::by_prediction(&found.samples).upsets;
    found
}

/// The period with which the samples repeat so exactly that folds of their own range could hide in it.
pub(super) fn hiding_period<T: Sample>(record: &[T], extent: &Extent<T>) -> Option<usize> {
    let head =
        Scale::exact(extent.centre, extent.full).all_to_folds(&record[..record.len().min(4096)]);
    // Folds would not leave something so near a pure tone.
    let is_pure = || {
        let start = &head[..head.len().min(256)];
        let power = energy(start) - mean(start).power() * start.len() as f64;
        find_lines(start, 1).energy < 0.01 * power
    };
    suspect_periods(&head).pop().filter(|&period| period > 4 && !is_pure())
}

/// What the samples look like, against folds of their own range.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Look {
    Unfolded,
    /// Like noise, though a folded tone that lingers near the middle can look so too.
    Noisy,
    Folded,
}

pub(super) fn look<T: Sample>(record: &[T], extent: &Extent<T>) -> Look {
    let samples = Scale::exact(extent.centre, extent.full).all_to_folds(record);
    let head = &samples[..samples.len().min(4096)];
    let errors = Predictor::fit(head, LONGEST.min(head.len() / 8)).errors(&samples);
    let worst = peak(&errors);
    let spread = (energy(&errors) / (errors.len() * T::PARTS) as f64).sqrt();
    // Folded samples fill their range evenly, with a kurtosis of 1.8; noise has 3.
    let centre = mean(&samples);
    let moment = |power: i32| {
        let part = |sample: &T| {
            T::parts(&[*sample - centre]).iter().map(|part| part.powi(power)).sum::<f64>()
        };
        samples.iter().map(part).sum::<f64>() / (samples.len() * T::PARTS) as f64
    };
    if worst < 0.55 && spread < 0.11 {
        return Look::Unfolded;
    }
    match moment(4) / moment(2).powi(2) {
        kurtosis if kurtosis < 2.15 || worst > 7.0 * spread => Look::Folded,
        kurtosis if kurtosis < 2.9 || samples.len() < 1024 => Look::Noisy,
        _ => Look::Unfolded,
    }
}
