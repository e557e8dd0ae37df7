//! Whole-number sequences are invisible after folding. This finds the simplest unfolding among
//! those that differ by a polynomial or a periodic sequence, and whether there is a tie.

mod baseline;
mod breaks;
mod cycles;
mod onsets;
mod ramps;
mod reading;
mod rests;
mod swells;

pub(crate) use baseline::level_of;
pub(crate) use breaks::breaks;
pub(crate) use onsets::onsets;
pub(crate) use ramps::imitate_a_ramp;

use num_complex::Complex64;

use crate::Sample;
use crate::converter::{Counts, Hypothesis};
use crate::decode::{Risk, Rival};
use crate::math::{energy, gaussian_nats, mean, nearest, numerators, quantile};

/// Rivals are judged on this many samples; on more only if those leave a tie.
const WINDOWS: [usize; 2] = [2048, 65_536];
/// A tone in a lull, such as hum, is so much less likely to be what folds left of a large one.
const BESIDE_A_BURST: f64 = 0.1;

pub(crate) struct Rivals<T> {
    /// The counts of the likeliest rival, unless those judged are they.
    pub simpler: Option<Counts<T>>,
    /// How many times likelier that rival is than the counts judged, at the least.
    pub odds: f64,
    /// The summed odds of the other rivals, against the likeliest.
    pub risk: Risk,
    /// Their odds if the counts judged stand all the same.
    pub as_judged: Risk,
}

/// Those that last the whole record: ramps and cycles.
pub(crate) fn rivals<T: Sample>(found: &Hypothesis<'_, T>) -> Rivals<T> {
    let judged = found.unfolded(found.range());
    let mut samples = judged.clone();
    swells::remove(&mut samples, judged.len().min(WINDOWS[0]));
    let of_ramps = ramps::remove(&mut samples, judged.len().min(WINDOWS[1]));
    let by_lull = lull(&samples).and_then(|lull| {
        let mut rival = lull.to_vec();
        let risk = without_cycles(&mut rival).times(BESIDE_A_BURST);
        (rival == lull).then_some(risk)
    });
    let of_cycles = by_lull.filter(Risk::is_negligible).unwrap_or_else(|| {
        let by_all = without_cycles(&mut samples);
        by_lull.filter(|risk| risk.odds() < by_all.odds()).unwrap_or(by_all)
    });
    let risk = of_ramps.and(of_cycles);
    let simpler = (samples != judged).then(|| {
        let mut counts = found.counts.clone();
        let changes = samples.iter().zip(&judged).map(|(&new, &old)| nearest(new - old));
        counts.values.iter_mut().zip(changes).for_each(|(count, change)| *count += change);
        counts
    });

    let as_judged = if risk.is_negligible() {
        risk
    } else {
        of_ramps.and(given_smoothness(of_cycles, &judged))
    };
    let (odds, risk) =
        if simpler.is_some() { (risk.odds().recip().max(1.0), risk) } else { (1.0, as_judged) };
    Rivals { simpler, odds, risk, as_judged }
}

/// Takes the likeliest cycle out of the `samples`, and returns the risk that is left.
fn without_cycles<T: Sample>(samples: &mut [T]) -> Risk {
    let (count, mut of_cycles) = (samples.len(), Risk::default());
    for window in WINDOWS.map(|window| window.min(count)) {
        of_cycles = cycles::remove(samples, window);
        if of_cycles.doubt().is_none() || window == count {
            break;
        }
    }
    of_cycles
}

/// A smooth waveform has many harmonics, which lines make dear. But a cycle of folds leaves each
/// value anywhere in the range, and so leaves a smooth waveform only by a chance that bounds the risk.
fn given_smoothness<T: Sample>(of_cycles: Risk, samples: &[T]) -> Risk {
    let Some(Rival::Cycle(period)) = of_cycles.likeliest().filter(|_| samples.len() > 2) else {
        return of_cycles;
    };
    let steps = ramps::differences(&samples[..samples.len().min(WINDOWS[0])]);
    let variance = |own: &[T]| energy(own) / (own.len() * T::PARTS) as f64;
    let least = variance(&steps).min(variance(&ramps::differences(&steps)));
    let values = numerators::<Complex64>(period).len() * T::PARTS;
    let nats = gaussian_nats(values, least, 0.0);
    if nats > 0.0 {
        of_cycles.times(((-nats).exp() / of_cycles.odds()).min(1.0))
    } else {
        of_cycles
    }
}

/// The quietest stretch, if most of the record is far quieter than its bursts. A rival that lasts the whole record
/// is seen best there, where no burst blurs the spectrum.
fn lull<T: Sample>(samples: &[T]) -> Option<&[T]> {
    /// Its samples, and the most share of the mean square of the differences that is quiet.
    const LENGTH: usize = 72;
    const SHARE: f64 = 0.1;
    let samples = &samples[..samples.len().min(WINDOWS[1])];
    let square = |own: &[T]| own.windows(2).map(|pair| (pair[1] - pair[0]).power()).sum::<f64>();
    let mut squares: Vec<f64> = samples.chunks_exact(LENGTH / 3).map(square).collect();
    let (first, _) = squares
        .windows(3)
        .map(|own| own.iter().sum::<f64>() / 3.0)
        .enumerate()
        .min_by(|a, b| a.1.total_cmp(&b.1))?;
    // A tone that drifts past a cycle of folds leaves a lull too, but a short one.
    let is_mostly_quiet = SHARE * mean(&squares) > quantile(&mut squares, 0.5);
    is_mostly_quiet.then(|| &samples[first * (LENGTH / 3)..][..LENGTH])
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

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
        let Rivals { simpler, risk, .. } = rivals(&found);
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
