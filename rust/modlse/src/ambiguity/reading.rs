//! The amplitude that samples have at one frequency, and how likely that is.
//!
//! A ramp, a cycle or a step of whole folds shows only in a few such amplitudes. Each is either
//! what the rest of the signal leaves there, or else a line of any size.

use std::f64::consts::{FRAC_1_SQRT_2, PI, SQRT_2, TAU};

use num_complex::Complex64;

use crate::Sample;
use crate::decode::SAMPLES_A_PARAMETER;
use crate::lines::middle;
use crate::math::{LANES, Lanes, MOST_ORDER, Predictor, mean, phasors, vectorized, whole};

/// The modes of an amplitude's course, beyond its mean, that show how well the mean is known.
const MODES: usize = 6;
/// Those overlap under a taper, and are worth this many independent values.
const FREEDOM: f64 = 4.0;
/// No model is trusted to have lighter tails than so many give.
const MOST_FREEDOM: f64 = 12.0;
/// A line's size is uniform in its logarithm at this density, and falls off past so many folds.
const SIZE_DENSITY: f64 = 0.09;
const LARGE: f64 = 10.0;
/// Spurs, such as interleaving leaves, are so many times commoner than tones, up to so many folds.
const SPURS: (f64, f64) = (20.0, 0.004);

#[derive(Debug, Clone, Copy)]
pub(super) struct Reading {
    /// What multiplies `exp(j * omega * m)`.
    pub value: Complex64,
    /// The mean square of its error.
    pub variance: f64,
    /// The complex values that measured that. With few, the errors have heavy tails.
    pub freedom: f64,
    /// Whether the value has no imaginary part, as at 0 Hz or half the rate in real samples.
    pub is_real: bool,
    /// Whether that error is itself a narrow peak here, as a line that wavers or drifts leaves.
    pub is_peak: bool,
}

impl Reading {
    /// The log density of `value`, if there is no line.
    pub fn without_line(&self, value: Complex64) -> f64 {
        let (parts, spread) =
            if self.is_real { (0.5, 2.0 * self.variance) } else { (1.0, self.variance) };
        let tail = (value.norm_sqr() / (self.freedom * spread)).ln_1p();
        -parts * (PI * spread).ln() - (self.freedom + parts) * tail
    }

    /// The same, if there is one.
    pub fn with_line(&self, value: Complex64) -> f64 {
        line_density(value.norm_sqr() + self.variance, self.is_real).ln()
    }
}

/// The density of the amplitude of a line with this `power`.
pub(super) fn line_density(power: f64, is_real: bool) -> f64 {
    let size = power.sqrt();
    let spurs = 1.0 + SPURS.0 / (1.0 + power / SPURS.1.powi(2));
    SIZE_DENSITY * spurs / (1.0 + size / LARGE) / if is_real { 2.0 * size } else { TAU * power }
}

/// Reads amplitudes with no model of the signal, but that its spectrum is smooth over a few bins.
pub(super) struct Meter {
    /// For each sample, its weight in the mean and then in each mode.
    weights: Vec<Lanes>,
}

impl Meter {
    pub fn new(count: usize) -> Self {
        let turn = Complex64::cis(TAU / count as f64);
        let turns = phasors(turn.sqrt(), turn);
        let row = |one: Complex64| {
            let (two, three) = (one * one, one * one * one);
            // Under the Hann taper the first cosine has a mean of -1/2, which would leak the amplitude.
            let first = 1.3 * (one.re + 0.5);
            let weight = SQRT_2 * (1.0 - one.re) / count as f64;
            [FRAC_1_SQRT_2, first, one.im, two.re, two.im, three.re, three.im, 0.0]
                .map(|mode| weight * mode)
        };
        Self { weights: turns.take(count).map(row).collect() }
    }

    pub fn len(&self) -> usize {
        self.weights.len()
    }

    /// At `omega`, from the samples that begin at `start`.
    pub fn read<T: Sample>(&self, samples: &[T], start: usize, omega: f64) -> Reading {
        let (sums, is_real) = (self.sums(samples, start, omega), is_real::<T>(omega));
        let freedom = if is_real { FREEDOM / 2.0 } else { FREEDOM };
        Reading { value: sums[0], variance: variance(&sums), freedom, is_real, is_peak: false }
    }

    /// Whether the spectrum on both sides of `omega` stands far above that further off.
    pub fn is_peak<T: Sample>(&self, samples: &[T], omega: f64) -> bool {
        /// In bins, how far off; and the factor in power that chance does not give.
        const FAR: f64 = 9.0;
        const STANDS_OUT: f64 = 20.0;
        let sums = self.sums(samples, 0, omega);
        let side = |sign: f64| (sums[1] + Complex64::I * sign * sums[2]).norm_sqr() / 2.0;
        let far = |sign: f64| {
            variance(&self.sums(samples, 0, omega + sign * FAR * TAU / self.len() as f64))
        };
        side(1.0).min(side(-1.0)) > STANDS_OUT * far(1.0).max(far(-1.0))
    }

