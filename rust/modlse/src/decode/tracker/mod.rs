//! Follows a signal sample by sample, and watches whether lock holds.

mod blocks;
mod monitor;
mod strides;
mod track;

pub(crate) use strides::{DECISION_DELAY, LOOKAHEAD, MEMORY, Tracker};
pub(super) use track::Track;
