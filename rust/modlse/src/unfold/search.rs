//! The order in which seeds are tried: cheapest first, until one verifies or the work is spent.

use std::ops::Range;

use fastrand::Rng;

use super::bank::{self, FlatPrior};
use super::candidate::Candidate;
use super::filters::Filter;
use super::plan::Plan;
use super::predictor::Predictor;
use super::scale::Scale;
use super::track::Stretch;
use crate::Sample;
use crate::simd::{largest_part, nearest};

/// A record with fewer parts than this has many plausible unfoldings.
const SHORT: usize = 200;
/// The rounds that are done before a merely plausible unfolding is taken.
pub(super) const CAREFUL_ROUNDS: usize = 8;

/// The search at one supposed fold step.
pub(super) struct Search<'a, T> {
    record: &'a [T],
    pub scale: Scale<T>,
    pub folded: Vec<T>,
    band: Option<(f64, f64)>,
    pub round: usize,
    /// The filter searches made so far.
    pub attempts: usize,
    pub random: Rng,
    /// The best filters found on the first window.
    pub pool: Vec<Filter<T>>,
    /// The periods of the ties tried, and whether with pairs of tones.
    pub ties_tried: Vec<(usize, bool)>,
    pub best: Option<Candidate<T>>,
    /// In multiplications, or what takes as long.
    pub work: usize,
}

impl<'a, T: Sample> Search<'a, T> {
    pub fn new(record: &'a [T], scale: Scale<T>, band: Option<(f64, f64)>) -> Self {
        let (folded, random) = (scale.all_to_folds(record), Rng::with_seed(0));
        let (pool, ties_tried) = (Vec::new(), Vec::new());
        Self {
            record,
            scale,
            folded,
            band,
            round: 0,
            attempts: 0,
            random,
            pool,
            ties_tried,
            best: None,
            work: 0,
        }
    }

    pub fn is_done(&self) -> bool {
        let count = self.folded.len();
        let is_plain = |best: &Candidate<T>| {
            count * T::PARTS >= SHORT && (40 * best.glitches.len() < count || count > 4096)
        };
        let is_final = |best: &Candidate<T>| self.round >= CAREFUL_ROUNDS || is_plain(best);
        self.best.as_ref().is_some_and(|best| best.is_reliable() && is_final(best))
    }

    /// Does the next round.
    pub fn advance(&mut self) {
        self.work += 20_000;
        match self.round {
            0 => self.try_guesses(),
            1 => self.try_bank_at_start(),
            2 => self.try_all_over(&bank::priors(self.band), 40, 6),
            round if round % 48 == 9 => self.try_all_over(&bank::priors(self.band), 24, 24),
            round if round % 48 == 33 => self.try_all_over(&bank::priors(self.band), 40, 24),
            round if round % 24 == 10 => {
                self.try_all_over(&bank::close_priors::<T>(), 48 / T::PARTS + 8, 16)
            }
            _ => self.try_filters(),
        }
        self.round += 1;
        if self.round > 1 {
            self.try_breaking_tie();
        }
    }

    pub fn block_size(&self, wanted: usize) -> usize {
        wanted.min(self.folded.len() / 16 * 8).max(6)
    }

    pub fn consider(&mut self, seed: Stretch<T>) {
        let repeats = |best: &Candidate<T>| {
            let gap = |m: usize| nearest(best.samples[seed.start + m] - seed.samples[m]);
            best.held == self.folded.len() && (1..seed.samples.len()).all(|m| gap(m) == gap(0))
        };
        if self.is_done() || self.best.as_ref().is_some_and(repeats) {
            return;
        }

        let found = Candidate::grown(self.record, self.scale, &self.folded, seed, &mut self.work);

        if let Some(found) =
            found.filter(|found| self.best.as_ref().is_none_or(|best| found.beats(best)))
        {
            self.best = Some(found);
        }
    }

    /// No folds at all, and plain unwrapping.
    fn try_guesses(&mut self) {
        let plain = self.folded[..self.folded.len().min(256)].to_vec();
        let mut unwrapped = plain.clone();
        for m in 1..plain.len() {
            unwrapped[m] = plain[m] + nearest(unwrapped[m - 1] - plain[m]);
        }
        let guesses = if unwrapped == plain { vec![plain] } else { vec![plain, unwrapped] };
        for samples in guesses {
            let predictor = Predictor::fit(&samples, 12);
            let calm =
                || predictor.errors(&samples).into_iter().all(|error| largest_part(error) < 0.42);
            if predictor.variance < 0.025 && calm() {
                self.consider(Stretch {
                    start: 0,
                    samples,
                    glitches: Vec::new(),
                    predictor,
                    score: 0.0,
                });
            }
        }
    }

    /// Takes the first flat priors under which the record's start unfolds with room to spare.
    fn try_bank_at_start(&mut self) {
        let (size, mut tries) = (self.block_size(40), 2);
        for prior in bank::priors(self.band) {
            let Some(plan) = prior.plan(size) else { continue };
            let seed = Stretch::seed(&plan, &self.folded, 0, &mut self.work);
            let enough = self.folded.len().min(256);
            if let Some(seed) =
                seed.filter(|seed| seed.end() >= enough && seed.predictor.variance < 0.012)
            {
                self.consider(seed);
                tries -= 1;
                if self.is_done() || tries == 0 {
                    return;
                }
            }
        }
    }

    /// Takes the best few seeds from blocks of `size` at some `starts` under each prior.
    fn try_all_over(&mut self, priors: &[FlatPrior], size: usize, starts: usize) {
        let (mut seeds, size) = (Vec::new(), self.block_size(size));
        for plan in priors.iter().filter_map(|prior| prior.plan(size)) {
            seeds.extend(self.best_seed(&plan, 0..self.folded.len(), starts));
        }
        seeds.sort_by(|a, b| b.score.total_cmp(&a.score));
        seeds.into_iter().take(3).for_each(|seed| self.consider(seed));
    }

    /// Starts spread over the window, so that the best lies where the signal is easiest.
    pub fn best_seed(
        &mut self,
        plan: &Plan<T>,
        window: Range<usize>,
        starts: usize,
    ) -> Option<Stretch<T>> {
        let room = window.len().checked_sub(plan.len() + plan.len().min(window.len() / 4))? + 1;
        let (mut best, mut covered): (Option<Stretch<T>>, _) = (None, 0);
        for slot in 0..starts.min(room) {
            let start = window.start
                + ((slot as f64 + self.random.f64()) * room as f64) as usize / starts.min(room);
            if start + 64 < covered {
                continue;
            }
            if let Some(seed) = Stretch::seed(plan, &self.folded, start, &mut self.work) {
                covered = seed.end();
                best = best.filter(|best| best.score > seed.score).or(Some(seed));
            }
        }
        best
    }
}
