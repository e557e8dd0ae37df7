//! The one criterion by which lines are chosen: the length, in nats, of a code for the samples.
//!
//! It is minus the log likelihood of the residual, with the noise's level integrated out, plus the
//! prices of the lines. `white` has its closed form in white noise, and `noise` any other spectrum.

mod noise;
mod prices;
mod white;
mod whiteness;

pub(super) use noise::NoiseCode;
pub(crate) use prices::line_price;
pub(super) use prices::{
    PooledPrice, SHAPE_PRICE, overlap, overlap_price, precision_price, satellite_price,
};
pub(super) use white::{cost, energy_for, gain, least_energy};
pub(super) use whiteness::is_white;
