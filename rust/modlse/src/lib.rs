#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod acquire;
mod ambiguity;
mod circuit;
mod combine;
mod converter;
mod decode;
mod error;
mod estimate;
mod fold;
mod lines;
mod math;
mod mend;
mod metrics;
mod note;
mod options;
pub mod paper;
mod pieces;
#[cfg(test)]
mod properties;
mod repair;
mod report;
mod search;
pub mod sparse;
mod spectrum;
mod stream;
mod unfold;
mod unwrap;
mod verify;

pub use circuit::Circuit;
pub use combine::combine;
pub use error::{Error, Result};
pub use estimate::{conclude, estimate, estimate_channels, estimate_many, estimate_segments};
pub use fold::{fold, fold_counts};
pub use lines::Envelope;
pub use math::Sample;
#[doc(hidden)]
pub use math::work::sample_reached;
#[doc(hidden)]
pub use mend::filled;
#[doc(hidden)]
pub use metrics::Measured;
pub use metrics::Metrics;
pub use note::Note;
pub use num_complex::Complex64;
pub use options::Options;
pub use sparse::difference::{difference, difference_adjoint, difference_matrix};
pub use spectrum::{Line, Spectrum, synthesize};
pub use stream::Unfolder;
pub use unfold::{Unfolding, unfold};
pub use unwrap::{Unwrapped, unwrap, unwrap_many};
#[doc(hidden)]
pub use {pieces::Baseline, stream::Ledger};
