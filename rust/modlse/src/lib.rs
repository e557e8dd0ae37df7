#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod batch;
mod cholesky;
mod difference;
mod error;
mod estimate;
mod fold;
mod lattice;
mod lines;
mod note;
mod options;
pub mod paper;
mod periodogram;
mod sample;
mod simd;
pub mod sparse;
mod spectrum;
mod unfold;

pub use batch::estimate_many;
pub use difference::{difference, difference_adjoint, difference_matrix};
pub use error::{Error, Result};
pub use estimate::{conclude, estimate, estimate_segments};
pub use fold::{fold, fold_counts};
pub use note::Note;
pub use num_complex::Complex64;
pub use options::Options;
pub use sample::Sample;
pub use spectrum::{Line, Spectrum, synthesize};
pub use unfold::{Unfolder, Unfolding, unfold};
