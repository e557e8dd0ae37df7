//! One line of a model, and the few numbers that describe it.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::envelope::Envelope;

#[derive(Debug, Clone)]
pub(crate) struct Tone {
    /// Radians a sample, at the record's middle.
    pub omega: f64,
    /// The mean size, and the phase at the middle.
    pub gain: Complex64,
    /// Nepers a sample, and radians a sample squared. Zero where none is needed.
    pub decay: f64,
    pub chirp: f64,
    pub spread: Spread,
    /// What multiplies a carrier of `omega`, unless that is `gain` throughout.
    pub envelope: Option<Envelope>,
    /// The real numbers fitted.
    pub parameters: usize,
}

impl Tone {
    /// Whether it takes more than a decay and a chirp to describe.
    pub fn wavers(&self) -> bool {
        self.envelope.as_ref().is_some_and(|shape| shape.legendre.len() + shape.harmonics.len() > 1)
    }
}

/// The standard deviations of a [`Tone`].
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Spread {
    pub omega: f64,
    pub size: f64,
    pub phase: f64,
    /// The covariance of the phase and the frequency.
    pub phase_with_omega: f64,
    pub decay: f64,
    pub chirp: f64,
    /// The summed odds of its other fringes across a gap, which `omega` allows for.
    pub fringe_odds: f64,
}

impl Spread {
    /// In noise of so many times the standard deviation.
    pub fn times(self, factor: f64) -> Self {
        let Self { omega, size, phase, decay, chirp, .. } = self;
        let [omega, size, phase, decay, chirp] =
            [omega, size, phase, decay, chirp].map(|std| std * factor);
        let phase_with_omega = self.phase_with_omega * factor * factor;
        Self { omega, size, phase, phase_with_omega, decay, chirp, ..self }
    }

    /// That of the phase, carried to so many samples after the middle.
    pub fn phase_at(&self, time: f64) -> f64 {
        let variance =
            self.phase.powi(2) + 2.0 * time * self.phase_with_omega + (time * self.omega).powi(2);
        variance.max(0.0).sqrt().min(PI)
    }
}
