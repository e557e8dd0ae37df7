//! Breaks a tie among periodic rivals when one of them has only a tone or two at that period.
//!
//! Test tones often sit at round fractions of the rate, where the folded samples repeat.

use super::bootstrap::Bootstrap;
use super::lock::predict_and_round;
use super::prior::Prior;
use super::seed::Seed;
use crate::Sample;
use crate::converter::{Hypothesis, Stretch};
use crate::lines::{Line, bins_apart, find_lines, refit};
use crate::math::{MOST_ORDER, Sort, harmonics, nearest, work};

/// The samples that are looked at: a dozen cycles of the longest period.
const WINDOW: usize = 2048;
/// The lines fitted beyond the period's own, and how many bins from one of those they must lie.
const OTHER_LINES: usize = 12;
const ON_HARMONIC: f64 = 0.3;
/// The powers over the noise at which a lone tone is sought, and a pair.
const LONE_SNRS: [f64; 3] = [1e5, 1e7, 1e9];
const PAIR_SNR: f64 = 1e6;
/// Pairs are tried among no more harmonics than this, as their number is its square.
const MOST_PAIRED: usize = 25;
/// The rivals that become seeds.
const RIVALS: usize = 2;

/// The start of an unfolding with which rivals of some period tie.
pub(crate) struct Tied<T> {
    known: Stretch<T>,
    pub(super) period: usize,
}

impl<T: Sample> Tied<T> {
    pub fn new(found: &Hypothesis<'_, T>, period: usize) -> Self {
        Self { known: found.stretch(0..found.len().min(WINDOW)), period }
    }
}

/// The rivals with one tone at the period, or else `paired` tones.
pub(super) fn seeds<T: Sample>(
    Tied { known, period }: Tied<T>,
    paired: bool,
) -> impl Iterator<Item = Seed<T>> + use<T> {
    sparsest_cycles(&known.samples, period, paired).into_iter().map(move |cycle| {
        let samples = known.samples.iter().zip(cycle.iter().cycle()).map(|(&y, &n)| y + n);
        let glitches = known.glitches.clone();
        Seed::known(Stretch { start: 0, samples: samples.collect(), glitches }, MOST_ORDER)
    })
}

/// The mean of the samples at each place in the period.
fn mean_cycle<T: Sample>(samples: &[T], period: usize) -> Vec<T> {
    let average = |place: usize| {
        let values = samples[place..].iter().step_by(period);
        values.clone().copied().sum::<T>() / values.len() as f64
    };
    (0..period).map(average).collect()
}

/// One period of whole numbers to add to `samples`, for each of the likeliest rivals with one tone
/// at that period, or else `paired` tones; best first.
fn sparsest_cycles<T: Sample>(samples: &[T], period: usize, paired: bool) -> Vec<Vec<T>> {
    let omegas = harmonics::<T>(&[period]).split_off(1);
    if paired && omegas.len() > MOST_PAIRED {
        return Vec::new();
    }
    let mut fit = find_lines(samples, omegas.len() + OTHER_LINES);
    let noise = (fit.variance::<T>() * period as f64 / samples.len() as f64).max(1e-12);
    let repeats = |line: &Line| {
        omegas.iter().any(|&o| bins_apart(o, line.omega, samples.len()) < ON_HARMONIC)
    };
    fit.lines.retain(|line| !repeats(line));
    let cycle = mean_cycle(&fit.residual(samples), period);
    let guesses: Vec<(Vec<f64>, f64)> = if paired {
        let pairs = (0..omegas.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
        pairs.map(|(i, j)| (vec![omegas[i], omegas[j]], PAIR_SNR)).collect()
    } else {
        omegas.iter().flat_map(|&omega| LONE_SNRS.map(|snr| (vec![omega], snr))).collect()
    };
    let mut rivals: Vec<(f64, Vec<T>)> = guesses
        .into_iter()
        .filter_map(|(tones, snr)| unfold_as(&cycle, &tones, snr, noise))
        .collect();
    rivals.sort_rising(|own| own.0);
    rivals.dedup_by(|a, b| (a.0 - b.0).abs() < 1e-6);
    rivals.into_iter().take(RIVALS).map(|(_, whole)| whole).collect()
}

/// Unfolds `cycle` as these tones alone. Returns its length in nats, and the whole numbers added.
fn unfold_as<T: Sample>(cycle: &[T], tones: &[f64], snr: f64, noise: f64) -> Option<(f64, Vec<T>)> {
    /// The samples in a block: some for the offset, and so many parts for each tone.
    const LEAST_BLOCK: usize = 4;
    const PARTS_A_TONE: usize = 12;
    let (period, size) = (cycle.len(), LEAST_BLOCK + PARTS_A_TONE * tones.len() / T::PARTS);
    let bootstrap = Bootstrap::new(
        Prior::of_lines(tones.iter().map(|&omega| (omega, snr))).covariance(size, 0.0),
    )?;
    work::charge(bootstrap.work() + 2000 * size);
    let mut tiled: Vec<T> = cycle.iter().copied().cycle().take(size + period).collect();
    let holds = bootstrap.unfold_block(&mut tiled[..size])
        && !predict_and_round(&bootstrap.predictor, &mut tiled, size).lock.is_lost();
    if !holds || tiled.iter().zip(&tiled[period..]).any(|(&a, &b)| nearest(a - b) != T::default()) {
        return None;
    }
    let lines = [0.0].iter().chain(tones).map(|&omega| Line::pinned(omega)).collect();
    let fit = refit(&tiled[..period], lines);
    let parts = (period * T::PARTS) as f64;
    let sizes: f64 = fit.tones().iter().map(|line| (line.gain.norm_sqr() / noise).ln_1p()).sum();
    let nats = 0.5 * parts * (fit.energy / parts).max(noise).ln() + sizes;
    Some((nats, tiled.iter().zip(cycle).map(|(&new, &old)| nearest(new - old)).collect()))
}
