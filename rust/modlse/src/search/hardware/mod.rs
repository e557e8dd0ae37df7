//! The accounts that look into the folding circuit: at what it knows, and at its faults.

mod circuit;
mod counter;

pub(crate) use circuit::{Room, Solved, or_with_circuit};
pub(crate) use counter::solve_with_counter;
