//! The caller's samples, with all that is no measurement marked as missing.

use std::borrow::Cow;
use std::ops::Range;

use super::extent::Extent;
use super::record::Record;
use super::scale::Scale;
use super::straightness::resolution;
use super::weights::Weights;
use super::wild::wild_samples;
use crate::error::require_positive;
use crate::math::{is_missing, mean, missing_in};
use crate::{Result, Sample};

/// In ranges, the unit for samples that were never folded: wide enough that none is near an edge.
pub(crate) const UNIT: f64 = 4.0;
/// In folds, the noise past which a sample is faint: nothing could vouch for its count.
pub(crate) const FAINT_STD: f64 = 0.12;
/// The fewest equal samples in a row that say nothing of the converter's range.
const LEAST_HELD: usize = 8;

pub(crate) struct Intake<'a, T: Sample> {
    /// As the caller gave them.
    pub given: &'a [T],
    /// With NaN for each that is missing, wild or faint.
    pub samples: Cow<'a, [T]>,
    /// The samples that came as NaN or infinite.
    pub absent: Vec<usize>,
    /// With their noise in the samples' units.
    pub weights: Weights,
    /// The weight up to which a sample is faint.
    faint: f64,
    /// With NaN for held samples too, if some but not most are. It guides the search alone.
    moving: Option<Vec<T>>,
    /// The extent of the samples that move.
    pub extent: Extent<T>,
    resolution: f64,
}

impl<'a, T: Sample> Intake<'a, T> {
    /// `step` is the one given. Only with `may_lack` are samples looked for that are not finite.
    pub fn new(given: &'a [T], step: Option<f64>, may_lack: bool) -> Self {
        let absent = if may_lack { missing_in(given) } else { Vec::new() };
        let mut samples = Cow::Borrowed(given);
        absent.iter().for_each(|&m| leave_out(&mut samples.to_mut()[m]));
        let mut moving = without_held(&samples);
        let mut extent = Extent::of(moving.as_deref().unwrap_or(&samples));
        let wild = wild_samples(&samples, moving.as_deref(), &extent, step);
        for &m in &wild {
            leave_out(&mut samples.to_mut()[m]);
            moving.iter_mut().for_each(|moving| leave_out(&mut moving[m]));
        }
        if !wild.is_empty() {
            extent = Extent::of(moving.as_deref().unwrap_or(&samples));
        }
        let resolution = resolution(&samples, extent.full.min(f64::MAX));
        let (weights, faint) = (Weights::default(), 0.0);
        Self { given, samples, absent, weights, faint, moving, extent, resolution }
    }

    /// The same with `weights`. A sample that has none may hold anything.
    pub fn weighted(given: &'a [T], step: Option<f64>, may_lack: bool, weights: Weights) -> Self {
        let own = weights.slice(0..given.len());
        if !own.contains(&0.0) {
            return Self { weights, ..Self::new(given, step, may_lack) };
        }
        let mut kept = given.to_vec();
        kept.iter_mut().zip(own).filter(|own| *own.1 == 0.0).for_each(|own| leave_out(own.0));
        let Intake { samples, moving, extent, resolution, .. } = Intake::new(&kept, step, true);
        let (samples, absent) = (Cow::Owned(samples.into_owned()), missing_in(given));
        Self { given, samples, absent, weights, faint: 0.0, moving, extent, resolution }
    }

    /// With noise of this `unit_std` at a weight of 1, and without the samples that it leaves faint
    /// at this `step`. Noise that is so loud at the usual weight is the whole record's trouble.
    pub fn with_noise(mut self, unit_std: f64, step: f64) -> Self {
        /// The fewest samples that are left.
        const LEAST: usize = 16;
        self.weights = self.weights.with_unit_std(unit_std);
        let weights = self.weights.slice(0..self.given.len());
        let faint = (unit_std / (FAINT_STD * step)).powi(2).min(0.5 * mean(weights));
        let stays = |m: &usize| weights[*m] > faint && !is_missing(self.samples[*m]);
        if (0..weights.len()).filter(stays).count() >= LEAST {
            for m in (0..weights.len()).filter(|&m| weights[m] <= faint) {
                leave_out(&mut self.samples.to_mut()[m]);
                self.moving.iter_mut().for_each(|moving| leave_out(&mut moving[m]));
            }
            self.faint = faint;
        }
        self
    }

    /// With other `samples` and `weights` in place of those given: what another converter would have made
    /// of the same signal.
    pub fn with_samples(&self, samples: Vec<T>, weights: Weights) -> Self {
        let (extent, absent) = (Extent::of(&samples), self.absent.clone());
        Self { samples: Cow::Owned(samples), absent, weights, moving: None, extent, ..*self }
    }

    /// The samples in `range` alone, from the same converter.
    pub fn part(&self, range: Range<usize>) -> Intake<'_, T> {
        let samples = &self.samples[range.clone()];
        Intake {
            given: &self.given[range.clone()],
            samples: if missing_in(samples).is_empty() {
                Cow::Borrowed(samples)
            } else {
                Cow::Owned(samples.to_vec())
            },
            weights: self.weights.from(range.start),
            faint: self.faint,
            absent: missing_in(&self.given[range]),
            moving: without_held(samples),
            extent: self.extent,
            resolution: self.resolution,
        }
    }

    pub fn record(&self, scale: Scale<T>) -> Record<'_, T> {
        let has_gaps = matches!(self.samples, Cow::Owned(_));
        Record::of((&self.samples, self.weights.clone()), has_gaps, self.resolution, scale)
    }

    /// The samples that show the converter's range, and on which seeds are sought.
    pub fn moving(&self) -> &[T] {
        self.moving.as_deref().unwrap_or(&self.samples)
    }

    /// A record of the samples that are [`Self::moving`].
    pub fn moving_record(&self, scale: Scale<T>) -> Record<'_, T> {
        let has_gaps = self.moving.is_some() || matches!(self.samples, Cow::Owned(_));
        Record::of((self.moving(), self.weights.clone()), has_gaps, self.resolution, scale)
    }

    /// What a search at this `step` would refuse.
    pub fn require_searchable(&self, step: Option<f64>) -> Result<()> {
        step.map_or(Ok(()), |step| self.extent.require_folded_by(step))?;
        if self.extent.is_flat() {
            Ok(())
        } else {
            require_positive("the range of the samples", UNIT * self.extent.full)
        }
    }

    /// Whether the sample was left out for its low weight.
    pub fn is_faint(&self, m: usize) -> bool {
        self.weights.slice(m..m + 1).iter().any(|&weight| weight <= self.faint)
    }

    pub fn is_absent(&self, m: usize) -> bool {
        is_missing(self.given[m])
    }
}

fn leave_out<T: Sample>(sample: &mut T) {
    *sample = sample.map_parts(|_| f64::NAN);
}

fn without_held<T: Sample>(samples: &[T]) -> Option<Vec<T>> {
    let mut pairs = samples.chunks_exact(LEAST_HELD / 2);
    pairs.any(|own| own[0] == own[LEAST_HELD / 2 - 1]).then_some(())?;
    let (mut moving, mut held) = (samples.to_vec(), 0);
    for run in moving.chunk_by_mut(|a, b| a == b).filter(|run| run.len() >= LEAST_HELD) {
        held += run.len();
        run.iter_mut().for_each(leave_out);
    }
    let left = moving.iter().filter(|&&own| !is_missing(own));
    (held > 0 && left.count() > held.max(2 * LEAST_HELD)).then_some(moving)
}
