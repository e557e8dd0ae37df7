//! Finds seeds: short stretches that are unfolded from nothing but a prior spectrum.

mod acquirer;
mod bank;
mod bootstrap;
mod gain;
mod harmonics;
mod learn;
mod lock;
mod prior;
mod seed;
mod ties;

pub(crate) use acquirer::{Acquirer, Source};
pub(crate) use bank::Bank;
pub(crate) use bootstrap::Bootstrap;
pub(crate) use learn::Learner;
pub(crate) use lock::{Lock, Run, calm_limit, first_outlier, predict_and_round};
pub(crate) use prior::Prior;
pub(crate) use seed::Seed;
pub(crate) use ties::Tied;
