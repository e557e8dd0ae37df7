//! Seeks new seeds in what is still uncovered, and grows each both ways.

use std::ops::Range;

use log::debug;

use super::challenge::standing;
use super::patch::{LEAST_PIECE, Patch};
use super::patchwork::{Patchwork, Piece};
use super::recall::{carry_on, lines_of, recalled};
use super::seek::Seek;
use super::side::SIDE;
use crate::Sample;
use crate::acquire::Prior;
use crate::converter::Hypothesis;
use crate::decode::{MEMORY, Risk, resume};
use crate::math::work;
use crate::repair::simplest;
use crate::verify::{Candidate, MARGIN};

/// The samples that are searched at a time.
pub(super) const WINDOW: usize = 768;

/// The work that may be spent on searches in vain. It grows with each sample that is passed, so
/// noise takes time in proportion to its length, and a search that succeeds costs the next nothing.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SeekBudget {
    /// In multiplications.
    saved: f64,
    effort: f64,
    /// The samples since there was lock.
    lost: usize,
}

impl SeekBudget {
    /// At an effort of 1, in multiplications: the most that is saved.
    const MOST: f64 = 3e8;
    /// What a search is given at the least, which is enough for its first sources.
    const LEAST: f64 = 2e7;
    /// What a search does at an effort of 1.
    const AN_EFFORT: f64 = 1.2e9;

    pub fn new(effort: f64) -> Self {
        Self { saved: Self::MOST * effort, effort, lost: 0 }
    }

    /// That of one of the spans of a record. All may hold only noise, so each has less.
    pub(super) fn for_a_span(self) -> Self {
        Self::new(self.effort / 4.0)
    }

    pub fn pass(&mut self, samples: usize, are_locked: bool) {
        self.lost = if are_locked { 0 } else { self.lost.saturating_add(samples) };
        let earned = work_a_sample(self.lost, self.effort) * samples as f64;
        self.saved = (self.saved + earned).min(Self::MOST * self.effort);
    }

    /// Runs a `search` with some effort, unless nothing is saved. `is_found` says whether it succeeded.
    fn spend<R>(
        &mut self,
        share: f64,
        search: impl FnOnce(f64) -> Option<R>,
        is_found: impl FnOnce(&R) -> bool,
    ) -> Option<R> {
        (self.saved > -Self::MOST * self.effort - Self::LEAST).then_some(())?;
        let (allowed, before) = (share * self.saved.max(0.0), work::spent());
        let found = work::within(2.0 * allowed + Self::LEAST, || search(allowed / Self::AN_EFFORT));
        if !found.as_ref().is_some_and(is_found) {
            self.saved -= (work::spent() - before) as f64;
        }
        found
    }
}

/// What each sample pays towards searches, in multiplications, once so many have been `lost` in a row.
/// The longer that nothing has been found, the less likely it is that anything will be.
pub(crate) fn work_a_sample(lost: usize, effort: f64) -> f64 {
    /// At an effort of 1: at first, and at the least; and the samples over which it halves.
    const WORK: (f64, f64) = (1e4, 300.0);
    const HALVING: f64 = 32_768.0;
    (WORK.0 / (1.0 + lost as f64 / HALVING) + WORK.1) * effort.max(0.2)
}

