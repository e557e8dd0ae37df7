//! The pursuit: add the residual's peaks, refine all the lines together, and drop those that do not pay.

use std::f64::consts::PI;
use std::mem::replace;

use super::super::clusters::FINE_GAP;
use super::super::fit::{Fit, most_work};
use super::super::line::{BESIDE, COUPLED, Line, bins_apart};
use super::super::normal::Normal;
use super::super::refine::{pass_work, refine_rows};
use super::peak::{Peak, stands_clear};
use crate::Sample;
use crate::math::{Allowance, Sort, quantile, work};

const MOST_ROUNDS: usize = 24;
/// The passes over the samples after which it gives up, and those that it has whatever the work.
const MOST_PASSES: usize = 300;
const LEAST_PASSES: usize = 30;
/// A peak beside a line may be no more than its bias from a line yet to come, unless it has this
/// share of the highest peak's power.
const STRONG: f64 = 0.25;
/// In bins. A real line so near half the rate is tried on it, where it has no phase.
const NEAR_NYQUIST: f64 = 0.3;

/// The spectrum of what the fits of some rows leave, and the noise that it shows.
pub(crate) trait Leftover {
    fn update(&mut self, fits: &[Fit], normal: &Normal);

    /// The peaks that may be lines, strongest first.
    fn peaks(&self, fits: &[Fit]) -> Vec<Peak>;

    /// Whether a `peak` is too high for any noise that the `fits` leave.
    fn is_loud(&self, peak: &Peak, fits: &[Fit]) -> bool;

    /// How many times its price a line at `omega` gains, given the energy that it `explains` in each row.
    fn margin(&self, omega: f64, explains: impl Fn(usize) -> f64, fits: &[Fit]) -> f64;
}

pub(crate) struct Pursuit<'a, T, L> {
    rows: &'a [&'a [T]],
    /// One for each row, at the same frequencies.
    pub fits: Vec<Fit>,
    pub normal: Normal,
    pub leftover: L,
    /// Whether that is of the present fits.
    is_seen: bool,
    most: usize,
    allowance: Allowance,
    passes: usize,
}

