//! Takes out of the counts the whole folds that no path can see: ramps and cycles.

use crate::Sample;
use crate::ambiguity::{Rivals, rivals};
use crate::converter::Hypothesis;
use crate::decode::Risk;

use crate::verify::Likelihood;

/// The likeliest of the counts that differ from `found` by a ramp or a cycle, and the risk from
/// the others. The score settles a tie.
pub(crate) fn simplest<T: Sample>(found: Hypothesis<'_, T>) -> (Hypothesis<'_, T>, Risk) {
    let Rivals { simpler, risk, as_judged, .. } = rivals(&found);
    let Some(counts) = simpler else { return (found, risk) };
    let other = Hypothesis { counts, record: found.record.clone() };
    let lead = || {
        Likelihood::of(&found).lead_over(&Likelihood::of(&other), [&found.counts, &other.counts])
    };
    if risk.doubt().is_some() && lead() > 0.0 { (found, as_judged) } else { (other, risk) }
}
