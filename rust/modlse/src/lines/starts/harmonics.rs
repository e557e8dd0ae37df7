//! A few periods of a waveform, as a harmonic series that pays for one frequency.
//!
//! Its harmonics lie a bin or a few apart. Each alone looks like more of a coloured noise, and only
//! all of them together show the quiet between them.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::super::contest::Entry;
use super::super::criterion::line_price;
use super::super::model::Model;
use super::super::steady::{Line, Series, refit};
use super::decimate::{block_length, block_means};
use crate::Sample;
use crate::math::{Periodogram, energy, fft, scatter, vertex, work};

/// The periods in a record. With fewer, harmonics cannot be told apart, and with more they stand alone.
const LEAST_PERIODS: f64 = 0.9;
const MOST_PERIODS: f64 = 16.0;
/// In nats: what a harmonic pays, as its frequency is known; and what it must gain to be reported,
/// which noise does once in a thousand.
pub(crate) const HARMONIC_PRICE: f64 = 4.0;
const SIGNIFICANT: f64 = 7.0;
/// In samples, the standard deviation of the time between two edges that are each rounded to a sample.
const EDGE_STD: f64 = 0.41;
/// The times in a row that twice the harmonics may gain less than so many nats.
const PATIENCE: usize = 3;
const WORTHWHILE: f64 = 1.0;

/// The best series of no more than `most` lines, if the samples repeat.
pub(crate) fn harmonic_series<T: Sample>(samples: &[T], most: usize) -> Option<Entry> {
    /// The share of the power that must be slow enough to stay in the means of blocks.
    const SLOW: f64 = 0.3;
    let (bin, length) = (TAU / samples.len() as f64, block_length(samples.len()) as f64);
    let points = Some(block_means(samples, 0.0))
        .filter(|own| energy(own) * length > SLOW * scatter(samples))?;
    let periods = LEAST_PERIODS * bin..MOST_PERIODS * bin;
    let first = by_lag(&points).or_else(|| by_peak::<T>(&points))? / length;
    periods.contains(&first).then_some(())?;
    // Half of the samples stay spare.
    let lines = most.min(samples.len() * T::PARTS / 4);
    let highest = (lines / T::PARTS).min(((PI - bin) / first) as usize);
    let orders =
        std::iter::successors(Some(2), |&order| (order < highest).then(|| highest.min(2 * order)));
    let (mut omega, mut best, mut failures) = (first, None::<Entry>, 0);
    for order in orders.take_while(|&order| order <= highest && work::is_left()) {
        let all = (1..=order as isize).flat_map(|k| [k, -k].into_iter().take(T::PARTS));
        let series = Series::fit(samples, omega, all.collect(), periods.start);
        omega = series.omega;
        let entry = significant(samples, &series, order == highest);
        failures += 1;
        if best.as_ref().is_none_or(|best| entry.cost + WORTHWHILE < best.cost) {
            (best, failures) = (Some(entry), 0);
        }
        if failures == PATIENCE {
            break;
        }
    }
    best.filter(|best| best.model.tones.len() > 1)
}

/// Without the harmonics that noise could give. A series that `is_cut` short may have more.
fn significant<T: Sample>(samples: &[T], series: &Series, is_cut: bool) -> Entry {
    let entry = |series: &Series, least_std: f64| {
        let price = line_price(samples.len() * T::PARTS) + price_of(&series.orders, T::PARTS);
        let (fit, spreads) = series.with_spreads(samples, least_std);
        Entry::in_colour(Model { price, ..Model::with_spreads::<T>(&fit, spreads) }, samples)
    };
    let all = entry(series, 0.0);
    let stands_out = |&k: &usize| {
        let noise = all.model.noise_near::<T>(all.model.tones[k].omega);
        series.worth(k) * T::PARTS as f64 / 2.0 > SIGNIFICANT * noise
    };
    let kept =
        Vec::from_iter((0..series.orders.len()).filter(stands_out).map(|k| series.orders[k]));
    let top = |orders: &[isize]| orders.iter().map(|order| order.abs()).max();
    let goes_on = is_cut && top(&kept) >= top(&series.orders).map(|top| top * 9 / 10);
    // Harmonics a bin apart trade against the fundamental, so its error bar allows for those that go.
    // Where they never end, the waveform's edges are known only to the nearest sample.
    let by_edges = f64::from(goes_on) * EDGE_STD * series.omega / samples.len() as f64;
    let least_std = all.model.tones[0].spread.omega.max(by_edges);
    let fewer =
        (kept.len() < series.orders.len()).then(|| Series::fit(samples, series.omega, kept, 0.0));
    let mut found = entry(fewer.as_ref().unwrap_or(series), least_std);
    found.model.complete = !goes_on || found.model.colour.is_empty();
    found
}

