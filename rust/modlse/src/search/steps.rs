//! The fold steps that are searched at: the one given, and those that the samples' range suggests.

use super::budget::SearchOptions;
use super::cover::completed;
use super::rounds::search;
use super::solution::{Folding, Solution};
use crate::converter::{Intake, Scale};

use crate::math::work;
use crate::verify::Candidate;
use crate::{Result, Sample};

/// Samples that span less than this share of the step given may have been folded at a smaller one.
pub(super) const NARROW: f64 = 0.8;
/// A step under this share of the samples' full range would make most of that range glitches.
const LEAST_STEP: f64 = 0.3;

/// The best unfolding at the `step` given, or near it.
pub(super) fn at_given_step<'a, T: Sample>(
    intake: &'a Intake<'_, T>,
    options: &SearchOptions,
    step: f64,
) -> Result<Solution<'a, T>> {
    /// The bulk of the samples is searched at too if it differs from the step by the first share of
    /// it, but is at least the second.
    const OFF: (f64, f64) = (0.03, 0.6);
    let extent = &intake.extent;
    let mut scales =
        vec![Scale { is_calibrated: options.is_calibrated, ..Scale::new(extent.centre, step) }];
    let seems_off = (extent.bulk / step - 1.0).abs() > OFF.0 && extent.bulk > OFF.1 * step;
    if seems_off && !options.is_calibrated && extent.full >= NARROW * step {
        scales.push(Scale::guessed(extent.centre, extent.bulk, options.step));
    }
    // A step that is no better than noise at unfolding the record is no reason to leave the given one.
    let found = first_counts(intake, &scales, options)?
        .filter(|found| found.has_signal() || !found.record().scale().is_measured());
    let found = found.unwrap_or_else(|| Candidate::unsolved(intake.record(scales[0])));
    let found = completed(intake, found, options, 0, &mut options.carried());
    let is_unmoved = found.hypothesis().is_whole()
        && found.evidence().nats > 0.0
        && !found.hypothesis().moves_any_sample();
    Ok(Solution::new(found, if is_unmoved { Folding::Never } else { Folding::Folded }))
}

/// The best unfolding that has any folds, at a step near the samples' own range.
pub(super) fn at_own_range<'a, T: Sample>(
    intake: &'a Intake<'_, T>,
    options: &SearchOptions,
) -> Result<Option<Candidate<'a, T>>> {
    /// Noise after the fold widens the bulk, so this share of it is tried as the step too.
    const LESS_NOISE: f64 = 0.8;
    let extent = &intake.extent;
    let guesses = [extent.bulk, extent.full, LESS_NOISE * extent.bulk]
        .into_iter()
        .filter(|&step| step > LEAST_STEP * extent.full);
    let wrapped = extent.type_range(&intake.samples).filter(|_| options.step.is_none());
    let scales: Vec<Scale<T>> = (wrapped.map(|step| Scale::new(extent.centre, step)).into_iter())
        .chain(guesses.map(|step| Scale::guessed(extent.centre, step, options.step)))
        .collect();
    let is_new = |found: &Candidate<'_, T>| {
        found.hypothesis().has_folds() && options.step != Some(found.record().scale().step)
    };
    Ok(first_counts(intake, &scales, options)?
        .filter(is_new)
        .map(|found| completed(intake, found, options, 0, &mut options.carried())))
}

/// Some of the work is kept for the other pieces: half, if the record is long.
fn first_counts<'a, T: Sample>(
    intake: &'a Intake<'_, T>,
    scales: &[Scale<T>],
    options: &SearchOptions,
) -> Result<Option<Candidate<'a, T>>> {
    let is_long = options.enough_of(intake.given.len()) < intake.given.len();
    work::within(work::left() * if is_long { 0.5 } else { 0.6 }, || search(intake, scales, options))
}

/// The likeliest step of samples that are folded, but cannot be unfolded.
pub(super) fn bulk_scale<T: Sample>(intake: &Intake<'_, T>, options: &SearchOptions) -> Scale<T> {
    let extent = &intake.extent;
    Scale::guessed(extent.centre, extent.bulk.max(LEAST_STEP * extent.full), options.step)
}
