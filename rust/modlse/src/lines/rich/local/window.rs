//! The few bins about some sources, as a small problem in least squares.
//!
//! What lies outside them leaks in as a smooth function of frequency, which a straight line takes
//! up, as far as there is anything to leak. A source is mixed down and transformed at a few points, so the record's length costs nothing.

use std::cell::RefCell;
use std::f64::consts::{FRAC_1_SQRT_2, PI};
use std::ops::RangeInclusive;
use std::sync::Arc;

use num_complex::Complex64;
use rustfft::Fft;

use super::super::super::criterion::{self, line_price};
use super::super::super::envelope::exponential;
use super::super::bins::Bins;
use super::super::leakage::Leakage;
use super::super::noise::Noise;
use super::basis::Basis;
use crate::Sample;
use crate::lines::source::{Anchor, Source};
use crate::math::work;
use crate::math::{add_multiple, energy, fft};

/// The points at which a source is taken, for each bin. What then aliases is a straight line too.
const POINTS_A_BIN: f64 = 2.5;
/// In bins. Nearer than this to an end of the band, a real line's mirror image is no such line.
const NEAR_MIRROR: isize = 24;
/// The share of the first misfit that those approximations may leave, and how many times more they
/// put in that line.
const APPROXIMATION: f64 = 1e-6;
const ALIASING: f64 = 100.0;
/// The noise here is judged from these bins, and from the smooth spectrum as if it were so many.
const PRIOR_BINS: f64 = 32.0;

/// The rows after the bins, which hold the leakage's level and slope to what is expected of them.
const HELD_ROWS: usize = 2;

/// Which point of the small transform a bin takes, and times what.
type Tap = (usize, Complex64);

pub(crate) struct Window {
    pub(super) bins: RangeInclusive<isize>,
    pub(super) count: usize,
    pub(super) is_real: bool,
    centre: isize,
    direct: Vec<Tap>,
    /// Empty if the mirror image is far off.
    mirror: Vec<Tap>,
    fft: Arc<dyn Fft<f64>>,
    scratch: RefCell<Vec<Complex64>>,
    /// The samples' own bins, whitened, with the leakage as its first columns.
    pub(super) base: Basis,
    /// What the sources that it was given leave.
    pub misfit: f64,
    /// What no fit can be trusted to take off that: leakage, and the error of the few points.
    pub blur: f64,
    /// The share of a bin that fitting the leakage takes up, summed.
    leakage_bins: f64,
    prior_bins: f64,
    pub(super) line_price: f64,
    /// Whether each bin is part of a band.
    on_hill: Vec<bool>,
    /// The most mean power that the record has for lines here.
    pub(super) capacity: f64,
    /// The noise power in its middle.
    pub(super) level: f64,
}

