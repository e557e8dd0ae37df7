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
mod pursuit;
mod refine;
mod series;
mod sums;

pub(super) use bounds::{frequency_covariance, spreads, spreads_given};
pub(super) use clusters::is_credible;
pub(crate) use fit::{Fit, MOST_LINES, most_work};
pub(super) use grid::fit_on_grid;
pub(super) use line::{BESIDE, COUPLED};
pub(crate) use line::{Line, bins_apart, is_in_band, middle};
pub(super) use normal::Normal;
pub(super) use pursuit::{Pool, Pursuit, clear_of_edges, precisions};
pub(crate) use pursuit::{find_lines, plain_lines};
pub(crate) use refine::refit;
pub(super) use series::Series;
pub(super) use sums::add_lines;
