//! Weighs whole answers: their risk, and the score by which any two are compared.

mod candidate;
mod glitches;
mod score;
mod shared;

pub(crate) use candidate::Candidate;
pub(crate) use score::{Likelihood, edge_nats, folding_nats, unit_nats};
pub(crate) use shared::{by_shared_lines, in_lattice};
