//! One row of a search, with the best that is known of it.

use std::ops::Range;

use super::super::budget::SearchOptions;
use super::super::solution::{Folding, Solution};
use crate::Sample;
use crate::converter::{Intake, Record, Scale};
use crate::decode::{CALM_VARIANCE, DEFAULT_MAX_RISK, first_predictor};
use crate::math::nearest;
use crate::verify::{Candidate, better};

/// The samples with which a row can vouch for itself.
pub(super) const LONG: usize = 256;

pub(super) struct Row<'a, T: Sample> {
    pub intake: &'a Intake<'a, T>,
    pub options: &'a SearchOptions,
    /// The one at which the rows are searched together; `None` if they do not look folded.
    pub scale: Option<Scale<T>>,
    pub best: Option<Solution<'a, T>>,
    /// Whether that came from other rows.
    pub is_helped: bool,
    stretches: Vec<Range<usize>>,
    /// Whether it rests on other rows, and is in doubt only where those end. No search can lift that.
    lacks_only_its_ends: bool,
    /// The digests of the sets of rows that it has been predicted from.
    pub tried: Vec<u64>,
    /// Whether its doubt is one that no search can lift.
    pub is_exhausted: bool,
}

impl<'a, T: Sample> Row<'a, T> {
    pub fn new(
        intake: &'a Intake<'a, T>,
        options: &'a SearchOptions,
        scale: Option<Scale<T>>,
    ) -> Self {
        Self {
            intake,
            options,
            scale,
            best: None,
            is_helped: false,
            stretches: Vec::new(),
            lacks_only_its_ends: false,
            tried: Vec::new(),
            is_exhausted: false,
        }
    }

    /// The samples in its stretches.
    pub fn vouched(&self) -> usize {
        covered(&self.stretches)
    }

