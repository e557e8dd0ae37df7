//! Seeks the lines of one piece again in the samples beside it, with new phases.
//!
//! A predictor stumbles at a jump in time, and may then take up a cycle of folds. Lines part from the
//! samples at once, and need far fewer of them than a search does.

use std::ops::Range;

use super::patch::Patch;
use super::patchwork::Patchwork;
use super::side::{CHANCE_MISS, MOST_MISS, SIDE, Side};
use crate::Sample;
use crate::acquire::{Bootstrap, Prior, predict_and_round};
use crate::converter::Record;
use crate::decode::Risk;
use crate::lines::{Line, refit};
use crate::math::{gaussian_nats, work};

/// In samples: what the lines are fitted to, how far a seed is sought, and how far it is followed.
const MODEL: usize = 128;
const SOUGHT: usize = 96;
const FOLLOWED: usize = 768;
/// No more than one sample in so many may be missing or a glitch.
const MEASURED: usize = 8;
/// In folds squared a part, the most that the lines may leave. No count is then in doubt.
const QUIET: f64 = 0.003;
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

/// The few steady lines that the end of a `piece` nearest the `place` holds, if it holds no more.
pub(super) fn lines_of<T: Sample>(
    patchwork: &Patchwork<'_, T>,
    piece: &Range<usize>,
    place: usize,
) -> Option<Side> {
    let length = piece.len().min(MODEL);
    let start = if piece.start < place { piece.end - length } else { piece.start };
    let side = Side::fitted(&patchwork.part(start..start + length), start..start + length)?;
    (side.fit.complete && side.variance < QUIET * T::PARTS as f64).then_some(side)
}

/// The counts that those lines give on into the `room` beside them, as far as they hold.
pub(super) fn carry_on<T: Sample>(
    patchwork: &mut Patchwork<'_, T>,
    model: &Side,
    room: &Range<usize>,
) {
    let (own, record) = (model.range(), patchwork.record.clone());
    let near = own.start.saturating_sub(SIDE.start).max(room.start).min(own.start)
        ..room.end.min(own.end + SIDE.start).max(own.end);
    let misses = model.misses(&record, &near);
    let (before, after) = (&misses[..own.start - near.start], &misses[own.end - near.start..]);
    for zone in [
        own.start - holding(before.iter().rev())..own.start + 1,
        own.end - 1..own.end + holding(after.iter()),
    ] {
        patchwork.write(&model.round(&record, zone));
    }
}

/// The first stretch from `start` on in which the `model`'s lines hold, inside the `room`.
pub(super) fn recalled<T: Sample>(
    record: &Record<'_, T>,
    model: &Side,
    start: usize,
    room: &Range<usize>,
) -> Option<Patch<T>> {
    let tones = model.fit.tones();
    let tooth = |line: &Line| (line.omega, line.gain.norm_sqr() / model.variance);
    let size = (LEAST_BLOCK + SAMPLES_A_TONE * tones.len()).min(SIDE.start);
    let bootstrap = Bootstrap::new(Prior::of_lines(tones.iter().map(tooth)).covariance(size, 0.0))?;
    let last = room.end.checked_sub(SIDE.start)?.min(start + SOUGHT);
    let piece = (start..=last).step_by(STRIDE).chain((last >= start).then_some(last)).find_map(
        |first| {
            work::charge(4 * SIDE.start * size * T::PARTS);
            let mut seed: Vec<T> = record.measured(first..first + SIDE.start).collect();
            let locks = bootstrap.unfold_block(&mut seed[..size])
                && predict_and_round(&bootstrap.predictor, &mut seed, size).worst < SEED_PEAK;
            locks.then(|| {
                follow(model, seed, first, start..room.end.min(start + FOLLOWED), record)
            })?
        },
    )?;
    let nats = gaussian_nats(
        piece.fit.count * T::PARTS,
        piece.variance / T::PARTS as f64,
        record.straightness().variance(),
    );
    let (stretch, none) = (piece.round(record, piece.range()), Risk::default());
    (stretch.glitches.len() <= stretch.samples.len() / MEASURED).then_some(Patch {
        stretch,
        doubts: Vec::new(),
        events: Vec::new(),
        global_risk: none,
        diffuse_risk: none,
        nats,
    })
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
            let fits = variance < MOST_LEFT * model.variance
                && model.clear_tones().all(|line| model.twin_in(&piece, line).is_some());
            return fits.then_some(piece);
        }
        let reach = samples.len() / 2;
        let wider = start.saturating_sub(reach).max(limits.start)
            ..limits.end.min(piece.range().end + reach);
        let misses = piece.misses(record, &wider);
        let (before, after) = misses.split_at(anchor - wider.start);
        let held = anchor - holding(before.iter().rev())..anchor + holding(after.iter());
        if held.len() < SIDE.start {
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
