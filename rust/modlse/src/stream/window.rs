//! Unfolds what waits, with some of the past before it, as `unfold` would a record.

use std::ops::Range;

use super::follow::Follower;
use super::ledger::{Ledger, WAITING};
use super::seeker::{ENOUGH, Seeker};
use crate::Sample;
use crate::converter::{Intake, Scale, Straightness};
use crate::math::{Sort, is_missing, mean, nearest, power_about_mean, work};
use crate::options::{Checked, LEAST_SAMPLES};
use crate::pieces::{Baseline, Carried, LEAST_PIECE};

use crate::search::{SearchOptions, Solution, continued, solve_counts};
use crate::verify::{MARGIN, clear_of_seams, complement};

/// The samples at the end of a window, which have too little after them to be vouched for yet.
const TAIL: usize = 32;
/// The latest samples given out on which the window must agree with the stream to go on from it.
const OVERLAP: usize = 24;

/// In multiplications for each sample, past which a window begins no more steps. An effort over 1 raises it.
const A_SAMPLE: f64 = 2e5;

/// Samples are numbered from the first of the past that it has.
pub(super) struct Window<T> {
    /// How many had been given out before.
    past: usize,
    counts: Vec<T>,
    /// In folds, with imputed values for what has no weight.
    unfolded: Vec<T>,
    glitches: Vec<usize>,
    stretches: Vec<Range<usize>>,
    /// Whether its counts hold together, but a ramp or a cycle could be added to them.
    pub is_tied: bool,
    /// How many of the samples that wait come before the end of its last seam, if it has one.
    pub seam: Option<usize>,
    scale: Scale<T>,
    straightness: Straightness,
}

impl<T: Sample> Window<T> {
    /// With so many samples of the `past`, whose counts hold together. `None` if no search is due, or
    /// the samples are refused, as those far past the threshold are.
    pub fn solve(
        ledger: &Ledger<T>,
        past: usize,
        options: &Checked,
        (carried, seeker): (&mut Carried, &Seeker),
    ) -> Option<Self> {
        let (first, a_seam) = (ledger.counts.len() - past, carried.unsettled > 0);
        let (intake, search) = (options.intake(&ledger.samples[first..]), options.search_options());
        (intake.given.len() >= LEAST_SAMPLES + intake.absent.len()).then_some(())?;
        intake.require_searchable(search.step).ok()?;
        let is_measured = |m: &usize| !is_missing(intake.samples[*m]);
        let can_go_on =
            (0..past).filter(is_measured).count() >= LEAST_PIECE && !intake.extent.is_flat();
        let allowed =
            A_SAMPLE * options.effort.max(1.0) * intake.given.len().max(2 * WAITING) as f64;
        let solution = work::within(allowed, || {
            if can_go_on {
                let scale = Scale {
                    is_calibrated: options.is_calibrated,
                    ..Scale::new(intake.extent.centre, ledger.step)
                };
                let known = (&ledger.counts[first..], ledger.sure > 0);
                return Some(continued(&intake, known, scale, &search, carried));
            }
            let remembered = seeker.finding.as_ref().map(|own| own.spectrum.clone());
            let quick = SearchOptions {
                enough: ENOUGH,
                hazard: carried.hazard,
                remembered,
                is_hurried: true,
                ..search.with_work(seeker.quick_work(options.effort)?)
            };
            solve_counts(&intake, &quick).ok()
        })?;
        Some(Self::of(solution, &intake, (past, a_seam), options))
    }

    /// Whether it has found anything of the signal.
    pub fn has_counts(&self) -> bool {
        self.is_tied || !self.stretches.is_empty()
    }

    fn of(
        solution: Solution<'_, T>,
        intake: &Intake<'_, T>,
        (past, a_seam): (usize, bool),
        options: &Checked,
    ) -> Self {
        let (found, record) = (&solution.found, solution.found.record());
        let (undoubted, scale, straightness) =
            (found.undoubted(options.max_risk), record.scale(), record.straightness());
        let seam = undoubted.last().map_or(record.len(), |last| last.start);
        let seam = (seam > past).then(|| seam - past);
        let stretches =
            clear_of_seams(undoubted, (0..record.len(), a_seam), &found.evidence().events);
        let is_tied = stretches.is_empty()
            && found.has_signal()
            && found.hypothesis().is_whole()
            && found.ties();
        let (unfolded, mut glitches) =
            (found.hypothesis().unfolded(0..record.len()), record.left_out());
        glitches.retain(|&m| !intake.is_absent(m));
        let counts = solution.found.into_parts().0.into_counts_of(intake.given);
        Self { past, counts, unfolded, glitches, stretches, is_tied, seam, scale, straightness }
    }

