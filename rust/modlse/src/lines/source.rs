//! A line or the baseline while it is fitted, and what each of its forms costs.
//!
//! Time runs from -1/2 to 1/2 over the record, so frequencies are in bins and decays in nepers.

use std::f64::consts::{PI, TAU};
use std::ops::RangeInclusive;

use num_complex::Complex64;

use super::criterion::SHAPE_PRICE;
use super::envelope::{Envelope, series_power};
use super::tone::{Spread, Tone};
use crate::math::{energy, inner};

/// The degrees of a wavering line's polynomial. Below the least, decay and chirp do as well; past
/// the most, it covers so many bins that it is better taken as a band.
pub(crate) const LEAST_DEGREE: usize = 2;
pub(crate) const MOST_DEGREE: usize = 24;
/// That of the baseline, which then holds up to about four cycles.
const MOST_DRIFT_DEGREE: usize = 12;

/// In nats. Noise gains this much from one more complex parameter once in a thousand.
const DEGREE_PRICE: f64 = 7.0;
/// Wavering begins a little dearer than a decay with a chirp, which it includes.
const WAVER_PRICE: f64 = 2.0 * SHAPE_PRICE + 3.0;
/// Each real parameter of a drift. Taking one for noise costs less than missing one.
const DRIFT_PRICE: f64 = 5.0;
/// What a line saves by not choosing its frequency.
const PIN_SAVING: f64 = 4.0;
/// In nepers over the record. A faster decay would leave the range of a double.
pub(crate) const MOST_DECAY: f64 = 500.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Anchor {
    Free,
    /// To a frequency of this many radians a sample.
    Pinned(f64),
    Baseline,
    /// To the middle of a hill, which reaches so many bins below and above it.
    Band(isize, isize),
}

/// One real number that is fitted.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Parameter {
    /// Of this degree, along this unit.
    Weight(usize, Complex64),
    Bins,
    Decay,
    Chirp,
}

/// `exp((2πj bins - decay) t + jπ chirp t²)` times a Legendre series.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Source {
    pub anchor: Anchor,
    pub bins: f64,
    /// Each is fitted if it is there, unless the line wavers. Then they only centre its series.
    pub decay: Option<f64>,
    pub chirp: Option<f64>,
    pub weights: Vec<Complex64>,
}

impl Source {
    pub fn steady(bins: f64, gain: Complex64) -> Self {
        Self { anchor: Anchor::Free, bins, decay: None, chirp: None, weights: vec![gain] }
    }

    /// A `tone` of a record of `count` samples, unless it wavers.
    pub fn of(tone: &Tone, count: usize) -> Option<Self> {
        let (span, given) = (count as f64, |value: f64| Some(value).filter(|&own| own != 0.0));
        let (decay, chirp) = (given(tone.decay * span), given(tone.chirp * span * span / TAU));
        (!tone.wavers()).then(|| Self {
            anchor: if tone.spread.omega > 0.0 { Anchor::Free } else { Anchor::Pinned(tone.omega) },
            bins: tone.omega / TAU * span,
            decay,
            chirp,
            weights: vec![tone.envelope.as_ref().map_or(tone.gain, |shape| shape.legendre[0])],
        })
    }

    /// It counts from the record's mean.
    pub fn baseline() -> Self {
        Self { anchor: Anchor::Baseline, ..Self::steady(0.0, Complex64::ZERO) }
    }

    /// For a source that fills the bins from `first` to `last`.
    pub fn band(first: isize, last: isize) -> Self {
        /// Enough to match the value, the slope and the bend of the record's two ends.
        const DEGREE: usize = 3;
        let centre = (first + last).div_euclid(2);
        let anchor = Anchor::Band(centre - first, last - centre);
        Self { anchor, ..Self::steady(centre as f64, Complex64::ZERO) }.with_degree(DEGREE)
    }

