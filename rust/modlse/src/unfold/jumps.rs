//! Finds jumps in time: places where the same tones go on, but from another phase.

use std::ops::Range;

use super::candidate::Candidate;
use super::glitches::outliers;
use crate::Sample;
use crate::lines::{Fit, bins_apart, find_lines};
use crate::simd::{nearest, wrap};

/// The most and the fewest samples on one side that lines are fitted to.
const SIDE: Range<usize> = 32..192;
/// How far from its hint a jump may lie.
const GUARD: usize = 20;

/// Lines fitted on one side of a suspected jump.
struct Side {
    fit: Fit,
    start: usize,
    variance: f64,
}

impl Side {
    fn new<T: Sample>(samples: &[T], range: Range<usize>) -> Option<Self> {
        let fit =
            robust_fit(samples.get(range.clone()).filter(|side| side.len() >= SIDE.start)?, 8);
        let variance = (fit.variance::<T>() * T::PARTS as f64).max(1e-16);
        let stands_out = fit.strongest()?.gain.norm_sqr() > 20.0 * variance;
        stands_out.then_some(Self { fit, start: range.start, variance })
    }

    fn model<T: Sample>(&self, zone: &Range<usize>) -> Vec<T> {
        self.fit.model(zone.start as isize - self.start as isize, zone.len())
    }

    /// The squared miss at each sample in noise variances, capped so that a glitch counts little.
    fn misses<T: Sample>(&self, folded: &dyn Fn(usize) -> T, zone: &Range<usize>) -> Vec<f64> {
        let miss =
            |(m, model): (usize, T)| (wrap(folded(m) - model).power() / self.variance).min(25.0);
        zone.clone().zip(self.model(zone)).map(miss).collect()
    }

    /// The least mean squared change that counts. Real sources stumble a little, and that is no
    /// jump unless a lost sample would do as little.
    fn least_jump(&self) -> f64 {
        let change =
            |line: &crate::lines::Line| line.gain.norm() * (0.4 * line.omega.abs()).min(0.02);
        self.fit.strongest().map_or(0.0, change).powi(2)
    }

    fn has_tones_of(&self, other: &Self) -> bool {
        let Some(own) = self.fit.strongest() else { return false };
        let count = self.fit.count.min(other.fit.count);
        // Less than a cycle says little of a tone's size.
        let slow = bins_apart(own.omega, 0.0, count) < 1.0;
        let alike = |line: &crate::lines::Line| {
            bins_apart(line.omega, own.omega, count) < 0.5
                && (slow || (line.gain.norm() / own.gain.norm()).ln().abs() < 0.2)
        };
        other.fit.tones().iter().any(alike)
    }
}

fn robust_fit<T: Sample>(samples: &[T], most: usize) -> Fit {
    let (mut samples, mut fit) = (samples.to_vec(), find_lines(samples, most));
    for _ in 0..2 {
        let residual = fit.residual(&samples);
        let glitches = outliers(&residual);
        if glitches.is_empty() {
            break;
        }
        glitches.into_iter().for_each(|m| samples[m] -= residual[m]);
        fit = find_lines(&samples, most);
    }
    fit
}

/// The first sample after each jump, in order. `hints` are further places to look.
/// The counts after each jump are moved so that the offset carries on.
pub(crate) fn find<T: Sample>(
    record: &[T],
    found: &mut Candidate<T>,
    hints: &[usize],
    known: &[usize],
) -> Vec<usize> {
    let close = found.glitches.windows(2).filter(|pair| pair[1] - pair[0] < 12).map(|pair| pair[0]);
    let mut hints: Vec<usize> = hints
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
        if failures > 12 + 4 * jumps.len() || place > 0 && hint < start + 2 * GUARD {
            continue;
        }
        // The next hint may be the next jump, which must stay out of this one's fit.
        let next =
            hints[hints.partition_point(|&next| next <= hint + GUARD + SIDE.start)..].first();
        let ends = [next.map_or(end, |next| end.min(next - 8)), end];
        let tries = if ends[0] < end.min(hint + SIDE.end) { 2 } else { 1 };
        match ends[..tries]
            .iter()
            .find_map(|&end| confirm(&found.samples, &folded, start..end, hint))
        {
            Some((jump, shift)) if !jumps.contains(&jump) => {
                jumps.insert(jumps.partition_point(|&other| other < jump), jump);
                shifts.push((jump, shift));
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
    jumps
}

/// The jump near `hint`, if there is one, and the counts by which the later offset is too low.
fn confirm<T: Sample>(
    samples: &[T],
    folded: &dyn Fn(usize) -> T,
    bounds: Range<usize>,
    hint: usize,
) -> Option<(usize, T)> {
    let zone =
        |place: usize| place.saturating_sub(GUARD).max(bounds.start)..bounds.end.min(place + GUARD);
    let sides = |gap: Range<usize>| {
        let before =
            Side::new(samples, gap.start.saturating_sub(SIDE.end).max(bounds.start)..gap.start);
        (before, Side::new(samples, gap.end..bounds.end.min(gap.end + SIDE.end)))
    };
    let wide = zone(hint);
    let (before, after) = match sides(wide.clone()) {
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
    let level = before.fit.lines[0].gain - after.fit.lines[0].gain;
    let gaps: Vec<T> = before
        .model::<T>(&near)
        .into_iter()
        .zip(after.model(&near))
        .map(|(a, b): (T, T)| a - b)
        .collect();
    let constant = nearest(crate::simd::mean(&gaps));
    let apart = gaps.iter().map(|&gap| (gap - constant).power()).sum::<f64>() / gaps.len() as f64;
    let noise = before.variance.max(after.variance);
    let abrupt = misfit < 4.0 && apart > (5.0 * misfit.max(1.5) * noise).max(before.least_jump());
    let jump = wide.start + split;
    let across =
        jump.saturating_sub(SIDE.end / 2).max(bounds.start)..bounds.end.min(jump + SIDE.end / 2);
    (abrupt && !carries_on(&samples[across], &[&before, &after]))
        .then_some((jump, nearest(T::narrow(level))))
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
    folded: &dyn Fn(usize) -> T,
    side: &Side,
    zone: Range<usize>,
    ahead: bool,
) -> Option<(usize, T)> {
    let (misses, chance) = (side.misses(folded, &zone), vec![10.0; zone.len()]);
    let off = |(&sample, model): (&T, T)| wrap(sample - model).power() > side.least_jump();
    let is_large = samples[zone.clone()].iter().zip(side.model(&zone)).any(off);
    let split = if ahead { best_split(&misses, &chance) } else { best_split(&chance, &misses) }.0;
    let (first, second) = misses.split_at(split);
    let (inside, outside) = if ahead { (first, second) } else { (second, first) };
    let mean = crate::simd::mean::<f64>;
    let abrupt =
        outside.len() >= 4 && inside.len() >= 8 && mean(outside) > 17.0 && mean(inside) < 3.0;
    let across = zone.start.min(side.start)..zone.end.max(side.start + side.fit.count);
    (abrupt && is_large && side.fit.complete && !carries_on(&samples[across], &[side]))
        .then_some((zone.start + split, T::default()))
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
