//! Linear prediction, also across samples that are missing.

mod bridge;
mod interpolate;
mod predictor;

pub(crate) use bridge::Bridge;
pub(crate) use interpolate::fill_by_prediction;
pub(crate) use predictor::{MOST_ORDER, Predictor, mirror};
