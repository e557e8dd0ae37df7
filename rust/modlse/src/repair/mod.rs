//! Proposes better counts for those that the verdict doubts. The search decides which to keep.

mod jumps;
mod lines;
mod reacquire;
mod rivals;
mod step;

pub(crate) use jumps::{jumps_by_lines, jumps_by_prediction};
pub(crate) use lines::{along_lines, from_calmest_parts, from_middle, round_again};
pub(crate) use reacquire::reacquire;
pub(crate) use rivals::{levelled, simplest};
pub(crate) use step::{step_by_fit, with_step};
