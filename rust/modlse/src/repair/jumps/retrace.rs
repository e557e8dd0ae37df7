//! Unfolds a record that jumps in time afresh, piece by piece, along the lines of its best part.
//!
//! A predictor stumbles at every jump and may miss the next. Lines part from the samples at once.

use std::ops::Range;

use super::confirm::{CHANCE_MISS, GUARD, best_split, carries_on};
use super::side::{MOST_MISS, SIDE, Side};
use crate::Sample;
use crate::acquire::{Bootstrap, Prior, predict_and_round};
use crate::converter::{Hypothesis, Record};
use crate::lines::{Line, refit};
use crate::math::nearest;
use crate::math::work;

/// The samples in which the lines are first sought, and the most places tried.
const WINDOW: usize = 128;
const MOST_WINDOWS: usize = 16;
/// In folds squared a part, the most that those lines may leave; and in nats, the price of each.
const QUIET: f64 = 0.002;
const LINE_PRICE: f64 = 30.0;
/// The samples in a block: some, and so many for each tone.
const LEAST_BLOCK: usize = 12;
const SAMPLES_A_TONE: usize = 4;
/// In folds, the largest error of a seed; and in samples, the stride between two tries.
const SEED_PEAK: f64 = 0.35;
const STRIDE: usize = 4;
/// As multiples of the best part's variance: what a piece's misses are judged by, what it may
/// leave at last, and where it is given up.
const JUDGED_BY: f64 = 2.0;
const MOST_LEFT: f64 = 4.0;
const HOPELESS: f64 = 9.0;
/// Lines have parted from the samples when they are this many of the worst misses behind chance.
const PATIENCE: f64 = 4.0;
/// The share of the record that the pieces must take in, and that may be searched in vain.
const LEAST_HELD: f64 = 0.9;
const MOST_MISSED: f64 = 1.0 / 3.0;
/// Fewer samples than this between two pieces are glitches, and no stretch of their own.
const LEAST_GAP: usize = 8;

/// New counts with their jumps, if the pieces take in nearly all of the record.
pub(super) fn retrace<'a, T: Sample>(found: &Hypothesis<'a, T>) -> Option<Hypothesis<'a, T>> {
    let record = found.record.afresh();
    let (pieces, count) = (pieces(&best_lines(found)?, &record)?, record.len());
    let held: usize = pieces.iter().map(|piece| piece.range().len()).sum();
    if (held as f64) < LEAST_HELD * count as f64 {
        return None;
    }
    let (mut retraced, mut jumps, mut start) =
        (Hypothesis::no_folds(record.clone()), Vec::new(), 0);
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
                let misses = [piece, next].map(|side| side.misses(&record, &zone));
                zone.start + best_split(&misses[0], &misses[1]).0
            }
            _ => own.end,
        };
        let level = nearest(T::narrow(pieces[0].fit.lines[0].gain - piece.fit.lines[0].gain));
        let mut stretch = piece.round(&record, start..end.max(start));
        stretch.samples.iter_mut().for_each(|sample| *sample += level);
        retraced = retraced.with_stretch(stretch);
        // What no piece holds is at least kept near the last one.
        let gap = end..next.map_or(count, |next| next.range().start);
        if !gap.is_empty() {
            let mut stretch = piece.round(&record, gap.clone());
            stretch.samples.iter_mut().for_each(|sample| *sample += level);
            retraced = retraced.with_stretch(stretch);
        }
        jumps.extend((end < count).then_some(end));
        start = end;
    }
    jumps.dedup();
    let fits_across = |jump: usize| {
        let across = jump.saturating_sub(SIDE.end / 2)..count.min(jump + SIDE.end / 2);
        carries_on(&retraced.unfolded(across), pieces[0].fit.tones().len(), pieces[0].variance)
    };
    jumps.retain(|&jump| jump > 0 && !fits_across(jump));
    retraced.counts.jumps = jumps;
    (!retraced.counts.jumps.is_empty()).then_some(retraced)
}

/// The simplest and closest fit to any of a few windows.
fn best_lines<T: Sample>(found: &Hypothesis<'_, T>) -> Option<Side> {
    let length = WINDOW.min(found.len() / 2);
    let stride = (found.len() / MOST_WINDOWS).max(length / 2);
    let fits = (0..=found.len() - length)
        .step_by(stride)
        .filter_map(|start| Side::fitted(found, start..start + length))
        .filter(|side| side.fit.complete && side.variance < QUIET * T::PARTS as f64);
    let nats = |side: &Side| {
        0.5 * (length * T::PARTS) as f64 * side.variance.ln()
            + LINE_PRICE * side.fit.lines.len() as f64
    };
    fits.min_by(|a, b| nats(a).total_cmp(&nats(b)))
}

/// The stretches, in order, on which tones like those of `model` hold.
fn pieces<T: Sample>(model: &Side, record: &Record<'_, T>) -> Option<Vec<Side>> {
    let (tones, count) = (model.fit.tones(), record.len());
    let tooth = |line: &Line| (line.omega, line.gain.norm_sqr() / model.variance);
    let size = (LEAST_BLOCK + SAMPLES_A_TONE * tones.len()).min(SIDE.start);
    let bootstrap = Bootstrap::new(Prior::of_lines(tones.iter().map(tooth)).covariance(size, 0.0))?;
    let (mut pieces, mut start, mut missed): (Vec<Side>, _, _) = (Vec::new(), 0, 0);
    while start + SIDE.start <= count {
        work::charge(4 * SIDE.start * size * T::PARTS);
        work::is_left().then_some(())?;
        let mut seed: Vec<T> = record.measured(start..start + SIDE.start).collect();
        let locks = bootstrap.unfold_block(&mut seed[..size])
            && predict_and_round(&bootstrap.predictor, &mut seed, size).worst < SEED_PEAK;
        let first = pieces.last().map_or(0, |last| last.range().end);
        match locks.then(|| follow(model, seed, start, first..count, record)).flatten() {
            Some(piece) => {
                start = piece.range().end;
                pieces.push(piece);
            }
            None if missed as f64 > MOST_MISSED * count as f64 => return None,
            None => (start, missed) = (start + STRIDE, missed + STRIDE),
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
    record: &Record<'_, T>,
) -> Option<Side> {
    let (anchor, mut lines) = (start + samples.len() / 2, model.fit.lines.clone());
    let mut settled = false;
    loop {
        // A short piece knows the frequencies less well than the model does.
        lines[1..].iter_mut().for_each(|line| line.free = samples.len() > model.fit.count / 2);
        let fit = refit(&samples, lines);
        let variance = (fit.variance::<T>() * T::PARTS as f64).max(model.variance);
        let piece = Side { fit, start, variance: variance.min(JUDGED_BY * model.variance) };
        if variance > HOPELESS * model.variance || settled {
            let fits = variance < MOST_LEFT * model.variance && piece.has_tones_of(model);
            return fits.then_some(piece);
        }
        let reach = samples.len() / 2;
        let wider = start.saturating_sub(reach).max(limits.start)
            ..limits.end.min(piece.range().end + reach);
        let misses = piece.misses(record, &wider);
        let (before, after) = misses.split_at(anchor - wider.start);
        let held = anchor - holding(before.iter().rev())..anchor + holding(after.iter());
        if held.len() < SIDE.start || !work::is_left() {
            return None;
        }
        settled = held.len() <= samples.len();
        (start, samples) = (held.start, piece.round(record, held).samples);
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
        } else if total > best.0 + PATIENCE * MOST_MISS {
            break;
        }
    }
    best.1
}
