//! Rivals that differ by a cycle of folds which grows by whole folds at each turn.
//!
//! A tone beside a fraction of the rate beats slowly against it, and such a cycle can follow the
//! start of that beat. It then runs away, which shows between the two ends of the samples.

use super::reading::is_likelier;
use crate::Sample;
use crate::math::{nearest, scatter};

/// In samples, the longest period that is tried, and the fewest turns of it.
const LONGEST: usize = 24;
const LEAST_TURNS: usize = 32;

/// Takes such a cycle out of the `samples`, if the first `window` are likelier without it.
pub(super) fn remove<T: Sample>(samples: &mut [T], window: usize) {
    for period in 2..=LONGEST.min(window / LEAST_TURNS) {
        let turns = window / period - 1;
        let growth = |phase: usize| {
            nearest((samples[phase + turns * period] - samples[phase]) / turns as f64)
        };
        // Growth that is the same at every phase is a ramp.
        if (1..period).all(|phase| growth(phase) == growth(0)) {
            continue;
        }
        let growth = Vec::from_iter((0..period).map(growth));
        let rival = Vec::from_iter(
            samples
                .iter()
                .enumerate()
                .map(|(m, &sample)| sample - growth[m % period] * (m / period) as f64),
        );
        // Between its two ends any large tone seems to grow, but taking that out leaves it no smaller.
        let (new, old) = (&rival[..window], &samples[..window]);
        if scatter(new) < scatter(old) && is_likelier(new, old) {
            return samples.copy_from_slice(&rival);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::{same_counts, tones};

    #[test]
    fn a_growing_cycle_goes_and_a_growing_tone_stays() {
        let truth: Vec<f64> = tones(&[(1.55, 9.0)], 1000, 0.02);
        let mut laden = Vec::from_iter(
            truth
                .iter()
                .enumerate()
                .map(|(m, y)| y + [1.0, 0.0, -1.0, 2.0][m % 4] * (m / 4) as f64),
        );
        remove(&mut laden, 1000);
        assert!(same_counts(&laden, &truth));
        let swelling = Vec::from_iter(
            truth.iter().enumerate().map(|(m, y)| y + 0.3 * m as f64 * (0.9 * m as f64).cos()),
        );
        let mut kept = swelling.clone();
        remove(&mut kept, 1000);
        assert_eq!(kept, swelling);
    }
}
