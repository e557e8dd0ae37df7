//! A converter's figures, by the sine-fit definitions of IEEE 1241.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::converter::stretches;
use crate::lines::{Fit, Line, bins_apart, refit};
use crate::math::{Periodogram, is_missing, missing_in, peak, wrap};
use crate::options::LEAST_SAMPLES;
use crate::{Error, Result, Sample};

/// The highest harmonic that counts as distortion, as the standard has it unless another is stated.
const LAST_HARMONIC: i32 = 10;
/// In bins. A harmonic this near the tone, the offset or a lower one cannot be told from it.
const APART: f64 = 0.5;
/// The peaks that are fitted to find the largest spur. Between bins one may lose a fifth.
const MOST_PEAKS: usize = 4;
/// The turns of filling the samples that are left out, and the gain at which they have settled.
const MOST_TURNS: usize = 50;
const SETTLED: f64 = 1e-4;

/// The figures of an unfolded signal, about its strongest line. A steady sine is fitted, and all
/// that it leaves, other tones and drift too, is noise and distortion.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Metrics {
    /// The sine's power over that of all that is no harmonic.
    pub snr_db: f64,
    /// Its power over that of all that it leaves.
    pub sinad_db: f64,
    /// Its power over that of the largest spur, harmonic or not.
    pub sfdr_db: f64,
    /// The power of harmonics 2 to 10, wherever they alias to, over the sine's.
    pub thd_db: f64,
    /// The bits of an ideal converter of `full_scale` that leaves as much.
    pub enob: f64,
    /// The sine's own swing from peak to peak, as a folding converter has no range to refer to.
    pub full_scale: f64,
    /// How many of those bits come from folding: `log2(full_scale / (2 * threshold))`, or else 0.
    pub bits_gained: f64,
    /// Whether the fold counts behind the figures can be trusted.
    pub reliable: bool,
}

/// The parts of a [`Spectrum`](crate::Spectrum) that its metrics come from, for the bindings.
#[doc(hidden)]
#[allow(missing_docs)]
pub struct Measured<'a, T> {
    pub unfolded: &'a [T],
    pub glitches: &'a [usize],
    pub jumps: &'a [usize],
    pub fitted: Range<usize>,
    /// The strongest line's, in cycles a sample.
    pub frequency: Option<f64>,
    pub threshold: Option<f64>,
    pub reliable: bool,
}

impl<T: Sample> Measured<'_, T> {
    /// Those of the samples that were fitted, or of their longest part between jumps.
    pub fn metrics(&self) -> Result<Metrics> {
        let refuse = |rule: &str| Error::argument("a result for metrics", rule);
        let frequency = self.frequency.ok_or_else(|| refuse("one with a line in it"))?;
        let (mut samples, unit) = self.longest_stretch();
        let missing = missing_in(&samples);
        let (count, present) = (samples.len(), (samples.len() - missing.len()) as f64);
        if present < LEAST_SAMPLES as f64 {
            return Err(refuse(&format!("one with {LEAST_SAMPLES} samples that count")));
        }
        let omega = aliased::<T>(TAU * frequency);
        let is_at_nyquist = T::PARTS == 1 && bins_apart(omega, TAU / 2.0, count) < 1e-3;
        let tone = if is_at_nyquist { Line::pinned(omega) } else { Line::free(omega) };
        missing.iter().for_each(|&m| samples[m] = T::default());
        let sine = fit_around(&mut samples, &missing, vec![Line::pinned(0.0), tone]);
        let mut residual = sine.residual(&samples);
        missing.iter().for_each(|&m| residual[m] = T::default());
        let spur = largest_spur(&residual) * count as f64 / present;
        let harmonic = fit_around(&mut samples, &missing, with_harmonics::<T>(&sine));

        let size = sine.lines[1].gain.norm();
        let signal = size * size * T::PARTS as f64 / 2.0 * present;
        // Each harmonic also takes up its share of the noise.
        let parts = present * T::PARTS as f64;
        let spare = (parts - 2.0 * (harmonic.lines.len() - 2) as f64).max(1.0);
        let noise = (harmonic.energy * parts / spare).min(sine.energy);
        let decibels = |energy: f64| 10.0 * (signal / energy.max(f64::MIN_POSITIVE)).log10();
        let full_scale = 2.0 * size * unit;
        Ok(Metrics {
            snr_db: decibels(noise),
            sinad_db: decibels(sine.energy),
            sfdr_db: decibels(spur),
            thd_db: -decibels(sine.energy - harmonic.energy),
            // As a ratio, which is also defined where the sine and the residual are both nothing.
            enob: (decibels(sine.energy) / 10.0 * 10f64.log2() - 1.5f64.log2()) / 2.0,
            full_scale,
            bits_gained: self.threshold.map_or(0.0, |own| (size * unit / own).log2().max(0.0)),
            reliable: self.reliable,
        })
    }

    /// With NaN for each glitch, in the unit that is returned too, so that no square overflows.
    fn longest_stretch(&self) -> (Vec<T>, f64) {
        let end = self.fitted.end.min(self.unfolded.len());
        let fitted = self.fitted.start.min(end)..end;
        let inside =
            Vec::from_iter(self.jumps.iter().copied().filter(|jump| fitted.contains(jump)));
        let range = stretches(fitted.clone(), &inside).max_by_key(Range::len).unwrap_or(fitted);
        let mut samples = self.unfolded[range.clone()].to_vec();
        for m in self.glitches.iter().filter(|m| range.contains(m)) {
            samples[m - range.start] = T::of(f64::NAN);
        }
        let sizes = samples.iter().filter(|&&own| !is_missing(own)).map(|&own| peak(&[own]));
        let unit = sizes.fold(f64::MIN_POSITIVE, f64::max);
        samples.iter_mut().for_each(|sample| *sample = *sample / unit);
        (samples, unit)
    }
}

