//! The circuits of a record's parts together, and the record that an ideal converter would have given.

use super::diagnosis::{Circuit, joined};
use super::fit::{Fit, MOSTLY};
use super::model::{FAULT_PRICE, Model, Step};
use crate::Sample;
use crate::converter::{Hypothesis, Intake, Scale, Stretch, Weights};
use crate::decode::{Risk, Rival};
use crate::math::{in_order, missing_in, nearest, wrap};

/// In standard deviations of the noise, how far a fold under way has moved a sample that is in transit.
const MOVED: f64 = 4.0;

pub(crate) struct Mending<T> {
    models: Vec<Model>,
    /// The step that the models count in.
    unit: f64,
    /// With the mean step of the circuits, which is not measured again.
    pub scale: Scale<T>,
    /// In those folds, the signal. Where a sample says little, its neighbours have had a say.
    signal: Vec<T>,
    in_transit: Vec<usize>,
    /// The share of the samples at which a fold is under way, whatever the noise.
    share_under_way: f64,
    pub clipped: Vec<usize>,
    /// Whether the fit of any part is.
    is_circular: bool,
    /// The log density of the samples in those folds, less what the faults and the glitches cost.
    pub nats: f64,
}

impl<T: Sample> Mending<T> {
    /// Of the `fits` of each part, at this `scale`. `None` if they show no fault but a common step.
    pub fn new(fits: &[Fit<'_>], scale: Scale<T>, known: Step) -> Option<Self> {
        let those = |holds: &dyn Fn(usize, &Fit<'_>) -> bool| {
            Vec::from_iter(
                (0..fits[0].corrected.len()).filter(|&m| fits.iter().any(|fit| holds(m, fit))),
            )
        };
        let clipped = those(&|m, fit| fit.is_clipped(m));
        let models = Vec::from_iter(fits.iter().map(|fit| fit.model.clone()));
        let is_faulty =
            |own: &Model| own.transit.is_some() || own.creep != 0.0 || own.has_uneven_levels();
        let [(first, first_std), (last, last_std)] =
            [0, T::PARTS - 1].map(|part| models[part].step_error);
        let differ =
            (first - last).powi(2) > 2.0 * FAULT_PRICE * (first_std.powi(2) + last_std.powi(2));
        (differ || !clipped.is_empty() || models.iter().any(is_faulty)).then_some(())?;
        let in_transit = those(&|m, fit| {
            let is_moved =
                wrap(fit.action.counts[m]).powi(2) > MOVED * MOVED * fit.smoothed.variances[m];
            is_moved || fit.action.variances[m] > 0.0 && !fit.has_weight(m)
        });
        let gain = 1.0 + first.midpoint(last);
        let measured: usize = fits.iter().map(Fit::measured).sum();
        let relative_std = first_std.max(last_std);
        let is_given = known != Step::Guessed && relative_std == 0.0;
        Some(Self {
            unit: scale.step,
            scale: Scale {
                step: gain * scale.step,
                relative_std,
                nominal: is_given.then_some(scale.step),
                is_calibrated: true,
                ..scale
            },
            signal: (0..fits[0].corrected.len())
                .map(|m| joined(fits, |fit| fit.smoothed.mended[m] / gain))
                .collect(),
            nats: fits.iter().map(Fit::nats).sum::<f64>() + measured as f64 * gain.ln(),
            models,
            in_transit,
            share_under_way: fits.iter().map(Fit::share_under_way).fold(0.0, f64::max),
            clipped,
            is_circular: fits.iter().any(Fit::is_circular),
        })
    }

    /// The odds of the rivals that its corrected samples cannot show.
    pub fn risk(&self) -> Risk {
        Risk::of(Rival::Noise, f64::from(self.is_circular))
    }

    /// The standard deviation of the signal's size as a share of it, beyond that of the step.
    pub fn gain_std(&self) -> f64 {
        let most = self.models.iter().map(|own| own.gain_std).fold(0.0, f64::max);
        (most * most - self.scale.relative_std.powi(2)).max(0.0).sqrt()
    }

    /// The samples that are in transit or clipped, in order.
    pub fn spoilt(&self) -> Vec<usize> {
        in_order(self.in_transit.iter().chain(&self.clipped).copied())
    }

    /// The share of the samples that are in transit, if they are too many to trust.
    pub fn share_if_mostly_in_transit(&self) -> Option<f64> {
        Some(self.share_under_way).filter(|&share| share > MOSTLY || self.is_circular)
    }

    /// What an ideal converter would have given in place of the `intake`. A sample in transit has a
    /// low weight, and one that was clipped or is a glitch is missing.
    pub fn ideal<'a>(&self, fits: &[Fit<'_>], intake: &Intake<'a, T>) -> Intake<'a, T> {
        let sample = |m: usize| {
            let count = |fit: &Fit<'_>| nearest(fit.action.counts[m]);
            let value: T =
                joined(fits, |fit| fit.corrected[m] * self.unit - count(fit) * self.scale.step);
            let is_known = fits.iter().all(|fit| fit.has_weight(m));
            if is_known { value + self.scale.centre } else { value * f64::NAN }
        };
        let noise = fits.iter().map(Fit::noise).fold(f64::MAX, f64::min);
        let weight = |m: usize| {
            noise / (noise + fits.iter().map(|fit| fit.action.variances[m]).fold(0.0, f64::max))
        };
        let all = 0..self.signal.len();
        let weights = Weights::new(&Vec::from_iter(all.clone().map(weight))).if_uneven(all.len());
        intake.with_samples(
            all.map(sample).collect(),
            weights.with_unit_std(noise.sqrt() * self.unit),
        )
    }

    /// The counts of its signal, for the samples of the `ideal` converter.
    pub fn counts<'a>(&self, ideal: &'a Intake<'_, T>) -> Hypothesis<'a, T> {
        let (samples, glitches) = (self.signal.clone(), missing_in(&ideal.samples));
        Hypothesis::new(ideal.record(self.scale), Stretch { start: 0, samples, glitches })
    }

    /// In the caller's units, its signal with the counts that were `found` in the end, less `shift`.
    pub fn signal(&self, found: &Hypothesis<'_, T>, shift: T) -> Vec<T> {
        let each = self.signal.iter().zip(found.unfolded(found.range()));
        let moved = each.map(|(&own, theirs)| own + nearest(theirs - own) - shift);
        moved.map(|value| value * self.scale.step + self.scale.centre).collect()
    }

    /// For the same counts, at so many samples a second.
    pub fn circuit(&self, found: &Hypothesis<'_, T>, shift: T, rate: f64) -> Circuit<T> {
        let middle = self.signal.len() / 2;
        let moved = nearest(found.unfolded(middle..middle + 1)[0] - self.signal[middle]);
        Circuit {
            in_transit: self.in_transit.clone(),
            clipped: self.clipped.clone(),
            ..Circuit::new(&self.models, self.unit, shift - moved, rate)
        }
    }
}
