//! Starts lines that sweep over many bins, from their ambiguity function: a sweep times its own
//! past is a steady tone, whose frequency is the chirp times the lag.

use std::f64::consts::PI;
use std::ops::RangeInclusive;

use num_complex::Complex64;

use super::super::super::envelope::exponential;
use super::super::bins::{BLOCK, Bins};
use crate::lines::source::Source;
use crate::math::{energy, fft, quantile, vertex};

/// The most plateaus of the spectrum that are tried.
const MOST_PLATEAUS: usize = 8;
/// A plateau stands this many times over the quiet blocks, and ends where it has fallen as far.
const CONTRAST: f64 = 8.0;
/// The lag, as a share of the record, at which a chirp is told best.
const LAG: f64 = 0.4;
/// In bins. A shorter sweep is reached from a steady line.
const LEAST_SWEEP: f64 = 3.0;
/// The share of a plateau's energy that its sweep must explain.
const LEAST_SHARE: f64 = 0.3;

/// The sweeps that explain the highest plateaus.
pub(crate) fn sweeps(bins: &Bins) -> Vec<Source> {
    let mut powers: Vec<f64> = bins.blocks.iter().map(|block| block[0]).collect();
    let least = CONTRAST * quantile(&mut powers.clone(), 0.1);
    let mut found = Vec::new();
    for _ in 0..MOST_PLATEAUS {
        let top = (0..powers.len()).max_by(|&a, &b| powers[a].total_cmp(&powers[b]));
        let Some(top) = top.filter(|&top| powers[top] > least) else { break };
        let (blocks, edge) = (powers.len() as isize, powers[top] / CONTRAST);
        let place = |block: isize| match bins.is_real {
            true => (0..blocks).contains(&block).then_some(block as usize),
            false => Some(block.rem_euclid(blocks) as usize),
        };
        let is_on = |&block: &isize| place(block).is_some_and(|block| powers[block] > edge);
        let reach = |side: isize| {
            (1..blocks / 2).map(|step| top as isize + side * step).take_while(is_on).count()
                as isize
                + 1
        };
        let (first, last) = (top as isize - reach(-1), top as isize + reach(1));
        (first..=last).filter_map(place).for_each(|block| powers[block] = 0.0);
        let (low, high) = (first * BLOCK as isize, (last + 1) * BLOCK as isize - 1);
        let count = bins.count as isize;
        found.extend(sweep(
            bins,
            if bins.is_real {
                low.max(1)..=high.min(count / 2)
            } else {
                low..=high.min(low + count - 1)
            },
        ));
    }
    found
}

fn sweep(bins: &Bins, range: RangeInclusive<isize>) -> Option<Source> {
    let (centre, width) = ((range.start() + range.end()) / 2, range.clone().count());
    let size = (width + width / 4).next_power_of_two();
    // These are the mixed-down samples at the times `point / size - 1/2`.
    let mut values = vec![Complex64::ZERO; size];
    range.for_each(|bin| values[(centre - bin).rem_euclid(size as isize) as usize] = bins.at(bin));
    let whole = energy(&values);
    fft(size).process(&mut values);
    let lag = (LAG * size as f64) as usize;
    let products = values.iter().zip(&values[lag..]).map(|(early, late)| late * early.conj());
    let chirp = strongest(products.collect(), size).0 * size as f64 / lag as f64;
    if !(LEAST_SWEEP..width as f64).contains(&chirp.abs()) {
        return None;
    }
    let mut turns = vec![Complex64::ZERO; size];
    exponential(
        [Complex64::ZERO, Complex64::new(0.0, -PI * chirp)],
        -0.5,
        (size as f64).recip(),
        &mut turns,
    );
    values.iter_mut().zip(turns).for_each(|(value, turn)| *value *= turn);
    let (offset, power) = strongest(values, size);
    let line =
        Source { chirp: Some(chirp), ..Source::steady(centre as f64 + offset, Complex64::ZERO) };
    let is_in_band = !bins.is_real || (0.0..bins.count as f64 / 2.0).contains(&line.bins);
    (is_in_band && power / (size * size) as f64 > LEAST_SHARE * whole).then_some(line)
}

/// The highest peak of some values, of which `size` span the record: its bins, and its power.
fn strongest(mut values: Vec<Complex64>, size: usize) -> (f64, f64) {
    values.resize(2 * size, Complex64::ZERO);
    fft(2 * size).process(&mut values);
    let power = |point: usize| values[point % (2 * size)].norm_sqr();
    let top = (2 * size..4 * size).max_by(|&a, &b| power(a).total_cmp(&power(b))).unwrap_or(0);
    let place =
        (top as f64 + vertex(power(top - 1), power(top), power(top + 1))) / (2 * size) as f64;
    (crate::math::wrap(place) * size as f64, power(top))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::noise;

    #[test]
    fn a_long_sweep_in_heavy_noise_is_started_within_a_bin() {
        let mut bins = Bins::new(&noise::<f64>(1, 4000, 1.0));
        assert!(sweeps(&bins).is_empty());
        bins.exchange(
            &[Source { chirp: Some(-300.0), ..Source::steady(700.3, Complex64::I * 3.0) }],
            &[],
        );
        let [found] = &sweeps(&bins)[..] else { panic!("one sweep") };
        assert!((found.bins - 700.3).abs() < 0.2 && (found.chirp.unwrap() + 300.0).abs() < 1.0);
    }
}
