//! Where lines may be that no source covers yet.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::super::criterion::line_price;
use super::bins::Bins;
use super::noise::Noise;
use crate::lines::source::Source;
use crate::math::quantile;

/// The shares of a line's price that a peak must reach, with the taper and without. They are what
/// is left of a line that is just worth it, when it falls between two bins.
const TAPERED_SHARE: f64 = 0.5;
const PLAIN_SHARE: f64 = 0.75;
/// In bins, the half-width of a tapered line. A peak so near a source is that source's business.
const LOBE: f64 = 3.0;
/// The bins on each side that show the level about a tapered peak.
const NEIGHBOURS: isize = 16;
/// With no taper, leakage is everywhere, so a peak must stand this many times over the bins at one
/// of these distances on both sides. The far ones are for lines that die too soon for the taper.
const PROMINENCE: f64 = 6.0;
const DISTANCES: [isize; 4] = [3, 12, 48, 192];
/// The noise is taken as level over this share of the way to 0 Hz.
const LEVEL_SHARE: isize = 64;

pub(crate) struct Peak {
    pub source: Source,
    pub power: f64,
}

/// Strongest first. Up to `1 - share` of the bins about a peak may hold other lines.
pub(super) fn peaks(bins: &Bins, noise: &Noise, known: &[Source], share: f64) -> Vec<Peak> {
    let price = line_price(bins.count * bins.parts());
    let (mut found, mut level, mut level_until) = (Vec::new(), 0.0, isize::MIN);
    let first = *bins.distinct().start();
    let mut tapered = [0.0, bins.tapered(first - 1).norm_sqr(), bins.tapered(first).norm_sqr()];
    for bin in bins.distinct() {
        if bin > level_until {
            (level, level_until) = (noise.at(bin as f64), bin + bin.abs() / LEVEL_SHARE);
        }
        tapered = [tapered[1], tapered[2], bins.tapered(bin + 1).norm_sqr()];
        let [before, at, after] = tapered;
        if at > TAPERED_SHARE * price * level && at > before && at >= after {
            found.extend(tapered_peak(bins, bin, tapered, TAPERED_SHARE * price, share));
        } else if plain_power(bins, bin) > PLAIN_SHARE * price * level {
            found.extend(plain_peak(bins, bin));
        }
    }
    // A peak with a gain is worth more than one without, and each claims the bins about it.
    let rank = |peak: &Peak| (peak.source.weights[0] != Complex64::ZERO, peak.power);
    found.sort_by(|a, b| rank(b).partial_cmp(&rank(a)).unwrap_or(std::cmp::Ordering::Equal));
    found.truncate(4 * super::super::steady::MOST_LINES);
    let mut kept: Vec<Peak> = Vec::new();
    for peak in found {
        let is_clear = |other: &Source| {
            // A broad peak is not explained by the narrow lines that sit on it.
            bins.apart(other.bins, peak.source.bins) > other.reach() + LOBE - 1.0
        };
        if known.iter().all(is_clear) && kept.iter().map(|other| &other.source).all(is_clear) {
            kept.push(peak);
        }
    }
    kept
}

fn tapered_peak(bins: &Bins, bin: isize, powers: [f64; 3], least: f64, share: f64) -> Option<Peak> {
    let around = (LOBE as isize..=NEIGHBOURS).flat_map(|step| [bin - step, bin + step]);
    let mut around: Vec<f64> = around.map(|bin| bins.tapered(bin).norm_sqr()).collect();
    let level = quantile(&mut around, share) / -(1.0 - share).ln();
    // So few bins give a rough level, which must not veto a line that the noise allows.
    if powers[1] < least * level / 2.0 {
        return None;
    }
    let [before, at, after] = powers.map(f64::sqrt);
    let offset = (3.0 * (after - before) / (before + 2.0 * at + after)).clamp(-0.5, 0.5);
    let (place, is_alone) = clear_of_mirror(bins, bin as f64 + offset);
    let gain = if is_alone { bins.gain_at(bin, offset) } else { Complex64::ZERO };
    Some(Peak { source: Source::steady(place, gain), power: powers[1] })
}

/// The higher of the power on `bin` and halfway to the next.
fn plain_power(bins: &Bins, bin: isize) -> f64 {
    let at = bins.at(bin);
    at.norm_sqr().max((at - bins.at(bin + 1)).norm_sqr() / 2.0)
}

fn plain_peak(bins: &Bins, bin: isize) -> Option<Peak> {
    const READ: isize = 6;
    let power = plain_power(bins, bin);
    let is_top = |reach: isize| {
        (1..=reach).all(|step| {
            plain_power(bins, bin - step) < power && plain_power(bins, bin + step) <= power
        })
    };
    if !is_top(LOBE as isize) {
        return None;
    }
    let stands_over = |distance: &isize| {
        [-1, 1].iter().all(|side| {
            let read = (0..READ)
                .map(|step| bins.at(bin + side * (distance + step * (distance / READ).max(1))));
            // Half will do, as the rest may lie on the next line.
            2 * read.filter(|value| power > PROMINENCE * value.norm_sqr()).count() >= READ as usize
        })
    };
    let distance = DISTANCES
        .into_iter()
        .filter(|&distance| 4 * distance < bins.count as isize)
        .find(stands_over)?;
    let place = bin as f64 + if power > bins.at(bin).norm_sqr() { 0.5 } else { 0.0 };
    // A decaying line falls to that share of its peak at a few half-widths.
    let decay = (distance > DISTANCES[0]).then_some(TAU * distance as f64 / 8.0);
    let source =
        Source { decay, ..Source::steady(clear_of_mirror(bins, place).0, Complex64::ZERO) };
    is_top(distance).then_some(Peak { source, power })
}

/// A real line cannot start on its own mirror image. Says too whether it is clear of its lobe.
fn clear_of_mirror(bins: &Bins, place: f64) -> (f64, bool) {
    const LEAST_GAP: f64 = 0.3;
    let nyquist = bins.count as f64 / 2.0;
    if bins.is_real {
        (place.min(nyquist - LEAST_GAP), nyquist - place > LOBE / 2.0)
    } else {
        (place, true)
    }
}
