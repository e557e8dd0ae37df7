//! Whole-number sequences are invisible after folding. This picks the simplest unfolding among
//! those that differ by a polynomial or a periodic sequence, and finds when there is a tie.
//!
//! A periodic whole-number sequence cannot be one tone at `p/q` of the rate: it has a tone at every
//! algebraic conjugate of that frequency, and the product of their sizes has a floor.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::predictor::{LONGEST, Predictor};
use crate::Sample;
use crate::lines::{Fit, Line, bins_apart, deviations, find_lines, find_lines_beside};
use crate::periodogram::{Periodogram, hann};
use crate::simd::{energy, mean, nearest, quantile, wrap};

/// Longer periods need more lines than a predictor can follow.
const LONGEST_PERIOD: usize = 4 * LONGEST + 32;
/// Up to this period, a periodic part is told from a tone beside it by a fit.
const LONGEST_FITTED: usize = 30;
/// Rivals are judged on this many samples; on more only if those leave a tie.
const WINDOWS: [usize; 2] = [2048, 65_536];

/// Rewrites `samples` as their simplest rival. Returns the period of a rival that ties with it;
/// a period of 1 stands for a ramp.
pub(crate) fn simplify<T: Sample>(samples: &mut [T], work: &mut usize) -> Option<usize> {
    let ramp_ties = remove_polynomial(samples, work);
    let mut tie = None;
    for window in WINDOWS {
        let window = window.min(samples.len());
        *work += 60 * window;
        let periods = suspect_periods(&samples[..window]);
        tie = periods.last().copied().filter(|_| !remove_periodic(samples, window, &periods, work));
        if tie.is_none() || window == samples.len() {
            break;
        }
    }
    tie.or(ramp_ties.then_some(1))
}