/// In nats, what the harmonics of these `orders` pay, on so many `sides` of 0 Hz. Which of the odd
/// and which of the even are there is coded apart, as a symmetric waveform has only odd ones.
fn price_of(orders: &[isize], sides: usize) -> f64 {
    let top = orders.iter().map(|order| order.unsigned_abs()).max().unwrap_or(0);
    let entropy = |parity: usize| -> f64 {
        let there = orders.iter().filter(|order| order.unsigned_abs() % 2 == parity).count();
        let all = sides * ((top + parity) / 2);
        [there, all - there]
            .map(|some| some as f64 * (all.max(1) as f64 / some.max(1) as f64).ln())
            .iter()
            .sum()
    };
    HARMONIC_PRICE * orders.len().saturating_sub(1) as f64 + entropy(0) + entropy(1)
}

/// In radians a point, the fundamental of the lag that best predicts the `points`, by the difference
/// function of YIN (de Cheveigné and Kawahara, 2002).
fn by_lag(points: &[Complex64]) -> Option<f64> {
    /// The share of the record that must overlap itself.
    const LEAST_OVERLAP: f64 = 0.2;
    /// In variances: the mean square difference of a match, and what an edge that falls between two
    /// samples may add to it.
    const MATCH: f64 = 0.5;
    const BLUR: f64 = 0.02;
    let (count, whole) = (points.len(), energy(points));
    let (fft, mut products) = (fft((2 * count).next_power_of_two()), points.to_vec());
    work::charge(80 * fft.len());
    products.resize(fft.len(), Complex64::ZERO);
    fft.process(&mut products);
    products.iter_mut().for_each(|bin| *bin = (bin.norm_sqr() / fft.len() as f64).into());
    fft.process(&mut products);
    let lags = 0..((1.0 - LEAST_OVERLAP) * count as f64) as usize;
    let sum: Complex64 = points.iter().sum();
    // For each lag, the mean square difference: over the record's variance, and over the overlap's own.
    let each = lags.scan((2.0 * whole, sum, sum), |(squares, late, early), lag| {
        let (overlap, difference) =
            ((count - lag) as f64, (*squares - 2.0 * products[lag].re).max(1e-9 * whole));
        let spread = (*squares - (late.norm_sqr() + early.norm_sqr()) / overlap) / 2.0;
        let (first, last) = (points[lag], points[count - 1 - lag]);
        *squares -= first.norm_sqr() + last.norm_sqr();
        (*late, *early) = (*late - first, *early - last);
        Some((difference / overlap * count as f64 / whole, difference / spread.max(1e-9 * whole)))
    });
    let (differences, relative): (Vec<f64>, Vec<f64>) = each.unzip();
    // Near lag 0 any smooth record matches itself.
    let apart = differences.iter().position(|&difference| difference > 2.0 * MATCH)?;
    let nats = |lag: usize| (count - lag) as f64 * (2.0 / (differences[lag] + BLUR)).ln();
    // The rests on the two sides of a lone pulse are alike too, but nothing repeats in them.
    let is_match = |&lag: &usize| differences[lag].max(relative[lag]) < MATCH;
    let matches = (apart..differences.len() - 1).filter(is_match);
    let lag = matches.max_by(|&a, &b| nats(a).total_cmp(&nats(b)))?;
    let [before, at, after] = [lag - 1, lag, lag + 1].map(|lag| nats(lag).max(0.0));
    Some(TAU / (lag as f64 + vertex(before, at, after)))
}

/// The frequency of a line that holds most of the power. It needs no second period.
fn by_peak<T: Sample>(points: &[Complex64]) -> Option<f64> {
    const MOST_LEFT: f64 = 0.2;
    let points = Vec::from_iter(points.iter().copied().map(T::narrow));
    let mut spectrum = Periodogram::new::<T>(2 * points.len());
    spectrum.compute(&points);
    let fit = refit(&points, vec![Line::pinned(0.0), Line::free(spectrum.top())]);
    let omega = fit.lines[1].omega.abs();
    (fit.energy < MOST_LEFT * energy(&points)).then_some(omega)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::noise;

    #[test]
    fn a_few_narrow_pulses_have_their_fundamental_within_its_error_bar() {
        for (count, periods) in [(600, 2.3), (3000, 3.4), (40_000, 2.6)] {
            let omega = TAU * periods / count as f64;
            let pulse = |(m, noise): (usize, f64)| {
                (30.0 * ((omega * m as f64 - 1.0).cos() - 1.0)).exp() + noise
            };
            let samples = Vec::from_iter(noise(1, count, 0.01).into_iter().enumerate().map(pulse));
            let model = harmonic_series(&samples, 64).unwrap().model;
            let first = &model.tones[0];
            assert!((first.omega - omega).abs() < 4.0 * first.spread.omega, "{count}");
            assert!(first.spread.omega < 1e-3 * omega && model.variance::<f64>() < 1.2e-4);
        }
    }

    #[test]
    fn neither_noise_nor_a_lone_pulse_repeats() {
        for std in [0.0, 0.01] {
            let mut samples: Vec<f64> = noise(1, 1000, std);
            samples[480..520].iter_mut().for_each(|sample| *sample += 1.0);
            assert!(harmonic_series(&samples, 64).is_none());
        }
        assert!(harmonic_series(&noise::<f64>(1, 1000, 1.0), 64).is_none());
    }
}
