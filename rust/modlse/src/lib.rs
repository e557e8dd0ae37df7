//! Finds the tones in a signal that a modulo ADC has folded.
#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod difference;
mod error;
mod fold;
pub mod paper;
mod sample;
pub mod sparse;

pub use difference::{difference, difference_adjoint, difference_matrix};
pub use error::{Error, Result};
pub use fold::{fold, fold_counts};
pub use num_complex::Complex64;
pub use sample::Sample;
