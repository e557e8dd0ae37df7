//! What can be wrong with the input. A record that cannot be unfolded is no error.

use crate::math::{vectorized, work};
use crate::{Raw, Sample};

/// The result of a call that checks its input.
pub type Result<T> = std::result::Result<T, Error>;

/// Bad input, with its cause.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument breaks its rule.
    #[error("{name} must be {rule}")]
    Argument {
        /// The argument.
        name: &'static str,
        /// What it must be, and what it was.
        rule: String,
    },
    /// A sample is NaN or infinite.
    #[error(
        "sample {index} is NaN or infinite; to take such samples as gaps, give nan_policy=\"omit\" \
         (--omit-gaps; in Rust, omit_gaps)"
    )]
    NotFinite {
        /// The first such sample.
        index: usize,
    },
    /// The record is too short to decide anything.
    #[error("got {count} samples; at least {least} are needed")]
    TooShort {
        /// The samples given.
        count: usize,
        /// The fewest that will do.
        least: usize,
    },
    /// The samples cannot have come from an ADC with this threshold.
    #[error(
        "the samples span {}, far more than 2 * threshold = {}: they are not folded with this \
         threshold; give the right one, in the samples' units, or none",
        short(*span),
        short(2.0 * threshold)
    )]
    NotFolded {
        /// The width of the range that the samples cover.
        span: f64,
        /// The threshold given.
        threshold: f64,
    },
    /// Converters side by side disagree as they would on different signals.
    #[error(
        "no one signal fits the rows: they must be samples of the same input at the same instants, \
         with these thresholds in this order, and differ by noise well under {}",
        short(*margin)
    )]
    NoCommonSignal {
        /// The difference between two rows at which a sample goes wrong.
        margin: f64,
    },
    /// Converters side by side disagree at a few samples.
    #[error(
        "no one signal fits the rows at {count} sample(s), first at sample {first}, as when a \
         converter glitches; to take those as gaps, give nan_policy=\"omit\" (--omit-gaps; in Rust, \
         omit_gaps)"
    )]
    RowsDisagree {
        /// How many.
        count: usize,
        /// The first of them.
        first: usize,
    },
    /// Converters side by side are too noisy for the ratio of their thresholds.
    #[error(
        "the noise is too high for this ratio of thresholds: the rows differ by {} rms, and a sample \
         goes wrong at {}; thresholds in a ratio of smaller whole numbers would help",
        short(*noise),
        short(*margin)
    )]
    TooNoisy {
        /// The root mean square of the difference between two rows.
        noise: f64,
        /// The difference at which a sample goes wrong.
        margin: f64,
    },
    /// The caller asked to stop.
    #[error("interrupted")]
    Interrupted,
}

impl From<work::Interrupted> for Error {
    fn from(_: work::Interrupted) -> Self {
        Self::Interrupted
    }
}

impl Error {
    pub(crate) fn argument(name: &'static str, rule: impl Into<String>) -> Self {
        Self::Argument { name, rule: rule.into() }
    }
}

pub(crate) fn require_positive(name: &'static str, value: f64) -> Result<()> {
    // The upper end leaves room to double it; subnormal numbers have no finite reciprocal.
    if (f64::MIN_POSITIVE..=f64::MAX / 4.0).contains(&value) {
        Ok(())
    } else if value > 0.0 && value.is_finite() {
        Err(Error::argument(name, format!("between 1e-307 and 1e307, not {value:?}")))
    } else {
        Err(Error::argument(name, format!("a positive finite number, not {value:?}")))
    }
}

pub(crate) fn require_finite<R: Raw<Wide: Sample>>(samples: &[R]) -> Result<()> {
    let is_finite = |sample: &R| {
        let value = sample.widened().widen();
        value.re.is_finite() & value.im.is_finite()
    };
    // A loop that cannot end early vectorizes.
    let are_all = vectorized(
        #[inline(always)]
        || samples.iter().fold(true, |are_all, sample| are_all & is_finite(sample)),
    );
    match (!are_all).then(|| samples.iter().position(|sample| !is_finite(sample))).flatten() {
        Some(index) => Err(Error::NotFinite { index }),
        None => Ok(()),
    }
}

/// Rows of one length, with a threshold each if any, and within the `most` rows and samples in all.
pub(crate) fn require_table<T>(
    rows: &[&[T]],
    thresholds: Option<&[f64]>,
    most: (usize, usize),
) -> Result<()> {
    let (count, length) = (rows.len(), rows.first().map_or(0, |row| row.len()));
    if count > most.0 || count * length > most.1 {
        let rule = format!(
            "at most {} rows and {} samples in all, not {count} rows of {length}; take a part of them",
            most.0, most.1
        );
        return Err(Error::argument("records", rule));
    }
    if let Some(row) = rows.iter().position(|row| row.len() != length) {
        let other = rows[row].len();
        let rule = format!(
            "of one length, but row 0 has {length} samples and row {row} has {other}; cut them to the shortest"
        );
        return Err(Error::argument("records", rule));
    }
    match thresholds.map(<[f64]>::len).filter(|&given| given != count) {
        Some(given) => Err(Error::argument(
            "the thresholds",
            format!("one for each of the {count} rows, not {given}"),
        )),
        None => Ok(()),
    }
}

/// Five significant digits, at any scale.
pub(crate) fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.4e}").parse().unwrap_or(value);
    if (1e-4..1e7).contains(&rounded.abs()) { format!("{rounded}") } else { format!("{rounded:e}") }
}
