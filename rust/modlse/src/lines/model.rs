//! A baseline, lines with envelopes, and the noise that they leave.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64;

use super::criterion::{line_price, satellite_price};
use super::envelope::Envelope;
use super::source::Source;
use super::steady::{Fit, Line, add_lines, spreads};
use super::tone::{Spread, Tone};
use crate::Sample;
use crate::math::work;
use crate::math::{energy, wrap};

/// The samples at a time whose residual is held.
const PIECE: usize = 1 << 14;

#[derive(Debug, Clone)]
pub(crate) struct Model {
    /// Its `middle` is that of every tone.
    pub baseline: Envelope,
    pub tones: Vec<Tone>,
    /// Radians a sample, rising, with the noise's power there. Empty if it is white.
    pub colour: Vec<(f64, f64)>,
    /// In nats, what its lines and their shapes cost.
    pub price: f64,
    /// The sum of squares of the residual, by weights whose mean is 1.
    pub energy: f64,
    /// As in a [`Fit`].
    pub peak: f64,
    /// The samples fitted.
    pub count: usize,
    /// How many of them were only imputed values.
    pub missing: usize,
    /// Whether nothing is left but noise with a smooth spectrum.
    pub complete: bool,
}

impl Model {
    /// That of steady lines in white noise.
    pub fn steady<T: Sample>(fit: &Fit) -> Self {
        Self::with_spreads::<T>(fit, spreads::<T>(fit))
    }

    /// The same, with these error bars.
    pub(super) fn with_spreads<T: Sample>(fit: &Fit, spreads: Vec<Spread>) -> Self {
        let tone = |(line, spread): (&Line, _)| Tone {
            omega: line.omega,
            gain: line.gain,
            decay: 0.0,
            chirp: 0.0,
            spread,
            envelope: None,
            parameters: 2 + usize::from(line.free),
        };
        let place = |line: &Line| (line.omega / TAU * fit.count as f64, line.gain.norm_sqr());
        let lines: Vec<_> = fit.tones().iter().map(place).collect();
        Self {
            price: lines.len() as f64 * line_price(fit.count * T::PARTS) + satellite_price(&lines),
            baseline: Envelope::constant(fit.lines[0].gain, fit.count),
            tones: fit.tones().iter().zip(spreads).map(tone).collect(),
            colour: Vec::new(),
            energy: fit.energy,
            peak: fit.peak,
            count: fit.count,
            missing: 0,
            complete: fit.complete,
        }
    }

    /// With the energy that it leaves of `samples`.
    pub fn measured<T: Sample>(self, samples: &[T]) -> Self {
        let left = |(index, piece)| energy(&self.residual_at(piece, index * PIECE));
        Self {
            energy: samples.chunks(PIECE).enumerate().map(left).sum(),
            peak: f64::INFINITY,
            ..self
        }
    }

    /// The same, with the offset that leaves least. A fit in coloured noise gives that little weight.
    pub(super) fn centred<T: Sample>(mut self, samples: &[T]) -> Self {
        let (mut sum, mut squares) = (T::default(), 0.0);
        for (index, piece) in samples.chunks(PIECE).enumerate() {
            let left = self.residual_at(piece, index * PIECE);
            (sum, squares) = (sum + left.iter().copied().sum::<T>(), squares + energy(&left));
        }
        let shift = sum / samples.len() as f64;
        self.baseline.legendre[0] += shift.widen();
        Self {
            energy: (squares - shift.power() * samples.len() as f64).max(0.0),
            peak: f64::INFINITY,
            ..self
        }
    }

    /// The samples at which a large residual is the samples' own. A fit of shapes or in colour
    /// lets leakage pass, and that gathers at the record's ends.
    pub fn trusted(&self) -> Range<usize> {
        /// A window of this many bins resolves such a share of the record.
        const WINDOW: usize = 40;
        let blind = if self.is_steady() && self.colour.is_empty() {
            0
        } else {
            self.count.div_ceil(WINDOW)
        };
        blind..self.count - blind
    }

    /// Whether it leaves more than the energy of the `empty` model, but for round-off. A colour can
    /// hide a large residual from the criterion, but not from the user.
    pub(super) fn leaves_more_than(&self, empty: f64) -> bool {
        self.energy > empty * (1.0 + 1e-9)
    }

