//! The odds of counts that no search has found, and that would explain a record's glitches.

use crate::Sample;
use crate::converter::Hypothesis;
use crate::decode::{Risk, Rival};
use crate::math::LONGEST_PERIOD;

/// Wrong counts that nearly repeat fit all but a few samples of each cycle, which pass for glitches.
/// Few circuits have so many, so the odds grow fast with their share, and more if they recur.
pub(crate) fn of_glitches<T: Sample>(found: &Hypothesis<'_, T>) -> Risk {
    /// The share at which the odds are 1, and the power by which they grow.
    const SUSPECT: (f64, i32) = (0.2, 5);
    /// So many glitches are no sign of anything.
    const FEW: usize = 3;
    if found.record.left_out_count() <= FEW || found.is_gentle() {
        return Risk::default();
    }
    let (start, gaps, mut lone) =
        (found.range().start, found.record.gaps(found.range()), found.record.glitches());
    lone.retain(|&m| found.range().contains(&m) && gaps.binary_search(&(m - start)).is_err());
    let share = lone.len().saturating_sub(FEW) as f64 / found.len() as f64;
    let odds = (share * (1.0 + 2.0 * recurring_share(&lone)) / SUSPECT.0).powi(SUSPECT.1);
    lone.first().map_or(Risk::default(), |&first| Risk::of(Rival::Slip(first), odds))
}

/// The most of the `places`, which are in order, that have another at one and the same lag.
fn recurring_share(places: &[usize]) -> f64 {
    let mut pairs = [0; LONGEST_PERIOD + 1];
    for (index, first) in places.iter().enumerate() {
        let lags = places[index + 1..].iter().map(|second| second - first);
        lags.take_while(|&lag| lag <= LONGEST_PERIOD).for_each(|lag| pairs[lag] += 1);
    }
    f64::from(pairs.into_iter().max().unwrap_or(0)) / places.len().max(1) as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn glitches_of_a_cycle_recur_and_scattered_ones_do_not() {
        assert_eq!(recurring_share(&[26, 35, 95, 104, 164, 173, 233, 242]), 0.75);
        assert_eq!(recurring_share(&[1, 2, 5, 11, 19, 24, 26, 260]), 0.125);
    }
}
