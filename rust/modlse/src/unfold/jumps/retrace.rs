//! Unfolds a record that jumps in time afresh, piece by piece, along the lines of its best part.
//!
//! A predictor stumbles at every jump and may miss the next. Lines part from the samples at once.

use std::ops::Range;

use super::side::{Folded, MOST_MISS, SIDE, Side};
use super::{CHANCE_MISS, GUARD, best_split, carries_on};
use crate::Sample;
use crate::lines::{Fit, Line};
use crate::simd::nearest;
use crate::unfold::candidate::Candidate;
use crate::unfold::decode::greedy;
use crate::unfold::plan::Plan;
use crate::unfold::prior::Prior;

/// The samples in which the lines are first sought, and the most places tried.
const WINDOW: usize = 128;
const MOST_WINDOWS: usize = 16;
/// Fewer samples than this between two pieces are glitches, and no stretch of their own.
const LEAST_GAP: usize = 8;

/// Rewrites `found` and returns its jumps, if the pieces take in nearly all of the record.
pub(super) fn retrace<T: Sample>(
    found: &mut Candidate<T>,
    folded: Folded<'_, T>,
) -> Option<Vec<usize>> {
    let count = found.samples.len();
    let pieces = pieces(&best_lines(&found.samples)?, folded, count)?;
    let held: usize = pieces.iter().map(|piece| piece.range().len()).sum();
    if 10 * held < 9 * count {
        return None;
    }
    let mut samples: Vec<T> = (0..count).map(folded).collect();
    let (mut glitches, mut jumps, mut start) = (Vec::new(), Vec::new(), 0);
    for (index, piece) in pieces.iter().enumerate() {
        let (own, next) = (piece.range(), pieces.get(index + 1));
        if own.start >= start + LEAST_GAP {
            start = own.start;
            jumps.push(start);
        }
        let end = match next {
            None if count < own.end + LEAST_GAP => count,
            Some(next) if next.range().start < own.end + LEAST_GAP => {
                let zone = own.end.saturating_sub(GUARD).max(start)..count.min(own.end + GUARD);
                zone.start + best_split(&piece.misses(folded, &zone), &next.misses(folded, &zone)).0
            }
            _ => own.end,
        };
        let level = nearest(T::narrow(pieces[0].fit.lines[0].gain - piece.fit.lines[0].gain));
        for (m, (sample, is_glitch)) in (start..).zip(piece.round(folded, start..end)) {
            samples[m] = sample + level;
            glitches.extend(is_glitch.then_some(m));
        }
        jumps.extend((end < count).then_some(end));
        start = end;
    }
    jumps.dedup();
    let sides: Vec<&Side> = pieces.iter().take(1).collect();
    let across = |jump: usize| jump.saturating_sub(SIDE.end / 2)..count.min(jump + SIDE.end / 2);
    jumps.retain(|&jump| jump > 0 && !carries_on(&samples[across(jump)], &sides));
    (!jumps.is_empty()).then(|| {
        (found.samples, found.glitches, found.tie, found.fit) = (samples, glitches, None, None);
        // The jumps clear the verdict; within each piece the lines vouch for the counts.
        (found.breaks, found.verdict.risk) = (Vec::new(), 0.0);
        jumps
    })
}

/// The simplest and closest fit to any of a few windows.
fn best_lines<T: Sample>(samples: &[T]) -> Option<Side> {
    let length = WINDOW.min(samples.len() / 2);
    let stride = (samples.len() / MOST_WINDOWS).max(length / 2);
    let fits = (0..=samples.len() - length)
        .step_by(stride)
        .filter_map(|start| Side::fitted(samples, start..start + length))
        .filter(|side| side.fit.complete && side.variance < 0.002 * T::PARTS as f64);
    let nats = |side: &Side| {
        0.5 * (length * T::PARTS) as f64 * side.variance.ln() + 30.0 * side.fit.lines.len() as f64
    };
    fits.min_by(|a, b| nats(a).total_cmp(&nats(b)))
}

/// The stretches, in order, on which tones like those of `model` hold.
fn pieces<T: Sample>(model: &Side, folded: Folded<'_, T>, count: usize) -> Option<Vec<Side>> {
    let tooth = |line: &Line| (line.omega, line.gain.norm_sqr() / model.variance);
    let size = (12 + 4 * model.fit.tones().len()).min(SIDE.start);
    let plan = Plan::new(&Prior::of_lines(model.fit.tones().iter().map(tooth)).lags(size, 0.0))?;
    let (mut pieces, mut start, mut missed): (Vec<Side>, _, _) = (Vec::new(), 0, 0);
    while start + SIDE.start <= count {
        let mut seed: Vec<T> = (start..start + SIDE.start).map(folded).collect();
        let locks = plan.unfold_block(&mut seed[..size])
            && greedy(&plan.predictor, &mut seed, size).worst < 0.35;
        let first = pieces.last().map_or(0, |last| last.range().end);
        match locks.then(|| follow(model, seed, start, first..count, folded)).flatten() {
            Some(piece) => {
                start = piece.range().end;
                pieces.push(piece);
            }
            None if 3 * missed > count => return None,
            None => (start, missed) = (start + 4, missed + 4),
        }
    }
    Some(pieces)
}

/// Fits the model's tones to `samples` at `start`, and goes on both ways while they hold.
fn follow<T: Sample>(
    model: &Side,
    mut samples: Vec<T>,
    mut start: usize,
    limits: Range<usize>,
    folded: Folded<'_, T>,
) -> Option<Side> {
    let (anchor, mut lines) = (start + samples.len() / 2, model.fit.lines.clone());
    let mut settled = false;
    loop {
        // A short piece knows the frequencies less well than the model does.
        lines[1..].iter_mut().for_each(|line| line.free = samples.len() > model.fit.count / 2);
        let fit = Fit::near(&samples, lines);
        let variance = (fit.variance::<T>() * T::PARTS as f64).max(model.variance);
        let piece = Side::of(fit, start, variance.min(2.0 * model.variance));
        if variance > 9.0 * model.variance || settled {
            return Some(piece)
                .filter(|piece| variance < 4.0 * model.variance && piece.has_tones_of(model));
        }
        let reach = samples.len() / 2;
        let wider = start.saturating_sub(reach).max(limits.start)
            ..limits.end.min(piece.range().end + reach);
        let misses = piece.misses(folded, &wider);
        let (before, after) = misses.split_at(anchor - wider.start);
        let held = anchor - holding(before.iter().rev())..anchor + holding(after.iter());
        if held.len() < SIDE.start {
            return None;
        }
        settled = held.len() <= samples.len();
        (start, samples) =
            (held.start, piece.round(folded, held).map(|(sample, _)| sample).collect());
        lines = piece.fit.lines;
    }
}

/// How many of the misses, from the first, are better than chance.
fn holding<'a>(misses: impl Iterator<Item = &'a f64>) -> usize {
    let (mut total, mut best) = (0.0, (0.0, 0));
    for (index, miss) in misses.enumerate() {
        total += miss - CHANCE_MISS;
        if total < best.0 {
            best = (total, index + 1);
        } else if total > best.0 + 4.0 * MOST_MISS {
            break;
        }
    }
    best.1
}
