//! One strong tone behind folds that leave too few samples settled for any path to get through.
//!
//! Whatever the response, the output keeps a part of the sawtooth's first harmonic, `sin 2πy`. For a
//! tone that has the tone's period, and a matched filter finds its size and its phase.

use std::f64::consts::{PI, TAU};

use log::debug;
use num_complex::Complex64;

use super::super::fit::Guess;
use super::super::outline::{Outline, mean_count};
use super::period::{fundamental, whole_period};
use crate::lines::{Line, refit};
use crate::math::{Sort, energy, mean, phasors, scatter, sum, vectorized, work};

/// The samples, from the first, on which the tone is sought.
const WINDOW: usize = 512;
/// The fewest periods that show it, and those that are enough to tell its size.
const FEWEST_PERIODS: f64 = 3.0;
const PERIODS: f64 = 5.0;
/// In folds a sample, the steepest tone that is tried; and in folds, the smallest and the largest.
const STEEPEST: f64 = 2.0;
const SMALLEST: f64 = 1.0;
const LARGEST: f64 = 16.0;
/// The least share of the samples' power that must repeat, and that the tone and the outline must hold.
const LEAST_SHARE: f64 = 0.5;

/// `size * cos(omega * m + phase)`, in folds.
#[derive(Debug, Clone, Copy)]
struct Tone {
    size: f64,
    omega: f64,
    phase: f64,
}

/// The tone behind some `folded` samples, and the outline of a fold. `None` if there is none.
pub(crate) fn tone_in_transit(folded: &[f64]) -> Option<(Guess, Outline)> {
    let mut samples =
        Vec::from_iter(folded.iter().map(|&own| if own.is_finite() { own } else { 0.0 }));
    let level = mean(&samples);
    samples.iter_mut().for_each(|sample| *sample -= level);
    let window = &samples[..samples.len().min(WINDOW)];
    let band = FEWEST_PERIODS / window.len() as f64..STEEPEST / 2.0 / SMALLEST / TAU;
    let frequency = fundamental(window, band).filter(|found| found.1 > LEAST_SHARE)?.0;
    let lowest =
        whole_period(frequency, window.len()).filter(|&period| frequency * period as f64 > 1.5);
    let lowest =
        lowest.and_then(|period| fundamental(window, 0.75 / period as f64..1.5 / period as f64));
    let (mut tone, best) = lowest
        .map(|found| found.0)
        .into_iter()
        .chain([frequency])
        .find_map(|own| tone_at(TAU * own, window))?;
    let mut known = window.len();
    while known < samples.len() && work::is_left() {
        known = samples.len().min(2 * known);
        tone = tone.refined(&sawtooth(&samples[..known], tone.omega));
    }
    let signal = signal(tone, best, 0.0).take(folded.len()).collect();
    Some((Guess { signal, left_out: Vec::new() }, best.0))
}

/// How a tone gives the samples: the outline of a fold, the tone's sign, and its offset in folds.
type Setting = (Outline, f64, f64);

/// The input of the circuit, so many samples before each one.
fn signal(tone: Tone, (outline, sign, offset): Setting, before: f64) -> impl Iterator<Item = f64> {
    tone.values(outline.halfway() - before).map(move |value| sign * value + offset)
}

/// The tone at this `omega` that best explains a `window` of samples, if any does well enough.
fn tone_at(omega: f64, window: &[f64]) -> Option<(Tone, Setting)> {
    let first = sawtooth(window, omega);
    let outlines = || {
        Outline::USUAL
            .into_iter()
            .flat_map(|own| [0.8, 1.0, 1.25].map(|factor| own.stretched(factor)))
    };
    let tries = Tone::peaks_at(omega, &first).into_iter().flat_map(|tone| {
        let tone = tone.refined(&first);
        let offset = (Complex64::I * tone.matched(&first)).arg() / TAU;
        // A tone of the other sign has the same first harmonic, half a fold away.
        outlines()
            .flat_map(move |own| [(tone, (own, 1.0, offset)), (tone, (own, -1.0, 0.5 - offset))])
    });
    let head = &window[..window.len().min((PERIODS * TAU / omega) as usize)];
    // A small error in the outline's length leaves much of the tone's slope, so that counts for less.
    let size = |values: &[f64]| 0.9 * energy(&sawtooth(values, omega)) + 0.1 * scatter(values);
    let left = tries.map(|(tone, own)| (size(&left_by(tone, own, head)), tone, own));
    let (left, tone, best) = left.min_by(|a, b| a.0.total_cmp(&b.0))?;
    let left = left / size(head);
    debug!("{tone:.4?} in transit leaves {left:.2} of the power");
    (left < 1.0 - LEAST_SHARE).then_some((tone, best))
}

/// The `samples` less their line at `omega`. A late fold lets the tone's slope through, which is no
/// part of the sawtooth.
fn sawtooth(samples: &[f64], omega: f64) -> Vec<f64> {
    refit(samples, vec![Line::pinned(0.0), Line::pinned(omega)]).residual(samples)
}

