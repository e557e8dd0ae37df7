//! Counts for a part of a record, and the sections of them that no grave doubt divides.

use std::ops::Range;

use crate::Sample;
use crate::converter::Stretch;
use crate::decode::{Doubt, GRAVE, Risk};
use crate::math::Sort;
use crate::verify::{Candidate, MARGIN, complement};

/// The fewest samples that can show that they hold a signal, and no ramp or cycle of folds.
pub(crate) const LEAST_PIECE: usize = 48;

/// What a search or the decoder found, with the samples numbered as in the whole record.
pub(crate) struct Patch<T> {
    pub(super) stretch: Stretch<T>,
    pub(super) doubts: Vec<Doubt>,
    /// The places of the events.
    pub(super) events: Vec<usize>,
    /// The summed odds of its ramps and cycles.
    pub(super) global_risk: Risk,
    /// The summed odds of the other rivals that could differ anywhere.
    pub(super) diffuse_risk: Risk,
    pub(super) nats: f64,
}

impl<T: Sample> Patch<T> {
    /// The record of the counts `found` begins at this `offset` in the whole.
    pub fn of(found: Candidate<'_, T>, offset: usize) -> Self {
        let doubts = found.local_doubts().map(|doubt| doubt.renumbered(|m| offset + m)).collect();
        let diffuse_risk = found.diffuse_risk();
        let (found, evidence, global_risk) = found.into_parts();
        let mut stretch = found.into_stretch().1;
        stretch.glitches.iter_mut().chain([&mut stretch.start]).for_each(|m| *m += offset);
        let events = evidence.events.iter().map(|event| offset + event.place).collect();
        Self { stretch, doubts, events, global_risk, diffuse_risk, nats: evidence.nats }
    }

    /// In order. An end at which lock was lost is a doubt too, but not an end of the `room`.
    pub(super) fn sections(&self, room: Range<usize>) -> Vec<Range<usize>> {
        sections(self.doubts.iter(), self.stretch.range(), room)
    }
}

/// The parts of a `range` that none of the grave `doubts` divides, nor an end short of the `room`'s.
pub(crate) fn sections<'a>(
    doubts: impl Iterator<Item = &'a Doubt>,
    range: Range<usize>,
    room: Range<usize>,
) -> Vec<Range<usize>> {
    let grave = doubts.filter(|doubt| doubt.odds >= GRAVE).map(|doubt| doubt.span.clone());
    let outside =
        [room.start..range.start, range.end..room.end].into_iter().filter(|lost| !lost.is_empty());
    let mut seams = Vec::from_iter(
        grave.chain(outside).map(|span| span.start.saturating_sub(MARGIN)..span.end + MARGIN),
    );
    seams.sort_rising(|seam| seam.start as f64);
    complement(seams, range).filter(|section| section.len() >= LEAST_PIECE).collect()
}

/// The ranges of the counts `found` that no grave doubt, loss of lock or jump in time divides, in order.
pub(crate) fn sections_of<T: Sample>(found: &Candidate<'_, T>) -> Vec<Range<usize>> {
    let cuts = Vec::from_iter(found.cuts());
    sections(found.local_doubts().chain(&cuts), found.hypothesis().range(), 0..found.record().len())
}

/// The samples in the longest section of the counts `found`. It is zero if that is all of them
/// and ties, as another seed may break the tie but other pieces will not.
pub(crate) fn longest_section<T: Sample>(found: &Candidate<'_, T>) -> usize {
    let sections = sections_of(found);
    let longest = sections.iter().map(Range::len).max().unwrap_or(0);
    let is_one_tie = found.tie().is_some() && longest + 2 * MARGIN >= found.hypothesis().len();
    if is_one_tie || found.diffuse_risk().doubt().is_some() { 0 } else { longest }
}
