//! Rounds the fold counts against a fit of lines, which sees through far more noise than a
//! predictor does.

use std::cell::Cell;
use std::ops::Range;

use crate::Sample;
use crate::acquire::Lock;
use crate::converter::{Record, Stretch};
use crate::lines::{Model, Tone, bins_apart, find_lines, most_work, outliers, shaped_lines};
use crate::math::{Allowance, energy, is_missing, missing_in, peak, whiten, work, wrap};
use std::f64::consts::TAU;

/// Lines that are followed outwards. More would fit wrong counts as well as right ones.
const MOST_FOLLOWED: usize = 24;
pub(crate) const FEW_LINES: usize = 6;
/// The turns of rounding and refitting. Counts that stand do so after two or three.
const MOST_TURNS: usize = 6;
/// A glitch's imputed value has settled when its squared move is under this share of the noise.
const SETTLED: f64 = 0.1;
/// In folds squared, the most that lines may leave to be extended, and to be rounded against at
/// last. The second is 1/(2πe), at which they explain nothing.
const MOST_TO_EXTEND: f64 = 0.035;
const MOST_TO_ROUND: f64 = 0.06;
/// In folds squared. Steady lines that leave less are good enough to round against.
const AMPLE: f64 = 0.004;
/// Lines fitted to fewer samples than this are extended by a quarter of them each way; others by
/// as many again.
const WELL_KNOWN: usize = 1024;
/// In folds, the largest signal.
const LARGEST: f64 = 1e12;
/// Squared errors count this much against lock, as a wrong count does not mislead the next.
const LENIENCE: f64 = 0.7;

/// The lines that may be followed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Shapes {
    /// No more than a few steady ones: in heavy noise, others would only follow the slips.
    Few,
    Steady,
    /// Also ones that decay or chirp.
    Exponential,
}

/// Unfolded samples with the lines that they were rounded against.
pub(crate) struct Rounded<T> {
    pub stretch: Stretch<T>,
    pub fit: Model,
}

/// Rounds `range` against the lines and refits them, in turn, until the counts stand.
pub(crate) fn round_against<T: Sample>(
    record: &Record<'_, T>,
    range: Range<usize>,
    mut fit: Model,
    refit: impl Fn(&[T]) -> Model,
) -> Rounded<T> {
    let (mut previous, allowance, mut turns) =
        (Vec::new(), Allowance::of(most_work(range.len())), 0);
    loop {
        let model = fit.values(0, range.len());
        let residual = wrapped_residual(record, range.start, &model, &fit);
        let stretch = nearest_to(record, range.start, model, residual, fit.trusted());
        let settled = (SETTLED * fit.variance::<T>()).clamp(1e-24, 0.01);
        let stands = |(&new, &old): (&T, &T)| (new - old).power() < settled;
        if turns > 0 && stretch.samples.iter().zip(&previous).all(stands)
            || turns == MOST_TURNS
            || allowance.is_spent()
        {
            return Rounded { stretch, fit };
        }
        fit = refit(&stretch.samples);

        (previous, turns) = (stretch.samples, turns + 1);
    }
}

/// Fits lines to the `known` stretch, and extends them a little at a time over the whole record.
/// `None` if they stop describing it.
pub(crate) fn follow_lines<T: Sample>(
    record: &Record<'_, T>,
    known: &Stretch<T>,
    shapes: Shapes,
) -> Option<Rounded<T>> {
    let (most, needs_shapes) =
        (if shapes == Shapes::Few { FEW_LINES } else { MOST_FOLLOWED }, Cell::new(false));
    // Steady lines are far quicker to fit, and ones that waver cannot be carried on.
    let refit = |samples: &[T]| {
        let steady = || Model::steady::<T>(&find_lines(samples, most));
        let first = (!needs_shapes.get()).then(steady);
        // A crowd of steady lines can fit a sweep, but cannot carry it on.
        let will_do =
            |own: &Model| (own.complete || own.variance::<T>() < AMPLE) && !is_crowded(own);
        let first = match first {
            Some(own) if shapes != Shapes::Exponential || will_do(&own) => return own,
            first => first,
        };
        let shaped = shaped_lines(samples, most);

        let wavers = shaped.tones.iter().any(Tone::wavers);
        needs_shapes.set(!wavers);
        if wavers { first.unwrap_or_else(steady) } else { shaped }
    };
    carry_lines(record, known, refit)
}

/// The same, for whatever lines `refit` gives.
pub(super) fn carry_lines<T: Sample>(
    record: &Record<'_, T>,
    known: &Stretch<T>,
    refit: impl Fn(&[T]) -> Model,
) -> Option<Rounded<T>> {
    let (mut fit, mut range) = (refit(&known.samples), known.range());
    while range.len() < record.len() {
        let wider = extended(record, range, &fit)?;
        (fit, range) = (refit(&wider.samples), wider.range());
    }
    let rounded =
        (fit.variance::<T>() <= MOST_TO_ROUND).then(|| round_against(record, range, fit, refit))?;
    Some(rounded)
}

