//! What a model of the signal says of some counts.

use std::f64::consts::{E, TAU};

use super::doubts::Doubts;
use super::risk::{Risk, Rival};
use crate::lines::Model;

/// In nats, the prior odds that a record is noise after its folds, against any one signal. A search
/// tries many unfoldings, but their probabilities sum to no more than one.
const NOISE_PRIOR: f64 = 4.5;

/// A place at which the signal did what was far from expected, as at an onset or a jump in time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Event {
    pub place: usize,
    /// How much likelier the samples about it are as uniform noise than as the signal going on.
    pub nats: f64,
}

impl Event {
    /// One that is no threat to the counts, but may be a small jump in time.
    pub fn harmless(place: usize) -> Self {
        Self { place, nats: f64::NEG_INFINITY }
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Evidence {
    /// How much likelier the samples are as this signal than as uniform noise.
    pub nats: f64,
    /// The real numbers in those samples.
    pub parts: usize,
    pub events: Vec<Event>,
    /// The rivals that part from these counts at some sample.
    pub slips: Doubts,
    /// The lines that are the model, if it is not the mixture.
    pub lines: Option<Model>,
    /// Whether the model reads other rows, so that the samples alone cannot repeat it.
    pub is_given_rows: bool,
}

impl Evidence {
    /// For counts that need none, as the samples are known never to have been folded.
    pub fn certain() -> Self {
        Self { nats: f64::INFINITY, ..Self::default() }
    }

    /// The odds that the samples are noise, whose counts could be any.
    pub fn of_noise(&self) -> Risk {
        Risk::of(Rival::Noise, (NOISE_PRIOR - self.nats).exp())
    }

    pub fn has_signal(&self) -> bool {
        self.of_noise().doubt().is_none()
    }

    pub fn is_sure(&self) -> bool {
        self.slips.risk().and(self.of_noise()).doubt().is_none()
    }

    /// In folds squared, the variance of Gaussian errors that would give as short a code.
    pub fn variance(&self) -> f64 {
        (-2.0 * self.nats / self.parts.max(1) as f64).exp() / (TAU * E)
    }

    /// With that of another part of the record.
    pub fn and(mut self, other: Self) -> Self {
        self.events.extend(other.events);
        let (nats, parts) = (self.nats + other.nats, self.parts + other.parts);
        Self { nats, parts, slips: self.slips.and(other.slips), ..self }
    }

    /// Under either this model or the `other`, of the same counts. Each has a say in the odds of
    /// rivals by its posterior probability.
    pub fn or(self, other: Self) -> Self {
        let (mut best, rest) = if other.nats > self.nats { (other, self) } else { (self, other) };
        let odds = (rest.nats - best.nats).exp();
        best.events.extend(
            rest.events.iter().map(|event| Event { nats: event.nats + odds.ln(), ..*event }),
        );
        Self { slips: best.slips.and(rest.slips.times(odds)).times((1.0 + odds).recip()), ..best }
    }
}
