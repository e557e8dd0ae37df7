//! The spectrum of what a fit leaves in all the rows together, and the price of a line in it.

use std::f64::consts::{PI, TAU};

use super::super::fit::Fit;
use super::super::line::bins_apart;
use super::super::normal::Normal;
use super::peak::{Peak, clear_of_edges};
use super::rounds::Leftover;
use crate::Sample;
use crate::lines::criterion::{PooledPrice, gain};
use crate::math::{Periodogram, Sort, energy, inner, mean, peak, quantile, vertex};

/// The bins, over all the rows, whose median gives the noise on one side of a line; and the least
/// and the most of them in one row.
const FLOOR_BINS: (f64, f64, f64) = (96.0, 5.0, 24.0);
/// In bins. Nearer than this to a line, the fit has taken some of the noise.
const NOTCH: f64 = 0.8;
/// In noise powers. A weaker line may be only a colour, so it counts as the noise in its own bin.
const MAY_BE_COLOUR: f64 = 300.0;
/// The standard errors by which a floor or a correlation is discounted, and those that show colour.
const DISCOUNT: f64 = 2.5;
const COLOURED: f64 = 4.5;
/// The places at which colour is looked for.
const PLACES: usize = 32;

/// The share of its price that a peak must show. A line gains more once it is placed exactly.
const PROMISE: f64 = 0.8;

pub(crate) struct Pool<'a, T> {
    rows: &'a [&'a [T]],
    /// Round the circle, the mean and the most over the rows of the power, in each row's noise.
    means: Vec<f64>,
    mosts: Vec<f64>,
    /// The frequencies fitted, and for real rows their mirrors, each with its line's mean power.
    notches: Vec<(f64, f64)>,
    count: usize,
    /// The real numbers in a row, less those fitted.
    spare: f64,
    /// How many rows with independent noise these are worth.
    pub independent: f64,
    /// Whether the strong lines are in, so that what is left shows the noise. Until then it is taken
    /// as white, and as unrelated from row to row.
    is_settled: bool,
    price: PooledPrice,
    /// The least that the noise may be anywhere, over its mean.
    lowest: f64,
}

