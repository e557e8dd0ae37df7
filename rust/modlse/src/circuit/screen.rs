//! A quick look for the marks of a circuit. It decides only whether a fit is worth its time.

use std::ops::Range;

use super::rails::rails;
use super::regression::MOST_LINES;
use crate::Sample;
use crate::converter::Hypothesis;
use crate::decode::stationary_predictor;
use crate::lines::plain_lines;
use crate::math::{Predictor, busiest, by_part, is_missing, wrap};

/// In standard deviations, a mark that is worth a closer look.
const MARKED: f64 = 3.7;
/// Counts that differ by so many share their sums.
const LEVELS: usize = 32;

/// Sums over one part, of its errors of prediction and of what they may follow.
#[derive(Default)]
struct Sums {
    errors: f64,
    squares: f64,
    /// On entering each level, the rise of the error and the number of times. What a periodic signal
    /// leaves follows the count too, but smoothly.
    by_level: [(f64, f64); LEVELS],
    /// The products with the folded samples, and their squares.
    by_sample: (f64, f64),
    /// The products with the number of folds, that number, and its square.
    by_folds: (f64, f64, f64),
    /// The squares at each fold, less those just before it; and the squares of that.
    at_folds: (f64, f64),
    repeats: usize,
}

/// Whether the errors of prediction of the counts `found` in `range` stand out at the folds, or follow the count,
/// its changes or the part; or samples pile up on a rail. The `predictor` is one of the first
/// samples, if it is at hand.
pub(crate) fn shows_faults<T: Sample>(
    found: &Hypothesis<'_, T>,
    range: Range<usize>,
    predictor: Option<&Predictor<T>>,
) -> bool {
    let (samples, counts) = (found.unfolded(range.clone()), found.counts.at(range.clone()));
    let errors = match predictor.filter(|_| range.start == 0) {
        Some(predictor) => predictor.innovations(&samples),
        None => stationary_predictor(&samples).innovations(&samples),
    };
    let (first, count) = (samples.len() - errors.len(), errors.len() as f64);
    let parts = [0, 1].map(|part| {
        (part < T::PARTS).then(|| Sums::of(part, &errors, &samples[first..], &counts[first..]))
    });
    let all = || parts.iter().flatten();
    let variance = all().map(|own| own.squares).sum::<f64>() / (count * T::PARTS as f64);
    let steps_differ = matches!(&parts, [Some(i), Some(q)] if
            (i.by_sample.0 - q.by_sample.0).powi(2) > MARKED * MARKED * variance * (i.by_sample.1 + q.by_sample.1));
    let has_rails =
        all().any(|own| own.repeats > 0) && has_rails(found.record.measured(range.clone()));
    let glitches = found.record.glitches().into_iter().filter(|m| range.contains(m)).count();
    let of_transit = all().any(|own| own.stand_out_at_folds(glitches));
    let follow = all().any(|own| own.follow_levels(variance) || own.follow_folds(variance, count));
    of_transit || steps_differ || has_rails || follow
}

impl Sums {
    fn of<T: Sample>(part: usize, errors: &[T], samples: &[T], counts: &[T]) -> Self {
        let own = |value: &T| T::parts(std::slice::from_ref(value))[part];
        let (mut sums, mut squares) = (Self::default(), [0.0; 3]);
        let mut last_error = 0.0;
        let mut last = (f64::NAN, counts.first().map_or(0.0, own));
        for ((error, sample), count) in
            errors.iter().map(own).zip(samples.iter().map(own)).zip(counts.iter().map(own))
        {
            let (square, folded, folds) = (error * error, sample - count, (count - last.1).abs());
            let level = &mut sums.by_level[count as i64 as usize % LEVELS];
            let has_entered = f64::from(folds > 0.0);
            *level = (level.0 + has_entered * (error - last_error), level.1 + has_entered);
            (sums.errors, last_error) = (sums.errors + error, error);
            sums.squares += square;
            sums.by_sample =
                (sums.by_sample.0 + error * folded, sums.by_sample.1 + folded * folded);
            let by_folds = sums.by_folds;
            sums.by_folds =
                (by_folds.0 + error * folds, by_folds.1 + folds, by_folds.2 + folds * folds);
            let excess =
                if folds > 0.0 { square + squares[0] - squares[1] - squares[2] } else { 0.0 };
            sums.at_folds = (sums.at_folds.0 + excess, sums.at_folds.1 + excess * excess);
            sums.repeats += usize::from(sample == last.0);
            (squares, last) = ([square, squares[0], squares[1]], (sample, count));
        }
        sums
    }

    /// Whether the errors, or so many `glitches`, may be those of samples in transit.
    fn stand_out_at_folds(&self, glitches: usize) -> bool {
        const LEAST_GLITCHES: usize = 3;
        glitches >= LEAST_GLITCHES || self.at_folds.0 > MARKED * self.at_folds.1.sqrt()
    }

    /// Whether the error jumps on entering a level, by a chi-squared test.
    fn follow_levels(&self, variance: f64) -> bool {
        let seen = || self.by_level.iter().filter(|level| level.1 > 0.0);
        let between: f64 = seen().map(|(sum, count)| sum * sum / count).sum();
        between > 2.0 * variance * ((seen().count() as f64).sqrt() + MARKED / 2f64.sqrt()).powi(2)
    }

    /// Whether so many errors go with the number of folds at their samples.
    fn follow_folds(&self, variance: f64, count: f64) -> bool {
        let (products, folds, squares) = self.by_folds;
        (products - self.errors * folds / count).powi(2)
            > MARKED * MARKED * variance * (squares - folds * folds / count)
    }
}

/// Whether these `errors` of one part, or so many `glitches`, may be those of samples in transit.
pub(super) fn stand_out_at_folds(errors: &[f64], counts: &[f64], glitches: usize) -> bool {
    Sums::of(0, errors, counts, counts).stand_out_at_folds(glitches)
}

fn has_rails<T: Sample>(folded: impl Iterator<Item = T>) -> bool {
    let folded = Vec::from_iter(folded.filter(|&sample| !is_missing(sample)));
    by_part(&folded).iter().any(|part| rails(part).iter().any(|&rail| rail != 0))
}

/// Whether some `folded` samples are often smooth but for whole folds, and often far from that.
pub(crate) fn has_spikes(folded: &[f64]) -> bool {
    /// In folds, a fourth difference that is smooth and one that is rough; and the least share of each.
    /// No Gaussian noise gives both.
    const SIZES: (f64, f64) = (0.025, 0.3);
    const SHARES: (f64, f64) = (0.2, 0.03);
    let (mut smooth, mut rough) = (0u32, 0u32);
    for y in folded.windows(5) {
        let size = wrap(y[0] + y[4] - 4.0 * (y[1] + y[3]) + 6.0 * y[2]).abs();
        (smooth, rough) = (smooth + u32::from(size < SIZES.0), rough + u32::from(size > SIZES.1));
    }
    let count = folded.len() as f64;
    f64::from(smooth) > SHARES.0 * count && f64::from(rough) > SHARES.1 * count
}

/// Whether one part of some `samples` may hold folds too slow to look like any. Those would give it
/// dozens of harmonics.
pub(crate) fn may_hide_folds(samples: &[f64]) -> bool {
    const WINDOW: usize = 1024;
    let window = &samples[busiest(samples, WINDOW)];
    window.iter().any(|&sample| is_missing(sample)) || !plain_lines(window, MOST_LINES).complete
}
