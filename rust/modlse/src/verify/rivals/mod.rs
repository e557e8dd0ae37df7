//! Whole-number sequences are invisible after folding. This finds the simplest unfolding among
//! those that differ by a polynomial or a periodic sequence, and whether there is a tie.

mod cycles;
mod levels;
mod paths;
mod ramps;
mod reading;
mod slips;

pub(super) use levels::steps;
pub(super) use paths::Errors;
pub(super) use slips::{quiet_variance, slips};

use super::risk::Risk;
use crate::Sample;
use crate::converter::{Counts, Hypothesis};
use crate::math::nearest;

/// Rivals are judged on this many samples; on more only if those leave a tie.
const WINDOWS: [usize; 2] = [2048, 65_536];

pub(crate) struct Rivals<T> {
    /// The counts of the likeliest rival, unless those judged are they.
    pub simpler: Option<Counts<T>>,
    /// That of the others, against the likeliest.
    pub risk: Risk,
}

/// Those that last the whole record: ramps and cycles.
pub(crate) fn rivals<T: Sample>(found: &Hypothesis<'_, T>) -> Rivals<T> {
    let judged = found.unfolded(found.range());
    let mut samples = judged.clone();
    let of_ramps = ramps::remove(&mut samples, judged.len().min(WINDOWS[1]));
    let mut of_cycles = Risk::default();
    for window in WINDOWS.map(|window| window.min(judged.len())) {
        of_cycles = cycles::remove(&mut samples, window);
        if of_cycles.doubt().is_none() || window == judged.len() {
            break;
        }
    }
    let simpler = (samples != judged).then(|| {
        let mut counts = found.counts.clone();
        let changes = samples.iter().zip(&judged).map(|(&new, &old)| nearest(new - old));
        counts.values.iter_mut().zip(changes).for_each(|(count, change)| *count += change);
        counts
    });
    Rivals { simpler, risk: of_cycles.and(of_ramps) }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::super::risk::Rival;
    use super::*;
    use crate::math::test_signals::{same_counts, tones, wrapped};

    #[test]
    fn a_ramp_and_a_cycle_of_whole_folds_are_seen_through() {
        let truth: Vec<f64> = tones(&[(0.9, 5.0)], 500, 0.01);
        let given = wrapped(&truth);
        assert!(rivals(&Hypothesis::of(&given, &truth)).simpler.is_none());
        let extra = |m: usize| (2 * m + usize::from(m % 5 == 1)) as f64;
        let wrong: Vec<f64> = truth.iter().enumerate().map(|(m, y)| y + extra(m)).collect();
        let found = Hypothesis::of(&given, &wrong);
        let Rivals { simpler, risk } = rivals(&found);
        let simplest = Hypothesis { counts: simpler.unwrap(), ..found };
        assert!(risk.doubt().is_none() && same_counts(&simplest.unfolded(0..500), &truth));
    }

    #[test]
    fn a_tone_at_a_quarter_of_the_rate_ties() {
        let truth: Vec<f64> = tones(&[(TAU / 4.0, 5.3)], 500, 0.01);
        let risk = rivals(&Hypothesis::of(&wrapped(&truth), &truth)).risk;
        assert_eq!(risk.doubt(), Some(Rival::Cycle(4)));
    }
}
