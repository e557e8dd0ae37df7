//! Rivals that differ by a polynomial with whole values.

use num_complex::Complex64;

use super::reading::{Meter, Reading, Whitened, is_likelier, units};
use super::rests;
use crate::Sample;
use crate::decode::nats_of;
use crate::decode::{Risk, Rival};
use crate::lines::{Fit, Model, bins_apart, find_lines, refit};
use crate::math::{hann, largest_part, nearest, work};

/// The highest degree that is taken out, and the samples that each degree needs.
const MOST_DEGREE: usize = 5;
const SAMPLES_A_DEGREE: usize = 8;
/// The lines that may explain a slow record, and the slopes that are tried with them.
const MOST_LINES: usize = 16;
const MOST_SLOPES: usize = 24;
/// A line with fewer cycles than the first in the record is a ramp in all but name. One with
/// fewer than the second can imitate a ramp, if it has a neighbour to help.
const SLOWEST: f64 = 0.15;
const SLOW: f64 = 0.6;

/// Takes the likeliest polynomial, as the first `window` samples show it, out of them all. Returns
/// the risk that is left.
pub(super) fn remove<T: Sample>(samples: &mut [T], window: usize) -> Risk {
    // A signal that stays this close has too little slope to be mistaken for a ramp.
    let reach = (window as f64 / 8.0).powi(2);
    if samples[..window].iter().all(|sample| (*sample - samples[0]).power() < reach) {
        return Risk::default();
    }
    work::charge(100 * window);
    if let Some((slope, risk)) =
        rests::likeliest(&samples[..window]).filter(|own| own.1.doubt().is_none())
    {
        subtract_powers(samples, &[(1, slope)]);
        return risk;
    }
    let (flat, mut multiples) = flattened(&samples[..window], weighted_mean);
    let mut risk = by_spectrum::<T>(&Meter::new(window - 1).read(&differences(&flat), 0, 0.0));
    if !risk.is_negligible() {
        let predicted = Whitened::new(&flat).slope().map(by_predictor::<T>);
        risk = predicted.filter(|own| own.odds() < risk.odds()).unwrap_or(risk);
    }
    let mut is_better = risk.doubt().is_none();
    if !risk.is_negligible() {
        // Part of a cycle of a huge slow tone also looks like a ramp; only a fit of lines can tell.
        let undo = multiples.last().map_or(T::default(), |&(_, slope)| -slope);
        let is_bent = multiples.iter().any(|own| own.0 > 1 && own.1 != T::default());
        let beside_lines = || {
            let (flat, multiples) = flattened(&samples[..window], |steps| offset(steps));
            Some((multiples, by_lines(&flat, T::default())?))
        };
        let found = is_bent.then(beside_lines).flatten();
        let found = found.or_else(|| Some((multiples.clone(), by_lines(&flat, undo)?)));
        if let Some((own, (slope, by_lines))) = found {
            (multiples, risk, is_better) = ([own, vec![(1, slope)]].concat(), by_lines, true);
        }
    }
    let is_changed = multiples.iter().any(|&(_, multiple)| multiple != T::default());
    if is_changed && (is_better || is_likelier(&flat, &samples[..window])) {
        subtract_powers(samples, &multiples);
    }
    risk
}

/// The samples less a polynomial, and its multiples: for each degree from the highest down, the
/// whole number nearest to the `level` of the differences of that order.
fn flattened<T: Sample>(samples: &[T], level: impl Fn(&[T]) -> T) -> (Vec<T>, Vec<(usize, T)>) {
    let (mut flat, mut multiples) = (samples.to_vec(), Vec::new());
    for degree in (1..=MOST_DEGREE.min(samples.len() / SAMPLES_A_DEGREE)).rev() {
        let steps = (0..degree).fold(flat.clone(), |values, _| differences(&values));
        multiples.push((degree, nearest(level(&steps))));
        subtract_powers(&mut flat, &multiples[multiples.len() - 1..]);
    }
    (flat, multiples)
}

fn weighted_mean<T: Sample>(steps: &[T]) -> T {
    let weights: Vec<f64> = hann(steps.len()).iter().map(|w| w * w).collect();
    let sum: T = steps.iter().zip(&weights).map(|(&step, &w)| step * w).sum();
    sum / weights.iter().sum::<f64>()
}

/// The level beside lines, which part of a cycle of a slow tone does not move.
fn offset<T: Sample>(steps: &[T]) -> T {
    let fit = find_lines(steps, MOST_LINES);
    T::narrow(fit.lines[0].gain)
}

/// The mean `slope` is no steeper than its own changes, but for heavy tails; or else it is steady.
/// A steady slope is known only modulo a fold a sample, and is the least by convention.
fn by_spectrum<T: Sample>(slope: &Reading) -> Risk {
    /// A slow tone is often several times steeper than it bends, so the tails are heavy.
    const FREEDOM: f64 = 1.5;
    let slope = Reading { freedom: FREEDOM, ..*slope };
    let own = slope.without_line(slope.value).exp() + steady_density(&slope);
    let odds = |unit: T| slope.without_line(slope.value + unit.widen()).exp() / own;
    Risk::of(Rival::Ramp, units().map(odds).sum())
}

