//! A short unfolded stretch, and where on a record to start one.

use std::ops::Range;

use fastrand::Rng;

use super::bootstrap::Bootstrap;
use super::lock::{calm_limit, first_outlier, predict_and_round};
use crate::Sample;
use crate::converter::{Record, Stretch};
use crate::math::{MOST_ORDER, Predictor, is_missing, work};

/// In samples. So many rank a seed well enough; following it further is the tracker's job.
const LONGEST: usize = 512;
/// In nats for each sample of the block, the least score: under it, chance could have held lock.
const LEAST_SCORE: f64 = 0.3;
/// The samples before a loss of lock that may have fitted by chance.
const BEFORE_LOSS: usize = 4;
/// A seed is cut at an outlier if this many samples precede it, and its variance in folds squared
/// is low enough for one to stand out.
const LEAST_BEFORE_OUTLIER: usize = 24;
const QUIET: f64 = 0.008;
/// A start this many samples inside the last seed would only find that seed again.
const OVERLAP: usize = 64;

#[derive(Debug, Clone)]
pub(crate) struct Seed<T> {
    pub stretch: Stretch<T>,
    pub predictor: Predictor<T>,
    /// In nats, how much better than chance a prior's predictor held on it; zero with no prior.
    pub score: f64,
}

impl<T: Sample> Seed<T> {
    /// From samples that are already unfolded, with a predictor of up to this `order`.
    pub fn known(stretch: Stretch<T>, order: usize) -> Self {
        let predictor = Predictor::fit(&stretch.samples, order.min(MOST_ORDER));
        Self { stretch, predictor, score: 0.0 }
    }

    /// Unfolds a block at the start of `room`, and goes on while lock holds.
    pub fn bootstrapped(
        bootstrap: &Bootstrap<T>,
        record: &Record<'_, T>,
        room: Range<usize>,
    ) -> Option<Self> {
        let (start, size) = (room.start, bootstrap.len());
        if room.len() < size {
            return None;
        }
        let mut samples: Vec<T> = record.measured(start..start + size).collect();
        let has_gaps = samples.iter().any(|&sample| is_missing(sample));
        work::charge(if has_gaps { bootstrap.work() } else { 400 + 24 * size * T::PARTS });
        if !bootstrap.unfold_block(&mut samples) {
            return None;
        }
        samples.extend(record.measured(start + size..room.end.min(start + LONGEST)));
        let run = predict_and_round(&bootstrap.predictor, &mut samples, size);
        work::charge(run.work + 2 * size * size * T::PARTS);
        let (held, score) = (run.lock.held, run.lock.nats::<T>());
        if score < LEAST_SCORE * size as f64 {
            return None;
        }
        let trusted = if run.lock.is_lost() { held.saturating_sub(BEFORE_LOSS) } else { held };
        samples.truncate(size + trusted);
        let mut predictor = bootstrap.predictor.clone();
        predictor.variance = run.lock.variance();
        // An error far above the rest is a glitch or a slip, which the beam will do better on.
        if run.worst > calm_limit(predictor.variance) && predictor.variance < QUIET {
            let outlier = first_outlier(&predictor, &samples, calm_limit(predictor.variance));
            if let Some(outlier) = outlier.filter(|&outlier| outlier > LEAST_BEFORE_OUTLIER) {
                samples.truncate(size - 1 + outlier);
            }
        }
        Some(Self { stretch: Stretch::new(start, samples), predictor, score })
    }
}

/// Draws the places at which seeds start.
pub(super) struct StartPicker<'a, T> {
    pub record: Record<'a, T>,
    pub random: Rng,
    /// The places of the samples that are not there.
    missing: Vec<usize>,
}

impl<'a, T: Sample> StartPicker<'a, T> {
    pub fn new(record: Record<'a, T>) -> Self {
        Self { missing: record.missing(0..record.len()), record, random: Rng::with_seed(0) }
    }

    /// No more than half of the record, so that the rest can test it. Few sizes mean few plans.
    pub fn block_size(&self, wanted: usize) -> usize {
        const GRAIN: usize = 8;
        const SHORTEST: usize = 6;
        wanted.min(self.record.len() / 2 / GRAIN * GRAIN).max(SHORTEST)
    }

    /// Moves each start on, short of the next or of `end`, to where a block of this `size` lacks
    /// the fewest samples. Blocks that lack any are dear, so few of them are kept.
    fn least_broken(&self, starts: Vec<usize>, size: usize, end: usize) -> Vec<usize> {
        const MOST_BROKEN: usize = 2;
        const MOST_MOVES: usize = 256;
        if self.missing.is_empty() {
            return starts;
        }
        let before = |m: usize| self.missing.partition_point(|&place| place < m);
        let lacks = |&start: &usize| before(start + size) - before(start);
        let ends = starts.iter().skip(1).copied().chain([end]);
        let best = |(&start, end): (&usize, usize)| {
            let after_gaps = self.missing[before(start)..].iter().map(|m| m + 1).take(MOST_MOVES);
            [start].into_iter().chain(after_gaps.take_while(|&m| m < end)).min_by_key(lacks)
        };
        let mut moved: Vec<usize> = starts.iter().zip(ends).filter_map(best).collect();
        moved.sort_by_key(lacks);
        moved.truncate(moved.partition_point(|start| lacks(start) == 0).max(MOST_BROKEN));
        moved.sort_unstable();
        moved
    }

    /// The start of `length` samples that lack few: at `wanted`, unless far fewer are elsewhere.
    pub fn window(&self, wanted: usize, length: usize) -> usize {
        let before = |m: usize| self.missing.partition_point(|&place| place < m);
        let lacks = |&start: &usize| 4 * (before(start + length) - before(start)) / length;
        let others = (0..=self.record.len() - length).step_by(length.div_ceil(2));
        [wanted]
            .into_iter()
            .chain(others.take_while(|_| lacks(&wanted) > 0))
            .min_by_key(lacks)
            .unwrap_or(wanted)
    }

    /// Starts are spread over the window, so that the best lies where the signal is easiest.
    pub fn best_seed(
        &mut self,
        bootstrap: &Bootstrap<T>,
        window: Range<usize>,
        starts: usize,
    ) -> Option<Seed<T>> {
        let needed = bootstrap.len() + bootstrap.len().min(window.len() / 4);
        let room = window.len().checked_sub(needed)? + 1;
        let (mut best, mut covered): (Option<Seed<T>>, _) = (None, 0);
        let slots = starts.min(room);
        let draw = |slot: usize| {
            window.start + ((slot as f64 + self.random.f64()) * room as f64) as usize / slots
        };
        let starts: Vec<usize> = (0..slots).map(draw).collect();
        for start in self.least_broken(starts, bootstrap.len(), window.start + room) {
            if start + OVERLAP < covered {
                continue;
            }
            let room = start..self.record.len();
            if let Some(seed) = Seed::bootstrapped(bootstrap, &self.record, room) {
                covered = seed.stretch.end();
                best = best.filter(|best| best.score > seed.score).or(Some(seed));
            }
        }
        best
    }
}