impl Window {
    /// `own` are the sources to be fitted again, which have already been taken off `spectrum`.
    pub fn new(
        spectrum: &Bins,
        noise: &Noise,
        bins: RangeInclusive<isize>,
        own: &[Source],
    ) -> Self {
        let (count, is_real) = (spectrum.count as isize, spectrum.is_real);
        let (low, high, rows) = (*bins.start(), *bins.end(), bins.clone().count());
        let (by_zero, by_nyquist) =
            (is_real && low < NEAR_MIRROR, is_real && count / 2 - high < NEAR_MIRROR);
        let centre = if by_zero {
            0
        } else if by_nyquist {
            count / 2
        } else {
            (low + high).div_euclid(2)
        };
        let reach = (high - centre).max(centre - low) + 1;
        let points = ((2.0 * POINTS_A_BIN * reach as f64) as usize).next_power_of_two();
        let is_exact = points >= spectrum.count || by_zero && by_nyquist;
        let points = if is_exact { count } else { points as isize };
        let weight = |bin: isize| {
            let is_own_mirror = is_real && (bin == 0 || 2 * bin == count);
            noise.with_hills_at(bin as f64).sqrt().recip()
                * if is_own_mirror { FRAC_1_SQRT_2 } else { 1.0 }
        };
        let weights: Vec<f64> = bins.clone().map(weight).collect();
        let tap = |bin: isize, weight: f64| {
            let size = weight * spectrum.unit_peak(centre) / points as f64;
            let angle = -PI * (bin - centre) as f64 / points as f64;
            ((bin - centre).rem_euclid(points) as usize, Complex64::from_polar(size, angle))
        };
        let weighted = || bins.clone().zip(weights.iter().copied());
        let image = |(bin, weight): (isize, f64)| {
            if by_nyquist { tap(count - bin, -weight) } else { tap(-bin, weight) }
        };
        let has_mirror = by_zero || by_nyquist || is_real && is_exact;
        let outside = spectrum.distinct().count() - rows;
        let mut window = Self {
            direct: weighted().map(|(bin, weight)| tap(bin, weight)).collect(),
            mirror: weighted().filter(|_| has_mirror).map(image).collect(),
            fft: fft(points as usize),
            scratch: RefCell::default(),
            base: Basis::new(&[]),
            misfit: 0.0,
            blur: 0.0,
            leakage_bins: 0.0,
            prior_bins: PRIOR_BINS.min(outside as f64 / 2.0),
            line_price: line_price(spectrum.count * spectrum.parts()),
            level: noise.at((low + high) as f64 / 2.0),
            on_hill: bins.clone().map(|bin| noise.hill_at(bin as f64).is_some()).collect(),
            capacity: spectrum.capacity(bins.clone()),

            bins: bins.clone(),
            count: spectrum.count,
            is_real,
            centre,
        };
        let mut target: Vec<Complex64> =
            weighted().map(|(bin, weight)| spectrum.at(bin) * weight).collect();
        target.resize(rows + HELD_ROWS, Complex64::ZERO);
        let leakage = Leakage::new(spectrum, &bins, has_mirror);
        let error = if is_exact { 0.0 } else { APPROXIMATION * energy(&target) };
        let (middle, half) = ((low + high) as f64 / 2.0, rows as f64 / 2.0);
        let terms =
            [leakage.level, leakage.slope].into_iter().enumerate().map(|(power, expected)| {
                let entry = |(bin, weight): (isize, f64)| {
                    Complex64::from(weight * ((bin as f64 - middle) / half).powi(power as i32))
                };
                let mut column: Vec<Complex64> = weighted().map(entry).collect();
                let scale = (expected + ALIASING * error / energy(&column)).sqrt();
                column.iter_mut().for_each(|entry| *entry *= scale);
                window.leakage_bins += 1.0 - (1.0 + energy(&column)).recip();
                column.extend((0..HELD_ROWS).map(|row| Complex64::from(f64::from(row == power))));
                column
            });
        let terms: Vec<Vec<Complex64>> = terms.collect();
        let with_leakage = |target: &[Complex64]| {
            let mut basis = Basis::new(Complex64::parts(target));
            for (term, unit) in
                terms.iter().flat_map(|term| [(term, Complex64::ONE), (term, Complex64::I)])
            {
                basis.push(|column| add_multiple(bytemuck::cast_slice_mut(column), unit, term));
            }
            basis
        };
        window.misfit = with_leakage(&target).misfit();
        window.blur = leakage.rest * energy(&weights)
            + if is_exact { 0.0 } else { APPROXIMATION * window.misfit };
        for source in own {
            window.add_bins(&window.transform_of(source), Complex64::ONE, &mut target);
        }
        window.base = with_leakage(&target);
        window
    }

    pub(super) fn parts(&self) -> usize {
        if self.is_real { 1 } else { 2 }
    }

    pub(super) fn is_on_hill(&self, bins: f64) -> bool {
        self.on_hill.get((bins.round() as isize - self.bins.start()) as usize) == Some(&true)
    }

    pub(super) fn points(&self) -> usize {
        self.fft.len()
    }

    /// The time at each point.
    pub(super) fn times(&self) -> impl Iterator<Item = f64> + use<> {
        let step = (self.points() as f64).recip();
        // Every instruction set converts whole vectors of `i32`.
        (0..self.points() as i32).map(move |point| (f64::from(point) + 0.5) * step - 0.5)
    }

    /// The source's exponential at each point, mixed down.
    pub(super) fn carrier(&self, source: &Source) -> Vec<Complex64> {
        let (mut values, step) =
            (vec![Complex64::ZERO; self.points()], (self.points() as f64).recip());
        exponential(source.exponent(self.centre as f64), (step - 1.0) / 2.0, step, &mut values);
        values
    }

    pub(super) fn transformed(&self, mut values: Vec<Complex64>) -> Vec<Complex64> {
        let mut scratch = self.scratch.borrow_mut();
        scratch.resize(self.fft.get_inplace_scratch_len(), Complex64::ZERO);
        self.fft.process_with_scratch(&mut values, &mut scratch);
        work::charge(60 * values.len());
        values
    }