/// `range` and some more each way, rounded against its `fit`. `None` if that loses lock.
fn extended<T: Sample>(
    record: &Record<'_, T>,
    range: Range<usize>,
    fit: &Model,
) -> Option<Stretch<T>> {
    (fit.variance::<T>() <= MOST_TO_EXTEND && work::is_left()).then_some(())?;
    let reach = range.len() / if range.len() < WELL_KNOWN { 4 } else { 1 };
    // Lines through under four samples say nothing of the next, and the stretch would never grow.
    (reach > 0).then_some(())?;
    let wider = range.start.saturating_sub(reach)..record.len().min(range.end + reach);
    let model = fit.values(wider.start as isize - range.start as isize, wider.len());
    // A line that grows can pass the size at which doubles hold no fraction.
    (peak(&model) < LARGEST).then_some(())?;
    let (residual, mut lock) =
        (wrapped_residual(record, wider.start, &model, fit), Lock::default());
    let mut measured = residual.iter().filter(|&&rest| !is_missing(rest));
    let holds = measured.all(|rest| lock.holds(LENIENCE * rest.power() / T::PARTS as f64));
    holds.then(|| nearest_to(record, wider.start, model, residual, 0..wider.len()))
}

/// Whether the strongest line has a close neighbour.
fn is_crowded(fit: &Model) -> bool {
    /// In bins.
    const CLOSE: f64 = 2.0;
    let is_near = |top: &Tone, own: &Tone| bins_apart(own.omega, top.omega, fit.count) < CLOSE;
    fit.strongest().is_some_and(|top| fit.tones.iter().filter(|own| is_near(top, own)).count() > 1)
}

/// What the `model`, of this `fit`, leaves of the samples from `start`: NaN for each that is
/// missing, or in a run that is likelier a logger's than the lines' own.
fn wrapped_residual<T: Sample>(
    record: &Record<'_, T>,
    start: usize,
    model: &[T],
    fit: &Model,
) -> Vec<T> {
    let (folded, straightness) =
        (Vec::from_iter(record.measured(start..start + model.len())), record.straightness());
    let mut residual: Vec<T> = folded.iter().zip(model).map(|(&x, &y)| wrap(x - y)).collect();
    let variance = fit.variance::<T>().max(straightness.variance());
    for (run, nats) in straightness.runs(&folded) {
        let parts = (run.len() * T::PARTS) as f64;
        if nats > -0.5 * (parts * (TAU * variance).ln() + energy(&residual[run.clone()]) / variance)
        {
            residual[run].fill(T::of(f64::NAN));
        }
    }
    residual
}

/// The unfolding that is nearest to `model`, which stands in for the glitches where it is `trusted`.
fn nearest_to<T: Sample>(
    record: &Record<'_, T>,
    start: usize,
    mut model: Vec<T>,
    mut residual: Vec<T>,
    trusted: Range<usize>,
) -> Stretch<T> {
    let mut scaled = residual.clone();
    whiten(&mut scaled, &record.whitening(start..start + model.len()));
    let (mut glitches, missing) = (outliers(&scaled), missing_in(&residual));
    glitches.retain(|m| trusted.contains(m));
    glitches.extend(missing);
    glitches.sort_unstable();
    glitches.iter().for_each(|&m| residual[m] = T::default());
    model.iter_mut().zip(residual).for_each(|(sample, rest)| *sample += rest);
    Stretch { start, samples: model, glitches: glitches.iter().map(|m| start + m).collect() }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::converter::Scale;
    use crate::math::test_signals::{noise, same_counts, tones, wrapped};

    fn followed(truth: &[f64]) -> Option<Rounded<f64>> {
        let (given, known) = (wrapped(truth), Stretch::new(200, truth[200..330].to_vec()));
        follow_lines(&Record::new(&given, Scale::unit()), &known, Shapes::Exponential)
    }

    #[test]
    fn lines_carry_the_counts_through_heavy_noise() {
        let truth = tones(&[(0.9, 20.0), (2.2, 7.0)], 900, 0.11);
        let rounded = followed(&truth).unwrap();
        assert!(same_counts(&rounded.stretch.samples, &truth));
        assert_eq!(rounded.fit.tones.len(), 2);
    }

    #[test]
    fn so_does_a_line_that_decays_and_chirps() {
        let clean = |m: f64| 30.0 * (-m / 400.0).exp() * (0.9 * m + 1e-4 * m * m).cos();
        let truth: Vec<f64> = (0..)
            .zip(noise::<f64>(2, 900, 0.1))
            .map(|(m, noise)| clean(f64::from(m)) + noise)
            .collect();
        assert!(same_counts(&followed(&truth).unwrap().stretch.samples, &truth));
    }

    #[test]
    fn lines_through_too_few_samples_are_given_up() {
        let given = [0.0; 100];
        for count in 1..4 {
            let (record, known) = (Record::new(&given, Scale::unit()), vec![0.0; count]);
            assert!(follow_lines(&record, &Stretch::new(9, known), Shapes::Steady).is_none());
        }
    }

    #[test]
    fn lines_that_stop_describing_the_record_are_given_up() {
        assert!(
            followed(&[tones(&[(0.9, 20.0)], 500, 0.01), noise(1, 400, 9.0)].concat()).is_none()
        );
    }
}