    /// Whether it is steady lines on a level baseline.
    pub fn is_steady(&self) -> bool {
        self.baseline.as_constant().is_some()
            && self.tones.iter().all(|tone| tone.envelope.is_none())
    }

    /// Whether those leave nothing but white noise.
    pub fn is_plain(&self) -> bool {
        self.is_steady() && self.colour.is_empty() && self.complete
    }

    /// The noise's power near a frequency, or its mean if that is more.
    pub fn noise_near<T: Sample>(&self, omega: f64) -> f64 {
        let omega = TAU * wrap(omega / TAU);
        let next = self.colour.partition_point(|point| point.0 < omega);
        let near = self.colour.iter().take(next + 1).skip(next.saturating_sub(1));
        near.map(|point| point.1).fold(self.variance::<T>() * T::PARTS as f64, f64::max)
    }

    /// The share of the residual's power that prediction would leave, by Kolmogorov's formula.
    pub fn unpredicted_share<T: Sample>(&self) -> f64 {
        let (Some(first), Some(last)) = (self.colour.first(), self.colour.last()) else {
            return 1.0;
        };
        let areas = self
            .colour
            .windows(2)
            .map(|pair| (pair[1].0 - pair[0].0) * (pair[0].1.ln() + pair[1].1.ln()) / 2.0);
        (areas.sum::<f64>() / (last.0 - first.0)).exp() / (self.variance::<T>() * T::PARTS as f64)
    }

    pub fn strongest(&self) -> Option<&Tone> {
        self.tones.iter().max_by(|a, b| a.gain.norm_sqr().total_cmp(&b.gain.norm_sqr()))
    }

    /// The baseline's mean.
    pub fn offset(&self) -> Complex64 {
        self.baseline.legendre[0]
    }

    /// The offset and each tone, as if it were steady.
    pub fn steady_lines(&self) -> Vec<Line> {
        let line = |tone: &Tone| Line { gain: tone.gain, ..Line::free(tone.omega) };
        let offset = Line { gain: self.offset(), ..Line::pinned(0.0) };
        std::iter::once(offset).chain(self.tones.iter().map(line)).collect()
    }

    /// Its baseline and its lines, unless one wavers.
    pub(super) fn sources(&self) -> Option<Vec<Source>> {
        let baseline = Source { weights: self.baseline.legendre.clone(), ..Source::baseline() };
        let lines = self.tones.iter().map(|tone| Source::of(tone, self.count));
        std::iter::once(Some(baseline)).chain(lines).collect()
    }

    /// The real numbers fitted.
    pub fn parameters<T: Sample>(&self) -> usize {
        let tones: usize = self.tones.iter().map(|tone| tone.parameters).sum();
        T::PARTS * self.baseline.legendre.len() + tones
    }

    /// The noise variance of one part of a sample.
    pub fn variance<T: Sample>(&self) -> f64 {
        self.energy
            / ((self.count - self.missing) * T::PARTS).saturating_sub(self.parameters::<T>()).max(1)
                as f64
    }

    /// Its values at `count` samples from `first`, which may lie outside the record.
    pub fn values<T: Sample>(&self, first: isize, count: usize) -> Vec<T> {
        let mut values = vec![T::default(); count];
        self.add_to(&mut values, first as f64, 1.0);
        values
    }

    /// What it leaves of `samples`, which begin at `first` in the record.
    pub fn residual_at<T: Sample>(&self, samples: &[T], first: usize) -> Vec<T> {
        let mut residual = samples.to_vec();
        self.add_to(&mut residual, first as f64, -1.0);
        residual
    }

    fn add_to<T: Sample>(&self, samples: &mut [T], first: f64, sign: f64) {
        let shaped = self.tones.iter().filter(|tone| tone.envelope.is_some()).count();
        work::charge(samples.len() * (2 * self.tones.len() + 20 * shaped));
        let mut steady = Vec::with_capacity(self.tones.len() + 1);
        match self.baseline.as_constant() {
            Some(gain) => steady.push(Line { gain, ..Line::pinned(0.0) }),
            None => self.baseline.add_to(samples, first, 0.0, sign),
        }
        for tone in &self.tones {
            match &tone.envelope {
                Some(envelope) => envelope.add_to(samples, first, tone.omega, sign),
                None => steady.push(Line { gain: tone.gain, ..Line::pinned(tone.omega) }),
            }
        }
        add_lines(samples, &steady, first - self.baseline.middle, sign);
    }
}
