//! Calls the stages in order, and alone decides which counts to keep.

mod budget;
mod channels;
mod cover;
mod describe;
mod develop;
mod folding;
mod hardware;
mod noise;
mod review;
mod rounds;
mod schedule;
mod solution;
mod steps;

pub(crate) use budget::SearchOptions;
pub(crate) use channels::{Grid, describe_channels, solve_channels};
pub(crate) use cover::continued;
pub(crate) use describe::describe;
pub(crate) use folding::{solve, solve_counts};
pub(crate) use hardware::{Room, Solved, or_with_circuit, solve_with_counter};
pub(crate) use noise::weighed;
pub(crate) use review::review;
pub(crate) use schedule::prepare;
pub(crate) use solution::{Description, Folding, Solution};
