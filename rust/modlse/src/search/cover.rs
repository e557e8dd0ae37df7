//! Takes counts for a part of a record to the whole, and lends the search to the pieces for that.

use std::ops::Range;

use super::budget::SearchOptions;
use super::develop::settle_again;
use super::rounds::search;
use super::solution::{Folding, Solution};
use crate::Sample;
use crate::acquire::{Prior, Seed};
use crate::converter::{Intake, Scale, Stretch};
use crate::decode::{Risk, grow};
use crate::math::{MOST_ORDER, fill_by_prediction, is_missing, missing_in, work};
use crate::pieces::{self, Carried, LEAST_PIECE, Patch};
use crate::repair::simplest;
use crate::verify::{Candidate, agrees, better};

/// With counts for all of the record, from seeds of their own wherever those `found` are of no use.
/// So many of the first counts are `vouched` for already.
pub(super) fn completed<'a, T: Sample>(
    intake: &Intake<'_, T>,
    found: Candidate<'a, T>,
    options: &SearchOptions,
    vouched: usize,
    carried: &mut Carried,
) -> Candidate<'a, T> {
    let scale = found.record().scale().calibrated();
    let seek = |window: Range<usize>, remembered: Option<Prior>, effort: f64| {
        // Samples that are held would pass for a signal at rest, if they were all that is seen.
        let moving = intake.moving()[window.clone()].iter().filter(|&&sample| !is_missing(sample));
        (moving.count() >= LEAST_PIECE).then_some(())?;
        let part = intake.part(window.clone());
        let options = SearchOptions {
            step: Some(scale.step),
            effort,
            enough: LEAST_PIECE,
            remembered,
            ..*options
        };
        // An interrupt is seen again by whoever asked for the whole.
        let found = search(&part, &[scale], &options).ok().flatten()?;
        Some(Patch::of(found, window.start))
    };
    pieces::assemble(found, vouched, carried, seek)
}

/// The counts that go on from those `known` for the first samples. If those are vouched for, no
/// ramp or cycle can be added to what holds together with them.
pub(crate) fn continued<'a, T: Sample>(
    intake: &'a Intake<'_, T>,
    (known, is_vouched): (&[T], bool),
    scale: Scale<T>,
    options: &SearchOptions,
    carried: &mut Carried,
) -> Solution<'a, T> {
    /// At an effort of 1, the work of a second try: enough to decode from each end, or along a few lines.
    const SECOND_TRY: f64 = 4e7;
    let record = intake.record(scale);
    let samples = Vec::from_iter(
        record.measured(0..known.len()).zip(known).map(|(folded, &count)| folded + count),
    );
    let mut stretch = Stretch { start: 0, glitches: missing_in(&samples), samples };
    fill_by_prediction(&mut stretch.samples, &stretch.glitches);
    let grown = grow(
        record,
        Seed::known(stretch.clone(), MOST_ORDER.min(known.len() / 4)),
        0..intake.given.len(),
    )
    .0;
    let (grown, global_risk) = if is_vouched { (grown, Risk::default()) } else { simplest(grown) };
    let mut found = Candidate::judged(grown, None, global_risk);
    if is_vouched && found.hypothesis().is_whole() && !found.is_reliable() {
        let is_anchored =
            |other: &Candidate<'_, T>| other.hypothesis().is_whole() && agrees(other, &stretch);
        let again = || settle_again(&found);
        if let Some(other) = work::within(SECOND_TRY * options.effort, again).filter(is_anchored) {
            found = better(Some(other.with_global_risk(Risk::default())), found);
        }
    }
    let found =
        completed(intake, found, options, if is_vouched { known.len() } else { 0 }, carried);
    Solution::new(found, Folding::Folded)
}
