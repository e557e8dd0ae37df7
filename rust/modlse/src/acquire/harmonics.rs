//! Seeds for a periodic signal, whose many tones have one unknown frequency.
//!
//! Some lag is then very nearly a whole number of periods, and the difference over it is small: an
//! annihilating filter of two taps, far longer than a lattice could find. Its output tells how many
//! periods the lag holds, and so the fundamental, far more finely than any peak would.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::bootstrap::Bootstrap;
use super::seed::{Seed, StartPicker};
use crate::Sample;
use crate::math::{Covariance, Periodogram, Sort, dft, is_missing, work};

/// The samples that are looked at. A longer lag fits better, but only if the source is as steady.
const WINDOW: usize = 2048;
/// In samples. A lattice finds the filters of shorter lags.
const LEAST_LAG: usize = 16;
/// The standard deviations by which a lag must beat chance, and the best lags that are used.
const DEVIATIONS: f64 = 4.5;
const LAGS: usize = 3;
/// The numbers of harmonics that are tried, the likeliest first. Each spare one costs margin.
const COUNTS: [usize; 6] = [16, 10, 20, 13, 25, 32];
/// The fundamental's power over the noise. That of harmonic k is taken to be 1/k² of it.
const LEVELS: [f64; 2] = [3e7, 3e5];
/// The doubt in the fundamental, in turns over the lag.
const DOUBT: f64 = 5e-4;
/// The block, in parts, and the places at which it is tried.
const BLOCK: usize = 104;
const STARTS: usize = 8;

pub(super) fn seeds<T: Sample>(picker: &mut StartPicker<'_, T>) -> impl Iterator<Item = Seed<T>> {
    let length = picker.record.len().min(WINDOW);
    let start = picker.window((picker.record.len() - length) / 2, length);
    let folded: Vec<T> = picker.record.measured(start..start + length).collect();
    let lags = best_lags(&folded);
    work::charge(1000 * length);
    let guesses = lags.first().map_or(Vec::new(), |&(lag, _)| fundamentals(&folded, &lags, lag));
    let tries = LEVELS.into_iter().flat_map(|level| COUNTS.map(|count| (level, count)));
    let tries =
        tries.flat_map(move |own| guesses.clone().into_iter().map(move |omega| (own, omega)));
    tries.filter_map(move |((level, count), (omega, sides))| {
        let (size, doubt) = (
            picker.block_size(BLOCK / T::PARTS + 12 * (T::PARTS - 1)),
            DOUBT * TAU / lags[0].0 as f64,
        );
        let add = |sum: Covariance<T>, k: f64| {
            let tones = sides.map(|side| (side * k * omega, side * side * level / (k * k)));
            sum.with_tones(&tones, k * doubt, 1.0)
        };
        let harmonics = (1..=count).map(|k| k as f64);
        let bootstrap = Bootstrap::new(harmonics.fold(Covariance::white(size, 1.0), add))?;
        work::charge(bootstrap.work());
        picker.best_seed(&bootstrap, start..start + length, STARTS)
    })
}

/// The lags over which the samples differ by nearly whole numbers, the surest first, each with its
/// standard deviations.
fn best_lags<T: Sample>(folded: &[T]) -> Vec<(usize, f64)> {
    let size = (2 * folded.len()).next_power_of_two();
    let mut powers = vec![Complex64::ZERO; size];
    for part in 0..T::PARTS {
        let values = T::parts(folded).iter().skip(part).step_by(T::PARTS);
        let turn = |&value: &f64| {
            if is_missing(value) { Complex64::ZERO } else { Complex64::cis(TAU * value) }
        };
        let mut turns: Vec<Complex64> = values.map(turn).collect();
        turns.resize(size, Complex64::ZERO);
        powers.iter_mut().zip(dft(turns)).for_each(|(sum, bin)| *sum += bin.norm_sqr());
    }
    let sums = dft(powers);
    let deviations = |lag: usize| {
        sums[lag].re / size as f64 / (0.5 * ((folded.len() - lag) * T::PARTS) as f64).sqrt()
    };
    let all = (LEAST_LAG..3 * folded.len() / 4).map(|lag| (lag, deviations(lag)));
    let mut lags: Vec<(usize, f64)> = all.filter(|own| own.1 > DEVIATIONS).collect();
    lags.sort_falling(|own| own.1);
    lags.truncate(LAGS);
    lags
}

