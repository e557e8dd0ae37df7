//! The samples in folds, and which of them count.

use std::ops::Range;

use super::scale::Scale;
use super::straightness::Straightness;
use super::weights::Weights;
use crate::Sample;
use crate::math::{is_missing, missing_in, wrap};

/// It never changes: another step or other weights make another record, of the same samples.
///
/// A sample has the caller's weight, or none. Where it has none, an imputed value from the signal's model
/// takes the sample's place, and so pulls on no fit. A sample that is missing is NaN, and always
/// has an imputed value once it has a count.
#[derive(Debug, Clone)]
pub(crate) struct Record<'a, T> {
    given: &'a [T],
    weights: Weights,
    /// Whether any of them may be missing, which spares a long record the search for those.
    has_gaps: bool,
    /// The spacing of the converter's codes, in the samples' units.
    resolution: f64,
    scale: Scale<T>,
    /// By place, in order. They are folded, like the samples.
    imputed: Vec<(usize, T)>,
}

impl<'a, T: Sample> Record<'a, T> {
    #[cfg(test)]
    pub fn new(given: &'a [T], scale: Scale<T>) -> Self {
        Self::of(
            (given, Weights::default()),
            !missing_in(given).is_empty(),
            1e-7 * scale.step,
            scale,
        )
    }

    pub(super) fn of(
        (given, weights): (&'a [T], Weights),
        has_gaps: bool,
        resolution: f64,
        scale: Scale<T>,
    ) -> Self {
        Self { given, weights, has_gaps, resolution, scale, imputed: Vec::new() }
    }

    /// No more than the first `count` samples, with no imputed values.
    pub fn head(&self, count: usize) -> Self {
        Self { given: &self.given[..self.len().min(count)], ..self.afresh() }
    }

    pub fn straightness(&self) -> Straightness {
        Straightness { resolution: (self.resolution / self.scale.step).max(1e-12) }
    }

    /// The caller's, with their noise in folds.
    pub fn weights(&self) -> Weights {
        self.weights.in_units_of(self.scale.step)
    }

    /// The weights of `range` in a fit: none for the samples `left_out`, which count from its start,
    /// and a mean of 1 for the rest. Empty if they are all 1.
    fn fit_weights(&self, range: Range<usize>, left_out: &[usize]) -> Vec<f64> {
        let mut weights = self.weights.slice(range.clone()).to_vec();
        weights.resize(if left_out.is_empty() { weights.len() } else { range.len() }, 1.0);
        left_out.iter().for_each(|&m| weights[m] = 0.0);
        let kept = weights.iter().filter(|&&weight| weight > 0.0).count().max(1) as f64;
        let usual = (weights.iter().sum::<f64>() / kept).max(f64::MIN_POSITIVE);
        weights.iter_mut().for_each(|weight| *weight /= usual);
        weights
    }

    /// The same, with none for its gaps. A lone glitch keeps its weight, as its imputed value lies near
    /// enough to any good fit.
    pub fn weights_across_gaps(&self, range: Range<usize>) -> Vec<f64> {
        self.fit_weights(range.clone(), &self.gaps(range))
    }

    /// For each sample of `range`, what scales its noise to that of the mean weight. Empty if the
    /// caller gave no weights.
    pub fn whitening(&self, range: Range<usize>) -> Vec<f64> {
        let missing = self.weights.given().map_or(Vec::new(), |_| self.missing(range.clone()));
        self.fit_weights(range, &missing).into_iter().map(f64::sqrt).collect()
    }

    /// The places in `range`, counted from its start, that are missing or in a long run of no weight.
    pub fn gaps(&self, range: Range<usize>) -> Vec<usize> {
        let runs = self.imputed(range.clone()).chunk_by(|a, b| b.0 - a.0 == 1);
        let long = runs.filter(|run| run.len() >= Straightness::LEAST_RUN).flatten();
        let mut gaps: Vec<usize> =
            long.map(|own| own.0 - range.start).chain(self.missing(range.clone())).collect();
        gaps.sort_unstable();
        gaps.dedup();
        gaps
    }

    /// The runs of no weight that lie on a straight line, each with the nats that it gains by that.
    pub fn made_up(&self) -> Vec<(Range<usize>, f64)> {
        let runs = self.imputed.chunk_by(|a, b| b.0 - a.0 == 1);
        let straight = |run: &[(usize, T)]| {
            let (start, samples) =
                (run[0].0, Vec::from_iter(self.measured(run[0].0..run[0].0 + run.len())));
            let found = self.straightness().runs(&samples).into_iter();
            found.map(move |(own, nats)| (start + own.start..start + own.end, nats))
        };
        runs.filter(|run| run.len() >= Straightness::LEAST_RUN).flat_map(straight).collect()
    }

    /// With no imputed values.
    pub fn afresh(&self) -> Self {
        Self { imputed: Vec::new(), weights: self.weights.clone(), ..*self }
    }

    /// The places in `range`, counted from its start, that were never measured.
    pub fn missing(&self, range: Range<usize>) -> Vec<usize> {
        if self.has_gaps { missing_in(&self.given[range]) } else { Vec::new() }
    }

    pub fn len(&self) -> usize {
        self.given.len()
    }

    pub fn scale(&self) -> Scale<T> {
        self.scale
    }

    /// What the converter gave, whatever its weight.
    pub fn measured(&self, range: Range<usize>) -> impl DoubleEndedIterator<Item = T> + use<'a, T> {
        let scale = self.scale;
        self.given[range].iter().map(move |&sample| scale.to_folds(sample))
    }

