//! Decides whether there is a jump near a hint, from the lines on its two sides.

use std::ops::Range;

use super::delay::is_one_delay;
use crate::Sample;
use crate::converter::Hypothesis;
use crate::math::{UNLIKE, contrast, mean, nearest, wrap};
use crate::pieces::side::{CHANCE_MISS, SIDE, Side, robust_fit};

/// In samples, how far from its hint a jump may lie.
pub(super) const GUARD: usize = 20;
/// In noise variances, the most that each side's lines may miss up to the jump; they must differ
/// there by `CONTRAST` times that miss, taken as no less than `USUAL_MISS`.
const MOST_MISFIT: f64 = 4.0;
const CONTRAST: f64 = 5.0;
const USUAL_MISS: f64 = 1.5;
/// Lines fit across if, with this many more, they leave under so many times the sides' variance.
const SPARE_LINES: usize = 2;
const AS_CLOSE: f64 = 1.4;
/// At an end of the record, the least samples on and off the lines, and the mean miss in noise
/// variances that each part must stay under and over.
const ON_LINES: (usize, f64) = (8, 3.0);
const OFF_LINES: (usize, f64) = (4, 17.0);

pub(super) struct Jump {
    /// The first sample after it.
    pub place: usize,
    /// The lines before and after it, unless it is too near an end of the record for both.
    sides: Option<[Side; 2]>,
}

impl Jump {
    /// The counts by which the later offset is too low.
    pub fn shift<T: Sample>(&self) -> T {
        let gap = |[before, after]: &[Side; 2]| before.fit.lines[0].gain - after.fit.lines[0].gain;
        self.sides.as_ref().map_or(T::default(), |sides| nearest(T::narrow(gap(sides))))
    }

    pub fn is_at_an_end(&self) -> bool {
        self.sides.is_none()
    }

    /// Whether the same few tones lie on both sides. Many that are poorly resolved seem to part
    /// from the samples anywhere.
    pub fn is_between_twins(&self) -> bool {
        self.sides
            .as_ref()
            .is_some_and(|[before, after]| before.is_twin_of(after) && after.is_twin_of(before))
    }

    /// The samples whose counts the lines on its two sides settle.
    pub fn zone(&self) -> Range<usize> {
        self.sides.as_ref().map_or(self.place..self.place, |[before, after]| {
            before.range().start.midpoint(before.range().end)
                ..after.range().start.midpoint(after.range().end)
        })
    }

    /// A predictor stumbles for a while at a jump, so the samples near it are rounded again.
    pub fn mend<'a, T: Sample>(&self, found: Hypothesis<'a, T>) -> Hypothesis<'a, T> {
        let Some([before, after]) = &self.sides else { return found };
        let earlier = before.round(&found.record, before.range().end..self.place);
        let later = after.round(&found.record, self.place..after.range().start);
        found.with_stretch(earlier).with_stretch(later)
    }
}

/// Whether the samples on the two sides of a `hint` could hold the same lines, in the stretch `bounds`.
/// It is far quicker than a fit of those.
pub(super) fn has_one_spectrum<T: Sample>(
    found: &Hypothesis<'_, T>,
    bounds: Range<usize>,
    hint: usize,
) -> bool {
    /// The samples on a side, and the order of their predictor.
    const SHOWN: (usize, usize) = (96, 16);
    let reach = GUARD + SHOWN.0;
    if hint < bounds.start + reach || bounds.end < hint + reach {
        return true;
    }
    let sides = [hint - reach, hint + GUARD].map(|start| found.unfolded(start..start + SHOWN.0));
    contrast([&sides[0], &sides[1]], SHOWN.1) < UNLIKE
}

