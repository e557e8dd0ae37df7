//! Samples that are no measurements: stretches that a logger made up, and lone wild ones.

use std::ops::Range;

use super::extent::Extent;
use crate::Sample;
use crate::math::{is_missing, largest_part, quantile, wrap};

/// A wild sample lies outside the rest by this share of their range.
const FAR: f64 = 0.75;
/// In a record under this length, so large a share at one end of the range may be wild.
const SHORT: usize = 400;
const MOST_WILD: f64 = 0.1;
/// It is alone if no more than `COMPANIONS` within so many samples each way are anywhere near.
const NEIGHBOURS: usize = 4;
const COMPANIONS: usize = 1;
/// As a share of the range, a bend that may be round-off, even in single precision.
const ROUND_OFF: f64 = 5e-7;
/// The samples that show the least bend that the converter can give.
const HEAD: usize = 1024;
/// The bends in the shortest straight stretch, and those on each side that show how usual it is.
const LEAST_BENDS: usize = 3;
const AROUND: usize = 32;
/// The chance that a sound record has a straight stretch that is taken for a logger's.
const FALSE_ALARM: f64 = 1e-3;
/// As a share of the range, the sharpest corner at which a signal may fade into silence.
const GENTLE: f64 = 0.01;
/// The samples of a stretch that is too long for a predictor to bridge.
const LONG: usize = 40;

/// In order. `step` is the one given, inside which nothing is wild.
pub(super) fn wild_samples<T: Sample>(
    samples: &[T],
    extent: &Extent<T>,
    step: Option<f64>,
) -> Vec<usize> {
    let least = |bulk: f64| (0.5 + FAR) * bulk.max(step.unwrap_or(0.0));
    let is_short = samples.len() < SHORT;
    if extent.full < least(if is_short { 0.0 } else { extent.bulk }) {
        return Vec::new();
    }
    let extent = if is_short { Extent::without_tails(samples, MOST_WILD) } else { *extent };
    let least = least(extent.bulk);
    let size = |m: usize| {
        if is_missing(samples[m]) { 0.0 } else { largest_part(samples[m] - extent.centre) }
    };
    let mut far: Vec<usize> = (0..samples.len()).filter(|&m| size(m) > least).collect();
    // The largest size that its neighbours, but for a companion, keep up with.
    let company = |&m: &usize| {
        let around = m.saturating_sub(NEIGHBOURS)..samples.len().min(m + NEIGHBOURS + 1);
        let mut sizes: Vec<f64> = around.map(size).collect();
        sizes.sort_by(|a, b| b.total_cmp(a));
        sizes[COMPANIONS + 1]
    };
    let reach = far.iter().map(company).fold(0.0, f64::max);
    far.retain(|&m| size(m) > (1.0 + 2.0 * FAR) * reach);
    far
}

/// Stretches that were held, zeroed or bridged by a straight line: those that are far straighter
/// than the samples beside them. A fold of the `step` given is no bend.
pub(super) fn straight_stretches<T: Sample>(
    samples: &[T],
    range: f64,
    step: Option<f64>,
) -> Vec<Range<usize>> {
    let count = samples.len().saturating_sub(2);
    let bend = |m: usize| match samples[m] - samples[m + 1] * 2.0 + samples[m + 2] {
        bend if is_missing(bend) => f64::NAN,
        bend => largest_part(step.map_or(bend, |step| wrap(bend / step) * step)),
    };
    // A line between whole codes is rounded to them, and so bends by one.
    let lower =
        |least: f64, own: f64| if own < least && own > ROUND_OFF * range { own } else { least };
    let head = samples[..samples.len().min(HEAD + 2)].windows(3);
    let least = head.map(|own| largest_part(own[0] - own[1] * 2.0 + own[2])).fold(f64::MAX, lower);
    let is_coarse =
        (0..count.min(HEAD)).map(bend).all(|own| !(0.01..0.99).contains(&(own / least).fract()));
    let tolerance =
        if is_coarse && least < GENTLE * range { 1.5 * least } else { ROUND_OFF * range };
    let is_straight = |&m: &usize| bend(m) <= tolerance;
    let (mut runs, mut m) = (Vec::new(), 0);
    while m < count {
        // One part rules out nearly every place.
        let part = |m: usize| T::parts(samples)[m * T::PARTS];
        if (part(m) - 2.0 * part(m + 1) + part(m + 2)).abs() <= tolerance && is_straight(&m) {
            let start = m - (0..m).rev().take_while(is_straight).count();
            m += (m..count).take_while(is_straight).count();
            runs.push(start..m);
        }
        m += LEAST_BENDS;
    }
    let usual = runs.len() as f64 / count.max(1) as f64;
    let is_made_up = |run: &Range<usize>| {
        let beside = || {
            (run.start.saturating_sub(AROUND)..run.start)
                .chain(run.end..count.min(run.end + AROUND))
        };
        let share = beside().filter(is_straight).count() as f64 / beside().count() as f64;
        let chance = count as f64 * share.max(usual).powf(run.len() as f64);
        let mut corners: Vec<f64> = beside().map(bend).filter(|own| own.is_finite()).collect();
        let fades =
            |corners: &mut [f64]| run.len() > LONG && quantile(corners, 1.0) < GENTLE * range;
        run.len() >= LEAST_BENDS
            && chance < FALSE_ALARM
            && !corners.is_empty()
            && !fades(&mut corners)
    };
    runs.iter().filter(|run| is_made_up(run)).map(|run| run.start..run.end + 2).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::{noise, tones, wrapped};

    fn folded() -> Vec<f64> {
        wrapped(&tones(&[(0.07, 4.0)], 1000, 0.01))
    }

    #[test]
    fn a_lone_sample_is_wild_and_a_loud_passage_is_not() {
        let wild = |samples: &[f64]| wild_samples(samples, &Extent::of(samples), None);
        let mut samples = folded();
        (samples[7], samples[8], samples[500]) = (1.6, -9999.0, 3.0);
        assert_eq!(wild(&samples), [7, 8, 500]);
        let mut short = folded()[..100].to_vec();
        [9, 30, 50, 80].into_iter().for_each(|m| short[m] = -9999.0);
        assert_eq!(wild(&short), [9, 30, 50, 80]);
        let mut quiet: Vec<f64> = noise(1, 5000, 0.001);
        quiet[2000..2060].copy_from_slice(&noise(2, 60, 1.0));
        assert!(wild(&quiet).is_empty());
    }

    #[test]
    fn held_zeroed_and_bridged_stretches_are_found_in_codes_too() {
        for round in [|x: f64| x, |x: f64| (4096.0 * x).round() / 4096.0] {
            let mut samples = folded();
            samples[100..105].fill(0.0);
            samples.copy_within(300..301, 301);
            (301..320).for_each(|m| samples[m] = samples[300]);
            (700..730).for_each(|m| samples[m] = 0.0013 * (m - 700) as f64);
            let samples: Vec<f64> = samples.into_iter().map(round).collect();
            assert_eq!(straight_stretches(&samples, 1.0, None), [100..105, 300..320, 700..730]);
        }
    }

    #[test]
    fn the_flat_tops_of_a_slow_tone_in_few_bits_are_not() {
        let tone: Vec<f64> = tones(&[(0.004, 1.0)], 9000, 0.0);
        let codes: Vec<f64> = tone.iter().map(|y| (30.0 * y).round()).collect();
        assert!(straight_stretches(&codes, 60.0, None).is_empty());
    }
}
