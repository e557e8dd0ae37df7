//! Rivals that differ by a periodic whole-number sequence.
//!
//! Such a sequence cannot be one tone at `p/q` of the rate: it has a tone at every algebraic
//! conjugate of that frequency, and their amplitudes form a lattice. Counts are sure of period `q`
//! if their own amplitudes there are far likelier than a point drawn evenly from its cell.

mod family;
mod harmonics;
mod nearest;
mod odds;
mod screen;

use std::f64::consts::{PI, TAU};

use family::{Family, LINE_SHARE};
use harmonics::{Harmonics, fractions};
use odds::{ON_A_FRACTION, settle};
use screen::{MOST_SUSPECTS, Screening, screen};

use super::reading::{is_likelier, line_density};
use crate::Sample;
use crate::decode::explain_best;
use crate::decode::{Risk, Rival};
use crate::lines::{Line, Model, Tone, bins_apart, find_lines, plain_lines, shaped_lines};
use crate::math::work;

/// The turns of taking out a cycle and reading again, as a huge one blurs its own reading.
const MOST_TURNS: usize = 3;
/// So few amplitudes are quicker to read from the spectrum than beside lines.
const FEW: usize = 12;
/// The lines that may explain the samples.
const MOST_LINES: usize = 32;

/// The cycles to add, and the risk then.
type Outcome<T> = (Vec<Vec<T>>, Risk);

/// Takes the likeliest cycle, as the first `window` samples show it, out of them all. Returns the
/// risk that is left.
pub(super) fn remove<T: Sample>(samples: &mut [T], window: usize) -> Risk {
    let (cycles, risk) = judge(&samples[..window]);
    cycles.iter().for_each(|cycle| add_cycle(samples, cycle));
    risk
}

/// The chance that the `samples` hold a cycle, as far as their spectrum shows; and whether it shows one.
pub(super) fn chance_in<T: Sample>(samples: &[T]) -> (f64, bool) {
    let screening = screen(samples, &[]);
    // No closer look at some periods could clear the others.
    if screening.rest.odds() >= 1.0 {
        return (screening.rest.chance(), false);
    }
    let (cycles, risk) = beside_carriers(samples, &screening, by_spectrum(samples, &screening));
    if cycles.is_empty() { (risk.chance(), false) } else { (1.0, risk.odds() < 1.0) }
}

fn judge<T: Sample>(samples: &[T]) -> Outcome<T> {
    let screening = screen(samples, &[]);
    let (cycles, risk) = among(samples, &screening);
    if screening.long.is_empty() || risk.doubt().is_some() {
        return (cycles, risk);
    }
    let mut left = samples.to_vec();
    cycles.iter().for_each(|cycle| add_cycle(&mut left, cycle));
    (cycles, risk.and(of_long_cycles(&left, &screening.long)))
}

/// A cycle that comes less than three times cannot be read, but shows as lines at most of a
/// family's frequencies.
fn of_long_cycles<T: Sample>(samples: &[T], families: &[Family]) -> Risk {
    /// In bins, how near a line must be.
    const NEAR: f64 = 0.25;
    /// The share of the tones on a fraction of the rate that have so long a period.
    const SHARE: f64 = 0.01;
    let fit = find_lines(samples, MOST_LINES);
    let noise = fit.variance::<T>().max(1e-20) * T::PARTS as f64 / fit.count as f64;
    let of_family = |family: &Family| {
        let density = |p: usize| {
            let omega = TAU * p as f64 / family.period as f64;
            let line =
                fit.tones().iter().find(|line| bins_apart(line.omega, omega, fit.count) < NEAR);
            let power = line.map(|line| line.gain.norm_sqr() * (T::PARTS as f64 / 2.0).powi(2));
            power.map_or(-(PI * noise).ln() - 1.0, |power| {
                (LINE_SHARE * line_density(power, false)).ln()
            })
        };
        let nats = family.numerators::<T>().map(density).sum::<f64>() + family.log_cell::<T>();
        Risk::of(Rival::Cycle(family.period), ON_A_FRACTION * (-nats).exp())
    };
    families.iter().map(of_family).sum::<Risk>().times(SHARE)
}

/// Under the model that explains the samples best: lines that leave white noise, if there are any,
/// and otherwise a smooth spectrum. The cheaper is tried first, and may leave nothing to ask.
fn among<T: Sample>(samples: &[T], screening: &Screening) -> Outcome<T> {
    let is_few = fractions::<T>(&screening.periods).count() <= FEW;
    let first = is_few.then(|| by_spectrum(samples, screening));
    if let Some((_, risk)) =
        first.as_ref().filter(|(cycles, risk)| cycles.is_empty() && risk.is_negligible())
    {
        return (Vec::new(), *risk);
    }
    let steady = Model::steady::<T>(&plain_lines(samples, MOST_LINES));
    if let Some(outcome) = by_lines(samples, &steady) {
        return outcome;
    }
    let outcome = first.unwrap_or_else(|| by_spectrum(samples, screening));
    let is_in_doubt = outcome.1.doubt().is_some();
    let outcome = beside_carriers(samples, screening, outcome);
    let shaped = (is_in_doubt && !outcome.1.is_negligible() && work::is_left())
        .then(|| shaped_lines(samples, MOST_LINES));
    shaped.and_then(|shaped| by_lines(samples, &shaped)).unwrap_or(outcome)
}

