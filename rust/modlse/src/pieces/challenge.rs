//! Sets a fresh seed against the counts that came through a doubt.
//!
//! There the decoder may have taken up any whole-number sequence that a predictor can learn: a ramp,
//! a cycle, or a cycle that grows. From then on it is sure of them.

use std::ops::Range;

use log::debug;

use super::patch::LEAST_PIECE;
use super::patchwork::{Patchwork, Piece};
use super::seek::Seek;
use crate::Sample;
use crate::decode::{DEFAULT_MAX_RISK, Doubt};
use crate::math::{MOST_ORDER, Predictor, largest_part, nearest, work};
use crate::verify::complement;

/// In samples: what is searched, and the fewest that show a long cycle by themselves.
const WINDOW: usize = 384;
const SHOWN: usize = 200;
/// The work of one search, which is enough for its first sources.
const WORK: f64 = 3e7;

/// What stands of the `pieces`. The rest is a guess until it is found anew.
pub(super) fn standing<T: Sample>(
    patchwork: &mut Patchwork<'_, T>,
    pieces: Vec<Piece>,
    seek: &impl Seek<T>,
) -> Vec<Piece> {
    let mut stand = Vec::new();
    for piece in pieces {
        let Range { start, end } = piece.range;
        let mut places = Vec::from_iter(
            piece
                .doubts
                .iter()
                .filter(|doubt| doubt.odds > DEFAULT_MAX_RISK / 4.0)
                .map(|doubt| doubt.span.end),
        );
        places.extend((piece.came_through || !places.is_empty()).then_some(start));
        places.retain(|&place| {
            (start..end).contains(&place) && place + LEAST_PIECE > patchwork.vouched
        });
        places.sort_unstable();
        let (mut fallen, mut looked) = (Vec::new(), start);
        for place in places {
            // Counts that fall may be wrong further on too.
            let mut window = place..if place < looked { place } else { end.min(place + WINDOW) };
            looked = looked.max(window.start + window.len() / 2);
            while !window.is_empty()
                && falls(patchwork, window.clone(), place == start || window.start > place, seek)
            {
                fallen.push(window.clone());
                (looked, window) = (window.end, window.end..end.min(window.end + WINDOW));
            }
        }
        fallen.iter().for_each(|range| debug!("the counts of {range:?} fall to a fresh seed"));
        patchwork.grave.extend(fallen.iter().map(|range| Doubt::slip(range.clone(), 1.0)));
        for range in complement(fallen, start..end).filter(|range| range.len() >= LEAST_PIECE) {
            let touches =
                |doubt: &&Doubt| doubt.span.start < range.end && range.start < doubt.span.end;
            stand.push(Piece {
                doubts: piece.doubts.iter().filter(touches).cloned().collect(),
                range,
                ..piece
            });
        }
    }
    stand
}

/// Whether unfolded `samples` may hold such a sequence, which makes many steps of over half a fold.
pub(crate) fn is_fast<T: Sample>(samples: &[T]) -> bool {
    5 * samples.windows(2).filter(|pair| largest_part(pair[1] - pair[0]) > 0.5).count()
        >= samples.len()
}

/// Whether two unfoldings differ by such a sequence, and not by a few slips.
pub(crate) fn differ_widely<T: Sample>(a: &[T], b: &[T]) -> bool {
    let gaps = Vec::from_iter(a.iter().zip(b).map(|(&a, &b)| nearest(a - b)));
    10 * gaps.windows(2).filter(|pair| pair[0] != pair[1]).count() > gaps.len()
}

/// Whether a search of the `window` finds likelier counts. If the window is short and `is_alone`,
/// with nothing before it to speak for it, it also falls unless the search finds the same.
fn falls<T: Sample>(
    patchwork: &Patchwork<'_, T>,
    window: Range<usize>,
    is_alone: bool,
    seek: &impl Seek<T>,
) -> bool {
    let own = patchwork.part(window.clone()).unfolded(window.clone());
    if !is_fast(&own) || !work::is_left() {
        return false;
    }
    let patch = (window.len() >= LEAST_PIECE)
        .then(|| work::within(WORK, || seek(window.clone(), None, 0.0)))
        .flatten();
    let longest = patch
        .as_ref()
        .and_then(|patch| patch.sections(window.clone()).into_iter().max_by_key(Range::len));
    let (Some(patch), Some(range)) = (patch, longest) else {
        return is_alone && window.len() < SHOWN;
    };
    let fresh = &patch.stretch.samples[range.start - patch.stretch.start..][..range.len()];
    let own = &own[range.start - window.start..][..range.len()];
    let evidence = |samples: &[T]| {
        Predictor::fit(samples, MOST_ORDER.min(samples.len() / 6)).evidence(samples.len(), 0.0)
    };
    differ_widely(fresh, own)
        && (evidence(fresh) > evidence(own) || patch.global_risk.doubt().is_none())
}