    /// The mean square in one part of the wrapped differences in `range`.
    pub fn roughness(&self, range: Range<usize>) -> f64 {
        let pairs = self.measured(range.clone()).zip(self.measured(range).skip(1));
        let squares = pairs.map(|(a, b)| wrap(b - a).power()).filter(|square| !square.is_nan());
        let (sum, count) =
            squares.fold((0.0, 0), |(sum, count), square| (sum + square, count + T::PARTS));
        sum / count as f64
    }

    /// The samples of zero weight, in order.
    pub fn left_out(&self) -> Vec<usize> {
        self.imputed.iter().map(|&(place, _)| place).collect()
    }

    /// Those that were measured, but fit nothing.
    pub fn glitches(&self) -> Vec<usize> {
        self.left_out().into_iter().filter(|&m| !self.lacks(m)).collect()
    }

    pub fn lacks(&self, m: usize) -> bool {
        is_missing(self.given[m])
    }

    /// From the first sample that was measured to the last.
    pub fn span(&self) -> Range<usize> {
        let first = (0..self.len()).find(|&m| !self.lacks(m)).unwrap_or(0);
        first..(0..self.len()).rfind(|&m| !self.lacks(m)).map_or(0, |last| last + 1)
    }

    pub fn left_out_count(&self) -> usize {
        self.imputed.len()
    }

    pub(super) fn imputed(&self, range: Range<usize>) -> &[(usize, T)] {
        &self.imputed[self.slots(range)]
    }

    /// With these as the only samples of zero weight inside `range`.
    pub(super) fn leaving_out(mut self, range: Range<usize>, imputed: Vec<(usize, T)>) -> Self {
        self.imputed.splice(self.slots(range), imputed);
        self
    }

    pub(super) fn rescaled(mut self, scale: Scale<T>) -> Self {
        let ratio = scale.step / self.scale.step;
        self.imputed.iter_mut().for_each(|(_, value)| *value = *value / ratio);
        Self { scale, ..self }
    }

    fn slots(&self, range: Range<usize>) -> Range<usize> {
        let before = |edge: usize| self.imputed.partition_point(|&(place, _)| place < edge);
        before(range.start)..before(range.end)
    }
}
