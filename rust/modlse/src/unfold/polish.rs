//! Rounds the fold counts against a fit of lines, which sees through far more noise than a
//! predictor does.

use std::ops::Range;

use super::decode::Lock;
use super::glitches::outliers;
use super::verdict::Verdict;
use crate::Sample;
use crate::lines::{Fit, find_lines};
use crate::simd::wrap;

const MOST_LINES: usize = 24;
const MOST_TURNS: usize = 6;
const MOST_WORK: usize = 200_000_000;

/// Unfolded samples with the lines that they were rounded against.
pub(crate) struct Polished<T> {
    /// With glitches replaced by the fit.
    pub samples: Vec<T>,
    pub glitches: Vec<usize>,
    pub fit: Fit,
    pub verdict: Verdict,
}

/// Rounds against the lines and refits them, in turn, until the counts stand.
pub(crate) fn round_against<T: Sample>(
    folded: &[T],
    mut fit: Fit,
    refit: impl Fn(&[T]) -> Fit,
) -> Polished<T> {
    let (mut previous, mut work, mut turns) = (Vec::new(), 0, 0);
    loop {
        let mut samples: Vec<T> = fit.model(0, folded.len());
        let mut residual: Vec<T> =
            folded.iter().zip(&samples).map(|(&x, &model)| wrap(x - model)).collect();
        let glitches = outliers(&residual);
        glitches.iter().for_each(|&m| residual[m] = T::default());
        samples.iter_mut().zip(&residual).for_each(|(sample, &rest)| *sample += rest);
        // A glitch's stand-in moves with the fit, and has settled when it moves less than the noise.
        let settled = (0.1 * fit.variance::<T>()).clamp(1e-24, 0.01);
        let stands = |(&new, &old): (&T, &T)| (new - old).power() < settled;
        if previous.len() == samples.len() && samples.iter().zip(&previous).all(stands)
            || turns == MOST_TURNS
            || work > MOST_WORK + 2000 * folded.len()
        {
            let verdict = Verdict::by_lines(&residual, &fit);
            return Polished { samples, glitches, fit: Fit { work, ..fit }, verdict };
        }
        fit = refit(&samples);
        work += fit.work;
        (previous, turns) = (samples, turns + 1);
    }
}

/// Fits lines to the `known` samples at `range`, and extends them a little at a time over the
/// whole record. `None` if they stop describing it.
pub(super) fn follow_lines<T: Sample>(
    folded: &[T],
    known: &[T],
    mut range: Range<usize>,
    work: &mut usize,
) -> Option<Polished<T>> {
    let mut fit = find_lines(known, MOST_LINES);
    while range.len() < folded.len() {
        *work += 4 * fit.work;
        if fit.variance::<T>() > 0.035 {
            return None;
        }
        let reach = range.len() / if range.len() < 1024 { 4 } else { 1 };
        let wider = range.start.saturating_sub(reach)..folded.len().min(range.end + reach);
        let mut samples: Vec<T> =
            fit.model(wider.start as isize - range.start as isize, wider.len());
        let mut residual: Vec<T> =
            folded[wider.clone()].iter().zip(&samples).map(|(&x, &y)| wrap(x - y)).collect();
        let mut lock = Lock::default();
        if !residual.iter().all(|rest| lock.holds(0.7 * rest.power() / T::PARTS as f64)) {
            return None;
        }
        outliers(&residual).into_iter().for_each(|m| residual[m] = T::default());
        samples.iter_mut().zip(residual).for_each(|(sample, rest)| *sample += rest);
        (fit, range) = (find_lines(&samples, MOST_LINES), wider);
    }
    *work += 4 * fit.work;
    if fit.variance::<T>() > 0.06 {
        return None;
    }
    let polished = round_against(folded, fit, |samples| find_lines(samples, MOST_LINES));
    *work += 4 * polished.fit.work;
    Some(polished)
}