/// The jump near `hint`, if there is one, in the continuous stretch `bounds`. If the hint `is_faint`, the
/// lines beside it must be resolved.
pub(super) fn confirm<T: Sample>(
    found: &Hypothesis<'_, T>,
    bounds: Range<usize>,
    (hint, is_faint): (usize, bool),
) -> Option<Jump> {
    let around = |place: usize, reach: usize| {
        place.saturating_sub(reach).max(bounds.start)..bounds.end.min(place + reach)
    };
    let (wide, record) = (around(hint, GUARD), &found.record);
    let side = |room: Range<usize>, is_before: bool| {
        Side::new(found, room, is_before).filter(|side| !is_faint || side.is_resolved())
    };
    let before = side(bounds.start..wide.start, true);
    (before.is_some() || wide.start < SIDE.start).then_some(())?;
    let (before, after) = match (before, side(wide.end..bounds.end, false)) {
        (Some(before), Some(after)) => (before, after),
        (Some(side), None) if bounds.end - wide.end < SIDE.start && bounds.end == record.len() => {
            return at_edge(found, &side, wide.start..bounds.end, true);
        }
        (None, Some(side)) if wide.start < SIDE.start => {
            return at_edge(found, &side, 0..wide.end, false);
        }
        _ => return None,
    };
    if !before.has_offset_of::<T>(&after) {
        return None;
    }
    let (split, misfit) = best_split(&before.misses(record, &wide), &after.misses(record, &wide));
    let (place, near) = (wide.start + split, around(wide.start + split, GUARD));
    let gaps: Vec<T> = before
        .model::<T>(&near)
        .into_iter()
        .zip(after.model::<T>(&near))
        .map(|(a, b)| a - b)
        .collect();
    let constant = nearest(mean(&gaps));
    let apart = gaps.iter().map(|&gap| (gap - constant).power()).sum::<f64>() / gaps.len() as f64;
    let noise = before.variance.max(after.variance);
    let least = (CONTRAST * misfit.max(USUAL_MISS) * noise).max(before.least_jump());
    let lines = before.fit.tones().len().max(after.fit.tones().len());
    let is_abrupt = misfit < MOST_MISFIT && apart > least && is_one_delay(&before, &after, place);
    (is_abrupt && !carries_on(&found.unfolded(around(place, SIDE.end / 2)), lines, noise))
        .then_some(Jump { place, sides: Some([before, after]) })
}

/// Whether about so many `lines` fit across a suspected jump, to this `variance`. Slow tones are
/// poorly known from one side, and so seem to part from the samples where nothing has happened.
pub(super) fn carries_on<T: Sample>(samples: &[T], lines: usize, variance: f64) -> bool {
    let fit = robust_fit(samples, lines + SPARE_LINES);
    fit.variance::<T>() * (T::PARTS as f64) < AS_CLOSE * variance
}

/// Too near an end of the record for a second fit, the samples must leave the lines and stay off.
fn at_edge<T: Sample>(
    found: &Hypothesis<'_, T>,
    side: &Side,
    zone: Range<usize>,
    ahead: bool,
) -> Option<Jump> {
    let (misses, chance) = (side.misses(&found.record, &zone), vec![CHANCE_MISS; zone.len()]);
    let off = |(sample, model): (T, T)| wrap(sample - model).power() > side.least_jump();
    let is_large = found.unfolded(zone.clone()).into_iter().zip(side.model(&zone)).any(off);
    let split = if ahead { best_split(&misses, &chance) } else { best_split(&chance, &misses) }.0;
    let (first, second) = misses.split_at(split);
    let (on, off) = if ahead { (first, second) } else { (second, first) };
    let is_abrupt = on.len() >= ON_LINES.0
        && mean(on) < ON_LINES.1
        && off.len() >= OFF_LINES.0
        && mean(off) > OFF_LINES.1;
    let across = zone.start.min(side.range().start)..zone.end.max(side.range().end);
    let fits_across = || carries_on(&found.unfolded(across), side.fit.tones().len(), side.variance);
    (is_abrupt && is_large && !side.fit.tones().is_empty() && side.is_resolved() && !fits_across())
        .then_some(Jump { place: zone.start + split, sides: None })
}

/// Where to change from the first misses to the second, and the mean miss then.
pub(super) fn best_split(first: &[f64], second: &[f64]) -> (usize, f64) {
    let mut total: f64 = second.iter().sum();
    let mut best = (0, total);
    for (index, (first, second)) in first.iter().zip(second).enumerate() {
        total += first - second;
        if total < best.1 {
            best = (index + 1, total);
        }
    }
    (best.0, best.1 / first.len().max(1) as f64)
}