    fn sums<T: Sample>(&self, samples: &[T], start: usize, omega: f64) -> [Complex64; MODES + 1] {
        let own = &samples[start..start + self.len()];
        let level = if omega == 0.0 { T::default() } else { mean(own) };
        let (first, step) = (Complex64::cis(-omega * start as f64), Complex64::cis(-omega));
        let [re, im] = vectorized(
            #[inline(always)]
            || {
                // Two phasors take turns, so that neither waits for its own last product.
                let (mut turns, step) = ([first, first * step], step * step);
                let mut sums = [[0.0; LANES]; 2];
                for (&sample, weights) in own.iter().zip(&self.weights) {
                    let value = (sample - level).widen() * turns[0];
                    for (sums, part) in sums.iter_mut().zip([value.re, value.im]) {
                        sums.iter_mut().zip(weights).for_each(|(sum, w)| *sum += part * w);
                    }
                    turns = [turns[1], turns[0] * step];
                }
                whole(sums)
            },
        );
        std::array::from_fn(|k| Complex64::new(re[k], im[k]))
    }
}

fn variance(sums: &[Complex64; MODES + 1]) -> f64 {
    (sums[1..].iter().map(Complex64::norm_sqr).sum::<f64>() / MODES as f64).max(1e-20)
}

/// Reads amplitudes against the spectrum of a predictor, which learns it from the whole band.
pub(super) struct Whitened<T> {
    response: Vec<T>,
    errors: Vec<T>,
    /// That of both parts together.
    variance: f64,
}

impl<T: Sample> Whitened<T> {
    pub fn new(samples: &[T]) -> Self {
        let predictor =
            Predictor::fit(samples, MOST_ORDER.min(samples.len() / SAMPLES_A_PARAMETER));
        let (errors, variance) =
            (predictor.innovations(samples), predictor.variance * T::PARTS as f64);
        Self { response: predictor.response(), errors, variance }
    }

    pub fn read(&self, omega: f64) -> Option<Reading> {
        let turn = Complex64::cis(-omega);
        let first = turn.powu(self.response.len() as u32 - 1);
        self.along(omega, phasors(first, turn))
    }

    /// What multiplies `m`.
    pub fn slope(&self) -> Option<Reading> {
        let middle = middle(self.errors.len());
        self.along(0.0, (0..self.errors.len()).map(|m| Complex64::from(m as f64 - middle)))
    }

    /// `None` if the predictor has a notch at `omega`, as it has then learnt what is there.
    fn along(&self, omega: f64, weights: impl Iterator<Item = Complex64>) -> Option<Reading> {
        /// In bins, how far off the gain is compared, and the share of that power under which it
        /// has a notch.
        const BESIDE: f64 = 1.5;
        const NOTCH: f64 = 0.25;
        let rows = self.errors.len() as f64;
        let gain = |bins: f64| {
            let step = Complex64::cis(-omega - TAU * bins / rows);
            self.response.iter().rev().fold(Complex64::ZERO, |sum, tap| sum * step + tap.widen())
        };
        let (own, beside) = (gain(0.0), gain(BESIDE).norm_sqr().min(gain(-BESIDE).norm_sqr()));
        let each =
            self.errors.iter().zip(weights).map(|(error, w)| (error.widen() * w, w.norm_sqr()));
        let (sum, norm) = each.fold((Complex64::ZERO, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
        (own.norm_sqr() > NOTCH * beside).then(|| Reading {
            value: sum / norm / own,
            variance: (self.variance / norm / own.norm_sqr()).max(1e-20),
            // The spectrum has about one free value for each tap.
            freedom: (0.5 * rows / self.response.len() as f64).min(MOST_FREEDOM),
            is_real: is_real::<T>(omega),
            is_peak: false,
        })
    }
}

/// Whether a predictor does better on the `rival` than on the samples `in_hand`.
pub(super) fn is_likelier<T: Sample>(rival: &[T], in_hand: &[T]) -> bool {
    let evidence = |samples: &[T]| Predictor::fit(samples, MOST_ORDER).evidence(samples.len(), 0.0);
    evidence(rival) > evidence(in_hand)
}

pub(super) fn is_real<T: Sample>(omega: f64) -> bool {
    T::PARTS == 1 && omega.sin().abs() < 1e-9
}

/// One fold, each way in each part.
pub(super) fn units<T: Sample>() -> impl Iterator<Item = T> {
    let all = [Complex64::ONE, -Complex64::ONE, Complex64::I, -Complex64::I];
    all.into_iter().take(2 * T::PARTS).map(T::narrow)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::noise;

    #[test]
    fn the_variance_read_is_that_of_the_value_whatever_the_line() {
        let (meter, line) = (Meter::new(200), |m: usize| Complex64::cis(0.8 * m as f64) * 5.0);
        let (mut errors, mut variances) = (0.0, 0.0);
        for seed in 0..400 {
            let mut samples: Vec<Complex64> = noise(seed, 230, 0.1);
            samples.iter_mut().enumerate().for_each(|(m, sample)| *sample += line(m));
            let reading = meter.read(&samples, 30, 0.8);
            errors += (reading.value - 5.0).norm_sqr();
            variances += reading.variance;
        }
        assert!((0.8..1.25).contains(&(errors / variances)), "{}", errors / variances);
    }
}
