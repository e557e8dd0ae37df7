//! Breaks a tie among periodic rivals when one of them has only a tone or two at that period.
//!
//! Test tones often sit at round fractions of the rate, where the folded samples repeat.

use super::periods::harmonics;
use crate::Sample;
use crate::lines::{Fit, Line, bins_apart, find_lines};
use crate::simd::nearest;
use crate::unfold::decode::greedy;
use crate::unfold::plan::Plan;
use crate::unfold::prior::Prior;

/// Pairs are tried among no more harmonics than this.
const MOST_PAIRED: usize = 25;

/// The mean of the samples at each place in the period.
fn mean_cycle<T: Sample>(samples: &[T], period: usize) -> Vec<T> {
    let average = |place: usize| {
        let values = samples[place..].iter().step_by(period);
        values.clone().copied().sum::<T>() / values.len() as f64
    };
    (0..period).map(average).collect()
}

/// The spectrum of what does not repeat. All rivals share it, and a real tone's wavering shows in it.
pub(in crate::unfold) fn shared_spectrum<T: Sample>(samples: &[T], period: usize) -> Prior {
    let cycle = mean_cycle(samples, period);
    let rest: Vec<T> =
        samples.iter().zip(cycle.iter().cycle()).map(|(&y, &mean)| y - mean).collect();
    Prior::from_unfolded(&rest)
}

/// One period of whole numbers to add to `samples`, for each of the likeliest rivals with one tone
/// at that period, or else `paired` tones; best first.
pub(in crate::unfold) fn sparsest_cycles<T: Sample>(
    samples: &[T],
    period: usize,
    paired: bool,
    work: &mut usize,
) -> Vec<Vec<T>> {
    let omegas = harmonics::<T>(&[period]).split_off(1);
    if paired && omegas.len() > MOST_PAIRED {
        return Vec::new();
    }
    let mut fit = find_lines(samples, omegas.len() + 12);
    *work += 4 * fit.work;
    let noise = (fit.variance::<T>() * period as f64 / samples.len() as f64).max(1e-12);
    let repeats =
        |line: &Line| omegas.iter().any(|&o| bins_apart(o, line.omega, samples.len()) < 0.3);
    fit.lines.retain(|line| !repeats(line));
    let cycle = mean_cycle(&fit.residual(samples), period);
    let guesses: Vec<(Vec<f64>, f64)> = if paired {
        let pairs = (0..omegas.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
        pairs.map(|(i, j)| (vec![omegas[i], omegas[j]], 1e6)).collect()
    } else {
        omegas.iter().flat_map(|&omega| [1e5, 1e7, 1e9].map(|snr| (vec![omega], snr))).collect()
    };
    let mut rivals: Vec<(f64, Vec<T>)> = guesses
        .into_iter()
        .filter_map(|(tones, snr)| unfold_as(&cycle, &tones, snr, noise, work))
        .collect();
    rivals.sort_by(|a, b| a.0.total_cmp(&b.0));
    rivals.dedup_by(|a, b| (a.0 - b.0).abs() < 1e-6);
    rivals.into_iter().take(2).map(|(_, whole)| whole).collect()
}

/// Unfolds `cycle` as these tones alone. Returns its length in nats, and the whole numbers added.
fn unfold_as<T: Sample>(
    cycle: &[T],
    tones: &[f64],
    snr: f64,
    noise: f64,
    work: &mut usize,
) -> Option<(f64, Vec<T>)> {
    let (period, size) = (cycle.len(), 4 + 12 * tones.len() / T::PARTS);
    let plan =
        Plan::new(&Prior::of_lines(tones.iter().map(|&omega| (omega, snr))).lags(size, 0.0))?;
    *work += plan.work + 2000 * size;
    let mut tiled: Vec<T> = cycle.iter().copied().cycle().take(size + period).collect();
    let holds = plan.unfold_block(&mut tiled[..size])
        && !greedy(&plan.predictor, &mut tiled, size).lock.is_lost();
    if !holds || tiled.iter().zip(&tiled[period..]).any(|(&a, &b)| (a - b).power() > 0.1) {
        return None;
    }
    let lines = [0.0].iter().chain(tones).map(|&omega| Line::pinned(omega)).collect();
    let fit = Fit::near(&tiled[..period], lines);
    let parts = (period * T::PARTS) as f64;
    let sizes: f64 = fit.tones().iter().map(|line| (line.gain.norm_sqr() / noise).ln_1p()).sum();
    let nats = 0.5 * parts * (fit.energy / parts).max(noise).ln() + sizes;
    Some((nats, tiled.iter().zip(cycle).map(|(&new, &old)| nearest(new - old)).collect()))
}
