//! The search over rows, each helped by the others.

mod alone;
mod bundle;
mod describe;
mod given;
mod grid;
mod rounds;
mod row;
mod snapshots;
mod tones;
mod witness;

pub(crate) use describe::describe_channels;
pub(crate) use grid::Grid;
pub(crate) use rounds::solve_channels;
