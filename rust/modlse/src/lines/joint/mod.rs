//! Fits lines to rows of samples that share their frequencies, each with its own gains and noise.

mod analyse;
mod merge;
mod shared;
mod steady;

pub(crate) use analyse::{Joint, analyse_rows};
pub(crate) use shared::SharedLines;
pub(crate) use steady::shared_lines;
