//! The code for a residual as Gaussian noise with a smooth spectrum.
//!
//! An autoregressive filter takes out the spectrum's broad shape, and with it the leakage of a plain
//! periodogram. The Whittle likelihood of the innovations then finds what is too narrow for the filter.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use num_complex::Complex64;

use crate::Sample;
use crate::math::{Periodogram, Predictor, energy, work, wrap};

/// The filter's most taps, and the samples that each needs.
const MOST_TAPS: usize = 16;
const SAMPLES_A_TAP: usize = 32;
/// In nats: what a filter costs besides its taps, and what each further band's edge and level cost.
const FILTER_PRICE: f64 = 9.0;
const BAND_PRICE: f64 = 7.0;
/// Bands are made of cells. Those widen with the frequency, from so many bins to a share of all.
const NARROWEST: usize = 4;
const WIDEST_SHARE: usize = 32;

pub(crate) struct NoiseCode {
    /// The energy of the white noise whose code would be as long, the spectrum's price included.
    pub energy: f64,
    /// The filter's impulse response.
    filter: Vec<Complex64>,
    /// The upper edge of each band, in radians a sample, with the innovations' power in it.
    bands: Vec<(f64, f64)>,
    /// The middle of each cell, in radians a sample.
    cells: Vec<f64>,
}

impl NoiseCode {
    /// Under the `least` energy a `residual` is round-off, whose spectrum means nothing.
    pub fn of<T: Sample>(residual: &[T], least: f64) -> Self {
        let (count, whole) = (residual.len(), energy(residual));
        let power = whole.max(least) / count as f64;
        let (filter, bands) = (vec![Complex64::ONE], vec![(PI, power)]);
        let white = Self { energy: whole.max(least), filter, bands, cells: Vec::new() };
        if !(least..f64::MAX).contains(&whole) || count < 4 * NARROWEST {
            return white;
        }
        let scaled = Vec::from_iter(residual.iter().map(|&value| value / power.sqrt()));
        let [none, fitted] =
            [0, MOST_TAPS.min(count / SAMPLES_A_TAP)].map(|order| Predictor::fit(&scaled, order));
        let saved = fitted.evidence(count, 0.0) - none.evidence(count, 0.0) - FILTER_PRICE;
        let (predictor, saved) = if saved > 0.0 { (fitted, saved) } else { (none, 0.0) };
        let innovations = predictor.innovations(&scaled);
        let mut spectrum = Periodogram::new::<T>(count);
        work::charge(80 * count + 200_000);
        spectrum.compute(&innovations);
        let bins_a_point = count as f64 / spectrum.size() as f64;
        let cells = cells(spectrum.size() / 2, T::PARTS == 1);
        let sum = |cell: &Range<isize>| cell.clone().map(|bin| spectrum.power(bin)).sum::<f64>();
        let sums =
            cells.iter().map(|cell| (cell.len() as f64 * bins_a_point, sum(cell) * bins_a_point));
        let (bands, by_bands) = cheapest_bands(&Vec::from_iter(sums));
        let band = |(last, level): (usize, f64)| {
            let edge = (cells[last].end as f64 - 0.5) * spectrum.spacing();
            (edge, power * level / innovations.len() as f64)
        };
        let middle = |cell: &Range<isize>| (cell.start + cell.end - 1) as f64 / 2.0;
        Self {
            energy: least
                .max(whole * (-2.0 * (saved + by_bands) / (count * T::PARTS) as f64).exp()),
            filter: predictor.response().into_iter().map(T::widen).collect(),
            bands: bands.into_iter().map(band).collect(),
            cells: cells.iter().map(|cell| middle(cell) * spectrum.spacing()).collect(),
        }
    }

    pub fn is_white(&self) -> bool {
        self.filter.len() == 1 && self.bands.len() == 1
    }

    /// The power of the white noise that is as loud as this one at `omega` radians a sample.
    pub fn power_at(&self, omega: f64) -> f64 {
        let omega = TAU * wrap(omega / TAU);
        let band = self.bands.partition_point(|band| band.0 < omega).min(self.bands.len() - 1);
        let delay = Complex64::cis(-omega);
        let response = self.filter.iter().rfold(Complex64::ZERO, |sum, tap| sum * delay + tap);
        self.bands[band].1 / response.norm_sqr().max(1e-20)
    }

