//! Decides how many steady lines some rows share, and where.
//!
//! A line stays if it gains its price in the rows together, or in any one of them.

use super::super::constraints::Constraints;
use super::super::steady::{FINE_GAP, Fit, Line, Peak, bins_apart, is_in_band, stands_clear};
use super::fit::JointFit;
use super::pool::{Prices, least_energy, spare};
use super::shared::SharedLines;
use crate::Sample;
use crate::math::work;
use crate::math::{mean, peak};

const MOST_ROUNDS: usize = 24;
/// The share of its price that a peak must show. A line gains more once it is placed exactly.
const PROMISE: f64 = 0.8;
/// In bins. A peak this near a line may be no more than its bias from a line yet to come, unless
/// it has `STRONG` of the highest peak's power.
const BESIDE: f64 = 2.0;
const STRONG: f64 = 0.25;

/// How noise is taken: as white and unrelated from row to row, or as the residual shows it. Until
/// the strong lines are fitted, the residual shows them and not the noise.
#[derive(Clone, Copy, PartialEq)]
enum Noise {
    Plain,
    AsFound,
}

/// No more than `most` lines, of rows of one length. The search begins at the frequencies `start`.
pub(crate) fn shared_lines<T: Sample>(rows: &[&[T]], start: &[f64], most: usize) -> SharedLines {
    constrained_lines(rows, start, most, &Constraints::default())
}

/// The same, made to obey the `constraints`, but for too many lines in the band.
pub(super) fn constrained_lines<T: Sample>(
    rows: &[&[T]],
    start: &[f64],
    most: usize,
    constraints: &Constraints,
) -> SharedLines {
    let (mut joint, mut complete) = (JointFit::new(rows, start), false);
    for noise in [Noise::Plain, Noise::AsFound] {
        prune(&mut joint, noise);
        complete = grow(&mut joint, noise, most.min(rows[0].len() * T::PARTS / 5));
    }
    let grid = constraints.grid.as_deref();
    if grid.is_some() {
        joint.refit(|lines| {
            for line in lines.split_off(1).iter().map(|old| line_at(old.omega, grid)) {
                lines.extend(lines.iter().all(|own| own.omega != line.omega).then_some(line));
            }
        });
        complete &= joint.pool.peaks::<T>(margin(&joint, Noise::AsFound)).is_empty();
    }
    let is_inside = |line: &Line| is_in_band(line.omega, constraints.band, rows[0].len());
    let inside =
        |joint: &JointFit<'_, T>| joint.fits[0].tones().iter().filter(|own| is_inside(own)).count();
    for _ in 0..constraints.count.unwrap_or(0) {
        if Some(inside(&joint)) >= constraints.count || !work::is_left() {
            break;
        }
        let peaks = joint.pool.peaks::<T>(|_, _, _| f64::MAX).into_iter().map(|peak| peak.omega);
        let places = peaks.chain(grid.unwrap_or_default().iter().copied());
        let is_new = |line: &Line| is_inside(line) && joint.nearest_line(line.omega) > 0.0;
        let Some(line) = places.map(|omega| line_at(omega, grid)).find(is_new) else { break };
        joint.refit(|lines| lines.push(line));
    }
    joint.into_lines(complete)
}

/// At the nearest point of the `grid`, if there is one.
fn line_at(omega: f64, grid: Option<&[f64]>) -> Line {
    let apart = |point: &f64| bins_apart(*point, omega, 1);
    let points = grid.unwrap_or_default().iter().copied();
    points.min_by(|a, b| apart(a).total_cmp(&apart(b))).map_or(Line::free(omega), Line::pinned)
}

/// Adds lines, up to the `most`, while any is worth its price. Says whether none is left.
fn grow<T: Sample>(joint: &mut JointFit<'_, T>, noise: Noise, most: usize) -> bool {
    let energy = |fit: &Fit| (fit.energy + least_energy(fit)).ln();
    for _ in 0..MOST_ROUNDS {
        let before = joint.fits[0].tones().len();
        let fresh = promising(joint, noise, most.saturating_sub(before).max(1));
        if fresh.is_empty() || before >= most || joint.is_spent() {
            return fresh.is_empty();
        }
        let old: f64 = joint.fits.iter().map(energy).sum();
        joint.refit(|lines| lines.extend(fresh.iter().map(|peak| Line::free(peak.omega))));
        prune(joint, noise);
        let nats =
            0.5 * spare::<T>(&joint.fits[0]) * (old - joint.fits.iter().map(energy).sum::<f64>());
        if joint.fits[0].tones().len() <= before && nats < joint.rows.len() as f64 {
            return true;
        }
    }
    false
}

