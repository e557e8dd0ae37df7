//! Moves the counts to the step that lines show.

use std::ops::Range;

use crate::Sample;
use crate::converter::{Scale, step_by_lines};
use crate::lines::Model;
use crate::verify::Candidate;

/// The samples on which a given step is checked. One that is measured takes them all, or its error
/// would show as harmonics.
const ENOUGH: usize = 1 << 15;

/// Lines that describe `range` see the step more sharply than a predictor does.
pub(crate) fn step_by_fit<T: Sample>(
    found: &Candidate<'_, T>,
    range: Range<usize>,
    fit: &Model,
) -> Option<Scale<T>> {
    let old = found.record().scale();
    let end = if old.is_measured() { range.end } else { range.end.min(range.start + ENOUGH) };
    // Shapes and colour could hide a step's error or pass for one, so they propose no other than the given.
    let is_usable =
        !old.is_calibrated && (fit.is_plain() || old.is_measured()) && found.has_signal();
    is_usable.then(|| step_by_lines(found.hypothesis(), range.start..end, fit))
}

/// The same counts at another `scale`. They are judged again if that moves a sample by as much as the noise.
pub(crate) fn with_step<T: Sample>(found: Candidate<'_, T>, scale: Scale<T>) -> Candidate<'_, T> {
    let change = scale.step / found.record().scale().step - 1.0;
    if change * change < found.evidence().variance() && found.record().scale().is_measured() {
        return found.refined(|own| own.with_scale(scale));
    }
    let beaten = found.beaten().clone();
    let (found, _, global_risk) = found.into_parts();
    Candidate::judged(found.with_scale(scale), None, global_risk).having_beaten(beaten)
}
