//! One agile expert alone, which tells how far the errors of one predictor leave the counts in no doubt.

use super::experts::{AGILE, RATES, STUDENT, event_density};
use crate::Sample;
use crate::math::{largest_part, work};

/// What the expert makes of the first errors, up to the one that needs the whole mixture.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Quiet {
    pub count: usize,
    /// How much likelier they are than as uniform noise.
    pub nats: f64,
    /// The highest density of a rival count, as a share of that of the count in hand; and its place.
    pub closest: (f64, usize),
}

/// The first of the `errors`, which follow those `before`. The predictor leaves this `usual` variance,
/// and the quantiser that of the `floor`.
pub(crate) fn quiet<T: Sample>(before: &[T], errors: &[T], (usual, floor): (f64, f64)) -> Quiet {
    /// The share at which a rival needs a path of its own.
    const RIVAL: f64 = 2e-3;
    /// In variances, a squared error that may be a glitch; and in folds squared, one too small to matter.
    const GLITCH: (f64, f64) = (64.0, 9e-4);
    let learnt = |variance: f64, error: &T| {
        (variance + f64::from(RATES[AGILE]) * (error.power() / T::PARTS as f64 - variance))
            .max(floor)
    };
    let (mut variance, mut found) =
        (before.iter().fold(usual.max(floor), learnt), Quiet::default());
    for error in errors {
        let (square, worst) = (error.power(), largest_part(*error));
        let own = density::<T>(square, variance);
        let rival = density::<T>(square + 1.0 - 2.0 * worst, variance);
        let is_usual = square < GLITCH.0 * variance.max(usual);
        if !(square < GLITCH.1 || is_usual && rival < RIVAL * own) {
            break;
        }
        if rival > found.closest.0 * own {
            found.closest = (rival / own, found.count);
        }
        (found.count, found.nats) = (found.count + 1, found.nats + f64::from((own as f32).ln()));
        variance = learnt(variance, error);
    }
    work::charge(20 * found.count);
    found
}

/// The most nats by which uniform noise codes any run of the `errors` better, if their `variance` is steady.
pub(crate) fn surprise<T: Sample>(errors: &[T], variance: f64) -> f64 {
    let run = |sum: &mut f64, error: &T| {
        *sum = sum.max(0.0) - density::<T>(error.power(), variance).ln();
        Some(*sum)
    };
    errors.iter().scan(0.0, run).fold(f64::NEG_INFINITY, f64::max)
}

fn density<T: Sample>(square: f64, variance: f64) -> f64 {
    let ((height, freedom), [square, variance]) =
        (STUDENT[T::PARTS - 1][AGILE], [square as f32, variance as f32]);
    let volume = if T::PARTS == 1 { variance.sqrt() } else { variance };
    let tail = 1.0 + square / ((freedom - 2.0) * variance);
    f64::from(height / (volume * tail.powi(4)) + event_density::<T>(square, variance))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::noise;

    #[test]
    fn it_rides_a_swell_and_stops_at_a_glitch_or_near_half_a_fold() {
        let swell = |(m, error): (i32, f64)| error * (f64::from(m) / 150.0).exp();
        let errors = Vec::from_iter((0..).zip(noise(1, 300, 0.005)).map(swell));
        let count = |errors: &[f64], usual: f64| quiet(&[], errors, (usual, 1e-12)).count;
        assert_eq!(count(&errors, 1e-4), 300);
        for (place, error, usual) in [(20, 0.1, 2.5e-5), (290, 0.4, 0.01)] {
            let mut spoilt = errors.clone();
            spoilt[place] = error;
            assert_eq!(count(&spoilt, usual), place);
        }
    }
}