    /// Gives out what is decided, or all if it `is_last`. Returns what can go on from there.
    pub fn give(mut self, ledger: &mut Ledger<T>, is_last: bool) -> Option<Follower<T>> {
        let (len, first) = (self.counts.len(), ledger.counts.len() - self.past);
        let end = if is_last { len } else { self.decided() };
        let (mut shift, goes_on) = self.pinned(&ledger.counts[first..], ledger.sure > 0);

        self.adopt_step(ledger);
        self.stretches.retain(|stretch| stretch.end > self.past + MARGIN);
        if let Some(stretch) = self.stretches.first_mut() {
            let begins_anew = ledger.sure > 0 && !goes_on;
            stretch.start = stretch.start.max(self.past + if begins_anew { MARGIN } else { 0 });
        }
        let guessed =
            complement(self.stretches.iter().cloned(), self.past..len).map(|range| (range, false));
        let mut parts =
            Vec::from_iter(guessed.chain(self.stretches.iter().map(|range| (range.clone(), true))));
        parts.sort_rising(|part| part.0.start as f64);
        for (range, is_sure) in parts.into_iter().filter(|part| part.0.start < end) {
            if !(is_sure && goes_on && range.start == self.past) {
                ledger.end_run();
                shift += self.to_baseline(range.clone(), shift, ledger.baseline, is_sure);
            }
            let range = range.start..range.end.min(end);
            let glitches =
                self.glitches.iter().filter(|m| range.contains(m)).map(|m| m - range.start);
            ledger.give(
                self.counts[range.clone()].iter().map(|&count| count + shift),
                glitches,
                is_sure,
            );
        }
        let start = if self.is_tied {
            0
        } else {
            self.open_stretch().filter(|open| open.start < end)?.start
        };
        let start = if start == self.past && goes_on || self.is_tied { 0 } else { start };
        let past = self.unfolded[start.max(end.saturating_sub(2 * WAITING))..end]
            .iter()
            .map(|&sample| sample + shift);
        Some(Follower::new(
            past.collect(),
            self.scale,
            self.straightness,
            end - start.max(self.past).min(end),
        ))
    }

    /// The stretch that lasts to the window's tail.
    fn open_stretch(&self) -> Option<&Range<usize>> {
        self.stretches.last().filter(|last| last.end + TAIL >= self.counts.len())
    }

    /// The end of what another window would decide no better.
    fn decided(&self) -> usize {
        let (len, half) = (self.counts.len(), self.past + WAITING / 2);
        match self.open_stretch() {
            Some(open) if open.len() >= ENOUGH => len - TAIL,
            Some(open) => open.start,
            None if self.is_tied => len - TAIL,
            None => self.stretches.last().map_or(half, |last| last.end.max(half)),
        }
    }

    /// What to add to the counts so that most of the latest agree with those `given`; and whether
    /// they all do, in a stretch that goes on.
    fn pinned(&self, given: &[T], was_sure: bool) -> (T, bool) {
        let has_weight = |m: &usize| self.glitches.binary_search(m).is_err();
        let gaps = Vec::from_iter(
            (self.past.saturating_sub(OVERLAP)..self.past)
                .filter(has_weight)
                .map(|m| given[m] - self.counts[m]),
        );
        let votes = |gap: &&T| gaps.iter().filter(|other| other == gap).count();
        let Some(&shift) = gaps.iter().max_by_key(votes) else { return (T::default(), false) };
        let spans =
            |stretch: &Range<usize>| stretch.start < self.past && stretch.end > self.past + MARGIN;
        (
            shift,
            was_sure && gaps.iter().all(|&gap| gap == shift) && self.stretches.iter().any(spans),
        )
    }

    /// A step that was measured holds from now on, if a stretch bears it out.
    fn adopt_step(&self, ledger: &mut Ledger<T>) {
        let Some(stretch) = self
            .stretches
            .iter()
            .max_by_key(|stretch| stretch.len())
            .filter(|stretch| stretch.len() >= ENOUGH)
        else {
            return;
        };
        let counts = &self.counts[stretch.clone()];
        let variance = power_about_mean(counts);
        (ledger.step, ledger.is_step_known) =
            (self.scale.step, ledger.is_step_known || variance > 1.0);
    }

    /// The first samples of a `range` as they would be given out with this `shift`, in folds.
    fn levels(&self, range: Range<usize>, shift: T) -> Vec<T> {
        let offset = shift + self.scale.centre / self.scale.step;
        self.unfolded[range].iter().take(WAITING).map(|&sample| sample + offset).collect()
    }

    /// The whole folds that put a `range`, which has this `shift` already, on its likeliest level.
    fn to_baseline(
        &self,
        range: Range<usize>,
        shift: T,
        baseline: Option<Baseline<T>>,
        is_sure: bool,
    ) -> T {
        /// The odds of any one slip in a loss. The window's own guess across it has had its say.
        const SLIP: f64 = 0.5;
        let samples = self.levels(range, shift);
        match baseline {
            None => nearest(self.scale.centre / self.scale.step - mean(&samples)),
            Some(known) if is_sure || samples.len() >= ENOUGH => {
                known.shift_for(Baseline::of(&samples), SLIP, Baseline::reach(&samples, ENOUGH))
            }
            // A short guess is a bridge between stretches, and says nothing of the level.
            Some(_) => T::default(),
        }
    }
}
