//! The M-algorithm (Anderson and Mohan, 1984), with a signal model for each path.

mod branches;
mod paths;
mod trellis;

pub(super) use branches::{Counts, MERGING};
pub(super) use paths::{Beam, DRIFT, SHARPNESS};
pub(super) use trellis::Node;
