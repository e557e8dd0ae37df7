//! Lines in samples of unequal weight, of which some may have none.

mod fill;
mod fringes;
mod pursuit;
mod widen;

pub(super) use fill::{evened, reweighted};
pub(crate) use fill::{fill, refit_weighted};
