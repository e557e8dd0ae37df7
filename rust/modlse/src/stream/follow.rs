//! Carries the counts on block by block, until the decoder has a doubt.

use std::iter::empty;
use std::mem::take;
use std::ops::Range;

use super::ledger::{Ledger, WAITING};
use crate::Sample;
use crate::ambiguity::{breaks, onsets};
use crate::converter::{Scale, Straightness};
use crate::decode::{DECISION_DELAY, Doubt, LOOKAHEAD, Tracker};
use crate::math::{MOST_ORDER, Predictor, is_missing, nearest};
use crate::pieces::{Carried, Hazard, pulses};
use crate::verify::MARGIN;

/// The samples that are decided at a time.
const BLOCK: usize = 256;
/// The samples that are tracked but held back, so that an event is weighed with what follows it.
const LAG: usize = WAITING - BLOCK - LOOKAHEAD;

#[derive(Debug, Clone)]
pub(super) struct Follower<T> {
    scale: Scale<T>,
    tracker: Tracker<T>,
    /// How many of the tracker's samples have been given out.
    given: usize,
    /// The summed odds of the rivals since the last search.
    odds: f64,
    /// What is added to the tracker's counts, and whether that has changed since the last block.
    shift: (T, bool),
    /// How many samples have been given out since it began, until they are audited.
    pub unaudited: Option<usize>,
    /// Memory that each block uses again: for its samples in folds and then its counts, and for its doubts.
    scratch: (Vec<T>, Vec<Doubt>),
}

impl<T: Sample> Follower<T> {
    /// It goes on from the `past`, which is in folds and ends with the last sample given out. So
    /// many of its latest samples are `unaudited`.
    pub fn new(
        past: Vec<T>,
        scale: Scale<T>,
        straightness: Straightness,
        unaudited: usize,
    ) -> Self {
        let (given, predictor) = (past.len(), Predictor::fit(&past, MOST_ORDER));
        Self {
            scale,
            tracker: Tracker::new(past, predictor, straightness),
            given,
            odds: 0.0,
            shift: (T::default(), false),
            unaudited: Some(unaudited),
            scratch: Default::default(),
        }
    }

    /// Moves the level by whole `folds`, across a short loss.
    pub fn move_by(&mut self, folds: T) {
        self.shift = (self.shift.0 + folds, self.shift.1 || folds != T::default());
    }

    /// Takes a block, or what is left if it `is_last`. At a doubt that brings the odds to `most`,
    /// it gives out only what came before. Says whether it can go on.
    pub fn follow(
        &mut self,
        ledger: &mut Ledger<T>,
        carried: &mut Carried,
        most: f64,
        is_last: bool,
        is_sure: bool,
    ) -> bool {
        let (tracker, ahead) = (&mut self.tracker, &mut self.scratch.0);
        let untracked = &ledger.waiting()[tracker.track.samples.len() - self.given..];
        ahead.clear();
        ahead.extend(untracked.iter().map(|&sample| self.scale.to_folds(sample)));
        let count = tracker.stride().min(BLOCK).min(ahead.len());
        let (start, mut holds) = (tracker.track.samples.len(), true);
        while let taken = tracker.track.samples.len() - start
            && taken < count
            && holds
        {
            holds = tracker.advance(&ahead[taken..], count - taken);
        }
        let is_over = is_last && count == ahead.len() || !holds;
        if is_over {
            tracker.decide(0);
        }
        let lag = if is_over { 0 } else { LAG };
        let ripe =
            tracker.decided.min(tracker.track.samples.len().saturating_sub(lag)).max(self.given);
        let settled = self.given + carried.unsettled * usize::from(is_sure);
        let doubt = self
            .first_doubt([settled, ripe], most, &mut carried.hazard)
            .or((!holds).then_some(self.given));
        let (track, given) = (&mut self.tracker.track, self.given);
        let end = doubt.map_or(ripe, |doubt| doubt.saturating_sub(2 * MARGIN).clamp(given, ripe));
        let count = |(&sample, &unfolded): (&T, &T)| {
            self.shift.0
                + nearest(if is_missing(sample) {
                    unfolded
                } else {
                    unfolded - self.scale.to_folds(sample)
                })
        };
        let counts = &mut self.scratch.0;
        counts.clear();
        counts.extend(ledger.waiting().iter().zip(&track.samples[given..end]).map(count));
        let mut glitches = Vec::from_iter(track.left_out.extract_if(.., |m| *m < end));
        glitches.retain(|&m| m >= given && !is_missing(ledger.waiting()[m - given]));
        let lost = counts.len().min(MARGIN * usize::from(take(&mut self.shift.1)));
        if lost > 0 {
            // The run that was on a wrong level has no say on the baseline.
            ledger.sure = 0;
            ledger.give(counts[..lost].iter().copied(), empty(), false);
        }
        ledger.give(
            counts[lost..].iter().copied(),
            glitches.into_iter().filter_map(|m| m.checked_sub(given + lost)),
            is_sure,
        );
        self.unaudited = self.unaudited.map(|count| count + end - given);
        self.given = end - self.tracker.shorten();
        doubt.is_none()
    }