impl<'a, T: Sample> Pool<'a, T> {
    /// It shows nothing until it is updated.
    pub fn new(rows: &'a [&'a [T]]) -> Self {
        let (count, price) =
            (rows[0].len(), PooledPrice::new(rows[0].len() * T::PARTS, rows.len(), 1.0));
        let (means, mosts, notches) = Default::default();
        Self {
            rows,
            means,
            mosts,
            notches,
            count,
            spare: 1.0,
            independent: 1.0,
            is_settled: false,
            price,
            lowest: 1.0,
        }
    }

    /// From now on what is left shows the noise.
    pub fn settle(&mut self) {
        self.is_settled = true;
        self.set_prices();
    }

    fn set_prices(&mut self) {
        let colour = if self.is_settled { self.colour() } else { Vec::new() };
        self.lowest = colour.iter().map(|own| own.1 / 2.0).fold(1.0, f64::min);
        let independent = if self.is_settled { self.independent } else { self.rows.len() as f64 };
        self.price = PooledPrice::new(self.count * T::PARTS, self.rows.len(), independent);
    }

    /// The local maxima, strongest first, that gain over this `share` of a line's price.
    pub fn maxima(&self, share: f64) -> Vec<Peak> {
        let size = self.means.len();
        // A peak is part of the energy that is left, and a line there would take it off.
        let ratio = |power: f64| power / (0.5 * self.spare - power).max(1e-9 * power);
        let mut peaks = Vec::new();
        for bin in 0..if T::PARTS == 1 { size / 2 + 1 } else { size } {
            let is_high = |_: &f64| {
                let omega = TAU * bin as f64 / size as f64;
                let [mean, most] = [self.means[bin], self.mosts[bin]].map(ratio);
                self.margin_in_noise(omega, |floor| {
                    [mean, most].map(|own| gain(own, floor, self.spare))
                }) > share
            };
            let top = |powers: &Vec<f64>| {
                let [before, at, after] = [size - 1, 0, 1].map(|k| powers[(bin + k) % size]);
                (at > before && at >= after).then(|| vertex(before, at, after))
            };
            if let Some(shift) = top(&self.means).or(top(&self.mosts)).filter(is_high) {
                let omega = TAU * (bin as f64 + shift) / size as f64;
                let omega = clear_of_edges::<T>(omega, self.count);
                peaks.push(Peak { omega, power: self.means[bin] });
            }
        }
        peaks.sort_falling(|own| own.power);
        peaks
    }

    /// How many times its price a line at `omega` gains, given its mean and its most `nats` over the
    /// rows, in noise of so many times the mean power.
    pub fn margin_in_noise(&self, omega: f64, nats: impl Fn(f64) -> [f64; 2]) -> f64 {
        let at = |floor: f64| {
            let [mean, most] = nats(floor);
            self.price.margin(mean, most)
        };
        // The noise near a peak is dear to find, and most peaks fail in any.
        let best = at(self.lowest);
        if !self.is_settled || best < PROMISE {
            best
        } else {
            at(self.floor_near(omega).max(self.lowest))
        }
    }

    /// The noise's power near a frequency, over its mean; 1 unless it surely differs. It is that of
    /// the louder side, lest a band's edge pass for a line.
    pub fn floor_near(&self, omega: f64) -> f64 {
        let (level, error) = self.level_near(omega, f64::max);
        (level.signum() * (level.abs() - DISCOUNT * error).max(0.0)).exp()
    }

    /// Frequencies, rising, with the noise's power there over its mean. Empty if it is white.
    pub fn colour(&self) -> Vec<(f64, f64)> {
        let first = if T::PARTS == 1 { 0.0 } else { -PI };
        let omegas = (0..=PLACES).map(|k| first + (PI - first) * k as f64 / PLACES as f64);
        let levels: Vec<_> =
            omegas.map(|omega| (omega, self.level_near(omega, f64::midpoint))).collect();
        let is_coloured = levels.iter().any(|(_, (level, error))| level.abs() > COLOURED * error);
        levels.iter().filter(|_| is_coloured).map(|(omega, own)| (*omega, own.0.exp())).collect()
    }

    /// The mean power that may be noise at a frequency. `None` where a line hides it.
    fn power_at(&self, omega: f64) -> Option<f64> {
        let apart = |own: &(f64, f64)| bins_apart(own.0, omega, self.count);
        let nearest = self.notches.iter().min_by(|a, b| apart(a).total_cmp(&apart(b)))?;
        if apart(nearest) <= NOTCH {
            return (apart(nearest) < 0.5 && nearest.1 < MAY_BE_COLOUR).then_some(nearest.1);
        }
        let size = self.means.len();
        Some(self.means[((omega / TAU).rem_euclid(1.0) * size as f64 + 0.5) as usize % size])
    }

    /// The logarithm of the noise's power, from those on the two sides, and its standard error.
    fn level_near(&self, omega: f64, join: fn(f64, f64) -> f64) -> (f64, f64) {
        let wanted = (FLOOR_BINS.0 / self.independent).clamp(FLOOR_BINS.1, FLOOR_BINS.2) as usize;
        let (wanted, bin) = (wanted.min(self.count / 4), TAU / self.count as f64);
        // Wilson and Hilferty's median of a mean of exponentials.
        let median = (1.0 - (9.0 * self.independent).recip()).powi(3);
        let side = |sign: f64| {
            let places = (1..self.count / 2).map(|k| omega + sign * k as f64 * bin);
            let mut powers: Vec<f64> =
                places.filter_map(|own| self.power_at(own)).take(wanted).collect();
            if powers.is_empty() {
                0.0
            } else {
                (quantile(&mut powers, 0.5) / median).max(1e-12).ln()
            }
        };
        (join(side(-1.0), side(1.0)), 1.4 / (wanted as f64 * self.independent).sqrt())
    }
}

