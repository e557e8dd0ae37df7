//! The two regressions that bound the step.

use std::ops::Range;

use super::super::scale::Scale;
use crate::Sample;
use crate::math::{energy, inner, largest_part, mean, nearest};

/// How many standard deviations from the step that was given a measured one must lie: chance then
/// overrules a right threshold in a few records of a million.
pub(super) const SURE: f64 = 4.7;
/// Past this many, a closer look is worth its time.
pub(super) const SUSPECT: f64 = 2.5;
/// In standard deviations, a change of the step that is not worth a refit.
pub(super) const NEGLIGIBLE: f64 = 0.3;
/// The samples that each tap of a predictor needs.
pub(super) const SAMPLES_A_TAP: usize = 8;
/// A measured step outside these multiples of the one in use comes from wrong counts.
const PLAUSIBLE: Range<f64> = 0.5..1.6;
/// In folds squared, the least that the model must leave of the counts: about one fold's worth.
const LEAST_SPREAD: f64 = 0.5;
/// The share of that which must not be in the errors too, or the second regression has no slope.
const LEAST_OWN_SHARE: f64 = 0.25;
/// In standard deviations of the noise, the bias when a signal crosses one threshold alone.
const LINGER_BIAS: f64 = 3.0;

/// The inner products of what one model leaves of the unfolded samples and of the counts.
#[derive(Default)]
pub(super) struct Sums {
    pub cross: f64,
    pub spread: f64,
    pub noise: f64,
    /// The real numbers summed, less those fitted.
    pub spare: f64,
    /// The most that a count differs from their mean, and at least 1.
    pub reach: f64,
}

impl Sums {
    pub fn add<T: Sample>(
        &mut self,
        errors: &[T],
        jumps: &mut [T],
        counts: &[T],
        parameters: usize,
    ) {
        let (centre, middle) = (mean(jumps), nearest(mean(counts)));
        jumps.iter_mut().for_each(|jump| *jump -= centre);
        self.cross += inner(T::parts(errors), T::parts(jumps));
        self.spread += energy(jumps);
        self.noise += energy(errors);
        self.spare += (errors.len() * T::PARTS) as f64 - (parameters + 2) as f64;
        let reaches = counts.iter().map(|&count| largest_part(count - middle));
        self.reach = reaches.fold(self.reach.max(1.0), f64::max);
    }

    /// For samples that were unfolded with `ratio` times the step in use.
    pub fn bracket(&self, ratio: f64) -> Option<Bracket> {
        let &Self { noise, spare, reach, .. } = self;
        let (cross, spread) = (self.cross * ratio, self.spread * ratio * ratio);
        let (low, high) = (1.0 - cross / spread, 1.0 + (noise - cross) / (spread - cross));
        let is_sound = spread > LEAST_SPREAD && spread - cross > LEAST_OWN_SHARE * spread;
        (is_sound && spare > 0.0).then(|| Bracket {
            low: ratio * low,
            high: ratio * high,
            best: None,
            deviation: ratio * (noise / spare / spread).sqrt(),
            bias: LINGER_BIAS * (noise / spare).sqrt() / (2.0 * reach - 1.0).powi(2),
        })
    }
}

/// The bounds that the two regressions put on the step, as multiples of the one in use.
#[derive(Debug, Clone, Copy)]
pub(super) struct Bracket {
    pub low: f64,
    pub high: f64,
    /// Where between them it lies, if that is known.
    pub best: Option<f64>,
    pub deviation: f64,
    /// How far both may be off when a signal lingers at the only threshold that it crosses, since
    /// the noise then decides the counts.
    pub bias: f64,
}

impl Bracket {
    pub fn middle(&self) -> f64 {
        self.best.unwrap_or((self.low + self.high) / 2.0)
    }

    pub fn allows(&self, ratio: f64, deviations: f64) -> bool {
        const ROUND_OFF: f64 = 1e-10;
        let margin = deviations * self.deviation + self.bias + ROUND_OFF;
        (self.low - margin..=self.high + margin).contains(&ratio)
    }

    pub fn apply<T: Sample>(&self, scale: Scale<T>) -> Scale<T> {
        match scale.nominal {
            _ if scale.is_calibrated => scale,
            Some(step) if self.allows(step / scale.step, SURE) => scale.with_step(step, 0.0),
            _ if !PLAUSIBLE.contains(&self.middle()) => scale,
            _ => {
                let width = (self.high - self.low) / 2.0;
                let width = if self.best.is_some() { width.min(self.deviation) } else { width };
                let spread = self.deviation.hypot(width);
                scale.with_step(scale.step * self.middle(), spread.max(f64::EPSILON / 2.0))
            }
        }
    }
}
