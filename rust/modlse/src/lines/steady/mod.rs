//! Fits steady lines in white noise.
//!
//! Time is counted from the middle of the record. Even and odd parts then separate, and every
//! inner product of two lines is real and has a closed form.

mod bounds;
mod clusters;
mod fit;
mod grid;
mod line;
mod normal;
mod peaks;
mod pursuit;
mod refine;
mod steadiness;
mod sums;

pub(super) use bounds::{frequency_covariance, spreads, spreads_given};
pub(super) use clusters::{FINE_GAP, is_credible};
pub(crate) use fit::{Fit, MOST_LINES, most_work};
pub(super) use grid::fit_on_grid;
pub(crate) use line::{Line, bins_apart, is_in_band, middle};
pub(super) use normal::Normal;
pub(super) use peaks::{Peak, clear_of_edges, stands_clear};
pub(crate) use pursuit::{find_lines, plain_lines};
pub(crate) use refine::refit;
pub(super) use refine::{refine_rows, round_off};
pub(super) use sums::add_lines;
