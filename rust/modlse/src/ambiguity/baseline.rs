//! How the mean level or slope changes across a break, and the whole number that would undo that.

use std::f64::consts::TAU;

use super::reading::{Meter, Reading};
use crate::Sample;
use crate::lines::find_lines;
use crate::math::{cauchy, largest_part, nearest, work};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Degree {
    Level,
    Slope,
}

/// From the baseline of the samples before a break to that of those after it.
pub(super) struct Change {
    reading: Reading,
    /// In folds, or in folds a sample: the scale of Cauchy's law for a baseline that does change.
    scale: f64,
}

impl Change {
    /// For a slope, the `sides` are the samples' differences.
    pub fn between<T: Sample>(sides: [Vec<T>; 2], degree: Degree) -> Self {
        /// How far a fit may move a plain mean, in its standard deviations.
        const DEVIATIONS: f64 = 3.0;
        // The least error of a change, and the scale.
        let (least, scale) = if degree == Degree::Level { (0.003, 1.0) } else { (0.001, 0.05) };
        let plain = sides.each_ref().map(|side| tapered(side, degree == Degree::Level));
        // A baseline that changes by no whole fold has no rival, and is not worth a fit.
        let std = (plain[0].variance + plain[1].variance).sqrt();
        let margin = if degree == Degree::Level { DEVIATIONS * std } else { 0.0 };
        let is_moot = largest_part(plain[1].value - plain[0].value) + margin < 0.5;
        let [before, after] =
            [0, 1].map(|k| if is_moot { plain[k] } else { or_by_lines(plain[k], &sides[k]) });
        let variance = before.variance + after.variance + least * least;
        Self { reading: Reading { value: after.value - before.value, variance, ..before }, scale }
    }

    /// The odds that whole folds made it, where the break has these `odds`.
    pub fn rival_odds<T: Sample>(&self, odds: f64) -> f64 {
        /// In folds, the scale of the jump at a break.
        const JUMP: f64 = 2.0;
        /// As a share of the scale, the variance past which a baseline is not steady.
        const STEADY: f64 = 0.003;
        let (change, zero) = (T::narrow(self.reading.value), T::default());
        // Only a baseline that is steady on each side is likely to be the same on both.
        let steadiness = (1.0 + self.reading.variance / (STEADY * self.scale)).powi(-2);
        let kept =
            |added: T| steadiness * self.reading.without_line((change + added).widen()).exp();
        let own = (1.0 + odds * cauchy(zero, JUMP))
            * (kept(zero) + cauchy(change, self.scale.max(self.reading.variance.sqrt())));
        let undoing = nearest(-change);
        // Chance puts some changes near a whole number, which says nothing against them.
        let excess = (kept(undoing) - steadiness).max(0.0);
        if undoing == zero { 0.0 } else { odds * cauchy(undoing, JUMP) * excess / own }
    }
}

/// The level that the `samples` swing about, and the variance of its error.
pub(crate) fn level_of<T: Sample>(samples: &[T]) -> (T, f64) {
    work::charge(100 * samples.len());
    let Reading { value, variance, .. } = or_by_lines(tapered(samples, false), samples);
    (T::narrow(value), variance)
}

/// The tapered mean. If the samples `may_settle` after a pulse, it can be that of the last alone.
fn tapered<T: Sample>(samples: &[T], may_settle: bool) -> Reading {
    /// The samples that show where a pulse has settled.
    const LAST: usize = 48;
    let read = |count: usize| Meter::new(count).read(samples, samples.len() - count, 0.0);
    let (whole, last) = (read(samples.len()), read(samples.len().min(LAST)));
    if may_settle && last.variance < 0.01 * whole.variance { last } else { whole }
}

/// The `plain` mean of the `samples`, or their offset beside a few lines where those see it better.
fn or_by_lines<T: Sample>(plain: Reading, samples: &[T]) -> Reading {
    /// The most lines; and how many times the variance of a plain mean is allowed for their pull.
    const MOST_LINES: usize = 3;
    const PULL: f64 = 30.0;
    let by_lines = || {
        let fit = find_lines(samples, MOST_LINES);
        let has_a_cycle =
            fit.tones().iter().all(|line| line.omega.abs() * fit.count as f64 > 0.7 * TAU);
        let variance = PULL * fit.variance::<T>() * T::PARTS as f64 / fit.count as f64;
        (fit.complete && has_a_cycle && variance < plain.variance).then(|| Reading {
            value: fit.lines[0].gain,
            variance,
            ..plain
        })
    };
    (plain.variance > 1e-4).then(by_lines).flatten().unwrap_or(plain)
}
