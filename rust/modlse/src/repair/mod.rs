//! Proposes better counts for those that the verdict doubts. The search decides which to keep.

mod lines;
mod rivals;
mod step;

pub(crate) use lines::{along_lines, from_calmest_parts, from_middle, round_again};
pub(crate) use rivals::simplest;
pub(crate) use step::{step_by_fit, with_step};
