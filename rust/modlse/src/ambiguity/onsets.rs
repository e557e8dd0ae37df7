//! Rivals that differ by a constant, a ramp or a cycle of folds from an event on, however mild it is.
//!
//! A tone that comes on near a fraction of the rate, less such a cycle, swells gently from nothing.
//! One that comes on with a jump of nearly whole folds, less those, only turns a corner.
//! Either is little surprise to the decoder, and the rest of the record says nothing of it.

use std::ops::Range;

use super::breaks::of_baselines;
use super::cycles::chance_in;
use crate::Sample;
use crate::decode::{Doubt, Event};
use crate::math::{UNLIKE, contrast, fill_by_prediction, missing_in, work};

/// In samples: the shortest piece whose sides say more than the whole, the most and the fewest on a
/// side, and how far they keep from the event.
const LEAST_PIECE: usize = 256;
const SIDE: (usize, usize) = (512, 48);
const GUARD: usize = 8;
/// The odds that a cycle has begun where a tie does, against a line that has.
const AT_A_TIE: f64 = 0.3;
/// The odds that some mild event is what whole folds leave of a break.
const HIDDEN_BREAK: f64 = 0.02;
/// Past so many groups of events, each one's share of those odds is not worth a fit of its baselines.
const FEW: usize = 8;

/// The `events` with a cycle or a tie on one side alone, or with baselines whole folds apart.
/// `unfolded` gives any range of the `piece`.
pub(crate) fn onsets<T: Sample>(
    unfolded: impl Fn(Range<usize>) -> Vec<T>,
    piece: Range<usize>,
    events: &[Event],
) -> Vec<Doubt> {
    let mut places =
        Vec::from_iter(events.iter().map(|event| event.place).filter(|m| piece.contains(m)));
    places.sort_unstable();
    places.dedup_by(|next, first| *next < *first + 2 * GUARD);
    let filled = |side: Range<usize>| {
        let mut samples = unfolded(side);
        let missing = missing_in(&samples);
        fill_by_prediction(&mut samples, &missing);
        samples
    };
    let sides_of = |place: usize, most: usize| {
        let length = (place - piece.start).min(piece.end - place).saturating_sub(GUARD).min(most);
        let starts = || [place - GUARD - length, place + GUARD];
        (piece.len() >= LEAST_PIECE && length >= SIDE.1)
            .then(|| starts().map(|start| filled(start..start + length)))
    };
    let of_cycles = |place: usize| {
        let near = place - GUARD..place + GUARD;
        if !work::is_left() {
            return Some(Doubt::slip(near, HIDDEN_BREAK));
        }
        let [before, after] = sides_of(place, SIDE.0)?.map(|side| chance_in(&side));
        let is_new = before.0.min(after.0) < 0.01 * before.0.max(after.0);
        let odds = if before.1 || after.1 {
            1.0
        } else {
            f64::from(is_new) * AT_A_TIE * before.0.max(after.0).powi(2)
        };
        Some(Doubt::slip(near, odds))
    };
    // Events too near for a baseline to show between them are weighed as one.
    let groups = places.chunk_by(|a, b| b - a < SIDE.1 + 2 * GUARD);
    let zones = Vec::from_iter(
        groups.map(|group| group[0].saturating_sub(GUARD)..group[group.len() - 1] + GUARD),
    );
    let of_levels = |(index, near): (usize, &Range<usize>)| {
        let start = index.checked_sub(1).map_or(piece.start, |before| zones[before].end);
        let end = zones.get(index + 1).map_or(piece.end, |after| after.start);
        let sides = [
            start.max(near.start.saturating_sub(SIDE.0))..near.start,
            near.end..end.min(near.end + SIDE.0),
        ];
        (sides.iter().all(|side| side.len() >= SIDE.1) && work::is_left()).then_some(())?;
        let odds = of_baselines(sides.map(&filled), HIDDEN_BREAK / places.len() as f64);
        Some(Doubt::slip(near.clone(), odds))
    };
    let by_levels = zones.iter().enumerate().filter(|_| zones.len() <= FEW).filter_map(of_levels);
    let by_cycles = changes(&places, sides_of).into_iter().filter_map(of_cycles);
    by_cycles.chain(by_levels).filter(|doubt| doubt.odds > 1e-6).collect()
}

/// Those of the `places` at which the spectrum changes, and more than at any near them. A cycle that
/// begins brings lines of its own. `sides_of` gives up to so many samples on each side of a place.
fn changes<T: Sample>(
    places: &[usize],
    sides_of: impl Fn(usize, usize) -> Option<[Vec<T>; 2]>,
) -> Vec<usize> {
    /// The samples that show a spectrum, and the order of its predictor.
    const SHOWN: usize = 96;
    const ORDER: usize = 8;
    let rated = |&place: &usize| {
        let [before, after] = sides_of(place, SHOWN)?;
        Some((place, contrast([&before, &after], ORDER))).filter(|own| own.1 > UNLIKE)
    };
    let rated = Vec::from_iter(places.iter().filter_map(rated));
    let is_sharpest = |&&(place, own): &&(usize, f64)| {
        let first = rated.partition_point(|other| other.0 + SHOWN < place);
        let mut near = rated[first..].iter().take_while(|other| other.0 <= place + SHOWN);
        near.all(|other| other.1 <= own)
    };
    rated.iter().filter(is_sharpest).map(|own| own.0).collect()
}
