//! Shares a long record of many pieces among the threads. The spans do not depend on how many there are.

use std::ops::Range;

use super::cover::{SeekBudget, WINDOW, cover, latest_samples};
use super::joins::{append, joined};
use super::patchwork::{Patchwork, Piece};
use super::seek::Seek;
use crate::Sample;
use crate::acquire::Prior;
use crate::math::work;
use crate::threads::side_by_side;

/// The fewest samples in a span, and the fewest pieces that are expected in it. A cut costs one more seam.
const LEAST: (usize, usize) = (16_384, 8);

/// The `known` pieces and those that are found between them, joined where they can be. The first span
/// is covered alone, as it shows how long the pieces are.
pub(super) fn covered_and_joined<T: Sample>(
    patchwork: &mut Patchwork<'_, T>,
    known: Vec<Piece>,
    budget: &mut SeekBudget,
    seek: &impl Seek<T>,
) -> Vec<Piece> {
    let pieces = cover(patchwork, known, (0..LEAST.0, None), budget, seek);
    let Some(last) = pieces.iter().position(|piece| piece.range.end >= LEAST.0) else {
        return joined(patchwork, pieces);
    };
    let rest = pieces[last].range.end..patchwork.record.len();
    let spans = spans(&pieces, rest.clone(), LEAST.0.max(LEAST.1 * rest.start / (last + 1)));
    let finished = |part: &mut Patchwork<'_, T>, known, remembered, budget: &mut SeekBudget| {
        let sought = rest.start.max(part.range().start)..usize::MAX;
        let pieces = cover(part, known, (sought, remembered), budget, seek);
        joined(part, pieces)
    };
    if spans.len() == 1 {
        return finished(patchwork, pieces, None, budget);
    }
    let remembered = Prior::for_long_blocks(&latest_samples(patchwork, &pieces[last]));
    let job = |span: &Range<usize>| {
        let inside = pieces.iter().filter(|piece| span.contains(&piece.range.start));
        let (mut part, known) = (patchwork.copy_of(span.clone()), inside.cloned().collect());
        let found = finished(&mut part, known, Some(remembered.clone()), &mut budget.for_a_span());
        Ok((part, found))
    };
    let progress = |done: usize| work::reach(rest.start + rest.len() / spans.len() * done);
    // An interrupt is seen again by whoever asked for the whole.
    let Ok(outcomes) = side_by_side(&spans, progress, job) else {
        return finished(patchwork, pieces, None, budget);
    };
    let mut all = Vec::new();
    for (part, found) in outcomes {
        patchwork.put(part);
        let mut found = found.into_iter();
        found.next().into_iter().for_each(|first| append(patchwork, &mut all, first));
        all.extend(found);
    }
    all
}

/// They part the `rest` about evenly, with at least so many `samples` each, and divide none of the
/// `pieces`. The first begins with the record.
fn spans(pieces: &[Piece], rest: Range<usize>, samples: usize) -> Vec<Range<usize>> {
    let count = rest.len() / samples;
    let cut = |index: usize| {
        let place = rest.start + rest.len() / count * index;
        let next = pieces.get(pieces.partition_point(|piece| piece.range.end <= place));
        next.map(|piece| piece.range.start).filter(|&start| start < place + WINDOW).unwrap_or(place)
    };
    let mut cuts = Vec::from_iter([0].into_iter().chain((1..count).map(cut)).chain([rest.end]));
    cuts.dedup();
    Vec::from_iter(cuts.windows(2).map(|pair| pair[0]..pair[1]))
}
