//! A signal that stands still for a while shows which of its slopes is zero.
//!
//! A steady slope could be any. So one that is a whole number of folds a sample, to within a small
//! share of a fold, is that by only so small a chance, unless it is a rest.

use crate::Sample;
use crate::decode::{Risk, Rival};
use crate::math::{largest_part, nearest, work};

/// The share of signals that rest at the start or the end. As many rest somewhere between.
const RESTING: f64 = 0.3;
/// The samples of the shortest rest.
const SHORTEST: usize = 16;

/// The whole slope at which the `samples` likeliest rest, and the odds of the other slopes then.
pub(super) fn likeliest<T: Sample>(samples: &[T]) -> Option<(T, Risk)> {
    /// The odds of the slopes that show no rest, of which the nearest few are about as likely.
    const OTHERS: f64 = 4.0;
    let (count, mut slopes) = (samples.len(), Vec::<(T, f64)>::new());
    let lengths = std::iter::successors(Some(SHORTEST), |length| Some(2 * length));
    for length in lengths.take_while(|&length| length < count) {
        work::charge(4 * count);
        for start in (0..count - length).step_by(length).chain([count - length]) {
            let is_at_an_end = start == 0 || start + length == count;
            let prior = RESTING * if is_at_an_end { 1.0 } else { length as f64 / count as f64 };
            let (slope, off) = whole_slope(&samples[start..start + length]);
            let odds = prior / (2.0 * off).powi(T::PARTS as i32);
            match slopes.iter_mut().find(|own| own.0 == slope) {
                Some(known) => known.1 = known.1.max(odds),
                None => slopes.extend((odds > 1.0).then_some((slope, odds))),
            }
        }
    }
    let (slope, odds) = slopes.iter().copied().max_by(|a, b| a.1.total_cmp(&b.1))?;
    let others: f64 = slopes.iter().filter(|own| own.0 != slope).map(|own| own.1).sum();
    Some((slope, Risk::of(Rival::Ramp, (others + OTHERS) / odds)))
}

/// The whole slope that is nearest to that of the `samples`, and the most that theirs may be off it.
fn whole_slope<T: Sample>(samples: &[T]) -> (T, f64) {
    /// In folds a sample. No slope is known better, lest round-off decide between two rests.
    const LEAST: f64 = 1e-6;
    let last = samples.len() - 1;
    let slope = nearest((samples[last] - samples[0]) / last as f64);
    let strays =
        (0..).zip(samples).map(|(m, &own)| largest_part(own - samples[0] - slope * f64::from(m)));
    (slope, (strays.fold(0.0, f64::max) / last as f64).max(LEAST))
}