    /// The bins that it fills, if it is a band.
    pub fn hill(&self) -> Option<RangeInclusive<isize>> {
        let Anchor::Band(below, above) = self.anchor else { return None };
        Some(self.bins as isize - below..=self.bins as isize + above)
    }

    pub fn is_baseline(&self) -> bool {
        self.anchor == Anchor::Baseline
    }

    pub fn degree(&self) -> usize {
        self.weights.len() - 1
    }

    pub fn most_degree(&self) -> usize {
        if self.is_baseline() { MOST_DRIFT_DEGREE } else { MOST_DEGREE }
    }

    pub fn allows_degree(&self, degree: usize) -> bool {
        degree <= self.most_degree()
            && (self.is_baseline() || degree == 0 || degree >= LEAST_DEGREE)
    }

    pub fn with_degree(&self, degree: usize) -> Self {
        let mut changed = self.clone();
        changed.weights.resize(degree + 1, Complex64::ZERO);
        changed
    }

    /// Whether the same numbers are fitted for both.
    pub fn has_form_of(&self, other: &Self) -> bool {
        let form =
            |own: &Self| (own.anchor, own.degree(), own.decay.is_some(), own.chirp.is_some());
        form(self) == form(other) && (self.bins - other.bins).abs() < 1.0
    }

    pub fn is_steady(&self) -> bool {
        self.degree() == 0 && self.decay.is_none() && self.chirp.is_none()
    }

    /// What is fitted to samples of so many `parts`, with the weights first and by degree.
    pub fn parameters(&self, parts: usize) -> Vec<Parameter> {
        let units = &[Complex64::ONE, Complex64::I][..if self.is_baseline() { parts } else { 2 }];
        let weights = (0..=self.degree())
            .flat_map(|degree| units.iter().map(move |&unit| Parameter::Weight(degree, unit)));
        let others = [
            (self.anchor == Anchor::Free).then_some(Parameter::Bins),
            self.decay.map(|_| Parameter::Decay),
            self.chirp.map(|_| Parameter::Chirp),
        ];
        weights.chain(others.into_iter().flatten().filter(|_| self.degree() == 0)).collect()
    }

    /// The mean of time under the power of its decay.
    pub fn centre_time(&self) -> f64 {
        self.decay
            .filter(|decay| decay.abs() > 1e-4)
            .map_or(0.0, |decay| (decay.recip() - decay.tanh().recip()) / 2.0)
    }

    /// In radians a sample, in a record of `count` samples.
    pub fn omega(&self, count: usize) -> f64 {
        let omega = TAU * self.bins / count as f64;
        match self.anchor {
            Anchor::Pinned(exact) if (exact - omega).abs() < PI => exact,
            _ => omega,
        }
    }

    /// For a line that does not waver, in a record of so many `samples`. `follows` gives how a sum
    /// of its parameters follows noise that has this `variance` in each part.
    pub fn tone(
        &self,
        samples: usize,
        parameters: usize,
        follows: impl Fn(&[(Parameter, f64)]) -> Vec<f64>,
        variance: f64,
    ) -> Tone {
        let count = samples as f64;
        let (weight, half) = (self.weights[0], self.decay.unwrap_or(0.0) / 2.0);
        let (length, unit) = (weight.norm().max(f64::MIN_POSITIVE), Complex64::cis(weight.arg()));
        // The mean of the decay, and the slope of its log.
        let (mean, slope) = if half.abs() < 1e-4 {
            (1.0, half / 6.0)
        } else {
            (half.sinh() / half, (half.tanh().recip() - half.recip()) / 2.0)
        };
        let [re, im] = [Complex64::ONE, Complex64::I].map(|unit| Parameter::Weight(0, unit));
        let size = follows(&[
            (re, unit.re * mean),
            (im, unit.im * mean),
            (Parameter::Decay, length * mean * slope),
        ]);
        let phase = follows(&[(re, -unit.im / length), (im, unit.re / length)]);
        let omega = follows(&[(Parameter::Bins, TAU / count)]);
        let std = |follows: &[f64]| (variance * energy(follows)).sqrt();
        Tone {
            omega: self.omega(samples),
            gain: weight * mean,
            decay: self.decay.unwrap_or(0.0) / count,
            chirp: TAU * self.chirp.unwrap_or(0.0) / (count * count),
            spread: Spread {
                omega: std(&omega),
                size: std(&size),
                phase: std(&phase),
                phase_with_omega: variance * inner(&phase, &omega),
                decay: std(&follows(&[(Parameter::Decay, count.recip())])),
                chirp: std(&follows(&[(Parameter::Chirp, TAU / (count * count))])),
                fringe_odds: 0.0,
            },
            envelope: (!self.is_steady()).then(|| self.envelope(samples)),
            parameters,
        }
    }

