//! Finds the lines in samples that are no longer folded.

mod analyse;
mod beside;
mod blend;
mod constraints;
mod contest;
mod criterion;
mod envelope;
mod exact;
mod joint;
mod model;
mod outliers;
mod rich;
mod source;
mod starts;
mod steady;
mod tone;
mod weighted;

pub(crate) use self::criterion::line_price;
pub(crate) use analyse::{analyse, shaped_lines};
pub(crate) use beside::amplitudes_beside;
pub(crate) use constraints::Constraints;
pub use envelope::Envelope;
pub(crate) use envelope::series_power;
pub(crate) use joint::{Joint, SharedLines, analyse_rows, shared_lines};
pub(crate) use model::Model;
pub(crate) use outliers::{has_outliers, outliers};
pub(crate) use steady::{
    Fit, Line, MOST_LINES, bins_apart, find_lines, is_in_band, middle, most_work, plain_lines,
    refit,
};
pub(crate) use tone::Tone;
pub(crate) use weighted::{fill, refit_weighted};
