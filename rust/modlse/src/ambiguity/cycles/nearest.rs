//! The cycles of whole numbers that are worth trying on some amplitudes.

use num_complex::Complex64;

use super::super::reading::units;
use super::harmonics::{Harmonic, Harmonics};
use crate::Sample;
use crate::math::{Covariance, Decorrelation, circular_mean, nearest, work};

/// In folds squared, the variance of an amplitude that is known to be nothing, of the offset, and
/// of a line that is sought.
const PINNED: f64 = 1e-9;
const FREE: f64 = 10.0;
const SOUGHT: f64 = 900.0;
/// In folds. Some rival that is larger still always fits, and those are weighed by their volume.
const MOST_SOUGHT: f64 = 60.0;
/// The longest period that gets a lattice, whose cost grows as its cube.
const MOST_ROUNDED: usize = 64;
/// The shortest vectors of a lattice that are tried. One is the offset, which changes nothing.
const MOST_STEPS: usize = 5;
/// In folds squared, how near the fingerprints of the same amplitudes are.
const SAME: f64 = 1e-12;

/// Each with the amplitudes that it would give. They are those that leave no line, or only the
/// strongest; and in a small family, those that leave any one.
pub(super) fn rivals<T: Sample>(own: &Harmonics) -> Vec<(Vec<T>, Harmonics)> {
    let mut cycles = Vec::new();
    let common = own.common.filter(|common| !own.periods.contains(common));
    for period in own.periods.iter().copied().chain(common) {
        let live: Vec<&Harmonic> = own.all.iter().filter(|own| period % own.period == 0).collect();
        let power = |k: usize| live[k].reading.value.norm_sqr();
        let strongest = (0..live.len()).max_by(|&a, &b| power(a).total_cmp(&power(b)));
        cycles.extend(nearest_cycles(&live, period, None));
        if live.len() > 1 && period <= MOST_ROUNDED {
            cycles.extend(nearest_cycles(&live, period, strongest.map(|k| (k, power(k)))));
        }
    }
    for family in own.families::<T>().filter(|family| family.is_small::<T>()) {
        let live: Vec<&Harmonic> = own.all.iter().filter(|own| own.is_in::<T>(family)).collect();
        for k in 0..live.len() {
            cycles.extend(nearest_cycles(&live, family.period, Some((k, SOUGHT))));
        }
    }
    let largest = |own: &Harmonics| {
        own.all.iter().map(|own| own.reading.value.norm_sqr()).fold(0.0, f64::max)
    };
    let most = largest(own).max(MOST_SOUGHT * MOST_SOUGHT);
    work::charge(20 * cycles.len() * own.all.len());
    let (mut rivals, mut seen) = (Vec::new(), vec![own.fingerprint()]);
    for cycle in cycles {
        let Some(rival) = own.plus(&cycle).filter(|rival| largest(rival) <= most) else { continue };
        let print = rival.fingerprint();
        if seen.iter().all(|known| (known - print).norm_sqr() > SAME) {
            seen.push(print);
            rivals.push((cycle, rival));
        }
    }
    rivals
}

/// The cycle that brings the `live` amplitudes nearest to nothing, but for a `line` of some power
/// at one of them; and the shortest cycles by that measure.
fn nearest_cycles<T: Sample>(
    live: &[&Harmonic],
    period: usize,
    line: Option<(usize, f64)>,
) -> Vec<Vec<T>> {
    let (mut values, mut lags) = (vec![T::default(); period], vec![T::of(FREE); period]);
    for (k, own) in live.iter().enumerate() {
        let variance =
            own.reading.variance + line.filter(|line| line.0 == k).map_or(0.0, |line| line.1);
        let (mut turn, step) = (Complex64::from(own.images::<T>()), Complex64::cis(own.omega()));
        for (value, lag) in values.iter_mut().zip(&mut lags) {
            *value += T::narrow(turn * own.reading.value);
            *lag += T::narrow(turn * variance);
            turn *= step;
        }
    }
    work::charge(20 * period * live.len());
    if period > MOST_ROUNDED {
        let constant = circular_mean(&values);
        return vec![values.iter().map(|&value| -nearest(value - constant)).collect()];
    }
    let floor = (PINNED * period as f64).max(1e-13 * lags[0].widen().re);
    lags[0] += T::of(floor);
    let Some(lower) = Covariance::new(lags).factor(&Vec::from_iter(0..period)) else {
        return Vec::new();
    };
    let lattice = Decorrelation::new(lower.as_ref());
    work::charge(lattice.work);
    let mut rounded = values.clone();
    lattice.round(&mut rounded, f64::INFINITY);
    let mut cycles =
        vec![rounded.iter().zip(&values).map(|(&new, &old)| nearest(new - old)).collect()];
    for step in &lattice.steps[period.saturating_sub(MOST_STEPS)..] {
        cycles.extend(units().map(|unit: T| step.iter().map(|&whole| whole * unit).collect()));
    }
    cycles
}
