//! Which sources are fitted together, and on which bins.

use std::ops::{Range, RangeInclusive};

use super::bins::Bins;
use crate::lines::source::Source;
use crate::math::Sort;

/// In bins. Sources whose reaches come nearer than this leave each other no room for a window.
const LEAST_GAP: f64 = 9.0;
/// The most sources, and weights in all, of one group. A longer chain is cut at its widest gaps.
const MOST_SOURCES: usize = 8;
const MOST_WEIGHTS: usize = 48;
/// In bins, how far a window goes beyond its sources: as far as it may, and in spite of others.
const MARGIN: f64 = 16.0;
const LEAST_MARGIN: f64 = 6.0;
/// In bins, what the fastest decay adds to that.
const WIDEST_TAIL: f64 = 120.0;
/// A spectrum of no more bins than this is one window.
const SHORT: usize = 48;

fn span(source: &Source) -> Range<f64> {
    source.bins - source.reach()..source.bins + source.reach()
}

/// Puts the sources in order of frequency, and returns the places of each group.
pub(super) fn groups(sources: &mut [Source], bins: &Bins) -> Vec<Range<usize>> {
    if !bins.is_real {
        cut_circle(sources, bins.count);
    }
    sources.sort_rising(|own| own.bins);
    let (mut pending, mut groups) = (Vec::new(), Vec::new());
    pending.push(0..sources.len());
    while let Some(chain) = pending.pop() {
        let gap = |place: usize| match &sources[place - 1..=place] {
            pair if pair.iter().any(|source| source.hill().is_some()) => f64::MAX,
            pair => span(&pair[1]).start - span(&pair[0]).end,
        };
        let widest = (chain.start + 1..chain.end).max_by(|&a, &b| gap(a).total_cmp(&gap(b)));
        let weights: usize = sources[chain.clone()].iter().map(|source| source.weights.len()).sum();
        let is_large = chain.len() > MOST_SOURCES || weights > MOST_WEIGHTS;
        match widest.filter(|&place| is_large || gap(place) > LEAST_GAP) {
            Some(place) => pending.extend([chain.start..place, place..chain.end]),
            None => groups.push(chain),
        }
    }
    groups
}

/// Names the frequencies so that the circle is cut at the widest gap, and the baseline stays at 0.
fn cut_circle(sources: &mut [Source], count: usize) {
    let circle = count as f64;
    let mut places: Vec<f64> =
        sources.iter().map(|source| source.bins.rem_euclid(circle)).collect();
    places.push(circle);
    places.sort_rising(|&own| own);
    let widest = places.windows(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])));
    let cut = widest.map_or(circle / 2.0, |pair| (pair[0] + pair[1]) / 2.0);
    sources
        .iter_mut()
        .for_each(|source| source.turn(((cut - source.bins) / circle).floor(), count));
}

/// The bins on which to fit `own`, short of those that the `others` fill.
pub(super) fn window_bins<'a>(
    own: &[Source],
    others: impl Iterator<Item = &'a Source>,
    bins: &Bins,
) -> RangeInclusive<isize> {
    let low = own.iter().map(|source| span(source).start).fold(f64::MAX, f64::min);
    let high = own.iter().map(|source| span(source).end).fold(f64::MIN, f64::max);
    let (centre, half, count) = ((low + high) / 2.0, (high - low) / 2.0, bins.count as isize);
    // A wide line has wide tails.
    let mut margins = [MARGIN + (half / 2.0).min(WIDEST_TAIL); 2];
    for other in others {
        let offset = crate::math::wrap((other.bins - centre) / count as f64) * count as f64;
        let margin = &mut margins[usize::from(offset > 0.0)];
        *margin = margin.min(offset.abs() - half - other.reach());
    }
    let [below, above] = margins.map(|margin| margin.max(LEAST_MARGIN));
    let (first, last) = ((low - below).floor() as isize, (high + above).ceil() as isize);
    let is_short = bins.distinct().count() <= SHORT;
    match bins.is_real {
        true if is_short => bins.distinct(),
        true => first.max(0)..=last.min(count / 2),
        false if is_short || last - first >= count => {
            let first = (centre - (count - 1) as f64 / 2.0).round() as isize;
            first..=first + count - 1
        }
        false => first..=last,
    }
}
