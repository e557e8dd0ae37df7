#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]
#![warn(missing_docs)]

/// The instance for `T` of a generic function, as compiled in this crate.
///
/// A generic function is otherwise compiled again in each crate that calls it, with all that it
/// calls. For the search that takes minutes.
macro_rules! compiled {
    ($function:expr, $signature:ty) => {{
        struct Signature;
        impl $crate::math::Family for Signature {
            type Of<T: $crate::Sample> = $signature;
        }
        type Of<T> = <Signature as $crate::math::Family>::Of<T>;
        static INSTANCES: (Of<f64>, Of<$crate::Complex64>) = ($function, $function);
        T::pick::<Signature>(INSTANCES.0, INSTANCES.1)
    }};
}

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
mod raw;
mod repair;
mod report;
mod search;
pub mod sparse;
mod spectrum;
mod stream;
mod threads;
mod unfold;
mod unwrap;
mod verify;

pub use circuit::Circuit;
pub use combine::combine;
pub use error::{Error, Result};
pub use estimate::{
    conclude, estimate, estimate_channels, estimate_many, estimate_segments, unfold_channels,
};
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
pub use num_complex::{Complex, Complex64};
pub use options::Options;
pub use raw::{Raw, widened};
pub use sparse::difference::{difference, difference_adjoint, difference_matrix};
pub use spectrum::{Line, Spectrum, synthesize};
pub use stream::Unfolder;
pub use unfold::{Unfolding, unfold};
pub use unwrap::{Unwrapped, unwrap, unwrap_many};
#[doc(hidden)]
pub use {pieces::Baseline, stream::Ledger};
