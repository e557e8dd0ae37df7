//! Linear regression on samples that also hold a signal.

mod posterior;
mod signal;
mod whitener;

pub(super) use posterior::{Posterior, Term};
pub(super) use signal::{Feedback, MOST_LINES, Signal, Smoothed};