/// The `known` pieces, with those that are found between them, in order. It begins with what is
/// `sought`, and stops at the first piece that reaches the end of that. Where no piece is known, it
/// tries any spectrum that is `remembered`.
pub(super) fn cover<T: Sample>(
    patchwork: &mut Patchwork<'_, T>,
    known: Vec<Piece>,
    (sought, remembered): (Range<usize>, Option<Prior>),
    budget: &mut SeekBudget,
    seek: &impl Seek<T>,
) -> Vec<Piece> {
    let (limits, count, mut cursor) = (patchwork.range(), patchwork.record.len(), sought.start);
    let (mut behind, mut ahead): (Vec<_>, Vec<_>) =
        known.into_iter().partition(|piece| piece.range.end <= cursor);
    ahead.reverse();
    while behind.last().is_none_or(|piece| piece.range.end < sought.end) {
        let room = behind.last().map_or(limits.start, |piece| piece.range.end)
            ..ahead.last().map_or(limits.end, |piece| piece.range.start);
        let window = cursor..room.end.min(cursor + WINDOW);
        if window.len() < SIDE.start || window.len() == count {
            let Some(piece) = ahead.pop() else { break };
            budget.pass(piece.range.end.saturating_sub(cursor), true);
            cursor = piece.range.end;
            behind.push(piece);
            continue;
        }
        work::reach(cursor);
        let neighbour = behind.last().or(ahead.last());
        let model = neighbour.and_then(|piece| lines_of(patchwork, &piece.range, cursor));
        model
            .iter()
            .filter(|_| cursor == room.start)
            .for_each(|model| carry_on(patchwork, model, &room));
        // The same lines are as much in doubt as they were there.
        let global_risk = neighbour.map_or(Risk::default(), |piece| piece.risk);
        let again = model.and_then(|model| recalled(&patchwork.record, &model, cursor, &room));
        let patch = again.map(|patch| Patch { global_risk, ..patch }).or_else(|| {
            (window.len() >= LEAST_PIECE + 2 * MARGIN && work::is_left()).then_some(())?;
            let spectrum = |piece| Prior::from_unfolded(&latest_samples(patchwork, piece));
            let remembered = neighbour.map(spectrum).or_else(|| remembered.clone());
            let has_piece = |patch: &Patch<T>| {
                patch.diffuse_risk.doubt().is_none() && !patch.sections(window.clone()).is_empty()
            };
            let share = 0.5 * window.len() as f64 / WINDOW as f64;
            budget
                .spend(share, |effort| seek(window.clone(), remembered, effort), has_piece)
                .filter(has_piece)
        });
        let end = patch.as_ref().map(|patch| patch.stretch.end());
        let found = patch.map_or(Vec::new(), |patch| {
            let patch = grown(patchwork, patch, &window, &room);
            let pieces = patchwork.lay(patch);
            standing(patchwork, pieces, seek)
        });
        debug!(
            "a search of {window:?} gives {:?}",
            Vec::from_iter(found.iter().map(|piece| &piece.range))
        );
        match found.first() {
            Some(first) => cursor = cursor.min(first.range.start),
            None => {
                budget.pass(window.len() / 2, false);
                let next = if window.end == room.end { room.end } else { cursor + WINDOW / 2 };
                cursor = end.map_or(next, |end| end.min(next));
            }
        }
        ahead.extend(found.into_iter().rev());
    }
    behind.extend(ahead.into_iter().rev());
    behind
}

/// Those of a `piece` that show its spectrum, unfolded.
pub(super) fn latest_samples<T: Sample>(patchwork: &Patchwork<'_, T>, piece: &Piece) -> Vec<T> {
    let latest = piece.range.end - piece.range.len().min(MEMORY)..piece.range.end;
    patchwork.part(latest.clone()).unfolded(latest)
}

/// The `patch`, carried on through the `room` from each end of its `window` that it holds firmly.
fn grown<T: Sample>(
    patchwork: &Patchwork<'_, T>,
    patch: Patch<T>,
    window: &Range<usize>,
    room: &Range<usize>,
) -> Patch<T> {
    let (sections, range) = (patch.sections(window.clone()), patch.stretch.range());
    let holds = |sample: usize| sections.iter().any(|section| section.contains(&sample));
    let start = if holds(window.start) { room.start } else { range.start };
    let limits = start..if holds(window.end - 1) { room.end } else { range.end };
    if limits == range {
        return patch;
    }
    let (found, evidence) =
        resume(Hypothesis::new(patchwork.record.clone(), patch.stretch), limits);
    // More samples may end a tie.
    let (found, global_risk) = if patch.global_risk.is_negligible() {
        (found, patch.global_risk)
    } else {
        simplest(found)
    };
    let more = Patch::of(Candidate::new(found, evidence, global_risk), 0);
    Patch {
        doubts: [patch.doubts, more.doubts].concat(),
        events: [patch.events, more.events].concat(),
        diffuse_risk: patch.diffuse_risk,
        nats: patch.nats + more.nats.max(0.0),
        ..more
    }
}