/// What a `tone` leaves of the `samples`, through a circuit in this `setting`.
fn left_by(tone: Tone, setting: Setting, samples: &[f64]) -> Vec<f64> {
    work::charge(200 * samples.len());
    let input = |before: f64| signal(tone, setting, before);
    let mut left = Vec::from_iter(samples.iter().zip(input(0.0)).map(|(own, input)| own - input));
    for (a, b) in setting.0.knots().zip(setting.0.knots().skip(1)) {
        for (left, (from, to)) in left.iter_mut().zip(input(a.0).zip(input(b.0))) {
            *left += (b.1 - a.1) * mean_count(from, to);
        }
    }
    left
}

impl Tone {
    /// A sample apart, from this `time` on.
    fn values(self, time: f64) -> impl Iterator<Item = f64> {
        let first = Complex64::from_polar(self.size, self.omega * time + self.phase);
        phasors(first, Complex64::cis(self.omega)).map(|own| own.re)
    }

    /// The `samples` under the taper of its matched filter, each with the tone's value. A response
    /// weakens fast folds and may turn their sign, so those near the turning points count for most.
    fn tapered(self, samples: &[f64]) -> impl Iterator<Item = (f64, f64)> {
        let each = samples.iter().zip(self.values(0.0));
        each.map(move |(sample, value)| ((value / self.size).powi(4) * sample, value))
    }

    /// The output of that filter.
    fn matched(self, samples: &[f64]) -> Complex64 {
        work::charge(40 * samples.len());
        self.tapered(samples).map(|(own, value)| Complex64::from_polar(own, -TAU * value)).sum()
    }

    /// Those at this `omega` whose filters give most, on a grid of sizes and phases.
    fn peaks_at(omega: f64, samples: &[f64]) -> Vec<Self> {
        /// In folds, the spacing of the grid.
        const SPACING: f64 = 0.15;
        /// A response can weaken the true peak, so this many are kept.
        const KEPT: usize = 12;
        let samples = &samples[..samples.len().min((PERIODS * TAU / omega) as usize)];
        let sizes = (LARGEST.min(STEEPEST / omega) / SPACING) as usize;
        let mut by_size = vec![(0.0, Self { size: 0.0, omega, phase: 0.0 }); sizes];
        for phase in (0..2 * sizes)
            .map(|k| PI * k as f64 / (2 * sizes) as f64)
            .take_while(|_| work::is_left())
        {
            work::charge(4 * sizes * samples.len());
            let unit = Self { size: SPACING, omega, phase };
            let (mut terms, turns): (Vec<_>, Vec<_>) = unit
                .tapered(samples)
                .map(|(own, value)| (Complex64::from(own), Complex64::cis(-TAU * value)))
                .unzip();
            for (k, best) in (1..).zip(&mut by_size) {
                let power = vectorized(
                    #[inline(always)]
                    || {
                        terms.iter_mut().zip(&turns).for_each(|(term, turn)| *term *= turn);
                        sum(&terms).norm_sqr()
                    },
                );
                if power > best.0 {
                    *best = (power, Self { size: SPACING * f64::from(k), ..unit });
                }
            }
        }
        let is_peak =
            |own: &&[(f64, Self)]| own[1].0 > own[0].0.max(own[2].0) && own[1].1.size >= SMALLEST;
        let mut peaks = Vec::from_iter(by_size.windows(3).filter(is_peak).map(|own| own[1]));
        peaks.sort_falling(|own| own.0);
        peaks.into_iter().take(KEPT).map(|peak| peak.1).collect()
    }

    /// At the nearest peak of its filter, by a parabola along each of its parameters in turn.
    fn refined(mut self, samples: &[f64]) -> Self {
        /// In folds, how far each probe moves it.
        const PROBES: [f64; 4] = [0.08, 0.08, 0.04, 0.02];
        let middle = samples.len() as f64 / 2.0;
        let moved = |own: Self, parameter: usize, folds: f64| match (parameter, folds / own.size) {
            (0, turn) => Self { omega: own.omega + turn / middle, phase: own.phase - turn, ..own },
            (1, turn) => Self { phase: own.phase + turn, ..own },
            _ => Self { size: own.size + folds, ..own },
        };
        for (probe, parameter) in PROBES.into_iter().flat_map(|probe| [0, 1, 2].map(|k| (probe, k)))
        {
            let [before, at, after] =
                [-probe, 0.0, probe].map(|by| moved(self, parameter, by).matched(samples).norm());
            let bend = (2.0 * at - before - after).max(0.25 * (after - before).abs()).max(1e-300);
            self = moved(self, parameter, 0.5 * probe * (after - before) / bend);
        }
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_turning_phasor_gives_the_cosines() {
        let tone = Tone { size: 9.0, omega: 0.137, phase: 2.0 };
        for (m, value) in (0..1_000_000).zip(tone.values(-1.3)) {
            assert!((value - 9.0 * (0.137 * (f64::from(m) - 1.3) + 2.0).cos()).abs() < 1e-8);
        }
    }
}