/// The prior density of a steady `slope`.
fn steady_density(slope: &Reading) -> f64 {
    /// The share of signals that have one, and the variance past which a slope is not steady.
    const STEADY: f64 = 0.3;
    const WANDER: f64 = 1e-3;
    if largest_part(slope.value) <= 0.5 { STEADY / (1.0 + slope.variance / WANDER) } else { 0.0 }
}

/// With a `slope` that a predictor has read, and so has not learnt.
fn by_predictor<T: Sample>(slope: Reading) -> Risk {
    /// The density of true slopes near a fold a sample.
    const STEEP: f64 = 1e-3;
    let density = |unit: T| slope.without_line(slope.value + unit.widen()).exp();
    Risk::of(Rival::Ramp, (units().map(density).sum::<f64>() + STEEP) / density(T::default()))
}

/// The slope whose removal lets steady lines do best, climbing from none and from `other`, and the
/// risk from the rest. `None` if that best is not plain.
fn by_lines<T: Sample>(samples: &[T], other: T) -> Option<(T, Risk)> {
    let fitted = |slope: T, near: Option<&Fit>| {
        let mut rival = samples.to_vec();
        subtract_powers(&mut rival, &[(1, slope)]);
        let moved = near.map(|near| Fit { complete: true, ..refit(&rival, near.lines.clone()) });
        let scored = [Some(find_lines(&rival, MOST_LINES)), moved]
            .into_iter()
            .flatten()
            .map(|fit| (slope, nats_of::<T>(&Model::steady::<T>(&fit), 0.0), fit));
        scored.max_by(|a, b| a.1.total_cmp(&b.1)).expect("there is a fresh fit")
    };
    let of_steps = nearest(offset(&differences(samples)));
    let (mut tried, mut next) = (Vec::<(T, f64, Fit)>::new(), vec![T::default(), other, of_steps]);
    let mut best: Option<(T, f64, Fit)> = None;
    while let Some(slope) = next.pop() {
        if tried.iter().all(|known| known.0 != slope) {
            tried.push(fitted(slope, best.as_ref().map(|best| &best.2)));
        }
        if next.is_empty() {
            let top = tried
                .iter()
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .filter(|_| tried.len() < MOST_SLOPES && work::is_left())?;
            if best.as_ref().is_none_or(|best| best.0 != top.0) {
                next = units().map(|unit: T| top.0 + unit).collect();
                next.extend(
                    [SLOWEST, SLOW].map(|cycles| top.0 + nearest(slope_of::<T>(&top.2, cycles))),
                );
                best = Some(top.clone());
            }
        }
    }
    let (slope, nats, _) = best.filter(|best| is_plain::<T>(&best.2))?;
    let odds = tried.iter().filter(|rival| rival.0 != slope).map(|rival| (rival.1 - nats).exp());
    Some((slope, Risk::of(Rival::Ramp, odds.sum())))
}

/// Whether the lines leave white noise, and none of them stand in for a drift of unknown slope.
fn is_plain<T: Sample>(fit: &Fit) -> bool {
    let imitates = imitate_a_ramp(fit.tones().iter().map(|line| line.omega), fit.count);
    fit.complete && !imitates && nearest(slope_of::<T>(fit, SLOWEST) * 2.0) == T::default()
}

/// Whether lines at these `omegas` can add up to any ramp, over so many samples.
pub(crate) fn imitate_a_ramp(omegas: impl Iterator<Item = f64> + Clone, count: usize) -> bool {
    let slower =
        |cycles: f64| omegas.clone().filter(move |&own| bins_apart(own, 0.0, count) < cycles);
    slower(SLOW).count() > 0 && slower(3.0 * SLOW).count() > 1
}

/// The slope, at the middle of the record, of the lines with fewer `cycles` in it.
fn slope_of<T: Sample>(fit: &Fit, cycles: f64) -> T {
    let slower = fit.tones().iter().filter(|line| bins_apart(line.omega, 0.0, fit.count) < cycles);
    T::narrow(slower.map(|line| line.gain * Complex64::I * line.omega).sum())
}

pub(super) fn differences<T: Sample>(samples: &[T]) -> Vec<T> {
    samples.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

/// Subtracts, for each degree, a multiple of the sequence whose differences of that order are 1.
fn subtract_powers<T: Sample>(samples: &mut [T], multiples: &[(usize, T)]) {
    for &(degree, multiple) in multiples.iter().filter(|(_, multiple)| *multiple != T::default()) {
        for (m, sample) in samples.iter_mut().enumerate() {
            *sample -=
                multiple * (0..degree).fold(1.0, |b, k| b * (m as f64 - k as f64) / (k + 1) as f64);
        }
    }
}
