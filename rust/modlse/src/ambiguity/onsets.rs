//! Rivals that differ by a constant, a ramp or a cycle of folds from an event on, however mild it is.
//!
//! A tone that comes on near a fraction of the rate, less such a cycle, swells gently from nothing.
//! One that comes on with a jump of nearly whole folds, less those, only turns a corner.
//! That is little surprise to the decoder, and the rest of the record says nothing of it.

use std::ops::Range;

use super::breaks::of_baselines;
use super::cycles::chance_in;
use crate::Sample;
use crate::decode::{Doubt, Event};
use crate::math::{fill_by_prediction, missing_in, work};

/// In samples: the shortest piece whose sides say more than the whole, the most and the fewest on a
/// side, and how far they keep from the event.
const LEAST_PIECE: usize = 256;
const SIDE: (usize, usize) = (512, 48);
const GUARD: usize = 8;
/// The odds that a cycle has begun where a tie does, against a line that has.
const AT_A_TIE: f64 = 0.3;
/// The odds that some mild event is what whole folds leave of a break.
const HIDDEN_BREAK: f64 = 0.02;

/// The `events` with a cycle or a tie on one side alone, or with baselines whole folds apart.
/// `unfolded` gives any
/// range of the `piece`.
pub(crate) fn onsets<T: Sample>(
    unfolded: impl Fn(Range<usize>) -> Vec<T>,
    piece: Range<usize>,
    events: &[Event],
) -> Vec<Doubt> {
    let mut places = Vec::from_iter(
        events
            .iter()
            .map(|event| event.place)
            .filter(|place| piece.len() >= LEAST_PIECE && piece.contains(place)),
    );
    places.sort_unstable();
    places.dedup_by(|next, first| *next < *first + 2 * GUARD);
    let filled = |side: Range<usize>| {
        let mut samples = unfolded(side);
        let missing = missing_in(&samples);
        fill_by_prediction(&mut samples, &missing);
        samples
    };
    let doubt = |(index, &place): (usize, &usize)| {
        let length = (place - piece.start).min(piece.end - place).saturating_sub(GUARD).min(SIDE.0);
        (length >= SIDE.1 && work::is_left()).then_some(())?;
        let near = place - GUARD..place + GUARD;
        let sides = [near.start - length..near.start, near.end..near.end + length].map(&filled);
        let [before, after] = sides.each_ref().map(|side| chance_in(side));
        let is_new = before.0.min(after.0) < 0.01 * before.0.max(after.0);
        let odds = if before.1 || after.1 {
            1.0
        } else {
            f64::from(is_new) * AT_A_TIE * before.0.max(after.0).powi(2)
        };
        // Another event would move the baseline too.
        let is_alone = places[index.saturating_sub(1)..]
            .iter()
            .take(3)
            .all(|&other| other == place || other.abs_diff(place) > length);
        let odds = odds
            + if is_alone { of_baselines(sides, HIDDEN_BREAK / places.len() as f64) } else { 0.0 };
        (odds > 1e-6).then(|| Doubt::slip(near, odds))
    };
    places.iter().enumerate().filter_map(doubt).collect()
}
