//! Clears most periods at a glance, from one periodogram.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use super::super::reading::{Meter, line_density};
use super::family::{Family, LINE_SHARE};
use crate::Sample;
use crate::decode::SAMPLES_A_PARAMETER;
use crate::decode::{Risk, Rival};
use crate::lines::Tone;
use crate::math::{LONGEST_PERIOD, Periodogram, Sort, hann, mean, numerators, quantile, work};

/// In nats, how much likelier than its rivals a family must look to need no closer one.
const CLEARED: f64 = 10.0;
/// Up to this many amplitudes are read one by one before that.
const MOST_READ: usize = 48;
/// The most lines that a cycle which comes less than three times is looked for among.
const MOST_FILLED: usize = 16;
/// The most periods that get a closer look.
pub(super) const MOST_SUSPECTS: usize = 16;
/// A period up to this has so few frequencies that each is also checked beside its own bin.
const SHORT: usize = 24;
/// In noise powers, the most that an amplitude has where there is plainly no line.
const NO_LINE: f64 = 10.0;
/// A period's shortest rival has a power of one over it. Noise under this share of that hides none.
const QUIET: f64 = 0.005;
/// The padded bins that share a level of noise. Their lower quartile is 0.29 of their mean.
const BAND: usize = 64;
const QUARTILE: f64 = 0.29;
/// In bins. What lies this near a line, or within its own sweep, may be a part of it.
const BESIDE: f64 = 1.0;

#[derive(Clone)]
pub(super) struct Screening {
    /// Those that need a closer look, rising.
    pub periods: Vec<usize>,
    /// The risk from any that are too many for one.
    pub rest: Risk,
    /// The families of longer periods than can be read, if they are not cleared either.
    pub long: Vec<Family>,
}

/// For `samples` from which these `tones` were taken.
pub(super) fn screen<T: Sample>(samples: &[T], tones: &[Tone]) -> Screening {
    let count = samples.len();
    work::charge(60 * count);
    let (mut bins, size) = bins(samples);
    for tone in tones {
        let sweep = 0.5 * tone.chirp.abs() * count as f64 + tone.decay.abs();
        let reach = (BESIDE * TAU / count as f64 + sweep).min(PI);
        let power = tone.gain.norm_sqr() * (T::PARTS as f64 / 2.0).powi(2);
        let density = (LINE_SHARE * line_density(power, false)).ln() as f32;
        let [low, high] =
            [-reach, reach].map(|side| ((tone.omega + side) / TAU * size as f64).round() as isize);
        for place in (low..=high).map(|place| place.rem_euclid(size as isize) as usize) {
            let place = if place < bins.len() { place } else { size - place };
            bins[place] = Bin { density: density.min(bins[place].density), noise: f32::INFINITY };
        }
    }
    let nats_of = |family: Family| {
        let (period, mut nats, mut loudest) = (family.period as f64, 0.0, 0.0f32);
        // No cell is smaller than this for each amplitude, and a period less for the offset.
        let (cell, spacing) = ((T::PARTS as f64 / 2.0 / period).ln(), size as f64 / period);
        for p in family.numerators::<T>() {
            let place = (p as f64 * spacing + 0.5) as usize;
            let mut bin = bins[place.min(bins.len() - 1)];
            if family.period <= SHORT.min(count) {
                // What is left of a tone that drifts peaks to one side.
                let sides = [place - 1, (place + 1).min(bins.len() - 1)].map(|side| bins[side]);
                bin = sides
                    .into_iter()
                    .find(|side| side.noise > bin.noise && side.noise.is_infinite())
                    .unwrap_or(bin);
            }
            let Bin { density, noise } = bin;
            (nats, loudest) = (nats + f64::from(density) + cell, loudest.max(noise));
        }
        let has_one_part = T::PARTS == 1 && family.period == 2;
        let nats = if has_one_part { 0.5 * nats } else { nats } - T::PARTS as f64 * period.ln();
        if f64::from(loudest) * period < QUIET { f64::INFINITY } else { nats }
    };
    let worst = |period: usize| Family::all_of::<T>(period).map(nats_of).fold(f64::MAX, f64::min);
    let all = (2..=LONGEST_PERIOD.min(count / 3))
        .filter(|&period| period <= SHORT || !is_plainly_clear::<T>(period, &bins, size))
        .map(|period| (period, worst(period)));
    let mut suspects: Vec<(usize, f64)> = all.filter(|&(_, nats)| nats < CLEARED).collect();
    let frequencies = |&(period, _): &(usize, f64)| numerators::<T>(period).count();
    if (1..=MOST_READ).contains(&suspects.iter().map(frequencies).sum()) && tones.is_empty() {
        let meter = Meter::new(count);
        suspects.retain(|&(period, _)| {
            !Family::all_of::<T>(period).all(|family| is_cleared(family, samples, &meter))
        });
    }
    suspects.sort_rising(|own| own.1);
    let most = if work::is_left() { MOST_SUSPECTS } else { 0 };
    let rest = suspects.split_off(suspects.len().min(most));
    let mut periods: Vec<usize> = suspects.into_iter().map(|(period, _)| period).collect();
    periods.sort_unstable();
    let rest = rest.iter().map(|&(period, nats)| Risk::of(Rival::Cycle(period), (-nats).exp()));
    // No model that can vouch for these samples has lines enough for a larger family.
    let most = (count * T::PARTS / SAMPLES_A_PARAMETER / 2).min(MOST_FILLED);
    let long = (count / 3 + 1..=LONGEST_PERIOD)
        .flat_map(Family::all_of::<T>)
        .filter(|&family| family.size::<T>() <= most && nats_of(family) < CLEARED);
    Screening { periods, rest: rest.sum(), long: long.collect() }
}

