//! Counts for a circuit whose folds take time, with that time learnt from the samples.

mod beam;
mod kalman;
mod period;
mod setting;
mod tone;

pub(crate) use setting::{decode_transits, shows_transits};
pub(crate) use tone::tone_in_transit;
