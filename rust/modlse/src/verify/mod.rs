//! Weighs whole answers: their risk, and the score by which any two are compared.

mod candidate;
mod choice;
mod edges;
mod glitches;
mod score;
mod shared;
mod stretches;

pub(crate) use candidate::Candidate;
pub(crate) use choice::{agrees, better};
pub(crate) use edges::edge_nats;
pub(crate) use glitches::of_glitches;
pub(crate) use score::{Likelihood, folding_nats, gain_by_overfitting, unit_nats};
pub(crate) use shared::{by_shared_lines, in_lattice};
pub(crate) use stretches::{MARGIN, NEAR_A_SEAM, clear_of_seams, complement, sure_stretches};
