//! Unfolds a row given the rows beside it: the decoder takes what they leave unpredicted.

mod forecast;
mod growth;
mod mean;
mod reference;
mod residual;

pub(super) use forecast::{DECODABLE, Filter};
pub(super) use growth::grow;
pub(super) use mean::by_mean;
pub(super) use residual::Derived;
