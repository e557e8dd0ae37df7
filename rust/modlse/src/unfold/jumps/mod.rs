//! Finds jumps in time: places where the same tones go on, but from another phase.

mod retrace;
mod side;

use std::ops::Range;

use side::{Folded, SIDE, Side, robust_fit};

use super::candidate::Candidate;
use crate::Sample;
use crate::simd::{mean, nearest, wrap};

/// How far from its hint a jump may lie.
const GUARD: usize = 20;
/// In noise variances, a mean miss that is no better than chance.
const CHANCE_MISS: f64 = 10.0;

struct Jump {
    /// The first sample after it.
    place: usize,
    /// The lines before and after it, unless it is too near an end of the record for both.
    sides: Option<[Side; 2]>,
}

impl Jump {
    /// The counts by which the later offset is too low.
    fn shift<T: Sample>(&self) -> T {
        let gap = |[before, after]: &[Side; 2]| before.fit.lines[0].gain - after.fit.lines[0].gain;
        self.sides.as_ref().map_or(T::default(), |sides| nearest(T::narrow(gap(sides))))
    }

    /// Whether the same few tones lie on both sides. Many that are poorly resolved seem to part
    /// from the samples anywhere.
    fn is_between_twins(&self) -> bool {
        self.sides
            .as_ref()
            .is_some_and(|[before, after]| before.is_twin_of(after) && after.is_twin_of(before))
    }

    /// A predictor stumbles for a while at a jump, so the samples near it are rounded again.
    fn mend<T: Sample>(&self, found: &mut Candidate<T>, folded: Folded<'_, T>) {
        let Some([before, after]) = &self.sides else { return };
        for (side, zone) in
            [(before, before.range().end..self.place), (after, self.place..after.range().start)]
        {
            found.glitches.retain(|m| !zone.contains(m));
            for (m, (sample, is_glitch)) in (zone.start..).zip(side.round(folded, zone)) {
                found.samples[m] = sample;
                found.glitches.extend(is_glitch.then_some(m));
            }
        }
        found.glitches.sort_unstable();
    }
}

/// The first sample after each jump, in order. `faint` are places to look where prediction saw no
/// trouble.
/// The counts after each jump are moved so that the offset carries on.
pub(crate) fn find<T: Sample>(
    record: &[T],
    found: &mut Candidate<T>,
    faint: &[usize],
    known: &[usize],
) -> Vec<usize> {
    let close = found.glitches.windows(2).filter(|pair| pair[1] - pair[0] < 12).map(|pair| pair[0]);
    let mut hints: Vec<usize> = faint
        .iter()
        .chain(&found.breaks)
        .chain(&found.verdict.upsets)
        .copied()
        .chain(close)
        .collect();
    hints.sort_unstable();
    hints.dedup_by(|next, first| *next - *first < GUARD);
    // A glitch's stand-in carries one side on past the jump, so the split is placed without them.
    let scale = found.scale;
    let folded = |m: usize| scale.to_folds(record[m]);
    let (mut jumps, mut shifts, mut failures) = (known.to_vec(), Vec::new(), 0);
    for &hint in &hints {
        let place = jumps.partition_point(|&jump| jump <= hint);
        let start = if place == 0 { 0 } else { jumps[place - 1] };
        let end = jumps.get(place).copied().unwrap_or(found.samples.len());
        if failures > 6 + 3 * jumps.len() || place > 0 && hint < start + 2 * GUARD {
            continue;
        }
        // The next hint may be the next jump, which must stay out of this one's fit.
        let next =
            hints[hints.partition_point(|&next| next <= hint + GUARD + SIDE.start)..].first();
        let ends = [next.map_or(end, |next| end.min(next - 8)), end];
        let tries = if ends[0] < end.min(hint + SIDE.end) { 2 } else { 1 };
        let is_credible = |jump: &Jump| !faint.contains(&hint) || jump.is_between_twins();
        let look =
            |&end: &usize| confirm(&found.samples, &folded, start..end, hint).filter(is_credible);
        match ends[..tries].iter().find_map(look) {
            Some(jump) if !jumps.contains(&jump.place) => {
                jumps.insert(jumps.partition_point(|&other| other < jump.place), jump.place);
                shifts.push((jump.place, jump.shift::<T>()));
                jump.mend(found, &folded);
            }
            _ => failures += 1,
        }
    }
    let mut level = T::default();
    for (index, &(jump, shift)) in shifts.iter().enumerate() {
        level += shift;
        let end = shifts.get(index + 1).map_or(found.samples.len(), |next| next.0.max(jump));
        found.samples[jump..end].iter_mut().for_each(|sample| *sample += level);
    }
    let is_broken =
        !shifts.is_empty() || !found.breaks.is_empty() || !hints.is_empty() && !found.is_reliable();
    is_broken.then(|| retrace::retrace(found, &folded)).flatten().unwrap_or(jumps)
}

