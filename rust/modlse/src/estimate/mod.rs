//! The calls that give lines, for one record, for its stretches and for many; and those for channels.

mod batch;
mod channels;
mod segments;
mod single;

pub use batch::estimate_many;
pub use channels::{estimate_channels, unfold_channels};
pub use segments::estimate_segments;
pub use single::{conclude, estimate};
