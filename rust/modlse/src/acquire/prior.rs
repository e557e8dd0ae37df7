//! A prior spectrum read off the outputs of integer filters.
//!
//! A filter's output is the signal times its response, so the outputs' spectra divided by the
//! responses give the signal's, with the resolution of the whole window.

use std::f64::consts::TAU;

use super::gain::{DIP, Gain, Null};
use crate::Sample;
use crate::math::{Covariance, Periodogram, Sort, energy, hann, mean, quantile, vertex};

/// The teeth that stand for white noise: more than any block has samples.
const NOISE_TEETH: usize = 128;
/// The points of the spectrum in a bin, which place a peak to about `PEAK_BLUR`.
const PADDING: usize = 2;
/// In bins, the doubt in a peak's place, over which the filters' gain is averaged.
const PEAK_BLUR: f64 = 0.02;
/// A null is deep under this share of the mean gain, and this many times under the gain at its peak.
const DEEP: f64 = 1e-4;
const NULL_CONTRAST: f64 = 16.0;
/// The most power that a tooth has over the floor, as a square root holds no more.
const HIGHEST: f64 = 1e24;
/// The floor that is added, as a share of the teeth's lower quartile.
const FLOOR_SHARE: f64 = 0.3;

/// Which of the filters' common nulls are taken to hide huge tones. An exact one may be chance.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Nulls {
    None,
    Inexact,
    All,
}

/// A spectrum as a comb: each hump of a periodogram is one tooth.
#[derive(Debug, Clone)]
pub(crate) struct Prior {
    /// Radians a sample, and power.
    teeth: Vec<(f64, f64)>,
    /// The deep nulls that all the filters have, with the power that could hide in each.
    nulled: Vec<(Null, f64)>,
    /// Radians in a bin of the window.
    bin: f64,
    /// The samples of a block that it is to unfold, if a short one will not do.
    pub(super) block: Option<usize>,
}

impl Prior {
    pub fn from_unfolded<T: Sample>(samples: &[T]) -> Self {
        let centre = mean(samples);
        Self::from_outputs(&[(
            &[T::of(1.0)],
            samples.iter().map(|&sample| sample - centre).collect(),
        )])
    }

    /// For blocks that are long enough for the many lines of `samples` that were hard to unfold.
    pub fn for_long_blocks<T: Sample>(samples: &[T]) -> Self {
        /// In parts.
        const BLOCK: usize = 96;
        Self { block: Some(BLOCK / T::PARTS), ..Self::from_unfolded(samples) }
    }

    /// Lines of given frequency and power, in white noise of power 1.
    pub fn of_lines(lines: impl Iterator<Item = (f64, f64)>) -> Self {
        let share = (NOISE_TEETH as f64).recip();
        let noise = (0..NOISE_TEETH).map(|k| (TAU * k as f64 * share, share));
        Self { teeth: lines.chain(noise).collect(), nulled: Vec::new(), bin: 0.0, block: None }
    }

    /// From the taps and the output of each filter.
    pub(super) fn from_outputs<T: Sample>(outputs: &[(&[T], Vec<T>)]) -> Self {
        let length = outputs.iter().map(|(_, output)| output.len()).max().unwrap_or(1);
        let mut spectrum = Periodogram::new::<T>(PADDING * length);
        let (mut sum, mut window) = (vec![0.0; spectrum.len()], Vec::new());
        let mut filters = Vec::new();
        for (taps, output) in outputs {
            let weight = output.len() as f64 / energy(output).max(1e-20);
            if window.len() != output.len() {
                window = hann(output.len());
            }
            let tapered: Vec<T> =
                output.iter().zip(&window).map(|(&value, &w)| value * w).collect();
            spectrum.compute(&tapered);
            let scale = weight / (energy(&window) * spectrum.size() as f64);
            sum.iter_mut().zip(spectrum.powers()).for_each(|(sum, power)| *sum += scale * power);
            filters.push((*taps, weight));
        }
        let (bin, gain) = (TAU / length as f64, Gain::new(filters));
        let (mut teeth, mut nulled) = (Vec::new(), Vec::new());
        for (place, power) in humps(&sum, spectrum.size()) {
            let omega = place * spectrum.spacing();
            // A null's exact place says little when the peak's own place is in doubt.
            let blurred = gain.about(omega, PEAK_BLUR * bin);
            if blurred < DIP * gain.mean() {
                let null = gain
                    .null_near(omega, bin)
                    .filter(|null| null.depth < (blurred / NULL_CONTRAST).min(DEEP * gain.mean()));
                nulled.extend(null.map(|null| (null, power / null.depth)));
            }
            teeth.push((omega, power / blurred));
        }
        // Sidelobes point at their peak's null.
        nulled.sort_falling(|own| own.1);
        let is_first = |&(k, own): &(usize, &(Null, f64))| {
            nulled[..k].iter().all(|other| (other.0.omega - own.0.omega).abs() > PEAK_BLUR * bin)
        };
        let nulled = nulled.iter().enumerate().filter(is_first).map(|(_, own)| *own).collect();
        Self { teeth, nulled, bin, block: None }
    }

    pub(super) fn trusting(mut self, nulls: Nulls) -> Self {
        self.nulled.retain(|own| nulls == Nulls::All || nulls == Nulls::Inexact && !own.0.is_exact);
        self
    }

    /// That of a block, with each tooth spread over `width` bins.
    pub fn covariance<T: Sample>(&self, size: usize, width: f64) -> Covariance<T> {
        // Too few teeth would leave gaps that pass for silence.
        let floor = FLOOR_SHARE * self.level(0.25) * self.teeth.len() as f64;
        let plain = Covariance::white(size, floor).with_tones(&self.teeth, width * self.bin, floor);
        let add = |sum: Covariance<T>, (null, power): &(Null, f64)| {
            sum.with_tones(&[(null.omega, power.min(HIGHEST * floor))], null.width, floor)
        };
        self.nulled.iter().fold(plain, add)
    }

    /// In the outputs' units, the deviation of one part of the noise between the peaks.
    pub fn noise<T: Sample>(&self) -> f64 {
        (self.level(0.5) * self.teeth.len() as f64 / T::PARTS as f64).sqrt()
    }

    fn level(&self, share: f64) -> f64 {
        quantile(&mut self.teeth.iter().map(|tooth| tooth.1).collect::<Vec<_>>(), share)
    }
}

/// The place of the top, and the sum, of each hump between minima. `powers` covers a circle of
/// `size` bins, or half of one; then the other half's power is added to it.
fn humps(powers: &[f64], size: usize) -> Vec<(f64, f64)> {
    let mirrored = powers[1..=size - powers.len()].iter().rev();
    let mut circle: Vec<f64> = powers.iter().chain(mirrored).copied().collect();
    let least = circle.iter().copied().fold(f64::MAX, f64::min);
    let first = circle.iter().position(|&power| power == least).unwrap_or(0);
    circle.rotate_left(first);
    circle.extend_from_within(..2);
    let (mut humps, mut top, mut sum) = (Vec::new(), 1, 0.0);
    for (bin, three) in (1..).zip(circle.windows(3)) {
        sum += three[1];
        top = if three[1] > circle[top] { bin } else { top };
        if bin == size || three[1] < three[0] && three[1] <= three[2] {
            let offset = vertex(circle[top - 1], circle[top], circle[top + 1]);
            humps.push(((first + top) as f64 + offset, sum));
            (top, sum) = (bin + 1, 0.0);
        }
    }
    humps
}
