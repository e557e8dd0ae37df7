//! The calls that give lines: for one record, for its stretches, for many, and for channels.

mod batch;
mod channels;
mod segments;
mod single;

pub use batch::estimate_many;
pub(crate) use batch::on_threads;
pub use channels::estimate_channels;
pub use segments::estimate_segments;
pub use single::{conclude, estimate};