    fn transform_of(&self, source: &Source) -> Vec<Complex64> {
        let mut values = source.envelope(self.points());
        values.exponent = source.exponent(self.centre as f64);
        self.transformed(values.samples(self.points()))
    }

    /// The share of a source's energy that lies in these bins, or in their mirror image.
    pub(super) fn share_inside(&self, source: &Source) -> f64 {
        let transformed = self.transform_of(source);
        let inside =
            |taps: &[Tap]| taps.iter().map(|tap| transformed[tap.0].norm_sqr()).sum::<f64>();
        ((inside(&self.direct) + inside(&self.mirror)) / energy(&transformed)).min(1.0)
    }

    /// Adds to a `column` the whitened bins of `unit` times a function that was [`Self::transformed`].
    pub(super) fn add_bins(
        &self,
        transformed: &[Complex64],
        unit: Complex64,
        column: &mut [Complex64],
    ) {
        let at = |&(point, factor): &Tap| transformed[point] * factor * unit;
        column.iter_mut().zip(&self.direct).for_each(|(entry, tap)| *entry += at(tap));
        column.iter_mut().zip(&self.mirror).for_each(|(entry, tap)| *entry += at(tap).conj());
    }

    /// The directions in which a weight of `source` shows in the samples.
    pub(super) fn units(&self, source: &Source) -> &'static [Complex64] {
        const UNITS: [Complex64; 2] = [Complex64::ONE, Complex64::I];
        match source.anchor {
            Anchor::Baseline if self.is_real => &UNITS[..1],
            Anchor::Pinned(omega) if self.is_real && omega == PI && source.chirp.is_none() => {
                &UNITS[usize::from(self.count.is_multiple_of(2))..][..1]
            }
            _ => &UNITS,
        }
    }

    /// The bins that are left to judge the noise by, when so many real `parameters` are fitted.
    pub(super) fn spare_bins(&self, parameters: usize) -> f64 {
        self.direct.len() as f64 - self.leakage_bins - parameters as f64 / 2.0
    }

    /// The noise power here, as a multiple of the smooth spectrum's.
    pub(super) fn scale(&self, misfit: f64, parameters: usize) -> f64 {
        (misfit + self.floor()) / (self.spare_bins(parameters) + self.prior_bins)
    }

    /// The criterion, in nats, on these whitened bins.
    pub(super) fn cost(&self, misfit: f64, price: f64, parameters: usize) -> f64 {
        /// The share of the bins that must stay spare.
        const SPARE: f64 = 0.35;
        if self.spare_bins(parameters) < SPARE * self.spare_bins(0) {
            return f64::INFINITY;
        }
        let parts = |parameters: usize| 2.0 * (self.spare_bins(parameters) + self.prior_bins);
        criterion::cost(misfit + self.floor(), price, parts(0), parts(parameters))
    }

    /// What no fit can take off the misfit.
    fn floor(&self) -> f64 {
        /// With no prior, round-off would be fitted for ever.
        const LEAST: f64 = 0.01;
        self.prior_bins.max(LEAST) + self.blur
    }

    /// Whether the blur, and not the noise, limits what can be seen beside this `misfit`.
    pub fn is_blurred(&self, misfit: f64) -> bool {
        self.blur > misfit.max(self.spare_bins(0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_source_s_bins_are_those_of_its_samples_but_for_leakage() {
        let c = Complex64::new;
        for (count, place) in [(100, 20), (999, 8), (1000, 250), (1001, 490)] {
            for mut spectrum in [Bins::new(&vec![0.0; count]), Bins::new(&vec![c(0.0, 0.0); count])]
            {
                let weights = vec![c(1.0, 2.0), c(0.3, 0.0), c(0.0, -0.2)];
                let steady = Source::steady(place as f64 + 0.3, c(0.0, 0.0));
                let source = [Source { decay: Some(3.0), chirp: Some(2.0), weights, ..steady }];
                let noise = Noise::fit(&spectrum, &[], 0.5);
                let bins = (place - 20).max(0)..=(place + 20).min(count as isize / 2);
                spectrum.exchange(&[], &source);
                let window = Window::new(&spectrum, &noise, bins, &source);
                let (alone, left) = (window.misfit, window.base.misfit());
                assert!(left < APPROXIMATION * alone, "{count} {place}: {}", left / alone);
            }
        }
    }
}
