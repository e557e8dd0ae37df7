//! The caller's samples, with all that is no measurement marked as missing.

use std::borrow::Cow;
use std::ops::Range;

use super::damage::{straight_stretches, wild_samples};
use super::extent::Extent;
use super::record::Record;
use super::scale::Scale;
use crate::error::require_positive;
use crate::math::{is_missing, missing_in};
use crate::{Result, Sample};

/// The fewest samples that damage may leave. With fewer, it is the signal.
const LEAST_LEFT: usize = 16;
/// In ranges, the unit for samples that were never folded: wide enough that none is near an edge.
pub(crate) const UNIT: f64 = 4.0;

pub(crate) struct Intake<'a, T: Sample> {
    /// As the caller gave them.
    pub given: &'a [T],
    /// With NaN for each that is missing, made up or wild.
    pub samples: Cow<'a, [T]>,
    /// That of the others.
    pub extent: Extent<T>,
    /// Those that came as NaN or infinite.
    pub absent: Vec<usize>,
    pub made_up: Vec<Range<usize>>,
}

impl<'a, T: Sample> Intake<'a, T> {
    /// `step` is the one given. Only with `may_lack` are samples looked for that are not finite.
    pub fn new(given: &'a [T], step: Option<f64>, may_lack: bool) -> Self {
        let absent = if may_lack { missing_in(given) } else { Vec::new() };
        let mut samples = Cow::Borrowed(given);
        let mut extent = leave_out(&mut samples, &absent).unwrap_or_else(|| Extent::of(given));
        let mut made_up = straight_stretches(
            &samples,
            if extent.bulk > 0.0 { extent.bulk } else { extent.full },
            step,
        );
        if made_up.iter().map(Range::len).sum::<usize>() + absent.len() + LEAST_LEFT > given.len() {
            made_up.clear();
        }
        let places: Vec<usize> = made_up.iter().cloned().flatten().collect();
        extent = leave_out(&mut samples, &places).unwrap_or(extent);
        let wild = wild_samples(&samples, &extent, step);
        extent = leave_out(&mut samples, &wild).unwrap_or(extent);
        Self { given, samples, extent, absent, made_up }
    }

    /// With no search for damage, for samples that are worked out and not measured.
    pub fn as_they_are(given: &'a [T]) -> Self {
        let (absent, mut samples) = (missing_in(given), Cow::Borrowed(given));
        let extent = leave_out(&mut samples, &absent).unwrap_or_else(|| Extent::of(given));
        Self { given, samples, extent, absent, made_up: Vec::new() }
    }

    pub fn record(&self, scale: Scale<T>) -> Record<'_, T> {
        Record::with_gaps(&self.samples, matches!(self.samples, Cow::Owned(_)), scale)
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

    pub fn is_made_up(&self, m: usize) -> bool {
        let next = self.made_up.partition_point(|stretch| stretch.end <= m);
        self.made_up.get(next).is_some_and(|stretch| stretch.contains(&m))
    }
}

/// Returns the extent of the rest, if there are any `places`.
fn leave_out<T: Sample>(samples: &mut Cow<'_, [T]>, places: &[usize]) -> Option<Extent<T>> {
    for &m in places {
        samples.to_mut()[m] = samples[m].map_parts(|_| f64::NAN);
    }
    (!places.is_empty()).then(|| Extent::of(samples))
}