    /// Radians a sample, rising, with the power there. Empty if the noise is white.
    pub fn curve(&self) -> Vec<(f64, f64)> {
        let cells = self.cells.iter().filter(|_| !self.is_white());
        cells.map(|&omega| (omega, self.power_at(omega))).collect()
    }
}

/// The bins of each cell, rising, for a spectrum of `half` of them each side of 0 Hz. Bin 0 is in
/// none, as the offset has taken it.
fn cells(half: usize, is_real: bool) -> Vec<Range<isize>> {
    let next = |start: usize| {
        let end = start + (start / 4).min(2 * half / WIDEST_SHARE).max(NARROWEST);
        start..if end + NARROWEST > half { half } else { end }
    };
    let above =
        std::iter::successors(Some(next(1)), |cell| (cell.end < half).then(|| next(cell.end)));
    let above = Vec::from_iter(above.map(|cell| cell.start as isize..cell.end as isize));
    let below = above.iter().rev().filter(|_| !is_real).map(|cell| 1 - cell.end..1 - cell.start);
    below.chain(above.iter().cloned()).collect()
}

/// The cheapest way to join `cells`, each so many bins with a summed power, into bands of one level,
/// by dynamic programming. Gives each band's last cell and level, and the nats saved over one band.
fn cheapest_bands(cells: &[(f64, f64)]) -> (Vec<(usize, f64)>, f64) {
    /// The share of the mean level under which a periodogram in single precision is round-off.
    const LEAST_LEVEL: f64 = 1e-12;
    let total = |cells: &[(f64, f64)]| {
        cells.iter().fold((0.0, 0.0), |(bins, power), cell| (bins + cell.0, power + cell.1))
    };
    let (bins, power) = total(cells);
    let level = |own: (f64, f64)| (own.1 / own.0).max(LEAST_LEVEL * power / bins).max(1e-280);
    let nats = |own: (f64, f64)| own.0 * level(own).ln() + BAND_PRICE;
    // For the first so many cells: their least cost, and where their last band begins.
    let mut best = vec![(0.0, 0)];
    for end in 1..=cells.len() {
        let costs = (0..end).rev().scan((0.0, 0.0), |band, first| {
            *band = (band.0 + cells[first].0, band.1 + cells[first].1);
            Some((best[first].0 + nats(*band), first))
        });
        best.push(costs.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default());
    }
    let ends =
        std::iter::successors(Some(cells.len()), |&end| Some(best[end].1).filter(|&k| k > 0));
    let mut bands =
        Vec::from_iter(ends.map(|end| (end - 1, level(total(&cells[best[end].1..end])))));
    bands.reverse();
    (bands, nats((bins, power)) - best[cells.len()].0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::{noise, row_noise};

    #[test]
    fn white_noise_is_coded_as_white() {
        let is_white =
            |&seed: &u64| NoiseCode::of(&row_noise::<f64>(seed, 500, 3.0), 0.0).is_white();
        assert!((0..100).filter(is_white).count() >= 95);
    }

    #[test]
    fn a_one_pole_process_has_its_own_spectrum_and_the_code_of_its_innovations() {
        let (pole, driving) = (Complex64::from_polar(0.9, 1.0), noise::<Complex64>(1, 8000, 1.0));
        let filtered = driving.iter().scan(Complex64::ZERO, |last, &next| {
            *last = *last * pole + next;
            Some(*last)
        });
        let code = NoiseCode::of(&Vec::from_iter(filtered), 0.0);
        assert!((code.energy / energy(&driving) - 1.0).abs() < 0.01);
        for omega in [-1.0, 0.2, 1.0, 3.0] {
            let truth = 2.0 / (1.0 - pole * Complex64::cis(-omega)).norm_sqr();
            assert!((code.power_at(omega) / truth).ln().abs() < 0.3, "at {omega}");
        }
    }

    #[test]
    fn a_band_too_narrow_for_the_filter_is_found() {
        let mut samples: Vec<f64> = noise(2, 20_000, 1.0);
        for (bin, gain) in (1..).zip(noise::<Complex64>(3, 20, 0.1)) {
            let wave = |m: usize| (gain * Complex64::cis(TAU * (bin * m) as f64 / 2e4)).re;
            samples.iter_mut().enumerate().for_each(|(m, sample)| *sample += wave(m));
        }
        let code = NoiseCode::of(&samples, 0.0);
        let at = |bin: f64| code.power_at(TAU * bin / 2e4);
        assert!((50.0..200.0).contains(&at(10.0)) && at(60.0) < 3.0, "{} {}", at(10.0), at(60.0));
    }
}
