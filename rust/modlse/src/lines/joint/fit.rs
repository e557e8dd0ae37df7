//! Steady lines that are fitted to several rows at once, each row weighed by its own noise.

use std::f64::consts::PI;

use super::super::steady::{
    FINE_GAP, Fit, Line, Normal, bins_apart, frequency_covariance, most_work, refine_rows,
};
use super::pool::{Pool, least_energy, spare};
use super::shared::SharedLines;
use crate::Sample;
use crate::math::{Allowance, quantile, work};

/// The real numbers that the rows' typical noise counts as, beside those of a row's own.
const TYPICAL_WEIGHT: f64 = 8.0;

pub(super) struct JointFit<'a, T> {
    pub rows: &'a [&'a [T]],
    /// One for each row, at the same frequencies.
    pub fits: Vec<Fit>,
    pub normal: Normal,
    pub pool: Pool,
    allowance: Allowance,
}

impl<'a, T: Sample> JointFit<'a, T> {
    /// The best near the frequencies `start`.
    pub fn new(rows: &'a [&'a [T]], start: &[f64]) -> Self {
        let (count, tones) = (rows[0].len(), start.iter().map(|&omega| Line::free(omega)));
        let lines: Vec<Line> = [Line::pinned(0.0)].into_iter().chain(tones).collect();
        let normal = Normal::new::<T>(&lines, count);
        let project = |row: &&[T]| normal.project(row, lines.clone()).into_fit(count);
        let fits: Vec<Fit> = rows.iter().map(project).collect();
        let (fits, normal) = refined(rows, &fits, |_| {});
        let allowance = Allowance::of(most_work(count * rows.len()));
        Self { rows, pool: Pool::new(rows, &fits, &normal), fits, normal, allowance }
    }

    /// Makes the same `change` to each row's lines.
    pub fn refit(&mut self, change: impl Fn(&mut Vec<Line>)) {
        (self.fits, self.normal) = refined(self.rows, &self.fits, change);
        self.pool = Pool::new(self.rows, &self.fits, &self.normal);
        work::charge(120 * self.fits[0].count * self.rows.len());
    }

    pub fn is_spent(&self) -> bool {
        self.allowance.is_spent()
    }

    pub fn nearest_line(&self, omega: f64) -> f64 {
        let Fit { lines, count, .. } = &self.fits[0];
        lines.iter().map(|line| bins_apart(line.omega, omega, *count)).fold(f64::MAX, f64::min)
    }

    /// They are `complete` if nothing but noise is left.
    pub fn into_lines(mut self, complete: bool) -> SharedLines {
        // A real line at half the rate has no phase to tell its frequency by.
        let count = self.fits[0].count;
        let is_at_edge = |line: &Line| {
            T::PARTS == 1 && line.free && bins_apart(line.omega, PI, count) < FINE_GAP
        };
        if self.fits[0].lines.iter().any(is_at_edge) {
            self.refit(|lines| {
                lines
                    .iter_mut()
                    .filter(|own| is_at_edge(own))
                    .for_each(|own| *own = Line::pinned(PI))
            });
        }
        let omegas: Vec<f64> = self.fits[0].lines.iter().map(|line| line.omega).collect();
        let colour = self.pool.colour::<T>();
        let floor =
            |&omega: &f64| if colour.is_empty() { 1.0 } else { self.pool.floor_near(omega) };
        let floors: Vec<f64> = omegas.iter().map(floor).collect();
        let lines = self.fits.iter().map(|fit| &fit.lines[..]);
        let mut covariance = frequency_covariance(
            &self.normal,
            &Vec::from_iter(lines.zip(precisions::<T>(&self.fits))),
        );
        let copies = self.rows.len() as f64 / self.pool.independent;
        for (i, j) in (0..omegas.len().pow(2)).map(|k| (k / omegas.len(), k % omegas.len())) {
            covariance[(i, j)] *= copies * (floors[i] * floors[j]).sqrt();
        }
        let mut lines = SharedLines::new::<T>(&omegas, covariance, count);
        (lines.floors, lines.colour) = (floors, colour);
        (lines.complete, lines.independent) = (complete, self.pool.independent);

        lines
    }
}

/// After the same `change` to each row's lines.
fn refined<T: Sample>(
    rows: &[&[T]],
    fits: &[Fit],
    change: impl Fn(&mut Vec<Line>),
) -> (Vec<Fit>, Normal) {
    let mut lines: Vec<Vec<Line>> = fits.iter().map(|fit| fit.lines.clone()).collect();
    lines.iter_mut().for_each(change);
    refine_rows(&Vec::from_iter(rows.iter().copied().zip(precisions::<T>(fits))), lines, FINE_GAP)
}

/// One over each row's variance. A short row gives its own roughly, so that leans to the others'.
fn precisions<T: Sample>(fits: &[Fit]) -> Vec<f64> {
    let (spare, energy) =
        (spare::<T>(&fits[0]), |fit: &Fit| fit.energy + least_energy(fit) / fit.count as f64);
    let typical = quantile(&mut Vec::from_iter(fits.iter().map(energy)), 0.5) / spare;
    fits.iter()
        .map(|fit| (spare + TYPICAL_WEIGHT) / (energy(fit) + TYPICAL_WEIGHT * typical))
        .collect()
}
