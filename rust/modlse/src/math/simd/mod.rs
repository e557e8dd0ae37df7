//! Arithmetic on eight lanes, compiled for each instruction set and chosen at run time.
//!
//! The lane count is fixed and nothing is fused, so every CPU gives the same bits.

mod kernels;
mod vector;

pub(crate) use kernels::{
    LANES, Lanes, SLIDE_WIDTH, add_multiple, energy, inner, largest_part, nearest, orthogonalise,
    peak, slide, sum, total, vectorized, whole, wrap,
};
pub(crate) use vector::{Planes, Vector};