    /// Its best, if that is of a signal.
    pub fn signal(&self) -> Option<&Candidate<'a, T>> {
        let found = &self.best.as_ref()?.found;
        (found.has_signal() && !self.intake.extent.is_flat()).then_some(found)
    }

    pub fn is_sure(&self) -> bool {
        self.best.as_ref().is_some_and(|best| best.found.is_reliable())
    }

    /// Whether a search could still better it.
    pub fn is_open(&self) -> bool {
        !self.lacks_only_its_ends && !self.best.as_ref().is_some_and(|best| best.found.is_sure())
    }

    /// How many doubts part its stretches, if those hold enough of it to predict other rows.
    pub fn seams(&self) -> Option<usize> {
        // A doubt at the ends widens from row to row, and must not end the chain too soon.
        let is_chained = self.best.as_ref().is_some_and(|best| best.found.evidence().is_given_rows);
        let least = self.intake.given.len() / if is_chained { 5 } else { 2 };
        let is_enough = self.vouched() > least && !self.intake.extent.is_flat();
        is_enough.then(|| self.stretches.len() - 1)
    }

    /// Whether its step is given, or measured well enough to predict it from other rows.
    pub fn has_known_step(&self) -> bool {
        const MOST_STD: f64 = 0.01;
        self.scale.is_some_and(|scale| scale.relative_std < MOST_STD)
    }

    /// Whether it is open, and worth the dearer attempts.
    pub fn has_hope(&self) -> bool {
        self.is_open() && !self.is_exhausted
    }

    /// For a search together with the others, if it can join one.
    pub fn record(&self) -> Option<Record<'a, T>> {
        self.scale.map(|scale| self.intake.record(scale))
    }

    /// Keeps the likelier of its best and `new`, which it has found alone.
    pub fn offer(&mut self, new: Solution<'a, T>) {
        self.weigh(new, false);
    }

    /// Two answers that agree wherever both are vouched for are no rivals but two proofs, and the one
    /// that covers more stays. So it does if they have no stretch in common, and the lesser rests on
    /// other rows: the score of one row cannot tell a better account of those from a worse.
    fn weigh(&mut self, new: Solution<'a, T>, is_helped: bool) {
        let Some(old) = self.best.take() else {
            self.is_helped = is_helped;
            return self.keep(new);
        };
        let stretches = new.found.stretches(DEFAULT_MAX_RISK);
        let (of_old, of_new) = (self.vouched(), covered(&stretches));
        let lesser = if of_new > of_old { &old } else { &new };
        let is_moot = lesser.found.evidence().is_given_rows || self.is_helped && is_helped;
        let are_proofs = of_new != of_old
            && (old.found.has_counts_of(new.found.hypothesis())
                || agree([&old.found, &new.found], [&self.stretches, &stretches])
                    .unwrap_or(is_moot));
        let is_new =
            if are_proofs { of_new > of_old } else { new.found.lead_over(&old.found) > 0.0 };
        self.is_helped = if is_new { is_helped } else { self.is_helped };
        let folding = if is_new { new.folding } else { old.folding };
        self.keep(match (are_proofs, is_new) {
            (true, true) => new,
            (true, false) => old,
            (false, _) => Solution::new(better(Some(old.found), new.found), folding),
        });
    }

    /// Changes the verdict on its best.
    pub fn amend(&mut self, change: impl FnOnce(Candidate<'a, T>) -> Candidate<'a, T>) {
        if let Some(Solution { found, folding }) = self.best.take() {
            self.keep(Solution::new(change(found), folding));
        }
    }

    fn keep(&mut self, best: Solution<'a, T>) {
        /// The share of a short row that is all but its ends.
        const NEARLY_ALL: f64 = 0.8;
        self.stretches = best.found.stretches(DEFAULT_MAX_RISK);
        let length = self.intake.given.len();
        let is_nearly_all = length >= LONG || self.vouched() as f64 > NEARLY_ALL * length as f64;
        let is_at_its_best = is_nearly_all
            && matches!(&self.stretches[..], [only] if needs_other_rows(&best.found, only.clone()));
        self.best = Some(best);
        self.lacks_only_its_ends = is_at_its_best && self.seams().is_some();
    }

    /// The same for counts that came from other rows.
    pub fn offer_counts(&mut self, found: Candidate<'a, T>) {
        let is_folded =
            found.hypothesis().has_folds() || !found.is_reliable() || self.options.step.is_none();
        self.weigh(
            Solution::new(found, if is_folded { Folding::Folded } else { Folding::Never }),
            true,
        );
    }
}

/// Whether some counts that are in doubt were `found` given other rows, and the row cannot predict itself
/// in its `stretch`. Wrong counts beyond that would spoil any predictor.
fn needs_other_rows<T: Sample>(found: &Candidate<'_, T>, stretch: Range<usize>) -> bool {
    found.evidence().is_given_rows
        && !found.is_reliable()
        && first_predictor(&found.hypothesis().within(stretch)).variance > CALM_VARIANCE
}

/// The samples in some `stretches`.
fn covered(stretches: &[Range<usize>]) -> usize {
    stretches.iter().map(Range::len).sum()
}

/// Whether the counts of two answers differ by a constant in each overlap of their `stretches`, if there is any.
fn agree<T: Sample>(
    found: [&Candidate<'_, T>; 2],
    stretches: [&[Range<usize>]; 2],
) -> Option<bool> {
    let overlaps = |own: &Range<usize>| {
        let first = stretches[1].partition_point(|other| other.end <= own.start);
        let others = stretches[1][first..].iter().take_while(|other| other.start < own.end);
        Vec::from_iter(others.map(|other| own.start.max(other.start)..own.end.min(other.end)))
    };
    let is_constant = |range: Range<usize>| {
        let [a, b] = found.map(|own| own.hypothesis().unfolded(range.clone()));
        a.iter().zip(&b).all(|(&x, &y)| nearest(x - y) == nearest(a[0] - b[0]))
    };
    let mut all = stretches[0].iter().flat_map(overlaps).peekable();
    all.peek().is_some().then(|| all.all(is_constant))
}
