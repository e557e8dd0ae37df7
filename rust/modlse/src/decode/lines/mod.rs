//! Fitted lines as the signal's model, which sees through more noise than any predictor.

mod residuals;
mod rounding;
mod rows;

pub(crate) use residuals::{by_lines, explain_best, nats_of};
pub(crate) use rounding::{FEW_LINES, Rounded, Shapes, follow_lines, round_against};
pub(crate) use rows::{follow_prior, follow_shared_lines};