impl<T: Sample> Leftover for Pool<'_, T> {
    fn update(&mut self, fits: &[Fit], normal: &Normal) {
        let (rows, count, spare) = (self.rows, self.count, fits[0].spare_of_gains::<T>());
        let mut spectrum = Periodogram::new::<T>(2 * count);
        let (mut means, mut mosts) = (vec![0.0; spectrum.len()], vec![0.0f64; spectrum.len()]);
        let (mut likeness, mut last) = (0.0, Vec::new());
        let mut levels = vec![0.0; fits[0].lines.len()];
        levels[0] = f64::INFINITY;
        for (samples, fit) in rows.iter().zip(fits) {
            let mut residual = fit.residual(samples);
            let scale = (energy(&residual) + fit.least_energy()).sqrt().recip();
            residual.iter_mut().for_each(|value| *value = *value * scale);
            spectrum.compute(&residual);
            let unit = spare / (count * T::PARTS) as f64;
            for ((mean, most), power) in means.iter_mut().zip(&mut mosts).zip(spectrum.powers()) {
                (*mean, *most) = (*mean + unit * power / rows.len() as f64, most.max(unit * power));
            }
            for (k, level) in levels.iter_mut().enumerate().skip(1) {
                let share = normal.worth(k, &fit.lines[k]) * scale * scale;
                *level += 0.5 * spare * share / rows.len() as f64;
            }
            likeness += inner(&last, &residual).power();
            last = residual;
        }
        let circle = |half: Vec<f64>| {
            let mirrored = half[1..=spectrum.size() - half.len()].iter().rev();
            half.iter().chain(mirrored).copied().collect()
        };
        // Unrelated rows are this alike by chance.
        let (others, chance) = ((rows.len() - 1) as f64, T::PARTS as f64 / spare);
        let by_chance = chance * (others + DISCOUNT * (2.0 * others / T::PARTS as f64).sqrt());
        let independent = rows.len() as f64 / (1.0 + (likeness - by_chance).max(0.0));
        let sides = [1.0, -1.0];
        let mirrored = |(omega, level): (f64, f64)| sides.map(|side| (side * omega, level));
        let notches = fits[0]
            .lines
            .iter()
            .map(|line| line.omega)
            .zip(levels)
            .flat_map(|own| mirrored(own).into_iter().take(2 / T::PARTS));
        (self.means, self.mosts, self.notches) = (circle(means), circle(mosts), notches.collect());
        (self.spare, self.independent) = (spare, independent);
        self.set_prices();
    }

    fn peaks(&self, _: &[Fit]) -> Vec<Peak> {
        self.maxima(PROMISE)
    }

    fn is_loud(&self, peak: &Peak, _: &[Fit]) -> bool {
        self.margin_in_noise(peak.omega, |floor| [peak.power / floor; 2]) > 2.0
    }

    fn margin(&self, omega: f64, explains: impl Fn(usize) -> f64, fits: &[Fit]) -> f64 {
        let left = Vec::from_iter(fits.iter().map(|fit| fit.energy + fit.least_energy()));
        self.margin_in_noise(omega, |floor| {
            let nats = |row: usize| {
                gain(explains(row).max(0.0), floor * left[row], fits[0].spare_of_gains::<T>())
            };
            let each = Vec::from_iter((0..fits.len()).map(nats));
            [mean(&each), peak(&each)]
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::super::line::Line;
    use super::super::rounds::Pursuit;
    use super::*;
    use crate::math::test_signals::row_noise;

    fn with_pool<R>(row: impl Fn(u64) -> Vec<f64>, read: impl Fn(&Pool<'_, f64>) -> R) -> R {
        let rows = Vec::from_iter((0..24).map(row));
        let rows = Vec::from_iter(rows.iter().map(Vec::as_slice));
        let mut pursuit = Pursuit::new(&rows, vec![Line::pinned(0.0)], Pool::new(&rows), 0);
        pursuit.look();
        read(&pursuit.leftover)
    }

    #[test]
    fn copies_of_a_row_are_worth_one() {
        assert_eq!(with_pool(|seed| row_noise(seed, 128, 1.0), |pool| pool.independent), 24.0);
        assert!(with_pool(|_| row_noise(0, 128, 1.0), |pool| pool.independent) < 1.1);
    }

    #[test]
    fn the_floor_follows_a_colour() {
        assert!(with_pool(|seed| row_noise(seed, 128, 1.0), |pool| pool.colour()).is_empty());
        let summed =
            |seed| row_noise::<f64>(seed, 129, 1.0).windows(2).map(|w| w[0] + w[1]).collect();
        with_pool(summed, |pool| {
            assert!(!pool.colour().is_empty());
            assert!(pool.floor_near(0.3) > 1.3 && pool.floor_near(2.7) < 0.4);
        });
    }
}
