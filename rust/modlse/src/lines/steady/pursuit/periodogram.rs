//! The periodogram of what a fit leaves of one record, in noise that is taken to be white.

use std::f64::consts::{LN_2, PI};

use super::super::fit::{Fit, MOST_LINES};
use super::super::line::{bins_apart, round_off};
use super::super::normal::Normal;
use super::peak::{Peak, clear_of_edges};
use super::rounds::Leftover;
use crate::Sample;
use crate::lines::criterion::{energy_for, is_white, line_price};
use crate::math::{Periodogram, hann, mean, quantile, vertex};

/// A record is padded to twice its length, but a long one by this many samples or a quarter: its
/// transform no longer fits the cache.
const MOST_PADDING: usize = 1 << 16;
/// The noise near a peak is judged from this many bins on each side.
const NEIGHBOURHOOD: isize = 24;

pub(super) struct Lone<'a, T> {
    samples: &'a [T],
    spectrum: Periodogram,
    /// The noise power, judged by the median so that lines do not raise it.
    floor: f64,
    /// No line under this power can be told from round-off.
    pub least: f64,
    /// In nats, that of a line.
    pub price: f64,
    /// Whether all lines are in, so that what is left is the noise.
    pub is_settled: bool,
}

impl<'a, T: Sample> Lone<'a, T> {
    pub fn new(samples: &'a [T]) -> Self {
        let spectrum = Periodogram::new::<T>(
            samples.len() + samples.len().min(MOST_PADDING.max(samples.len() / 4)),
        );
        let price = line_price(samples.len() * T::PARTS);
        Self { samples, spectrum, floor: 0.0, least: 0.0, price, is_settled: false }
    }

    /// The noise power that a `fit` leaves, raised for the doubt in it when few samples are spare.
    pub fn noise_left_by(&self, fit: &Fit) -> f64 {
        let spare = (fit.count * T::PARTS).saturating_sub(fit.parameters::<T>()).max(1) as f64;
        energy_for(self.price, fit.energy, spare) * T::PARTS as f64 / 2.0 / self.price
    }

    /// The frequencies of a few lines that stand alone, far over their price. Under a
    /// taper they all show at once, where a strong one's sidelobes would hide the rest.
    pub fn clear_lines(&mut self) -> Vec<f64> {
        const MOST: usize = 12;
        const FAR_OVER: f64 = 10.0;
        /// In bins, how far each must be from the others, their mirrors and the offset.
        const APART: f64 = 3.5;
        let (count, centre) = (self.samples.len(), mean(self.samples));
        let tapered =
            self.samples.iter().zip(hann(count)).map(|(&y, weight)| (y - centre) * weight);
        self.spectrum.compute(&tapered.collect::<Vec<T>>());
        let floor = self.spectrum.median((self.spectrum.len() / 64).max(2)) / count as f64 / LN_2;
        let mut lines: Vec<Peak> = Vec::new();
        for peak in self.maxima(FAR_OVER * self.price * floor, 4 * MOST) {
            let apart = |omega: f64| bins_apart(peak.omega, omega, count);
            // Hann's sidelobes fall as the cube of the distance. The margin is a factor of ten.
            let is_sidelobe =
                |line: &Peak| peak.power < line.power / apart(line.omega).powi(6) * 2.0;
            if lines.iter().any(is_sidelobe) {
                continue;
            }
            let others = lines.iter().map(|line| line.omega).chain([0.0]);
            if others.chain((T::PARTS == 1).then_some(PI)).any(|omega| apart(omega) < APART) {
                break;
            }
            lines.push(peak);
        }
        lines.iter().take(MOST).map(|line| line.omega).collect()
    }

    fn power(&self, bin: isize) -> f64 {
        self.spectrum.power(bin) / self.samples.len() as f64
    }

    fn noise_of(&self, bins: impl Iterator<Item = isize>) -> f64 {
        quantile(&mut bins.map(|bin| self.power(bin)).collect::<Vec<_>>(), 0.5) / LN_2
    }

    /// The noise power around a frequency: on the louder side, lest a band's edge pass for a line.
    pub fn floor_near(&self, omega: f64) -> f64 {
        let centre = (omega / self.spectrum.spacing()).round() as isize;
        let reach = NEIGHBOURHOOD * (self.spectrum.size() / self.samples.len()) as isize;
        self.noise_of(centre - reach..centre).max(self.noise_of(centre + 1..centre + 1 + reach))
    }

