//! The ranges of a record that are left when its doubts are cut out.

use std::ops::Range;

use crate::decode::{Doubt, Event};
use crate::math::Sort;

/// The samples on each side of a doubt that may have fitted by chance.
pub(crate) const MARGIN: usize = 4;
/// In samples, how far a seam makes a break likely.
pub(crate) const NEAR_A_SEAM: usize = 400;
/// Fewer samples between two doubts are no stretch.
const SHORTEST: usize = 16;

/// The parts of `range`, in order, in which the `doubts` have summed odds under `most`.
pub(crate) fn sure_stretches(
    doubts: impl Iterator<Item = Doubt>,
    range: Range<usize>,
    most: f64,
) -> Vec<Range<usize>> {
    let widened = |doubt: Doubt| {
        (doubt.span.start.saturating_sub(MARGIN)..doubt.span.end + MARGIN, doubt.odds)
    };
    let (mut grave, mild): (Vec<_>, Vec<_>) =
        doubts.map(widened).partition(|doubt| doubt.1 >= most);
    grave.sort_rising(|doubt| doubt.0.start as f64);
    let mut parts = Vec::new();
    if most > 0.0 {
        parts.extend(
            complement(grave.into_iter().map(|doubt| doubt.0), range)
                .map(|part| (part, Vec::new())),
        );
    }
    for doubt in mild {
        let first = parts.partition_point(|part| part.0.end <= doubt.0.start);
        let touched = parts[first..].iter_mut().take_while(|part| part.0.start < doubt.0.end);
        touched.for_each(|part| part.1.push(doubt.clone()));
    }
    parts.reverse();
    let mut stretches = Vec::new();
    while let Some((part, inside)) = parts.pop() {
        if part.len() < SHORTEST {
            continue;
        }
        if inside.iter().map(|doubt| doubt.1).sum::<f64>() < most {
            stretches.push(part);
            continue;
        }
        // The cut that takes out the most odds for the samples that it costs. Of equals, the most central.
        let middle = part.start.midpoint(part.end);
        let gain = |doubt: &(Range<usize>, f64)| {
            doubt.1 / doubt.0.len() as f64
                * (1.0 - 0.1 * doubt.0.start.abs_diff(middle) as f64 / part.len() as f64).max(0.5)
        };
        let Some((cut, _)) = inside.iter().max_by(|a, b| gain(a).total_cmp(&gain(b))) else {
            continue;
        };
        for side in [cut.end.min(part.end)..part.end, part.start..cut.start.max(part.start)] {
            let touches =
                |doubt: &&(Range<usize>, f64)| doubt.0.start < side.end && side.start < doubt.0.end;
            let inside = inside.iter().filter(touches).cloned().collect();
            parts.push((side, inside));
        }
    }
    stretches
}

/// The `stretches` of `whole` without what a seam beside them puts in doubt. A signal that has just
/// broken off is likely to do so again, so any of the `events` near a seam may hide whole folds.
/// `whole` itself may begin at one.
pub(crate) fn clear_of_seams(
    stretches: Vec<Range<usize>>,
    (whole, begins_at_a_seam): (Range<usize>, bool),
    events: &[Event],
) -> Vec<Range<usize>> {
    /// The samples beside a seam or an event in which the decoder is too unsettled to see another,
    /// and the fewest between two that show they hold no ramp or cycle.
    const SHADOW: usize = 8;
    const LEAST: usize = 48;
    /// More events than these are the signal's habit, such as its keying, and no sign of a break.
    const MOST_BREAKS: usize = 2;
    let mut places = Vec::from_iter(events.iter().map(|event| event.place));
    places.sort_unstable();
    let clear = |stretch: Range<usize>| {
        let (is_after, is_before) = (stretch.start > whole.start, stretch.end < whole.end);
        let is_near = |m: &&usize| {
            (is_after || begins_at_a_seam) && **m < stretch.start + NEAR_A_SEAM
                || is_before && **m + NEAR_A_SEAM > stretch.end
        };
        let inside = [stretch.start, stretch.end].map(|end| places.partition_point(|&m| m < end));
        let cuts = places[inside[0]..inside[1]].iter().filter(is_near);
        let is_habit = cuts.clone().count() > MOST_BREAKS;
        let cuts = cuts.filter(|_| !is_habit);
        let start = stretch.start + SHADOW * usize::from(is_after);
        let end = stretch.end.saturating_sub(SHADOW * usize::from(is_before));
        let parts = complement(cuts.map(|&m| m.saturating_sub(SHADOW)..m + SHADOW), start..end);
        Vec::from_iter(parts.filter(|part| part.len() >= LEAST || *part == whole))
    };
    stretches.into_iter().flat_map(clear).collect()
}

/// What is left of `whole` without the `parts`, which are in the order of their starts.
pub(crate) fn complement(
    parts: impl IntoIterator<Item = Range<usize>>,
    whole: Range<usize>,
) -> impl Iterator<Item = Range<usize>> {
    let mut start = whole.start;
    let before = move |part: Range<usize>| {
        let gap = start..part.start.min(whole.end);
        start = start.max(part.end);
        gap
    };
    parts
        .into_iter()
        .chain(std::iter::once(whole.end..whole.end))
        .map(before)
        .filter(|gap| !gap.is_empty())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn only_events_near_a_seam_are_cut_out() {
        let events = [100, 900, 1030, 1900].map(Event::harmless);
        let clear =
            |at_a_seam| clear_of_seams(vec![0..980, 1000..2000], (0..2000, at_a_seam), &events);
        assert_eq!(clear(false), [0..892, 908..972, 1038..2000]);
        assert_eq!(clear(true)[..2], [0..92, 108..892]);
        let keyed = [1030, 1100, 1200].map(Event::harmless);
        let stretches = clear_of_seams(vec![0..980, 1000..2000], (0..2000, false), &keyed);
        assert_eq!(stretches, [0..972, 1008..2000]);
    }

    #[test]
    fn a_grave_doubt_is_cut_out_and_mild_ones_only_until_the_rest_pass() {
        let doubts = [(100..110, 5.0), (300..301, 0.003), (500..501, 0.002), (0..1000, 0.001)];
        let doubts = doubts.into_iter().map(|(span, odds)| Doubt::slip(span, odds));
        assert_eq!(sure_stretches(doubts, 0..1000, 0.004), [0..96, 114..296, 305..1000]);
    }

    proptest! {
    #![proptest_config(crate::properties::seeded(64))]

    #[test]
    fn no_stretch_holds_more_odds_than_are_allowed(doubts in prop::collection::vec((0..2000usize, 0..300usize, -12.0..1.0f64), 0..60)) {
    let doubts = Vec::from_iter(doubts.into_iter().map(|(start, length, log)| Doubt::slip(start..start + length, log.exp())));
    let stretches = sure_stretches(doubts.iter().cloned(), 0..2000, 0.004);
    prop_assert!(stretches.windows(2).all(|pair| pair[0].end < pair[1].start));
    for stretch in stretches {
    let inside = doubts.iter().filter(|doubt| doubt.span.start < stretch.end && stretch.start < doubt.span.end);
    prop_assert!(inside.map(|doubt| doubt.odds).sum::<f64>() < 0.004);
    }
    }
    }
}
