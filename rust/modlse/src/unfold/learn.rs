//! The seeds that a search gets from a prior learnt from the folded samples.

use std::ops::Range;

use super::filters::{self, Filter};
use super::plan::Plan;
use super::prior::Prior;
use super::search::Search;
use super::shapes::SHAPES;
use crate::Sample;

/// The most filters that shape a prior.
const POOL: usize = 10;

impl<T: Sample> Search<'_, T> {
    /// Learns a prior from the folded samples. Every third try takes a short window at random, for
    /// signals that change.
    pub(super) fn try_filters(&mut self) {
        let attempt = self.attempts;
        self.attempts += 1;
        let count = self.folded.len();
        let roams = count >= 640 && attempt % 3 == 2;
        let length = count.min(if roams { 384 / T::PARTS + 64 } else { 1024 });
        let start = if roams { self.random.usize(..=count - length) } else { (count - length) / 2 };
        let window = start..start + length;
        let shape = SHAPES[attempt % SHAPES.len()].within::<T>(length);
        let found =
            filters::search(&self.folded[window.clone()], shape, &mut self.random, &mut self.work);
        // Filters that null every harmonic of a tie would crowd out those that can break it.
        let afresh = roams || self.best.as_ref().is_some_and(|best| best.tie > Some(1));
        let mut pool = if afresh { Vec::new() } else { std::mem::take(&mut self.pool) };
        if admit(&mut pool, found) {
            self.exploit(&mut pool, window, shape.span::<T>());
        }
        if !afresh {
            self.pool = pool;
        }
    }

    /// Decodes under the pool's prior. That prior's own best filters may be better than the pool's,
    /// and then sharpen it in turn.
    fn exploit(&mut self, pool: &mut Vec<Filter<T>>, window: Range<usize>, span: usize) {
        /// In bins, the width of teeth that sit in deep nulls.
        const DEEP: f64 = 0.02;
        let first = (span + span / 2).clamp(20, 40);
        let turns = [(first, 0.1), (40, DEEP), (40, 0.3), (56, 0.1), (48, 0.6), (64, 0.1)];
        for (turn, (size, width)) in turns.into_iter().enumerate() {
            let (size, prior) = (self.block_size(size), Prior::from_filters(pool));
            let prior = if width == DEEP { prior.with_deep_nulls() } else { Some(prior) };
            let Some(plan) = prior.and_then(|prior| Plan::new(&prior.lags::<T>(size, width)))
            else {
                continue;
            };
            self.work += plan.work + 400 * pool.len() * window.len();
            if let Some(seed) = self.best_seed(&plan, window.clone(), 24) {
                self.consider(seed);
            }
            if self.is_done() {
                return;
            }
            let folded = &self.folded[window.clone()];
            let improved = admit(
                pool,
                plan.filters.iter().take(16).map(|taps| Filter::new(taps, folded)).collect(),
            );
            self.work += 16 * size * window.len() * T::PARTS;
            if !improved && turn > 1 {
                return;
            }
        }
    }
}

/// Keeps the best filters that differ. Returns whether the pool is notably better for it.
fn admit<T: Sample>(pool: &mut Vec<Filter<T>>, found: Vec<Filter<T>>) -> bool {
    let worth =
        |pool: &[Filter<T>]| pool.iter().map(|filter| filter.variance().recip()).sum::<f64>();
    let before = worth(pool);
    for filter in found.into_iter().filter(Filter::is_real) {
        if pool.iter().all(|known| (known.focus - filter.focus).abs() > 1e-12) {
            pool.push(filter);
        }
    }
    pool.sort_by(|a, b| b.focus.total_cmp(&a.focus));
    pool.truncate(POOL);
    worth(pool) > 1.04 * before
}
