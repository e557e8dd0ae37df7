//! A record as pieces that can be unfolded, parted by seams that cannot: gaps, jumps and lost lock.
//!
//! Each piece is grown from a seed of its own. Neighbours are joined where the decoder passes from
//! one to the other, and the rest are put on their likeliest levels.

mod challenge;
mod cover;
mod hazard;
mod joins;
mod jumps;
mod levels;
mod patch;
mod patchwork;
mod recall;
mod seek;
mod side;
mod spans;

use log::debug;

pub(crate) use challenge::{differ_widely, is_fast};
pub(crate) use cover::{SeekBudget, work_a_sample};
pub(crate) use hazard::{Hazard, pulses};
pub(crate) use jumps::{jumps_by_lines, jumps_by_prediction};
pub use levels::Baseline;
pub(crate) use levels::EARLIER;
pub(crate) use patch::{LEAST_PIECE, Patch, longest_section, sections, sections_of};
use patchwork::Patchwork;
pub(crate) use seek::Seek;

use crate::Sample;
use crate::decode::{DEFAULT_MAX_RISK, GRAVE};
use crate::verify::Candidate;

/// What a stream carries from one record to the next.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Carried {
    pub budget: SeekBudget,
    pub hazard: Hazard,
    /// How many more samples are near the latest seam.
    pub unsettled: usize,
}

impl Carried {
    pub fn new(effort: f64) -> Self {
        Self { budget: SeekBudget::new(effort), hazard: Hazard::default(), unsettled: 0 }
    }

    /// Lets so many `samples` go by.
    pub fn pass(&mut self, samples: usize, are_locked: bool) {
        self.budget.pass(samples, are_locked);
        self.hazard = self.hazard.faded(samples);
        self.unsettled = self.unsettled.saturating_sub(samples);
    }
}

/// Counts for all of the record, which begin from the `first` that were found. So many of
/// their first samples are `vouched` for already.
pub(crate) fn assemble<'a, T: Sample>(
    first: Candidate<'a, T>,
    vouched: usize,
    carried: &mut Carried,
    seek: impl Seek<T>,
) -> Candidate<'a, T> {
    let (is_whole, has_seam) =
        (first.hypothesis().is_whole(), || first.local_doubts().any(|doubt| doubt.odds >= GRAVE));
    // Lines hold the samples on both sides of a doubt together.
    let is_one_piece = is_whole
        && first.evidence().nats > 0.0
        && (first.evidence().lines.is_some() || !has_seam());
    let is_safe = carried.hazard.odds() < DEFAULT_MAX_RISK / 4.0;
    if is_one_piece
        && is_safe
        && (first.is_reliable() || vouched == 0 && first.record().len() <= joins::JUDGED_WHOLE)
    {
        return first;
    }
    let mut patchwork = Patchwork::new(&first, vouched);
    // Counts that lost lock are never the answer, and need not be kept.
    let fallback = is_whole.then(|| first.clone());
    let pieces = patchwork.lay(Patch::of(first, 0));
    let pieces = challenge::standing(&mut patchwork, pieces, &seek);
    let pieces = spans::covered_and_joined(&mut patchwork, pieces, &mut carried.budget, &seek);
    let pieces = hazard::parted(&mut patchwork, pieces, &mut carried.hazard);
    debug!("the pieces are {:?}", Vec::from_iter(pieces.iter().map(|piece| &piece.range)));
    let has_run_away = levels::drop_runaways(&mut patchwork, &pieces);
    if let Some(first) = fallback.filter(|_| pieces.is_empty() && !has_run_away) {
        return first;
    }
    levels::level(&mut patchwork, &pieces);
    patchwork.into_candidate(pieces)
}