/// The fundamental whose harmonics stand out most in the differences over the `lags`: as a whole
/// number of periods in the `best` of those, and if it differs, as their peaks place it. Each comes
/// with the sides of 0 Hz that have harmonics, as 1 or 0 and -1 or 0.
fn fundamentals<T: Sample>(
    folded: &[T],
    lags: &[(usize, f64)],
    best: usize,
) -> Vec<(f64, [f64; 2])> {
    /// The peaks may move it this many turns over the lag, which is searched in so many steps.
    const MOST_MOVE: f64 = 0.02;
    const STEPS: i32 = 40;
    /// The least that a harmonic counts as, against the mean level: a signal may lack some.
    const ABSENT: f64 = 0.3;
    let mut spectrum = Periodogram::new::<T>(32 * folded.len());
    let mut powers = vec![0.0; spectrum.size()];
    for &(lag, deviations) in lags {
        let soft = |(&old, &new): (&T, &T)| {
            if is_missing(new - old) {
                T::default()
            } else {
                (new - old).map_parts(|x| (TAU * x).sin())
            }
        };
        spectrum.compute(&folded.iter().zip(&folded[lag..]).map(soft).collect::<Vec<T>>());
        // The better a lag, the smaller its differences.
        let weight = deviations * deviations / spectrum.powers().sum::<f64>().max(1e-300);
        (0..).zip(&mut powers).for_each(|(bin, sum)| *sum += weight * spectrum.power(bin));
    }
    let mean = powers.iter().sum::<f64>() / powers.len() as f64;
    let level = |turns: f64| {
        let place = turns.rem_euclid(1.0) * powers.len() as f64;
        let at = |bin: usize| powers[bin % powers.len()];
        let (bin, share) = (place as usize, place.fract());
        (at(bin) * (1.0 - share) + at(bin + 1) * share) / mean
    };
    let score = |periods: f64, sides: [f64; 2]| {
        let (mut sum, mut terms, mut top) = (0.0, 0.0f64, f64::MIN);
        for k in (1..=COUNTS[COUNTS.len() - 1]).map(|k| k as f64) {
            for side in sides.into_iter().filter(|&side| side != 0.0) {
                // The logarithm keeps one strong harmonic from passing for the fundamental.
                sum += (level(side * k * periods / best as f64) + ABSENT).ln();
                terms += 1.0;
            }
            top = top.max(sum / terms.sqrt());
        }
        top
    };
    let highest = |guesses: &mut dyn Iterator<Item = (f64, [f64; 2])>| {
        let scored = guesses.map(|(periods, sides)| (score(periods, sides), periods, sides));
        scored.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, periods, sides)| (periods, sides))
    };
    let kinds = &[[1.0, 0.0], [0.0, -1.0], [1.0, -1.0]][..2 * T::PARTS - 1];
    let wholes = (1..=best / 2).flat_map(|k| kinds.iter().map(move |&sides| (k as f64, sides)));
    let Some((whole, sides)) = highest(&mut wholes.into_iter()) else { return Vec::new() };
    let near = (-STEPS..=STEPS).map(|k| whole + MOST_MOVE * f64::from(k) / f64::from(STEPS));
    let moved = highest(&mut near.map(|periods| (periods, sides))).map(|own| own.0);
    let moved = moved.filter(|moved| (moved - whole).abs() > 2.0 * DOUBT);
    [whole].into_iter().chain(moved).map(|periods| (TAU * periods / best as f64, sides)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::converter::{Record, Scale};
    use crate::math::test_signals::{noise, same_counts, wrapped};

    fn check<T: Sample>(fundamental: f64) {
        let mut truth: Vec<T> = noise(0, 1024, 0.001);
        for k in (1..=14).map(f64::from) {
            let tone = |m: f64| Complex64::from_polar(8.0 / k, k * (fundamental * m + k));
            (0..).zip(&mut truth).for_each(|(m, sum)| *sum += T::narrow(tone(m.into())));
        }
        let given = wrapped(&truth);
        let mut picker = StartPicker::new(Record::new(&given, Scale::unit()));
        let stretch = seeds(&mut picker).next().unwrap().stretch;
        assert!(same_counts(&stretch.samples, &truth[stretch.range()]));
    }

    #[test]
    fn fourteen_harmonics_give_a_seed() {
        check::<f64>(0.1437);
        check::<Complex64>(-0.2171);
    }

    #[test]
    fn noise_has_no_lag() {
        assert!(best_lags::<f64>(&noise(3, 1024, 5.0)).is_empty());
    }
}