fn differences<T: Sample>(samples: &[T]) -> Vec<T> {
    samples.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

/// Subtracts `multiple` times the sequence whose differences of order `degree` are all 1.
fn subtract_power<T: Sample>(samples: &mut [T], degree: usize, multiple: T) {
    if multiple != T::default() {
        for (m, sample) in samples.iter_mut().enumerate() {
            *sample -=
                multiple * (0..degree).fold(1.0, |b, k| b * (m as f64 - k as f64) / (k + 1) as f64);
        }
    }
}

/// Returns whether the ramp stays in doubt.
fn remove_polynomial<T: Sample>(samples: &mut [T], work: &mut usize) -> bool {
    let window = samples.len().min(WINDOWS[1]);
    let mut removed = false;
    if samples[..window]
        .iter()
        .all(|sample| (*sample - samples[0]).power() < (window as f64 / 8.0).powi(2))
    {
        return false;
    }
    for degree in (1..=5.min(window / 8)).rev() {
        let steps = (0..degree).fold(samples[..window].to_vec(), |values, _| differences(&values));
        let weights: Vec<f64> = hann(steps.len()).iter().map(|w| w * w).collect();
        let sum: T = steps.iter().zip(&weights).map(|(&step, &w)| step * w).sum();
        let multiple = nearest(sum / weights.iter().sum::<f64>());
        subtract_power(samples, degree, multiple);
        removed |= multiple != T::default();
    }
    *work += 100 * window;
    // Part of a cycle of a huge slow tone also looks like a ramp; only a fit of lines can tell.
    let levels: Vec<T> = samples[..window].chunks_exact(window / 4).map(mean).collect();
    if differences(&levels).iter().all(|rise| rise.power() < (window as f64 / 40.0).powi(2)) {
        return false;
    }
    let fit = find_lines(&samples[..window], 16);
    *work += 4 * fit.work;
    if fit.complete {
        return false;
    }
    let slope = find_lines(&differences(&samples[..window]), 16).lines[0].gain;
    let mut rival = samples[..window].to_vec();
    subtract_power(&mut rival, 1, T::narrow(nearest(slope)));
    if nearest(slope) != Complex64::ZERO && find_lines(&rival, 16).complete {
        subtract_power(samples, 1, T::narrow(nearest(slope)));
        return false;
    }
    removed
}

fn coprime(a: usize, b: usize) -> bool {
    if b == 0 { a == 1 } else { coprime(b, a % b) }
}

/// The periods, in rising order, at all of whose conjugate frequencies the signal has a tone.
pub(super) fn suspect_periods<T: Sample>(samples: &[T]) -> Vec<usize> {
    let (count, centre) = (samples.len(), mean(samples));
    let tapered: Vec<T> = samples.iter().zip(hann(count)).map(|(&y, w)| (y - centre) * w).collect();
    let mut spectrum = Periodogram::new::<T>(2 * count);
    spectrum.compute(&tapered);
    let to_size = 2.0 / count as f64;
    let mut some: Vec<f64> = spectrum.powers().step_by(spectrum.len().div_ceil(128)).collect();
    let noise = (6.0 * quantile(&mut some, 0.25)).max(1e-8 / (to_size * to_size));
    let power = |p: usize, q: usize| {
        let bin = ((p * spectrum.size() + q / 2) / q) as isize;
        (bin - 1..=bin + 1).map(|bin| spectrum.power(bin)).fold(0.0, f64::max)
    };
    let is_suspect = |q: usize, first: usize, stride: usize| {
        let end = if T::PARTS == 1 { q / 2 + 1 } else { q };
        let (mut present, mut absent, mut log_size) = (0, 0, 0.0);
        for p in (first..end).step_by(stride).filter(|&p| coprime(p, q)) {
            let power = power(p, q);
            *(if power > noise { &mut present } else { &mut absent }) += 1;
            if absent > 1 + present / 3 {
                return false;
            }
            log_size += (power.sqrt() * to_size).ln();
        }
        // A lone tone is suspect even when small, as it may be what is left of a large one.
        let least: f64 = if present == 1 { 0.015 } else { 0.55 / q as f64 };
        5 * absent <= present && log_size > (present + absent) as f64 * least.ln()
    };
    // Over the Gaussian integers the conjugates of a period that 4 divides fall in two classes.
    let in_any_class = |&q: &usize| match T::PARTS == 2 && q.is_multiple_of(4) {
        true => is_suspect(q, 1, 4) || is_suspect(q, 3, 4),
        false => is_suspect(q, 1, 1),
    };
    (2..=LONGEST_PERIOD.min(count / 3)).filter(in_any_class).collect()
}

/// The frequencies, 0 first, that a sum of sequences with these periods can hold.
pub(super) fn harmonics<T: Sample>(periods: &[usize]) -> Vec<f64> {
    let mut omegas = vec![0.0];
    for q in (2..=LONGEST_PERIOD).filter(|q| periods.iter().any(|period| period % q == 0)) {
        let end = if T::PARTS == 1 { q / 2 + 1 } else { q };
        omegas.extend((1..end).filter(|&p| coprime(p, q)).map(|p| TAU * (p as f64 / q as f64)));
    }
    omegas
}

/// Subtracts the periodic whole-number part. Returns whether that leaves no doubt.
fn remove_periodic<T: Sample>(
    samples: &mut [T],
    window: usize,
    periods: &[usize],
    work: &mut usize,
) -> bool {
    let period = (1..=240).find(|n| periods.iter().all(|q| n % q == 0));
    let omegas = harmonics::<T>(periods);
    let Some(period) = period.filter(|_| omegas.len() <= LONGEST_FITTED.min(window / 4)) else {
        return false;
    };
    let fit = find_lines_beside(
        &samples[..window],
        omegas.iter().map(|&omega| Line::pinned(omega)).collect(),
    );
    *work += 4 * fit.work;
    let (pinned, free) = fit.lines.split_at(omegas.len());
    let periodic = Fit { lines: pinned.to_vec(), ..fit.clone() }.model::<T>(0, period);
    let (whole, misfit) = split_off_whole(&periodic);
    let spreads = deviations(&samples[..window], &fit, 0.0);
    let spread = spreads[..pinned.len() - 1].iter().map(|line| line.size).fold(0.0, f64::max);
    let near = |pin: &Line| {
        free.iter().filter(|line| bins_apart(line.omega, pin.omega, window) < 1.0).count()
    };
    let crowded = pinned[1..].iter().any(|pin| near(pin) > usize::from(fit.complete));
    let tolerance = if fit.complete { 0.008 + 3.0 * spread } else { 0.06 };
    let settled = misfit < tolerance && spread < 0.1 && !crowded;
    let subtract = |samples: &mut [T], whole: &[T]| {
        samples.iter_mut().zip(whole.iter().cycle()).for_each(|(sample, &whole)| *sample -= whole);
    };
    if settled {
        subtract(samples, &whole);
        return true;
    }
    // In a tie, still give the rival that is easier to predict.
    let mut rival = samples[..window].to_vec();
    subtract(&mut rival, &whole);
    let evidence = |samples: &[T]| Predictor::fit(samples, LONGEST).evidence(window);
    if evidence(&rival) > evidence(&samples[..window]) {
        subtract(samples, &whole);
    }
    false
}

/// The mean of values that are known only modulo 1.
pub(crate) fn circular_mean<T: Sample>(values: &[T]) -> T {
    let phase = |part: usize| {
        let parts = T::parts(values).iter().skip(part).step_by(T::PARTS);
        parts.map(|value| Complex64::cis(TAU * value)).sum::<Complex64>().arg() / TAU
    };
    T::narrow(Complex64::new(phase(0), phase(1)))
}

/// The whole numbers nearest to `values` less a common constant, and the rms distance to them.
fn split_off_whole<T: Sample>(values: &[T]) -> (Vec<T>, f64) {
    let constant = circular_mean(values);
    let rest: Vec<T> = values.iter().map(|&value| wrap(value - constant)).collect();
    let misfit = (energy(&rest) / (rest.len() * T::PARTS) as f64).sqrt();
    (values.iter().map(|&value| nearest(value - constant)).collect(), misfit)
}
