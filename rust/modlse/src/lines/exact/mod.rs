//! Fits lines of a given form to the samples themselves, each by its weight.
//!
//! It is exact whatever the weights and however the lines overlap, but takes time as the samples
//! times the square of the parameters.

mod leftover;
mod normal;
mod solution;

pub(crate) use leftover::closed_up;
pub(crate) use solution::{Problem, Solution};
