//! The instants at which a circuit folds.

use std::ops::{Range, RangeInclusive};

use faer::Mat;

use super::regression::Posterior;

#[derive(Debug, Clone, Copy)]
pub(super) struct Fold {
    /// In samples.
    pub time: f64,
    /// The count before it, and what it adds to that.
    pub from: f64,
    pub size: f64,
    /// In folds a sample, how fast the signal then moves, either way.
    pub speed: f64,
}

impl Fold {
    /// The samples, of so many, that come within these `times` after it.
    pub fn samples(&self, times: &Range<f64>, count: usize) -> Range<usize> {
        let sample = |after: f64| ((self.time + after).ceil() as usize).min(count);
        sample(times.start)..sample(times.end)
    }

    /// 0 if the count rises, and 1 if it falls.
    pub fn direction(&self) -> usize {
        usize::from(self.size < 0.0)
    }
}

/// The changes of the `counts`, each halfway between its two samples.
pub(super) fn changes(counts: &[f64]) -> Vec<Fold> {
    let fold = |(m, pair): (usize, &[f64])| Fold {
        time: m as f64 + 0.5,
        from: pair[0],
        size: pair[1] - pair[0],
        speed: 1.0,
    };
    counts.windows(2).enumerate().map(fold).filter(|fold| fold.size != 0.0).collect()
}

/// What sets a circuit off.
#[derive(Debug, Clone)]
pub(super) struct Comparator {
    /// In folds, how far past half a fold the output goes before a fold up, and before one down.
    pub triggers: [f64; 2],
    /// The counts that the circuit has.
    pub counts: RangeInclusive<f64>,
}

impl Comparator {
    /// In folds, the prior standard deviation of a trigger.
    pub const TRIGGER_STD: f64 = 0.03;

    /// The one that best explains the `counts` of a `signal`, and how many samples late they change.
    /// The faster the signal, the further a late count lets it go.
    pub fn of(signal: &[f64], counts: &[f64], seen: RangeInclusive<f64>) -> (Self, f64) {
        let priors = [Self::TRIGGER_STD, Self::TRIGGER_STD, 2.0, f64::INFINITY];
        let mut gram = Mat::from_fn(4, 4, |i, j| f64::from(i == j) / priors[i].powi(2));
        for fold in changes(counts).into_iter().filter(|fold| fold.size.abs() == 1.0) {
            let m = fold.time as usize;
            let speed = fold.size * (signal[m + 1] - signal[m]);
            let past = fold.size * (signal[m].midpoint(signal[m + 1]) - counts[m]) - 0.5;
            let row = [f64::from(fold.size > 0.0), f64::from(fold.size < 0.0), speed, past];
            let variance = speed * speed / 12.0 + Self::TRIGGER_STD.powi(2);
            gram += Mat::from_fn(4, 4, |i, j| row[i] * row[j] / variance);
        }
        let mean = Posterior::new(gram.as_ref()).map_or(vec![0.0; 3], |found| found.mean);
        (Self { triggers: [mean[0], mean[1]], counts: seen }, mean[2].clamp(-2.0, 4.0))
    }

    /// The count at the first sample of a `signal`, and its folds at this `step`, in order.
    pub fn folds(&self, signal: &[f64], step: f64) -> (f64, Vec<Fold>) {
        /// The straight pieces that the signal is taken as between two samples.
        const PIECES: usize = 4;
        /// A circuit that folds more often than this in a sample has no response to be seen.
        const MOST_IN_A_PIECE: usize = 2;
        let first = (signal[0] / step).round().clamp(*self.counts.start(), *self.counts.end());
        let (mut count, mut before, mut folds) = (first, signal[0], Vec::new());
        for piece in 1..=PIECES * (signal.len() - 1) {
            let time = piece as f64 / PIECES as f64;
            let value = between_samples(signal, time);
            let size = (value - before).signum();
            for _ in 0..MOST_IN_A_PIECE {
                let level = count * step + size * (0.5 + self.triggers[usize::from(size < 0.0)]);
                let (past, speed) =
                    (size * (value - level), PIECES as f64 * (value - before).abs());
                if past > 0.0 && self.counts.contains(&(count + size)) {
                    folds.push(Fold {
                        time: time - (past / speed).min(1.0 / PIECES as f64),
                        from: count,
                        size,
                        speed,
                    });
                    count += size;
                }
            }
            before = value;
        }
        (first, folds)
    }
}

/// By the cubic through the four nearest samples.
fn between_samples(signal: &[f64], time: f64) -> f64 {
    let first = (time as usize).saturating_sub(1).min(signal.len() - 4);
    let (y, t) = (&signal[first..first + 4], time - first as f64);
    let (bend, jerk) = (y[2] - 2.0 * y[1] + y[0], y[3] - 3.0 * (y[2] - y[1]) - y[0]);
    y[0] + t * (y[1] - y[0] + (t - 1.0) / 2.0 * (bend + (t - 2.0) / 3.0 * jerk))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tone(time: f64) -> f64 {
        3.2 * (0.1 * time).sin()
    }

    #[test]
    fn each_fold_is_where_the_signal_passes_its_trigger_while_counts_last() {
        let signal = Vec::from_iter((0..200).map(|m| tone(f64::from(m))));
        let comparator = Comparator { triggers: [0.05, 0.02], counts: -2.0..=9.0 };
        let (mut count, folds) = comparator.folds(&signal, 1.0);
        for fold in &folds {
            let level = count + if fold.size > 0.0 { 0.55 } else { -0.52 };
            assert!((tone(fold.time) - level).abs() < 1e-3);
            count += fold.size;
            assert!(count >= -2.0);
        }
        // Three periods have ten each, and the rise after them three.
        assert_eq!(folds.len(), 33);
    }

    #[test]
    fn counts_that_change_late_show_their_delay() {
        let times = || (0..4000).map(f64::from);
        let signal = Vec::from_iter(times().map(tone));
        let counts = Vec::from_iter(times().map(|time| tone(time - 0.8).round()));
        let (comparator, delay) = Comparator::of(&signal, &counts, -3.0..=3.0);
        assert!(
            (delay - 0.8).abs() < 0.1 && comparator.triggers.iter().all(|own| own.abs() < 0.02)
        );
    }
}
