//! Finds jumps in time: places where the same lines go on, with their phases moved by one delay.

mod confirm;
mod delay;
mod hints;
mod mend;

pub(crate) use mend::{jumps_by_lines, jumps_by_prediction};
