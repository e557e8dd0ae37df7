//! The fold counts alone.

use std::ops::Range;

use crate::converter::Intake;
use crate::mend::filled;
use crate::options::Checked;
use crate::raw::integer_counts;
use crate::report::{Report, into_counts, level};
use crate::search::{Room, Solved};
use crate::{Circuit, Error, Note, Options, Result, Sample};

/// A record with its folds put back: `samples = folded + 2 * threshold * counts`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Unfolding<T> {
    /// The unfolded samples, known up to one constant: a multiple of `2 * threshold`.
    pub samples: Vec<T>,
    /// Whole numbers, in the samples' type.
    pub counts: Vec<T>,
    /// Half the fold step, as measured if it differs from the one given. `None` if none was given
    /// and the samples were never folded.
    pub threshold: Option<f64>,
    /// Whether the counts can be trusted, as those of one continuous record.
    pub reliable: bool,
    /// The chance that any count is wrong.
    pub risk: f64,
    /// What to know about this result; if it is not reliable, why, and what to change.
    pub notes: Vec<Note>,
    /// The samples that fit no unfolding, and those in transit or clipped.
    pub glitches: Vec<usize>,
    /// The first sample after each jump in time.
    pub jumps: Vec<usize>,
    /// In order. Inside each the counts are vouched for, up to a constant of its own.
    pub stretches: Vec<Range<usize>>,
    /// What was learnt of the circuit, if it has a fault.
    pub circuit: Option<Circuit<T>>,
    /// The samples without those faults, for the bindings.
    #[doc(hidden)]
    #[cfg_attr(feature = "serde", serde(skip))]
    pub without_circuit: Option<Vec<T>>,
}

impl<T: Sample> Unfolding<T> {
    pub(crate) fn new(
        (solution, mending): Solved<'_, T>,
        intake: &Intake<'_, T>,
        options: &Checked,
    ) -> Self {
        let (step, level) =
            (solution.found.record().scale().step, level(solution.found.hypothesis()));
        let Report {
            threshold,
            reliable,
            risk,
            notes,
            glitches,
            jumps,
            stretches,
            circuit,
            without_circuit,
        } = Report::new((&solution, level), mending.as_ref(), intake, options);
        let (mut counts, shift) = into_counts(solution, intake, level);
        let restore = |(&sample, count): (&T, &mut T)| {
            *count -= shift;
            sample + *count * step
        };
        let samples = intake.given.iter().zip(&mut counts).map(restore).collect();
        Self {
            samples,
            counts,
            threshold,
            reliable,
            risk,
            notes,
            glitches,
            jumps,
            stretches,
            circuit,
            without_circuit,
        }
    }

    /// For a `record` that is bad input, among others that are not.
    pub(crate) fn refused(record: &[T], threshold: Option<f64>, error: Error) -> Self {
        Self {
            samples: record.to_vec(),
            counts: vec![T::default(); record.len()],
            threshold,
            reliable: false,
            risk: 1.0,
            notes: vec![Note::Refused(error)],
            glitches: Vec::new(),
            jumps: Vec::new(),
            stretches: Vec::new(),
            circuit: None,
            without_circuit: None,
        }
    }

    /// The [`samples`](Self::samples), by the name that a [`Spectrum`](crate::Spectrum) has for them.
    pub fn unfolded(&self) -> &[T] {
        &self.samples
    }

    /// The unfolded samples, less the errors of the [`circuit`](Self::circuit), and with glitches and
    /// gaps of up to 32 samples filled in.
    pub fn mended(&self) -> Vec<T> {
        self.without_circuit.clone().unwrap_or_else(|| filled(&self.samples, &self.glitches))
    }

    /// The samples that were given, to within rounding.
    pub fn folded(&self) -> Vec<T> {
        let step = 2.0 * self.threshold.unwrap_or(0.0);
        self.samples
            .iter()
            .zip(&self.counts)
            .map(|(&sample, &count)| sample - count * step)
            .collect()
    }
}

integer_counts!(Unfolding, |found| found.counts);

/// Recovers the fold counts of any signal that its own past predicts well, such as audio.
///
/// Where the part that cannot be predicted nears half a fold, it gives its best guess, and
/// leaves those samples out of the result's `stretches`.
///
/// ```
/// let signal: Vec<f64> = (0..300).map(|m| 40.0 * (1.1 * m as f64).sin()).collect();
/// let folded = modlse::fold(&signal, 1.0)?;
/// let found = modlse::unfold(&folded, &modlse::Options::new().threshold(1.0))?;
/// assert!(found.reliable && (found.samples[7] - signal[7]).abs() < 1e-9);
/// # Ok::<(), modlse::Error>(())
/// ```
pub fn unfold<T: Sample>(samples: &[T], options: &Options) -> Result<Unfolding<T>> {
    let options = options.check(samples)?;
    options.metered(samples.len(), || unfolding_of(samples, &options))
}

/// [`unfold`] for samples that are checked, on the caller's meter.
pub(crate) fn unfolding_of<T: Sample>(samples: &[T], options: &Checked) -> Result<Unfolding<T>> {
    compiled!(solve, fn(&[T], &Checked) -> Result<Unfolding<T>>)(samples, options)
}

fn solve<T: Sample>(samples: &[T], options: &Checked) -> Result<Unfolding<T>> {
    let (intake, room) = (options.weighed(samples)?, Room::default());
    Ok(Unfolding::new(options.solved(&intake, &room)?, &intake, options))
}