/// Where a tone of `omega` radians a sample is seen.
fn aliased<T: Sample>(omega: f64) -> f64 {
    let omega = TAU * wrap(omega / TAU);
    if T::PARTS == 1 { omega.abs() } else { omega }
}

/// The least-squares fit to all but the `missing` samples, which are moved onto it.
fn fit_around<T: Sample>(samples: &mut [T], missing: &[usize], lines: Vec<Line>) -> Fit {
    let mut fit = refit(samples, lines);
    for _ in (0..MOST_TURNS).take_while(|_| !missing.is_empty()) {
        let (model, before) = (fit.values::<T>(0, samples.len()), fit.energy);
        missing.iter().for_each(|&m| samples[m] = model[m]);
        fit = refit(samples, fit.lines);
        if before - fit.energy < SETTLED * fit.energy {
            break;
        }
    }
    fit
}

/// Distortion of I and Q apart puts harmonics on both sides of 0 Hz.
fn with_harmonics<T: Sample>(sine: &Fit) -> Vec<Line> {
    let mut lines = sine.lines.clone();
    for order in (2..=LAST_HARMONIC).flat_map(|order| [order, -order]) {
        let omega = aliased::<T>(f64::from(order) * sine.lines[1].omega);
        if lines.iter().all(|line| bins_apart(line.omega, omega, sine.count) > APART) {
            lines.push(Line::pinned(omega));
        }
    }
    lines
}

/// The most energy that one steady line takes out of `residual`.
fn largest_spur<T: Sample>(residual: &[T]) -> f64 {
    let mut spectrum = Periodogram::new::<T>(2 * residual.len());
    spectrum.compute(residual);
    let power = |bin: usize| spectrum.power(bin as isize);
    let mut peaks = spectrum.above(0.75 * spectrum.powers().fold(0.0, f64::max));
    peaks.retain(|&bin| power(bin) >= power(bin + 1).max(spectrum.power(bin as isize - 1)));
    peaks.sort_by(|&a, &b| power(b).total_cmp(&power(a)));
    let level = refit(residual, vec![Line::pinned(0.0)]).energy;
    let taken = |&bin: &usize| {
        let omega = aliased::<T>(bin as f64 * spectrum.spacing());
        let is_at_nyquist = T::PARTS == 1 && bin + 1 == spectrum.len();
        let line = if is_at_nyquist { Line::pinned(omega) } else { Line::free(omega) };
        level - refit(residual, vec![Line::pinned(0.0), line]).energy
    };
    peaks.iter().filter(|&&bin| bin > 0).take(MOST_PEAKS).map(taken).fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::math::test_signals::tones;

    fn measure<T: Sample>(unfolded: &[T], glitches: &[usize], jumps: &[usize]) -> Metrics {
        let (frequency, threshold) = (Some(1.3 / TAU), Some(0.5));
        let reliable = true;
        Measured {
            fitted: 0..usize::MAX,
            unfolded,
            glitches,
            jumps,
            frequency,
            threshold,
            reliable,
        }
        .metrics()
        .unwrap()
    }

    fn check<T: Sample>() {
        // The third harmonic is aliased, and the last line is no harmonic.
        let lines = [(1.3, 16.0), (2.6, 0.016), (3.9, 0.048), (0.4, 0.032)];
        let mut samples: Vec<T> = tones(&lines, 5000, 0.0);
        samples[77] += T::of(3.0);
        samples[1000..1400].fill(T::of(f64::NAN));
        samples[4900..].fill(T::default());
        let found = measure(&samples, &[77], &[4900]);
        let decibels = |squares: f64| 60.0 - 10.0 * squares.log10();
        let pairs = [
            (found.snr_db, decibels(4.0)),
            (found.sinad_db, decibels(14.0)),
            (found.sfdr_db, decibels(9.0)),
            (-found.thd_db, decibels(10.0)),
            (6.0206 * found.enob + 1.7609, found.sinad_db),
        ];
        assert!(pairs.iter().all(|(found, truth)| (found - truth).abs() < 0.05), "{pairs:?}");
        assert!((found.bits_gained - 5.0).abs() < 1e-3 && (found.full_scale - 32.0).abs() < 0.01);
    }

    #[test]
    fn figures_equal_their_closed_forms_around_glitches_gaps_and_jumps() {
        check::<f64>();
        check::<Complex64>();
    }
}