/// The `outcome` of the spectrum, or that of the samples without their carriers if it is surer.
fn beside_carriers<T: Sample>(
    samples: &[T],
    screening: &Screening,
    outcome: Outcome<T>,
) -> Outcome<T> {
    if !outcome.0.is_empty() || outcome.1.is_negligible() {
        return outcome;
    }
    let is_surer =
        |(cycles, risk): &Outcome<T>| cycles.is_empty() && risk.odds() < outcome.1.odds();
    let beside =
        without_carriers(samples, &screening.periods).map(|rest| by_spectrum(&rest, screening));
    beside.filter(is_surer).unwrap_or(outcome)
}

/// What is left of the samples without the few steady lines that hold nearly all their power, whose
/// leakage would blur a reading. `None` if a line could stand in for a cycle of these `periods`.
fn without_carriers<T: Sample>(samples: &[T], periods: &[usize]) -> Option<Vec<T>> {
    /// The most lines, and how many times the power that they leave each must have.
    const CARRIERS: (usize, f64) = (3, 300.0);
    /// In bins, how far each must be from any fraction, and from the others.
    const APART: (f64, f64) = (0.4, 4.0);
    let mut fit = find_lines(samples, CARRIERS.0);
    let least = CARRIERS.1 * fit.variance::<T>() * T::PARTS as f64;
    let is_clear = |line: &Line| {
        let apart = |omega: f64| bins_apart(line.omega, omega, samples.len());
        fractions::<T>(periods).all(|(period, p)| apart(TAU * p as f64 / period as f64) > APART.0)
            && fit.lines.iter().filter(|other| apart(other.omega) < APART.1).count() == 1
    };
    let carriers =
        Vec::from_iter(fit.tones().iter().filter(|line| line.gain.norm_sqr() > least).copied());
    (!carriers.is_empty() && carriers.iter().all(is_clear)).then_some(())?;
    fit.lines.splice(1.., carriers);
    Some(fit.residual(samples))
}

fn by_spectrum<T: Sample>(samples: &[T], screening: &Screening) -> Outcome<T> {
    let given = samples;
    let (mut samples, mut all, mut risk) = (samples.to_vec(), Vec::new(), Risk::default());
    let mut screening = screening.clone();
    for turn in 1..=MOST_TURNS {
        if screening.periods.is_empty() {
            return (all, screening.rest);
        }
        let cycles;
        (cycles, risk) = settle(Harmonics::by_spectrum(&samples, &screening.periods));
        if cycles.is_empty() {
            break;
        }
        cycles.iter().for_each(|cycle| add_cycle(&mut samples, cycle));
        all.extend(cycles);
        if turn < MOST_TURNS {
            // What was just taken out no longer shows, but is as much in doubt.
            let known = std::mem::replace(&mut screening, screen(&samples, &[])).periods;
            let room = MOST_SUSPECTS - screening.periods.len();
            let cleared = known.into_iter().filter(|period| !screening.periods.contains(period));
            screening.periods.extend(cleared.take(room).collect::<Vec<_>>());
            screening.periods.sort_unstable();
        }
    }
    // Beside a strong tone the spectrum says little, and is no reason to change the counts.
    let risk = risk.and(screening.rest);
    if !all.is_empty() && risk.doubt().is_some() && !is_likelier(&samples, given) {
        all.clear();
    }
    (all, risk)
}

fn by_lines<T: Sample>(samples: &[T], model: &Model) -> Option<Outcome<T>> {
    if !model.complete
        || !is_nearly_white::<T>(model)
        || model.tones.iter().any(Tone::wavers)
        || !explain_best(model, samples)
    {
        return None;
    }
    let Screening { periods, rest, .. } = screen(&model.residual_at(samples, 0), &model.tones);
    if periods.is_empty() {
        return Some((Vec::new(), rest));
    }
    let (cycles, risk) = settle(Harmonics::by_lines(samples, model, &periods)?);
    Some((cycles, risk.and(rest)))
}

/// Whether the noise has no colour but at the lowest frequencies, where a decay can leave some.
fn is_nearly_white<T: Sample>(model: &Model) -> bool {
    /// In bins, and in times the mean power.
    const LOWEST: f64 = 8.0;
    const LOUD: f64 = 1.5;
    let most = LOUD * model.variance::<T>() * T::PARTS as f64;
    model.colour.iter().all(|own| own.1 < most || bins_apart(own.0, 0.0, model.count) < LOWEST)
}

fn add_cycle<T: Sample>(samples: &mut [T], cycle: &[T]) {
    samples.iter_mut().zip(cycle.iter().cycle()).for_each(|(sample, &whole)| *sample += whole);
}
