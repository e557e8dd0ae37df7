//! Fits what steady lines in white noise cannot: lines that decay, chirp or waver, a baseline that
//! drifts, and noise with a smooth spectrum. One penalised likelihood chooses among them.

mod bins;
mod fit;
mod groups;
mod leakage;
mod local;
mod noise;
mod rounds;
mod scan;
mod trend;
mod wide;

pub(super) use fit::Rich;
pub(super) use local::wavering;