impl<'a, T: Sample, L: Leftover> Pursuit<'a, T, L> {
    /// From the best fit near `lines`, whose first is the offset, to no more than `most` others.
    pub fn new(rows: &'a [&'a [T]], lines: Vec<Line>, leftover: L, most: usize) -> Self {
        let count = rows[0].len();
        let (most, allowance) =
            (most.min(count * T::PARTS / 5), Allowance::of(most_work(count * rows.len())));
        let even = Vec::from_iter(rows.iter().map(|&row| (row, 1.0)));
        let (fits, normal) = refine_rows(&even, vec![lines; rows.len()], FINE_GAP);
        Self { rows, fits, normal, leftover, is_seen: false, most, allowance, passes: 0 }
    }

    /// Makes the same `change` to each row's lines, and refines them. Returns what was there before.
    pub fn refit(&mut self, change: impl Fn(&mut Vec<Line>)) -> (Vec<Fit>, Normal) {
        let mut lines = Vec::from_iter(self.fits.iter().map(|fit| fit.lines.clone()));
        lines.iter_mut().for_each(change);
        let (before, each) =
            (work::spent(), pass_work(lines[0].len(), self.rows[0].len(), self.rows.len()));
        let weights = if self.rows.len() > 1 { precisions::<T>(&self.fits) } else { vec![1.0] };
        let rows = Vec::from_iter(self.rows.iter().copied().zip(weights));
        let (fits, normal) = refine_rows(&rows, lines, FINE_GAP);
        self.is_seen = false;
        self.passes += (work::spent() - before) as usize / each;
        (replace(&mut self.fits, fits), replace(&mut self.normal, normal))
    }

    /// Brings the leftover up to date.
    pub fn look(&mut self) {
        if !replace(&mut self.is_seen, true) {
            work::charge(120 * self.rows[0].len() * self.rows.len());
            self.leftover.update(&self.fits, &self.normal);
        }
    }

    fn is_spent(&self) -> bool {
        self.passes > MOST_PASSES
            || self.passes > LEAST_PASSES && self.allowance.is_spent()
            || !work::is_left()
    }

    /// In bins, how far the nearest line, or the offset, lies from a frequency.
    pub fn nearest_line(&self, omega: f64) -> f64 {
        let Fit { lines, count, .. } = &self.fits[0];
        lines.iter().map(|line| bins_apart(line.omega, omega, *count)).fold(f64::MAX, f64::min)
    }

    /// Adds lines while any is worth its price, and the caller, shown the peaks that are next,
    /// `accepts` how it goes. Says whether none is left.
    pub fn grow(&mut self, mut accepts: impl FnMut(&Self, &[Peak]) -> bool) -> bool {
        self.passes = 0;
        for _ in 0..MOST_ROUNDS {
            self.look();
            let peaks = self.leftover.peaks(&self.fits);
            let fresh = self.fresh(&peaks);
            if !accepts(self, &fresh) {
                return false;
            }
            let Some(top) = peaks.first() else { return true };
            if self.is_spent() {
                return false;
            }
            let old =
                self.refit(|lines| lines.extend(fresh.iter().map(|peak| Line::free(peak.omega))));
            self.prune();
            let fall = |row: usize| old.0[row].energy - self.fits[row].energy;
            if self.leftover.margin(top.omega, fall, &self.fits) < 0.5 {
                (self.fits, self.normal) = old;
                return !self.leftover.is_loud(top, &self.fits);
            }
        }
        false
    }

    /// Those of the `peaks` that are no sidelobes or bias, as far as there is room for them.
    fn fresh(&self, peaks: &[Peak]) -> Vec<Peak> {
        let (mut seen, mut fresh) = (Vec::new(), Vec::new());
        for peak in peaks {
            let has_room = self.fits[0].tones().len() + fresh.len() < self.most;
            if has_room && stands_clear(peak, &seen, self.fits[0].count) {
                seen.push(*peak);
                let gap = if peak.power > STRONG * peaks[0].power { FINE_GAP } else { BESIDE };
                fresh.extend((self.nearest_line(peak.omega) > gap).then_some(*peak));
            }
        }
        fresh
    }

    /// Drops the lines that are not worth their price. Says whether there were any.
    pub fn prune(&mut self) -> bool {
        let before = self.fits[0].lines.len();
        // Each turn drops a line or more.
        loop {
            let Fit { lines, count, .. } = &self.fits[0];
            let margin = |k: usize| {
                let worth = |row: usize| self.normal.worth(k, &self.fits[row].lines[k]);
                (k, self.leftover.margin(lines[k].omega, worth, &self.fits))
            };
            let mut weak = Vec::from_iter((1..lines.len()).map(margin).filter(|own| own.1 < 1.0));
            weak.sort_rising(|own| own.1);
            let (mut dropped, reach) = (Vec::new(), if self.is_spent() { 0.0 } else { COUPLED });
            for (k, _) in weak {
                let is_clear = |&other: &usize| {
                    bins_apart(lines[k].omega, lines[other].omega, *count) >= reach
                };
                dropped.extend(dropped.iter().all(is_clear).then_some(k));
            }
            if dropped.is_empty() {
                return lines.len() < before;
            }
            dropped.sort_unstable();
            self.refit(|lines| dropped.iter().rev().for_each(|&k| _ = lines.remove(k)));
        }
    }

    /// Tries the fit without each line that has a close neighbour, which may move to take its place,
    /// and with a real line beside half the rate put on it. Says whether any of those stood.
    pub fn simplify(&mut self) -> bool {
        let mut is_simpler = false;
        for k in (1..self.fits[0].lines.len()).rev() {
            let Fit { lines, count, .. } = &self.fits[0];
            let (omega, power) = (lines[k].omega, |k: usize| -> f64 {
                self.fits.iter().map(|fit| fit.lines[k].gain.norm_sqr()).sum()
            });
            let covers = |other: usize| {
                other != k
                    && bins_apart(lines[other].omega, omega, *count) < 1.0
                    && power(other) >= power(k)
            };
            let old = if T::PARTS == 1 && bins_apart(omega, PI, *count) < NEAR_NYQUIST {
                self.refit(|lines| lines[k] = Line::pinned(PI))
            } else if !self.is_spent() && (1..lines.len()).any(covers) {
                self.refit(|lines| _ = lines.remove(k))
            } else {
                continue;
            };
            let rise = |row: usize| self.fits[row].energy - old.0[row].energy;
            if self.leftover.margin(omega, rise, &old.0) >= 1.0 {
                (self.fits, self.normal) = old;
            } else {
                is_simpler = true;
            }
        }
        is_simpler
    }
}

/// The weight of each row, as one over its variance. A short row gives that roughly, so it leans to the others'.
pub(crate) fn precisions<T: Sample>(fits: &[Fit]) -> Vec<f64> {
    /// The real numbers that the rows' typical noise counts as, beside those of a row's own.
    const TYPICAL_WEIGHT: f64 = 8.0;
    let spare = fits[0].spare_of_gains::<T>();
    let energy = |fit: &Fit| fit.energy + fit.least_energy() / fit.count as f64;
    let typical = quantile(&mut Vec::from_iter(fits.iter().map(energy)), 0.5) / spare;
    fits.iter()
        .map(|fit| (spare + TYPICAL_WEIGHT) / (energy(fit) + TYPICAL_WEIGHT * typical))
        .collect()
}