    pub fn is_white(&self) -> bool {
        let padding = self.spectrum.size() as f64 / self.samples.len() as f64;
        let power = |bin: isize| self.power((bin as f64 * padding) as isize).max(self.least);
        is_white(power, self.samples.len(), T::PARTS == 1)
    }

    /// The highest power within a bin of a line, which is where a change in its shape shows.
    pub fn top_near(&self, omega: f64) -> f64 {
        let centre = (omega / self.spectrum.spacing()).round() as isize;
        let reach = self.spectrum.size().div_ceil(self.samples.len()) as isize;
        (centre - reach..=centre + reach).map(|bin| self.power(bin)).fold(0.0, f64::max)
    }

    /// The local maxima above `level`, strongest first, and no more than `most`.
    fn maxima(&self, level: f64, most: usize) -> Vec<Peak> {
        let level = level.max(self.least);
        // What a line keeps of its power, so many points of the padded transform away.
        let kept = |points: f64| {
            let angle = PI * (points * self.samples.len() as f64 / self.spectrum.size() as f64);
            if angle == 0.0 { 1.0 } else { (angle.sin() / angle).powi(2) }
        };
        let least = kept(0.5) * level * self.samples.len() as f64;
        let mut peaks = Vec::new();
        for bin in self.spectrum.above(least) {
            let [before, at, after] =
                [-1, 0, 1].map(|step| self.spectrum.power(bin as isize + step));
            if at > before && at >= after {
                let [before, at, after] =
                    [before, at, after].map(|own| own / self.samples.len() as f64);
                let shift = vertex(before, at, after);
                let power = at / kept(shift);
                let omega = (bin as f64 + shift) * self.spectrum.spacing();
                if power > level {
                    peaks.push(Peak {
                        omega: clear_of_edges::<T>(omega, self.samples.len()),
                        power,
                    });
                }
            }
        }
        let by_power = |a: &Peak, b: &Peak| b.power.total_cmp(&a.power);
        if peaks.len() > most {
            peaks.select_nth_unstable_by(most, by_power);
            peaks.truncate(most);
        }
        peaks.sort_by(by_power);
        peaks
    }
}

impl<T: Sample> Leftover for Lone<'_, T> {
    fn update(&mut self, fits: &[Fit], _: &Normal) {
        const PIECE: usize = 1 << 14;
        let (fit, pieces) = (&fits[0], self.samples.chunks(PIECE).enumerate());
        let residuals = pieces.map(|(index, piece)| fit.residual_at(piece, index * PIECE));
        self.spectrum.compute_from(fit.peak, residuals);
        let stride = (self.spectrum.len() / 2048).max(2);
        let median = self.spectrum.median(stride) / self.samples.len() as f64 / LN_2;
        self.floor = median.min(self.noise_left_by(fit));
        self.least = (round_off(&fit.lines, fit.count) * fit.count as f64).max(1e-280);
    }

    fn peaks(&self, _: &[Fit]) -> Vec<Peak> {
        /// The share of its price that a peak must show. A line gains more once it is placed exactly.
        const PROMISE: f64 = 0.9;
        self.maxima(PROMISE * self.price * self.floor, 4 * MOST_LINES)
    }

    fn is_loud(&self, peak: &Peak, fits: &[Fit]) -> bool {
        peak.power > 2.0 * self.price * self.noise_left_by(&fits[0])
    }

    fn margin(&self, omega: f64, explains: impl Fn(usize) -> f64, fits: &[Fit]) -> f64 {
        /// The local median is itself noisy, so it counts only where it is clearly higher.
        const LOCAL_SHARE: f64 = 0.4;
        let (power, noise) = (explains(0) * T::PARTS as f64 / 2.0, self.noise_left_by(&fits[0]));
        let over = |noise: f64| power / (self.price * noise).max(self.least);
        if !self.is_settled {
            return over(noise.min(self.floor));
        }
        // No peak is left, so nowhere is the floor higher than one.
        let is_clear = over(noise) > 2.0 * self.price;
        over(if is_clear { noise } else { noise.max(LOCAL_SHARE * self.floor_near(omega)) })
    }
}
