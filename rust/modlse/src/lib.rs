//! Finds the tones in a signal that a modulo ADC has folded.
#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod error;
mod fold;
mod sample;

pub use error::{Error, Result};
pub use fold::{fold, fold_counts};
pub use num_complex::Complex64;
pub use sample::Sample;
