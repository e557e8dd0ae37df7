//! Linear prediction, also across samples that are missing.

mod interpolate;
mod predictor;

pub(crate) use interpolate::{fill_by_prediction, interpolate};
pub(crate) use predictor::{MOST_ORDER, Predictor, mirror};
