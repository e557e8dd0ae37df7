//! Decides how many steady lines some rows share, and where. A record is the case of one row.

mod peak;
mod periodogram;
mod pool;
mod record;
mod rounds;
mod steadiness;

pub(crate) use peak::clear_of_edges;
pub(crate) use pool::Pool;
pub(crate) use record::{find_lines, plain_lines};
pub(crate) use rounds::{Pursuit, precisions};