/// The same test for a long period, in the one tight loop that nearly all of them pass.
fn is_plainly_clear<T: Sample>(period: usize, bins: &[Bin], size: usize) -> bool {
    let (spacing, mut sums) = (((size as u64) << 32) / period as u64, [0.0f32; 2]);
    let density = |p: usize| bins[((p as u64 * spacing + (1 << 31)) >> 32) as usize].density;
    let is_split = Family::all_of::<T>(period).count() > 1;
    for p in numerators::<T>(period) {
        let (own, is_second) = (density(p), is_split && p % 4 == 3);
        sums = if is_second { [sums[0], sums[1] + own] } else { [sums[0] + own, sums[1]] };
    }
    let (least, families) = if is_split { (sums[0].min(sums[1]), 2) } else { (sums[0], 1) };
    let (size, scale) = ((numerators::<T>(period).len() / families) as f32, (period as f32).ln());
    let cell = (T::PARTS as f32 / 2.0).ln() - scale;
    f64::from(least + size * cell - T::PARTS as f32 * scale) > CLEARED
}

/// The same test with each amplitude read against its own neighbours, which tells the skirt of a
/// near tone from a line.
fn is_cleared<T: Sample>(family: Family, samples: &[T], meter: &Meter) -> bool {
    let density = |p: usize| {
        work::charge(20 * samples.len());
        let own = meter.read(samples, 0, TAU * p as f64 / family.period as f64);
        own.without_line(own.value).max(LINE_SHARE.ln() + own.with_line(own.value))
    };
    family.numerators::<T>().map(density).sum::<f64>() + family.log_cell::<T>() > CLEARED
}

#[derive(Clone, Copy)]
struct Bin {
    /// The log density of its amplitude, as noise or as a line, whichever is likelier.
    density: f32,
    /// The noise's power, or infinity if there may be a line.
    noise: f32,
}

/// The distinct bins of a padded and tapered transform, and the number in a whole circle.
fn bins<T: Sample>(samples: &[T]) -> (Vec<Bin>, usize) {
    let (count, centre) = (samples.len(), mean(samples));
    let taper = |(&sample, weight): (&T, f64)| (sample - centre) * (2.0 * weight / count as f64);
    let mut spectrum = Periodogram::new::<T>(2 * count);
    spectrum.compute(&samples.iter().zip(hann(count)).map(taper).collect::<Vec<T>>());
    let powers: Vec<f64> = spectrum.powers().collect();
    let level = |bins: Range<usize>, most: usize| {
        let stride = bins.len().div_ceil(most);
        quantile(&mut powers[bins].iter().copied().step_by(stride).collect::<Vec<_>>(), 0.25)
            / QUARTILE
    };
    let (lowest, band) = (level(0..powers.len(), 128).max(1e-20), powers.len() / BAND);
    let (bands, mut bins) = (band.clamp(1, 32), Vec::with_capacity(powers.len()));
    for index in 0..bands {
        let band = index * powers.len() / bands..(index + 1) * powers.len() / bands;
        // So few bins give a rough level, which counts only where it is clearly higher.
        // In white noise a count shows that at once.
        let low = powers[band.clone()].iter().filter(|&&power| power < 2.0 * QUARTILE * lowest);
        let is_quiet = 4 * low.count() > band.len();
        let noise = if is_quiet { lowest } else { lowest.max(0.5 * level(band.clone(), BAND / 4)) };
        let (peak, scale) = (-(PI * noise).ln(), noise.recip());
        bins.extend(powers[band].iter().map(|&power| {
            let density = peak - power * scale;
            if power < NO_LINE * noise {
                return Bin { density: density as f32, noise: noise as f32 };
            }
            let line = (LINE_SHARE * line_density(power, false)).ln();
            Bin { density: density.max(line) as f32, noise: f32::INFINITY }
        }));
    }
    (bins, spectrum.size())
}