    /// Where the doubt begins that brings the odds to `most`, among those of the samples before
    /// `ripe`; or where lock was lost. Until it has `settled` after a seam, any event is such a doubt.
    fn first_doubt(
        &mut self,
        [settled, ripe]: [usize; 2],
        most: f64,
        hazard: &mut Hazard,
    ) -> Option<usize> {
        let lost = self.tracker.lost_at();
        let (track, reach) = (&mut self.tracker.track, ripe + 2 * MARGIN);
        let doubts = &mut self.scratch.1;
        doubts.extend(track.doubts.extract_if(.., |doubt| doubt.span.start < reach));
        let events =
            Vec::from_iter(track.events.extract_if(.., |event| event.place < reach + 2 * MARGIN));
        let (samples, all) =
            (|range: Range<usize>| track.samples[range].to_vec(), 0..track.samples.len());
        // The search that follows a grave doubt weighs all from there on anyway.
        let is_grave = |doubt: &&Doubt| doubt.odds >= most;
        let before_any = |doubts: &[Doubt]| {
            let grave = doubts.iter().filter(is_grave).map(|doubt| doubt.span.start);
            let end = grave.chain(lost).min().unwrap_or(usize::MAX);
            Vec::from_iter(
                events.iter().copied().filter(|event| event.place + DECISION_DELAY <= end),
            )
        };
        doubts.extend(breaks(samples, all.clone(), &before_any(doubts), None));
        doubts.extend(onsets(samples, all, &before_any(doubts)));
        let early = events.iter().filter(|event| (self.given..settled).contains(&event.place));
        doubts.extend(early.map(|event| Doubt::slip(event.place..event.place + 1, most)));
        if hazard.odds() > 0.0 {
            let first = self.given.saturating_sub(LAG);
            let found = pulses(&track.samples[first..])
                .into_iter()
                .map(|pulse| first + pulse.start..first + pulse.end);
            let new = Vec::from_iter(
                found.filter(|pulse| pulse.end > self.given + 2 * MARGIN && pulse.start < reach),
            );
            doubts.extend(new.iter().map(|pulse| Doubt::slip(pulse.clone(), hazard.odds())));
            hazard.pulses += if hazard.odds() < most { new.len() as f64 } else { 0.0 };
        }
        doubts.sort_by_key(|doubt| doubt.span.start);
        let grave = doubts.drain(..).find(|doubt| {
            self.odds += doubt.odds;
            self.odds >= most
        });
        let doubt = grave.map(|doubt| doubt.span.start).into_iter().chain(lost).min()?;
        // What is in doubt may have begun at an event a little before it.
        let places = events.iter().map(|event| event.place);
        Some(places.filter(|&m| m + DECISION_DELAY > doubt).fold(doubt, usize::min))
    }
}
