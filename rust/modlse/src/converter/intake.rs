//! The caller's samples, with all that is no measurement marked as missing.

use std::borrow::Cow;
use std::ops::Range;

use super::extent::Extent;
use super::record::Record;
use super::scale::Scale;
use super::straightness::resolution;
use super::wild::wild_samples;
use crate::error::require_positive;
use crate::math::{is_missing, missing_in};
use crate::{Result, Sample};

/// In ranges, the unit for samples that were never folded: wide enough that none is near an edge.
pub(crate) const UNIT: f64 = 4.0;
/// The fewest equal samples in a row that say nothing of the converter's range.
const LEAST_HELD: usize = 8;

pub(crate) struct Intake<'a, T: Sample> {
    /// As the caller gave them.
    pub given: &'a [T],
    /// With NaN for each that is missing or wild.
    pub samples: Cow<'a, [T]>,
    /// The samples that came as NaN or infinite.
    pub absent: Vec<usize>,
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
        Self { given, samples, absent, moving, extent, resolution }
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
            absent: missing_in(&self.given[range]),
            moving: without_held(samples),
            extent: self.extent,
            resolution: self.resolution,
        }
    }

    pub fn record(&self, scale: Scale<T>) -> Record<'_, T> {
        Record::of(&self.samples, matches!(self.samples, Cow::Owned(_)), self.resolution, scale)
    }

    /// The samples that show the converter's range, and on which seeds are sought.
    pub fn moving(&self) -> &[T] {
        self.moving.as_deref().unwrap_or(&self.samples)
    }

    /// A record of the samples that are [`Self::moving`].
    pub fn moving_record(&self, scale: Scale<T>) -> Record<'_, T> {
        let has_gaps = self.moving.is_some() || matches!(self.samples, Cow::Owned(_));
        Record::of(self.moving(), has_gaps, self.resolution, scale)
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
