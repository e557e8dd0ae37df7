//! A row that others are predicted from, with the doubts that they inherit.

use crate::Sample;
use crate::converter::Hypothesis;
use crate::decode::{GRAVE, Risk, SAMPLES_A_PARAMETER};
use crate::math::{Predictor, mirror, power_about_mean};
use crate::verify::Candidate;

/// In samples, how far a row reads another on each side.
pub(super) const REACH: usize = 3;

/// In the unit that all the rows share. It goes on for [`REACH`] samples beyond each end.
pub(super) struct Reference<T> {
    /// The first differences.
    pub steps: Vec<T>,
    /// The variance of each sample that is only a guess, and else zero.
    pub spread: Vec<f64>,
    /// At each sample, the summed odds of the rivals that may part from it there.
    pub odds: Vec<f64>,
    /// The summed odds of the rivals that could differ anywhere.
    pub risk: Risk,
    pub glitches: Vec<usize>,
}

impl<T: Sample> Reference<T> {
    pub fn new(found: &Candidate<'_, T>, unit: f64) -> Self {
        let (length, fold) = (found.record().len(), found.record().scale().step / unit);
        let mut reference = Self::as_it_is(found.hypothesis(), unit);
        for doubt in found.local_doubts().cloned().chain(found.cuts()) {
            let span = doubt.span.start.min(length - 1)
                ..doubt.span.end.max(doubt.span.start + 1).min(length);
            let odds = doubt.risk().odds();
            reference.odds[REACH..][span].iter_mut().for_each(|sum| *sum += odds);
        }
        // A wrong count is off by a fold at least, and else by about as much as the samples move.
        let wrong = power_about_mean(&reference.steps).max(fold * fold);
        let each = reference.spread.iter_mut().zip(&reference.odds);
        each.filter(|own| *own.1 >= GRAVE).for_each(|own| *own.0 = wrong);
        Self { risk: found.diffuse_risk().and(found.global_risk()), ..reference }
    }

    /// With no doubt but beyond its ends.
    pub fn as_it_is(found: &Hypothesis<'_, T>, unit: f64) -> Self {
        /// What each further sample multiplies the variance of a prediction by, at the most.
        const GROWTH: f64 = 6.0;
        let (mut samples, fold) = (found.unfolded(found.range()), found.record.scale().step / unit);
        let (predictor, power) = (own_predictor(&samples), power_about_mean(&samples));
        for predictor in [&predictor, &predictor.mirrored()] {
            (0..REACH).for_each(|_| samples.push(predictor.predict(&samples)));
            mirror(&mut samples);
        }
        let (mut spread, last) = (vec![0.0; samples.len()], samples.len() - 1);
        for beyond in 0..REACH {
            let variance =
                (predictor.variance * GROWTH.powi(beyond as i32)).min(power) * fold * fold;
            (spread[REACH - 1 - beyond], spread[last + 1 + beyond - REACH]) = (variance, variance);
        }
        Self {
            steps: samples.windows(2).map(|pair| (pair[1] - pair[0]) * fold).collect(),
            spread,
            odds: vec![0.0; samples.len()],
            risk: Risk::default(),
            glitches: found.record.glitches(),
        }
    }
}

/// A short autoregressive model of the middle of a row.
pub(super) fn own_predictor<T: Sample>(samples: &[T]) -> Predictor<T> {
    /// The most samples, and the highest order.
    const MOST: (usize, usize) = (768, 16);
    let middle = &samples[samples.len().saturating_sub(MOST.0) / 2..][..samples.len().min(MOST.0)];
    Predictor::fit(middle, MOST.1.min(middle.len() / SAMPLES_A_PARAMETER))
}
