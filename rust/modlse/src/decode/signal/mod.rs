//! The signal's model along one path: a mixture of linear predictors that adapts as it goes.

mod experts;
mod fixed;
mod flags;
mod kalman;
mod lone;
mod mixture;
mod predictors;
mod rls;

pub(super) use lone::{quiet, surprise};
pub(super) use mixture::{Forecast, Mixture};
pub(super) use predictors::Shared;
