//! Shares a fixed amount of work among the searches at several fold steps.

use crate::Sample;
use crate::acquire::Prior;
use crate::pieces::{Carried, Hazard, longest_section};
use crate::verify::Candidate;

/// The work that an effort of 1 buys, in multiplications: about a second.
const WORK: f64 = 1.2e9;
/// What each sample adds to that, since a long record has more places to start from.
const WORK_A_SAMPLE: f64 = 500.0;
/// What a round costs besides what it counts itself.
pub(super) const WORK_A_ROUND: usize = 20_000;
/// What each step gets before the next has a turn, which is enough for an easy record.
const HEAD_START: usize = 8_000_000;
/// After that, the first step gets this many times the work of each other.
const FAVOUR: usize = 8;
/// An unfolding that holds this share of the record, at so many nats a sample, is seldom bettered.
const MOST_OF_IT: f64 = 0.9;
const CLEAR_SIGNAL: f64 = 0.2;
/// Nor is one that has a piece of so many samples, beside which the other pieces will be sought.
const A_PIECE: usize = 256;
/// The share of the budget that is then still spent: more on a tie, which a seed can break.
const GRACE: f64 = 0.08;
const TIE_GRACE: f64 = 0.25;

/// In samples, the longest record in which seed after seed is tried for the sake of the whole.
const SHORT: usize = 4096;

/// What the caller tells the search.
#[derive(Debug, Clone)]
pub(crate) struct SearchOptions {
    /// Twice the nominal threshold.
    pub step: Option<f64>,
    /// Whether the samples are known never to have been folded.
    pub is_unfolded: bool,
    /// Whether that step is exact.
    pub is_calibrated: bool,
    /// Where the signal lies, in radians a sample.
    pub band: Option<(f64, f64)>,
    pub effort: f64,
    /// A sure stretch of so many samples ends the search, and the rest is then unfolded piece by piece.
    pub enough: usize,
    /// The spectrum that the signal had a little earlier.
    pub remembered: Option<Prior>,
    /// The slips and the pulses that it had then.
    pub hazard: Hazard,
    /// Whether a search at a step that was not given is dropped when its work runs out.
    pub is_hurried: bool,
}

pub(super) struct Budget {
    whole: f64,
    limit: f64,
    /// By the search at each step that has had a turn.
    spent: Vec<usize>,
    steps: usize,
}

impl SearchOptions {
    /// The work that it allows on so many samples.
    pub(super) fn work_for(&self, samples: usize) -> f64 {
        self.effort * (WORK + WORK_A_SAMPLE * samples as f64)
    }

    /// The stretch that ends the search on a record of so many samples.
    pub(super) fn enough_of(&self, samples: usize) -> usize {
        self.enough.min(if samples > SHORT { A_PIECE / 2 } else { usize::MAX })
    }

    pub(super) fn carried(&self) -> Carried {
        Carried { hazard: self.hazard, ..Carried::new(self.effort) }
    }

    /// With the effort that buys rounds of so many `multiplications`.
    pub fn with_work(self, multiplications: f64) -> Self {
        Self { effort: multiplications / WORK, ..self }
    }

    pub(super) fn with_effort(&self, share: f64) -> Self {
        Self { effort: self.effort * share, ..self.clone() }
    }
}

impl Budget {
    pub fn new(options: &SearchOptions, samples: usize, steps: usize) -> Self {
        let whole = options.work_for(samples);
        Self { whole, limit: whole, spent: vec![0], steps }
    }

    /// Which step has the next round.
    pub fn next_turn(&mut self) -> usize {
        if self.spent.len() < self.steps && self.spent[0] > HEAD_START * self.spent.len() {
            self.spent.push(0);
        }
        let share = |index: usize| {
            self.spent[index].saturating_sub(HEAD_START) * if index == 0 { 1 } else { FAVOUR }
        };
        (0..self.spent.len()).rev().min_by_key(|&index| share(index)).unwrap_or(0)
    }

    /// Takes what the step of this `turn` has just spent, and the `best` that it has found.
    pub fn account<T: Sample>(
        &mut self,
        turn: usize,
        spent: usize,
        best: Option<&Candidate<'_, T>>,
    ) {
        self.spent[turn] += spent;
        let is_nearly_whole = |best: &&Candidate<'_, T>| {
            let locked = best.hypothesis().counts.locked() as f64;
            (locked > MOST_OF_IT * best.record().len() as f64 || longest_section(best) >= A_PIECE)
                && best.evidence().nats > CLEAR_SIGNAL * locked
                && best.has_few_glitches()
        };
        if let Some(best) = best.filter(is_nearly_whole) {
            let grace = if best.tie().is_some() { TIE_GRACE } else { GRACE };
            self.limit = self.limit.min(self.total() + grace * self.whole);
        }
    }

    pub fn is_spent(&self) -> bool {
        self.total() > self.limit
    }

    fn total(&self) -> f64 {
        self.spent.iter().sum::<usize>() as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_step_gets_most_of_the_work() {
        let options = SearchOptions {
            step: None,
            is_unfolded: false,
            is_calibrated: false,
            band: None,
            effort: 1.0,
            enough: 0,
            remembered: None,
            hazard: Hazard::default(),
            is_hurried: false,
        };
        let (mut budget, mut turns) = (Budget::new(&options, 0, 3), [0; 3]);
        while !budget.is_spent() {
            let turn = budget.next_turn();
            turns[turn] += 1;
            budget.account::<f64>(turn, 1_000_000, None);
        }
        assert_eq!(turns, [949, 126, 126]);
    }
}
