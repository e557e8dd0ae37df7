//! Learns how a folding circuit departs from the ideal one, and takes that out of the samples.
//!
//! I and Q are two circuits, so the fit works on one real part at a time.

mod balance;
mod choice;
mod diagnosis;
mod fit;
mod folds;
mod mending;
mod model;
mod outline;
mod rails;
mod regression;
mod response;
mod screen;
mod transit;

pub(crate) use choice::{Look, fit_each};
pub use diagnosis::Circuit;
pub(crate) use fit::{BLOCK, Guess, Known};
pub(crate) use mending::Mending;
pub(crate) use model::Step;
pub(crate) use screen::{has_spikes, shows_faults};
pub(crate) use transit::shows_transits;
