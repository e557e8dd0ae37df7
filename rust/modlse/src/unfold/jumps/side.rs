//! The lines on one side of a suspected jump.

use std::ops::Range;

use crate::Sample;
use crate::lines::{Fit, Line, bins_apart, find_lines};
use crate::simd::wrap;
use crate::unfold::glitches::outliers;

/// The fewest and the most samples on one side that lines are fitted to.
pub(super) const SIDE: Range<usize> = 32..192;
/// In noise variances, the most that one sample's miss counts.
pub(super) const MOST_MISS: f64 = 25.0;

/// The folded sample at a place in the record.
pub(super) type Folded<'a, T> = &'a dyn Fn(usize) -> T;

pub(super) struct Side {
    pub fit: Fit,
    start: usize,
    pub variance: f64,
}

impl Side {
    /// From the samples in `room` that lie nearest its end, if it is `before` the jump, or else its
    /// start. Either end may hold wrong counts, so a poor fit is tried again without each.
    pub fn new<T: Sample>(samples: &[T], room: Range<usize>, before: bool) -> Option<Self> {
        let mut best: Option<Self> = None;
        for reach in [0..SIDE.end, 0..SIDE.end / 2, SIDE.start..SIDE.end - SIDE.start] {
            let (near, far) = (reach.start.min(room.len()), reach.end.min(room.len()));
            let range = if before {
                room.end - far..room.end - near
            } else {
                room.start + near..room.start + far
            };
            let is_better =
                |side: &Self| best.as_ref().is_none_or(|best| side.variance < 0.6 * best.variance);
            best = Self::fitted(samples, range).filter(is_better).or(best);
            if best.as_ref().is_some_and(|best| best.fit.complete && best.fit.tones().len() < 5) {
                break;
            }
        }
        best
    }

    pub fn of(fit: Fit, start: usize, variance: f64) -> Self {
        Self { fit, start, variance }
    }

    pub fn fitted<T: Sample>(samples: &[T], range: Range<usize>) -> Option<Self> {
        let fit =
            robust_fit(samples.get(range.clone()).filter(|side| side.len() >= SIDE.start)?, 8);
        let variance = (fit.variance::<T>() * T::PARTS as f64).max(1e-16);
        let stands_out = fit.strongest()?.gain.norm_sqr() > 20.0 * variance;
        stands_out.then_some(Self { fit, start: range.start, variance })
    }

    pub fn range(&self) -> Range<usize> {
        self.start..self.start + self.fit.count
    }

    pub fn model<T: Sample>(&self, zone: &Range<usize>) -> Vec<T> {
        self.fit.model(zone.start as isize - self.start as isize, zone.len())
    }

    /// The samples rounded against the lines, and whether each is a glitch that they stand in for.
    pub fn round<T: Sample>(
        &self,
        folded: Folded<'_, T>,
        zone: Range<usize>,
    ) -> impl Iterator<Item = (T, bool)> {
        self.model::<T>(&zone).into_iter().zip(zone).map(move |(model, m)| {
            let rest = wrap(folded(m) - model);
            let is_glitch = rest.power() > MOST_MISS * self.variance;
            (if is_glitch { model } else { model + rest }, is_glitch)
        })
    }

    /// The squared miss at each sample in noise variances, capped so that a glitch counts little.
    pub fn misses<T: Sample>(&self, folded: Folded<'_, T>, zone: &Range<usize>) -> Vec<f64> {
        let miss = |(m, model): (usize, T)| {
            (wrap(folded(m) - model).power() / self.variance).min(MOST_MISS)
        };
        zone.clone().zip(self.model(zone)).map(miss).collect()
    }

    /// The least mean squared change that counts. Real sources stumble a little, and that is no
    /// jump unless a lost sample would do as little.
    pub fn least_jump(&self) -> f64 {
        let change = |line: &Line| line.gain.norm() * (0.4 * line.omega.abs()).min(0.02);
        self.fit.strongest().map_or(0.0, change).powi(2)
    }

    pub fn has_tones_of(&self, other: &Self) -> bool {
        self.fit.strongest().is_some_and(|line| self.shares(line, other))
    }

    /// Whether the lines leave only noise, and the clear ones are a bin apart.
    pub fn is_resolved(&self) -> bool {
        let is_alone = |line: &Line| {
            let near = |own: &&Line| bins_apart(own.omega, line.omega, self.fit.count) < 1.0;
            self.fit.tones().iter().filter(near).count() == 1
        };
        self.fit.complete && self.clear_tones().all(is_alone)
    }

    pub fn is_twin_of(&self, other: &Self) -> bool {
        self.is_resolved() && self.clear_tones().all(|line| self.shares(line, other))
    }

    fn clear_tones(&self) -> impl Iterator<Item = &Line> {
        self.fit.tones().iter().filter(|line| line.gain.norm_sqr() > 4.0 * self.variance)
    }

    fn shares(&self, own: &Line, other: &Self) -> bool {
        let count = self.fit.count.min(other.fit.count);
        // Less than a cycle says little of a tone's size.
        let slow = bins_apart(own.omega, 0.0, count) < 1.0;
        let alike = |line: &Line| {
            bins_apart(line.omega, own.omega, count) < 0.5
                && (slow || (line.gain.norm() / own.gain.norm()).ln().abs() < 0.2)
        };
        other.fit.tones().iter().any(alike)
    }
}

pub(super) fn robust_fit<T: Sample>(samples: &[T], most: usize) -> Fit {
    let (mut samples, mut fit) = (samples.to_vec(), find_lines(samples, most));
    for _ in 0..2 {
        let residual = fit.residual(&samples);
        let glitches = outliers(&residual);
        if glitches.is_empty() || fit.tones().len() == most && !fit.complete {
            break;
        }
        glitches.into_iter().for_each(|m| samples[m] -= residual[m]);
        fit = find_lines(&samples, most);
    }
    fit
}
