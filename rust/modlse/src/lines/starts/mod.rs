//! Whole models that no search from one line to the next would reach.

mod decimate;
mod hankel;
mod harmonics;
mod pencil;

pub(super) use hankel::poles;
pub(super) use harmonics::{HARMONIC_PRICE, harmonic_series};
pub(super) use pencil::Modes;
