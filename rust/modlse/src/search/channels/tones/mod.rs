//! Unfolds rows that share their frequencies: a few under a prior, and the rest under the lines of those.

mod comb;
mod pilots;
mod spread;
mod ties;

pub(super) use pilots::{by_filters, by_priors};
pub(super) use spread::{MOST_PILOTS, spread};