/// No more than the `most` peaks of the residual that may be lines, the strongest first.
fn promising<T: Sample>(joint: &JointFit<'_, T>, noise: Noise, most: usize) -> Vec<Peak> {
    let (margin, mut fresh) = (margin(joint, noise), Vec::new());
    let peaks = joint.pool.peaks::<T>(|omega, mean, most| margin(omega, mean, most) / PROMISE);
    for peak in &peaks {
        let gap = if peak.power > STRONG * peaks[0].power { FINE_GAP } else { BESIDE };
        let is_clear = fresh.len() < most && stands_clear(peak, &fresh, joint.fits[0].count);
        fresh.extend((is_clear && joint.nearest_line(peak.omega) > gap).then_some(*peak));
    }
    fresh
}

/// Drops the lines that are not worth their price.
fn prune<T: Sample>(joint: &mut JointFit<'_, T>, noise: Noise) {
    loop {
        // Neighbours make each other look needless, so only the weakest of them goes.
        let (mut dropped, reach) = (Vec::new(), if joint.is_spent() { 0.0 } else { BESIDE });
        for omega in needless(joint, noise) {
            if dropped.iter().all(|&other| bins_apart(omega, other, joint.fits[0].count) > reach) {
                dropped.push(omega);
            }
        }
        if dropped.is_empty() {
            return;
        }
        joint.refit(|lines| lines.retain(|line| !line.free || !dropped.contains(&line.omega)));
    }
}

/// Their frequencies, the weakest first.
fn needless<T: Sample>(joint: &JointFit<'_, T>, noise: Noise) -> Vec<f64> {
    let (margin, lines) = (margin(joint, noise), &joint.fits[0].lines);
    let of_line = |k: usize| {
        let nats = |fit: &Fit| {
            let share = joint.normal.worth(k, &fit.lines[k]) / (fit.energy + least_energy(fit));
            0.5 * spare::<T>(fit) * share.ln_1p()
        };
        let each: Vec<f64> = joint.fits.iter().map(nats).collect();
        (lines[k].omega, margin(lines[k].omega, mean(&each), peak(&each)))
    };
    let mut weak: Vec<_> = (1..lines.len()).map(of_line).filter(|own| own.1 < 1.0).collect();
    weak.sort_by(|a, b| a.1.total_cmp(&b.1));
    weak.into_iter().map(|own| own.0).collect()
}

/// How many times its price a line gains, from its frequency and its mean and most nats.
fn margin<T: Sample>(joint: &JointFit<'_, T>, noise: Noise) -> impl Fn(f64, f64, f64) -> f64 {
    let (rows, spare, is_plain) =
        (joint.rows.len(), spare::<T>(&joint.fits[0]), noise == Noise::Plain);
    let independent = if is_plain { rows as f64 } else { joint.pool.independent };
    let prices = Prices::new(joint.fits[0].count * T::PARTS, rows, independent);
    let colour = if is_plain { Vec::new() } else { joint.pool.colour::<T>() };
    let lowest = colour.iter().map(|own| own.1 / 2.0).fold(1.0, f64::min);
    move |omega, mean, most| {
        let at = |floor: f64| {
            let over = |nats: f64| 0.5 * spare * ((2.0 * nats / spare).exp_m1() / floor).ln_1p();
            prices.margin(over(mean), over(most))
        };
        // The noise near a peak is dear to find, and most peaks fail in any.
        let best = at(lowest);
        if is_plain || best < PROMISE { best } else { at(joint.pool.floor_near(omega).max(lowest)) }
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::super::super::steady::find_lines;
    use super::*;
    use crate::math::test_signals::{row_noise, tones};

    /// In noise of 0.1 a part. `sizes` gives those of two tones in a row.
    fn found<T: Sample>(rows: u64, sizes: impl Fn(u64) -> [f64; 2]) -> SharedLines {
        let row = |seed: u64| {
            let clean = tones::<T>(&[(0.9, sizes(seed)[0]), (2.0, sizes(seed)[1])], 64, 0.0);
            clean.into_iter().zip(row_noise::<T>(seed, 64, 0.1)).map(|(a, b)| a + b).collect()
        };
        let rows: Vec<Vec<T>> = (0..rows).map(row).collect();
        shared_lines(&Vec::from_iter(rows.iter().map(Vec::as_slice)), &[], 8)
    }

    #[test]
    fn a_line_too_faint_for_any_row_is_found_in_many() {
        assert_eq!(found::<Complex64>(64, |_| [3.0, 0.025]).omegas().count(), 2);
        assert_eq!(found::<Complex64>(64, |_| [3.0, 0.0]).omegas().count(), 1);
    }

    #[test]
    fn a_line_in_one_row_of_many_is_found() {
        assert_eq!(found::<f64>(200, |row| [3.0, 0.16 * f64::from(row == 7)]).omegas().count(), 2);
    }

    #[test]
    fn one_row_gives_the_fit_of_one_record() {
        let samples: Vec<f64> = tones(&[(0.9, 3.0), (2.0, 1.0)], 200, 0.1);
        let (shared, alone) = (shared_lines(&[&samples], &[], 8), find_lines(&samples, 8));
        assert!((shared.model(&samples).energy / alone.energy - 1.0).abs() < 1e-4);
    }
}
