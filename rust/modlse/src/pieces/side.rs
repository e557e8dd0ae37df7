//! The lines on one side of a seam.

use std::ops::Range;

use crate::Sample;
use crate::converter::{Hypothesis, Record, Stretch};
use crate::decode::SAMPLES_A_PARAMETER;
use crate::lines::{Fit, Line, bins_apart, find_lines, outliers};
use crate::math::{Predictor, is_missing, wrap};

/// The fewest and the most samples on one side that lines are fitted to.
pub(super) const SIDE: Range<usize> = 32..192;
/// In noise variances, the most that one sample's miss counts.
pub(super) const MOST_MISS: f64 = 25.0;
/// In noise variances, a mean miss that is no better than chance.
pub(super) const CHANCE_MISS: f64 = 10.0;
/// The most lines on a side. With fewer than `FEW_LINES` that leave only noise, no count is wrong.
const MOST_LINES: usize = 8;
const FEW_LINES: usize = 5;
/// A fit to fewer samples must leave under this share of the variance to be preferred.
const CLEARLY_BETTER: f64 = 0.6;
/// In noise variances, the power of a line that a side can be known by, and of one that is clear.
const STRONG: f64 = 20.0;
const CLEAR: f64 = 4.0;
/// The variance that lines may leave if they are to give counts: in folds squared, and in times what
/// a predictor leaves. A voice fits a few lines roughly anywhere.
const MOST_LEFT: (f64, f64) = (0.04, 20.0);
const NEGLIGIBLE: f64 = 1e-3;
/// The least step in phase that counts: this share of a sample's advance, or so many radians.
const LEAST_SLIP: (f64, f64) = (0.4, 0.02);
/// Two tones are the same within this many bins, and this many nepers of size.
const SAME_BINS: f64 = 0.5;
const SAME_SIZE: f64 = 0.2;

pub(super) struct Side {
    pub fit: Fit,
    pub start: usize,
    pub variance: f64,
}

impl Side {
    /// From the samples in `room` that lie nearest its end, if it is `before` the jump, or else its
    /// start. Either end may hold wrong counts, so a poor fit is tried again without each.
    pub fn new<T: Sample>(
        found: &Hypothesis<'_, T>,
        room: Range<usize>,
        before: bool,
    ) -> Option<Self> {
        let mut best: Option<Self> = None;
        for reach in [0..SIDE.end, 0..SIDE.end / 2, SIDE.start..SIDE.end - SIDE.start] {
            let (near, far) = (reach.start.min(room.len()), reach.end.min(room.len()));
            let range = if before {
                room.end - far..room.end - near
            } else {
                room.start + near..room.start + far
            };
            let is_better = |side: &Self| {
                best.as_ref().is_none_or(|best| side.variance < CLEARLY_BETTER * best.variance)
            };
            best = Self::fitted(found, range).filter(is_better).or(best);
            if best
                .as_ref()
                .is_some_and(|best| best.fit.complete && best.fit.tones().len() < FEW_LINES)
            {
                break;
            }
        }
        best
    }

    pub fn fitted<T: Sample>(found: &Hypothesis<'_, T>, range: Range<usize>) -> Option<Self> {
        if range.len() < SIDE.start {
            return None;
        }
        let samples = found.unfolded(range.clone());
        let fit = robust_fit(&samples, MOST_LINES);
        let variance = (fit.variance::<T>() * T::PARTS as f64).max(1e-16);
        let stands_out = fit.strongest()?.gain.norm_sqr() > STRONG * variance;
        let least =
            Predictor::fit(&samples, (samples.len() / SAMPLES_A_PARAMETER).min(2 * MOST_LINES))
                .variance;
        let is_of_lines =
            fit.variance::<T>() < MOST_LEFT.0.min(MOST_LEFT.1 * least).max(NEGLIGIBLE);
        (stands_out && is_of_lines).then_some(Self { fit, start: range.start, variance })
    }

    pub fn range(&self) -> Range<usize> {
        self.start..self.start + self.fit.count
    }

    pub fn model<T: Sample>(&self, zone: &Range<usize>) -> Vec<T> {
        self.fit.values(zone.start as isize - self.start as isize, zone.len())
    }

    /// The samples rounded against the lines, which stand in for the glitches.
    pub fn round<T: Sample>(&self, record: &Record<'_, T>, zone: Range<usize>) -> Stretch<T> {
        let mut stretch = Stretch::new(zone.start, self.model::<T>(&zone));
        for ((m, sample), folded) in
            zone.clone().zip(&mut stretch.samples).zip(record.measured(zone))
        {
            match wrap(folded - *sample) {
                rest if is_missing(rest) || rest.power() > MOST_MISS * self.variance => {
                    stretch.glitches.push(m)
                }
                rest => *sample += rest,
            }
        }
        stretch
    }

    /// The squared miss at each sample in noise variances, capped so that a glitch counts little.
    /// An imputed value would carry one side on past the jump, so these are of the measured samples.
    pub fn misses<T: Sample>(&self, record: &Record<'_, T>, zone: &Range<usize>) -> Vec<f64> {
        let miss = |(folded, model): (T, T)| match is_missing(folded) {
            true => 1.0,
            false => (wrap(folded - model).power() / self.variance).min(MOST_MISS),
        };
        record.measured(zone.clone()).zip(self.model(zone)).map(miss).collect()
    }

    /// The least mean squared change that counts. Real sources stumble a little, and that is no
    /// jump unless a lost sample would do as little.
    pub fn least_jump(&self) -> f64 {
        let (share, radians) = LEAST_SLIP;
        let change = |line: &Line| line.gain.norm() * (share * line.omega.abs()).min(radians);
        self.fit.strongest().map_or(0.0, change).powi(2)
    }

    /// Whether it has tones, about the same offset as the `other` but for whole folds.
    pub fn has_offset_of<T: Sample>(&self, other: &Self) -> bool {
        /// As a share of the strongest tone, how far the offsets may differ.
        const NEAR: f64 = 0.25;
        let gap = crate::math::wrap(T::narrow(self.fit.lines[0].gain - other.fit.lines[0].gain));
        self.fit.tones().iter().any(|tone| gap.power() < NEAR * NEAR * tone.gain.norm_sqr())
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
        self.is_resolved() && self.clear_tones().all(|line| self.twin_in(other, line).is_some())
    }

    pub fn clear_tones(&self) -> impl Iterator<Item = &Line> {
        self.fit.tones().iter().filter(|line| line.gain.norm_sqr() > CLEAR * self.variance)
    }

    /// The line of the `other` side that has the frequency and the size of one of its `own`.
    pub fn twin_in<'a>(&self, other: &'a Self, own: &Line) -> Option<&'a Line> {
        let count = self.fit.count.min(other.fit.count);
        let alike = |line: &&Line| {
            bins_apart(line.omega, own.omega, count) < SAME_BINS
                && (line.gain.norm() / own.gain.norm()).ln().abs() < SAME_SIZE
        };
        other.fit.tones().iter().find(alike)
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
