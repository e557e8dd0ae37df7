//! Takes out of the counts the whole folds that no path can see: ramps, cycles and shifts of level.

use crate::Sample;
use crate::ambiguity::{Rivals, Shift, rivals};
use crate::converter::Hypothesis;
use crate::decode::Risk;
use crate::math::work;
use crate::verify::{Candidate, Likelihood};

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

/// With the signal after each break on its likeliest slope and level.
pub(crate) fn levelled<T: Sample>(mut found: Candidate<'_, T>) -> Candidate<'_, T> {
    /// A slope is taken out first, and then the level that it leaves.
    const TURNS: usize = 2;
    for _ in 0..TURNS {
        let shifts = Vec::from_iter(found.breaks().iter().filter_map(|own| own.shift));
        if shifts.is_empty() || !work::is_left() {
            break;
        }
        let moved = shifted(found.hypothesis().clone(), &shifts);
        let is_tilted = shifts.iter().any(|shift| shift.slope != T::default());
        let (moved, global_risk) =
            if is_tilted { simplest(moved) } else { (moved, found.global_risk()) };
        found = Candidate::judged(moved, None, global_risk).having_beaten(found.beaten());
    }
    found
}

fn shifted<'a, T: Sample>(mut found: Hypothesis<'a, T>, shifts: &[Shift<T>]) -> Hypothesis<'a, T> {
    let (mut shifts, mut level, mut slope) = (shifts.iter().peekable(), T::default(), T::default());
    for (m, count) in found.range().zip(&mut found.counts.values) {
        while let Some(shift) = shifts.next_if(|shift| shift.place <= m) {
            (level, slope) = (level + shift.level, slope + shift.slope);
        }
        level += slope;
        *count += level;
    }
    found
}