/// The jump near `hint`, if there is one.
fn confirm<T: Sample>(
    samples: &[T],
    folded: Folded<'_, T>,
    bounds: Range<usize>,
    hint: usize,
) -> Option<Jump> {
    let zone =
        |place: usize| place.saturating_sub(GUARD).max(bounds.start)..bounds.end.min(place + GUARD);
    let wide = zone(hint);
    let before = Side::new(samples, bounds.start..wide.start, true);
    let (before, after) = match (before, Side::new(samples, wide.end..bounds.end, false)) {
        (Some(before), Some(after)) => (before, after),
        (Some(side), None) if bounds.end - wide.end < SIDE.start && bounds.end == samples.len() => {
            return at_edge(samples, folded, &side, wide.start..bounds.end, true);
        }
        (None, Some(side)) if wide.start < SIDE.start => {
            return at_edge(samples, folded, &side, 0..wide.end, false);
        }
        _ => return None,
    };
    if !before.has_tones_of(&after) {
        return None;
    }
    let (split, misfit) = best_split(&before.misses(folded, &wide), &after.misses(folded, &wide));
    let near = zone(wide.start + split);
    let gaps: Vec<T> = before
        .model::<T>(&near)
        .into_iter()
        .zip(after.model(&near))
        .map(|(a, b): (T, T)| a - b)
        .collect();
    let constant = nearest(mean(&gaps));
    let apart = gaps.iter().map(|&gap| (gap - constant).power()).sum::<f64>() / gaps.len() as f64;
    let noise = before.variance.max(after.variance);
    let abrupt = misfit < 4.0 && apart > (5.0 * misfit.max(1.5) * noise).max(before.least_jump());
    let jump = wide.start + split;
    let across =
        jump.saturating_sub(SIDE.end / 2).max(bounds.start)..bounds.end.min(jump + SIDE.end / 2);
    (abrupt && !carries_on(&samples[across], &[&before, &after]))
        .then_some(Jump { place: jump, sides: Some([before, after]) })
}

/// Whether one set of lines fits across a suspected jump. Slow tones are poorly known from one
/// side, and so seem to part from the samples where nothing has happened.
fn carries_on<T: Sample>(samples: &[T], sides: &[&Side]) -> bool {
    let lines = sides.iter().map(|side| side.fit.tones().len()).max().unwrap_or(0);
    let variance = sides.iter().map(|side| side.variance).fold(0.0, f64::max);
    let fit = robust_fit(samples, lines + 2);
    fit.variance::<T>() * (T::PARTS as f64) < 1.4 * variance
}

/// Too near an end of the record for a second fit, the samples must leave the lines and stay off.
fn at_edge<T: Sample>(
    samples: &[T],
    folded: Folded<'_, T>,
    side: &Side,
    zone: Range<usize>,
    ahead: bool,
) -> Option<Jump> {
    let (misses, chance) = (side.misses(folded, &zone), vec![CHANCE_MISS; zone.len()]);
    let off = |(&sample, model): (&T, T)| wrap(sample - model).power() > side.least_jump();
    let is_large = samples[zone.clone()].iter().zip(side.model(&zone)).any(off);
    let split = if ahead { best_split(&misses, &chance) } else { best_split(&chance, &misses) }.0;
    let (first, second) = misses.split_at(split);
    let (inside, outside) = if ahead { (first, second) } else { (second, first) };
    let abrupt =
        outside.len() >= 4 && inside.len() >= 8 && mean(outside) > 17.0 && mean(inside) < 3.0;
    let across = zone.start.min(side.range().start)..zone.end.max(side.range().end);
    (abrupt && is_large && side.is_resolved() && !carries_on(&samples[across], &[side]))
        .then_some(Jump { place: zone.start + split, sides: None })
}

/// Where to change from the first misses to the second, and the mean miss then.
fn best_split(first: &[f64], second: &[f64]) -> (usize, f64) {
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
