//! Rivals that differ by a cycle of folds which begins or ends at an event.
//!
//! A tone that comes on near a fraction of the rate, less such a cycle, swells gently from nothing.
//! That is little surprise to the decoder, and the rest of the record says nothing of it.

use std::ops::Range;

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

/// The `events` with a cycle on one side, or with a tie on one side alone. `unfolded` gives any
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
    let chance = |side: Range<usize>| {
        let mut samples = unfolded(side);
        let missing = missing_in(&samples);
        fill_by_prediction(&mut samples, &missing);
        chance_in(&samples)
    };
    let doubt = |place: usize| {
        let length = (place - piece.start).min(piece.end - place).saturating_sub(GUARD).min(SIDE.0);
        (length >= SIDE.1 && work::is_left()).then_some(())?;
        let near = place - GUARD..place + GUARD;
        let [before, after] =
            [near.start - length..near.start, near.end..near.end + length].map(&chance);
        let is_new = before.0.min(after.0) < 0.01 * before.0.max(after.0);
        let odds = if before.1 || after.1 {
            1.0
        } else {
            f64::from(is_new) * AT_A_TIE * before.0.max(after.0).powi(2)
        };
        (odds > 1e-6).then(|| Doubt::slip(near, odds))
    };
    places.into_iter().filter_map(doubt).collect()
}
