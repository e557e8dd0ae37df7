//! Learns a prior from the folded samples, by way of integer filters.

mod annihilators;
mod filter;
mod harvest;
mod learner;
mod readings;
mod shapes;

pub(crate) use learner::Learner;
