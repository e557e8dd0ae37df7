//! The caller's samples as the stages see them: in folds, so that counts are whole numbers.

mod appearance;
mod counter;
mod counts;
mod extent;
mod hypothesis;
mod intake;
mod record;
mod remainders;
mod scale;
mod step;
mod straightness;
mod weights;
mod wild;

pub(crate) use appearance::{Appearance, appearance};
pub(crate) use counter::Counter;
pub(crate) use counts::{Counts, stretches};
pub(crate) use extent::Extent;
pub(crate) use hypothesis::{Hypothesis, Stretch};
pub(crate) use intake::{FAINT_STD, Intake, UNIT};
pub(crate) use record::Record;
pub(crate) use remainders::Remainders;
pub(crate) use scale::Scale;
pub(crate) use step::{step_by_lines, step_by_prediction, step_by_rows};
pub(crate) use straightness::Straightness;
pub(crate) use weights::Weights;
