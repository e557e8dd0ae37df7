//! The samples that a stream holds, and its account of those that it has given out.

use std::mem::take;
use std::ops::Range;

use crate::Sample;
use crate::math::is_missing;
use crate::pieces::{Baseline, EARLIER};

/// The samples that wait before any are decided.
pub(super) const WAITING: usize = 512;
/// Of the losses and of the glitches, the fewest that are kept until they are taken.
const MOST_REPORTS: usize = 1 << 16;

/// It forgets samples when it has this many times those that it needs.
const SLACK: usize = 4;

/// The lengths at which a run of sure samples shows its level better than its first window did.
pub(super) const SETTLING: Range<usize> = 1024..4096;

/// It is also what a stored stream holds, so the meaning of each field is fixed.
#[derive(Debug, Clone, Default)]
pub struct Ledger<T> {
    /// The latest samples that were given out, and then those that wait.
    pub samples: Vec<T>,
    /// The counts of those that were given out.
    pub counts: Vec<T>,
    /// How many have been given out.
    pub position: u64,
    /// How many in a row, up to there, were vouched for.
    pub sure: u64,
    /// The output that the caller has not yet been given.
    pub output: Vec<T>,
    /// The size of a fold.
    pub step: f64,
    /// Whether sure folds have borne the step out, so that it is not measured again.
    pub is_step_known: bool,
    /// The level that the output swings about, in folds.
    pub baseline: Option<Baseline<T>>,
    /// The losses that have not yet been taken.
    pub losses: Vec<Range<u64>>,
    /// The glitches that have not yet been taken.
    pub glitches: Vec<u64>,
}

impl<T: Sample> Ledger<T> {
    /// With room for all that it holds under lock.
    pub(super) fn new(step: f64) -> Self {
        let [samples, counts] =
            [0; 2].map(|_| Vec::with_capacity(SLACK * SETTLING.end + 2 * WAITING));
        Self { samples, counts, step, ..Self::default() }
    }

    pub(super) fn waiting(&self) -> &[T] {
        &self.samples[self.counts.len()..]
    }

    /// Gives out the next samples with these `counts`. Of them, those at the `glitches` fit nothing.
    pub(super) fn give(
        &mut self,
        counts: impl Iterator<Item = T>,
        glitches: impl Iterator<Item = usize>,
        is_sure: bool,
    ) {
        if !is_sure {
            self.end_run();
        }
        let (first, start, step) = (self.counts.len(), self.position, self.step);
        self.counts.extend(counts);
        let pairs = self.samples[first..].iter().zip(&self.counts[first..]);
        self.output.extend(pairs.map(|(&sample, &count)| sample + count * step));
        self.position += (self.counts.len() - first) as u64;
        if is_sure {
            self.sure += self.position - start;
            self.glitches.extend(glitches.map(|m| start + m as u64));
            keep_latest(&mut self.glitches);
        } else if start < self.position {
            self.baseline =
                self.baseline.map(|known| known.later((self.position - start) as usize));
            self.lose(start);
        }
    }

    /// Makes a loss of the latest `count` samples, as far back as they were vouched for.
    pub(super) fn retract(&mut self, count: usize) {
        let start = self.position - self.sure.min(count as u64);
        // They were on a wrong level, and have no say on the baseline.
        self.sure = 0;
        self.glitches.retain(|&m| m < start);
        self.lose(start);
    }

    fn lose(&mut self, start: u64) {
        match self.losses.last_mut() {
            Some(last) if last.end == start => last.end = self.position,
            _ => self.losses.push(start..self.position),
        }
        keep_latest(&mut self.losses);
    }

    /// The latest output that was vouched for, in folds, without its gaps.
    fn run(&self) -> Vec<T> {
        let first = self.counts.len().saturating_sub(self.sure.min(SETTLING.end as u64) as usize);
        let pairs = self.samples[first..].iter().zip(&self.counts[first..]);
        pairs
            .map(|(&sample, &count)| sample / self.step + count)
            .filter(|&sample| !is_missing(sample))
            .collect()
    }

    /// Ends the run of sure samples, whose level then joins the baseline.
    pub(super) fn end_run(&mut self) {
        let (run, length) = (self.run(), take(&mut self.sure) as usize);
        if !run.is_empty() {
            let (own, join) = (
                Baseline::of(&run),
                if length < SETTLING.start { Baseline::refined } else { Baseline::updated },
            );
            let known =
                self.baseline.map_or(own, |known| join(known.later(length - run.len() / 2), own));
            self.baseline = Some(known);
        }
    }

    /// Whether the run of sure samples has just become long enough to show its level anew.
    pub(super) fn is_level_due(&self, sure_before: u64) -> bool {
        let has_doubled = self.sure.checked_ilog2() > sure_before.checked_ilog2();
        has_doubled
            && self.baseline.is_some()
            && (SETTLING.start..2 * SETTLING.end).contains(&(self.sure as usize))
    }

    /// The whole folds by which the run of sure samples is now seen to lie under the baseline.
    pub(super) fn level_error(&self) -> T {
        let run = self.run();
        let shift = |known: Baseline<T>| {
            known.later(run.len() / 2).shift_for(
                Baseline::of(&run),
                EARLIER,
                Baseline::reach(&run, 0),
            )
        };
        self.baseline.filter(|_| !run.is_empty()).map_or(T::default(), shift)
    }

    /// Forgets the samples that were given out before the latest so many, once that is worth a copy.
    pub(super) fn forget_all_but(&mut self, kept: usize) {
        if self.counts.len() > SLACK * kept {
            let gone = self.counts.len() - kept;
            self.counts.drain(..gone);
            self.samples.drain(..gone);
        }
    }
}

fn keep_latest<R>(reports: &mut Vec<R>) {
    if reports.len() > 2 * MOST_REPORTS {
        reports.drain(..reports.len() - MOST_REPORTS);
    }
}