    /// Whether the weights are all that is fitted.
    pub fn is_linear(&self) -> bool {
        self.degree() > 0 || self.anchor != Anchor::Free && self.is_steady()
    }

    /// In bins each way, the part of the spectrum that it fills.
    pub fn reach(&self) -> f64 {
        /// Half-widths of a decaying line, which hold four fifths of its power.
        const WIDTHS: f64 = 3.0;
        if let Anchor::Band(_, above) = self.anchor {
            return above as f64;
        }
        let (decay, chirp) = (self.decay.unwrap_or(0.0), self.chirp.unwrap_or(0.0));
        1.0 + WIDTHS * decay.abs() / TAU + chirp.abs() / 2.0 + self.degree() as f64 / PI
    }

    /// Its mean power.
    pub fn power(&self) -> f64 {
        /// Enough for any series, and for a decay that it can follow.
        const POINTS: usize = 128;
        match self.decay.map(f64::abs).filter(|&decay| decay > 0.0) {
            None => series_power(&self.weights),
            Some(decay) if self.degree() == 0 => self.weights[0].norm_sqr() * decay.sinh() / decay,
            Some(_) => energy(&self.envelope(POINTS).samples(POINTS)) / POINTS as f64,
        }
    }

    /// In nats, given that of a steady `line`, for samples of so many `parts`.
    pub fn price(&self, line: f64, parts: usize) -> f64 {
        let shapes = usize::from(self.decay.is_some()) + usize::from(self.chirp.is_some());
        let form = match self.degree() {
            0 => SHAPE_PRICE * shapes as f64,
            degree => WAVER_PRICE + DEGREE_PRICE * (degree as f64 - LEAST_DEGREE as f64),
        };
        match self.anchor {
            Anchor::Free | Anchor::Band(..) => line + form,
            Anchor::Pinned(_) => line - PIN_SAVING + form,
            Anchor::Baseline => DRIFT_PRICE * (parts * self.degree()) as f64,
        }
    }

    /// With a carrier of `bins` taken out.
    pub fn exponent(&self, bins: f64) -> [Complex64; 2] {
        let linear = Complex64::new(-self.decay.unwrap_or(0.0), TAU * (self.bins - bins));
        [linear, Complex64::new(0.0, PI * self.chirp.unwrap_or(0.0))]
    }

    /// Over a record of `count` samples, and without its carrier.
    pub fn envelope(&self, count: usize) -> Envelope {
        let (exponent, legendre) = (self.exponent(self.bins), self.weights.clone());
        Envelope { exponent, legendre, ..Envelope::constant(Complex64::ZERO, count) }
    }

    /// The same samples, with the frequency named so many `turns` round the circle further on.
    pub fn turn(&mut self, turns: f64, count: usize) {
        self.bins += turns * count as f64;
        // With an even count the times are halves, so a whole turn changes the sign.
        if count.is_multiple_of(2) && turns % 2.0 != 0.0 {
            self.weights.iter_mut().for_each(|weight| *weight = -*weight);
        }
    }
}
