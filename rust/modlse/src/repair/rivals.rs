//! Takes ramps and cycles of whole folds out of the counts.

use crate::Sample;
use crate::converter::Hypothesis;

use crate::verify::{Risk, Rivals, rivals};

/// The likeliest rival of `found`, and the risk from the others.
pub(crate) fn simplest<'a, T: Sample>(found: Hypothesis<'a, T>) -> (Hypothesis<'a, T>, Risk) {
    let Rivals { simpler, risk } = rivals(&found);
    // Signals are more often smooth than not, which is enough to settle a tie.
    let simpler = simpler.filter(|_| risk.doubt().is_none() || !found.is_smooth());
    (Hypothesis { counts: simpler.unwrap_or(found.counts), record: found.record }, risk)
}
