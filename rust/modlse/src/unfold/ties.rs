//! The seeds that a search tries when rivals of one period tie.

use super::candidate::Candidate;
use super::plan::Plan;
use super::predictor::{LONGEST, Predictor};
use super::rivals::{shared_spectrum, sparsest_cycles};
use super::search::{CAREFUL_ROUNDS, Search};
use super::track::Stretch;
use crate::Sample;

impl<T: Sample> Search<'_, T> {
    /// One of the rivals may have far fewer tones than the rest.
    pub(super) fn try_breaking_tie(&mut self) {
        let usable = |best: &&Candidate<T>| {
            best.held == self.folded.len() && best.scale.step == self.scale.step
        };
        let Some(best) = self.best.as_ref().filter(usable) else { return };
        let Some(period) = best.tie.filter(|&period| period > 1) else { return };
        // Pairs are many, so they wait until the first filters have had their turn.
        let paired = self.ties_tried.contains(&(period, false));
        if paired && (self.round < CAREFUL_ROUNDS || self.ties_tried.contains(&(period, true))) {
            return;
        }
        self.ties_tried.push((period, paired));
        let known = best.samples[..best.held.min(2048)].to_vec();
        let mut glitches = best.glitches.clone();
        glitches.retain(|&m| m < known.len());
        for cycle in sparsest_cycles(&known, period, paired, &mut self.work) {
            let samples: Vec<T> =
                known.iter().zip(cycle.iter().cycle()).map(|(&y, &n)| y + n).collect();
            let (predictor, glitches) = (Predictor::fit(&samples, LONGEST), glitches.clone());
            self.consider(Stretch { start: 0, samples, glitches, predictor, score: 0.0 });
        }
        if !paired {
            self.try_shared_spectrum(&known, period);
        }
    }

    /// A tone is stronger than its own wavering, by a factor that must be guessed.
    fn try_shared_spectrum(&mut self, known: &[T], period: usize) {
        let prior = shared_spectrum(known, period);
        for factor in [30.0, 1000.0] {
            let lags = prior.boosted(factor).lags::<T>(self.block_size(48), 0.2);
            let Some(plan) = Plan::new(&lags).filter(|_| !self.is_done()) else { return };
            self.work += plan.work;
            if let Some(seed) = self.best_seed(&plan, 0..known.len(), 16) {
                self.consider(seed);
            }
        }
    }
}
