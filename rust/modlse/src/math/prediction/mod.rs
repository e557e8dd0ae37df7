//! Linear prediction, also across samples that are missing.

mod fit;
mod interpolate;
mod predictor;

pub(crate) use fit::{Fitter, UNLIKE, contrast};
pub(crate) use interpolate::{fill_by_prediction, interpolate, smooth_by_prediction};
pub(crate) use predictor::{MOST_ORDER, Predictor, mirror};
