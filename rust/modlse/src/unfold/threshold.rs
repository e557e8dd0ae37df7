//! Decides which fold steps to search at, and what the outcome says of the threshold.

use super::budget::share_work;
use super::candidate::Candidate;
use super::scale::{Extent, Scale};
use super::unfolded::{Look, hiding_period, look, never_folded};
use super::verdict::Verdict;
use crate::error::require_positive;
use crate::options::Checked;
use crate::simd::nearest;
use crate::{Result, Sample};

/// The share of the effort that samples get if they look like noise.
const GLANCE: f64 = 0.015;

/// How the samples relate to the threshold.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Folding {
    Folded,
    /// They never reached it. With no threshold given, the scale is then only a unit.
    Never,
    /// They fill a range far narrower than the one given, whose half is this.
    Narrow(f64),
}

pub(super) fn search<T: Sample>(
    record: &[T],
    options: &Checked,
) -> Result<(Candidate<T>, Folding)> {
    let extent = Extent::of(record);
    let given = options.threshold.map(|threshold| 2.0 * threshold);
    given.map_or(Ok(()), |step| extent.require_folded_by(step))?;
    if extent.full < f64::MIN_POSITIVE {
        return Ok((never_folded(record, given, &extent), Folding::Never));
    }
    require_positive("the range of the samples", 4.0 * extent.full)?;
    let cycle = extent.cycle(record);
    let is_narrow = given.is_none_or(|step| extent.full < 0.8 * step);
    if is_narrow && (cycle.is_none() || given.is_none()) {
        let look = look(record, &extent);
        if look == Look::Folded || tie_of(record, &extent, given).is_some() {
            return at_own_range(record, &extent, cycle, options);
        }
        if look == Look::Noisy {
            let glance = Checked { effort: options.effort * GLANCE, ..options.clone() };
            let (found, folding) = at_own_range(record, &extent, cycle, &glance)?;
            let Verdict { evidence, variance, .. } = found.verdict;
            if folding != Folding::Never
                && evidence > 20.0 + 0.7 * record.len() as f64
                && variance < 0.008
            {
                return Ok((found, folding));
            }
        }
    }
    let Some(step) = given else {
        return Ok((never_folded(record, None, &extent), Folding::Never));
    };
    let mut scales = vec![Scale::new(extent.centre, step)];
    let seems_off = (extent.bulk / step - 1.0).abs() > 0.03 && extent.bulk > 0.6 * step;
    if seems_off && !is_narrow && cycle.is_none() {
        scales.push(Scale::guessed(extent.centre, extent.bulk, given));
    }
    Ok(match share_work(record, &scales, options)? {
        Some(found) if !is_folded(record, &found) => (found, Folding::Never),
        found => (found.unwrap_or_else(|| as_given(record, scales[0])), Folding::Folded),
    })
}

/// Searches at steps that the samples' own range suggests, as none was given or they fall far
/// short of it. `cycle` is a period that hides the step.
fn at_own_range<T: Sample>(
    record: &[T],
    extent: &Extent<T>,
    cycle: Option<usize>,
    options: &Checked,
) -> Result<(Candidate<T>, Folding)> {
    let given = options.threshold.map(|threshold| 2.0 * threshold);
    let scales: Vec<Scale<T>> = [extent.bulk, extent.full, 0.8 * extent.bulk]
        .into_iter()
        .filter(|&step| step > 0.3 * extent.full)
        .map(|step| Scale::guessed(extent.centre, step, given))
        .collect();
    let doubtful =
        if given.is_some() { Folding::Narrow(extent.bulk / 2.0) } else { Folding::Folded };
    let Some(found) = share_work(record, &scales, options)? else {
        let scale = given.map_or(scales[0], |step| Scale::new(extent.centre, step));
        return Ok((as_given(record, scale), doubtful));
    };
    // Unfolding that narrows the signal has only removed its own edges, as of a square wave.
    if !is_folded(record, &found) || Extent::of(&found.samples).full < 0.9 {
        let plain = never_folded(record, given, extent);
        let verdict = if found.verdict.has_signal() { plain.verdict } else { found.verdict };
        let tie = tie_of(record, extent, given);
        return Ok((Candidate { tie, verdict, ..plain }, Folding::Never));
    }
    let found = Candidate { tie: found.tie.or(cycle), ..found };
    let folding = if found.is_reliable() { Folding::Folded } else { doubtful };
    Ok((found, folding))
}

/// The period in which folds could hide, unless the step `given` is too large to be a slip.
fn tie_of<T: Sample>(record: &[T], extent: &Extent<T>, given: Option<f64>) -> Option<usize> {
    given
        .is_none_or(|step| extent.full > 0.3 * step)
        .then(|| hiding_period(record, extent))
        .flatten()
}

fn as_given<T: Sample>(record: &[T], scale: Scale<T>) -> Candidate<T> {
    Candidate::unchanged(scale, scale.all_to_folds(record))
}

fn is_folded<T: Sample>(record: &[T], found: &Candidate<T>) -> bool {
    let count = |m: usize| nearest(found.samples[m] - found.scale.to_folds(record[m]));
    let mut counts =
        (0..record.len()).filter(|m| found.glitches.binary_search(m).is_err()).map(count);
    let first = counts.next();
    counts.any(|count| Some(count) != first)
}
