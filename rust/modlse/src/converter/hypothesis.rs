//! A record with counts for it, which together give an unfolded signal.

use std::ops::Range;

use super::counts::Counts;
use super::record::Record;
use super::scale::Scale;
use crate::Sample;
use crate::math::{fill_by_prediction, is_missing, largest_part, nearest, vectorized, wrap};

/// A run of unfolded samples, in folds: what a stage works on between taking and giving counts.
#[derive(Debug, Clone)]
pub(crate) struct Stretch<T> {
    pub start: usize,
    /// With each glitch replaced by what was expected there.
    pub samples: Vec<T>,
    /// In the record's numbering, and in order.
    pub glitches: Vec<usize>,
}

impl<T> Stretch<T> {
    pub fn new(start: usize, samples: Vec<T>) -> Self {
        Self { start, samples, glitches: Vec::new() }
    }

    pub fn end(&self) -> usize {
        self.start + self.samples.len()
    }

    pub fn range(&self) -> Range<usize> {
        self.start..self.end()
    }
}

/// One account of what the converter saw: its step, the samples that count, and their folds.
#[derive(Debug, Clone)]
pub(crate) struct Hypothesis<'a, T> {
    pub record: Record<'a, T>,
    pub counts: Counts<T>,
}

impl<'a, T: Sample> Hypothesis<'a, T> {
    /// The counts that give `stretch`, with its glitches left out of the record.
    pub fn new(record: Record<'a, T>, stretch: Stretch<T>) -> Self {
        let (range, Stretch { start, samples: mut values, mut glitches }) =
            (stretch.range(), stretch);
        let missing = record.missing(range.clone());
        if !missing.is_empty() {
            glitches.extend(missing.iter().map(|m| start + m));
            glitches.sort_unstable();
            glitches.dedup();
        }
        let imputed: Vec<(usize, T)> = glitches.iter().map(|&m| (m, values[m - start])).collect();
        vectorized(
            #[inline(always)]
            || {
                for (value, folded) in values.iter_mut().zip(record.measured(range.clone())) {
                    *value = nearest(*value - folded);
                }
            },
        );
        imputed.iter().for_each(|&(m, value)| values[m - start] = nearest(value));
        let imputed = imputed.into_iter().map(|(m, value)| (m, wrap(value))).collect();
        Self { record: record.leaving_out(range, imputed), counts: Counts::new(start, values) }
    }

    /// That every count is zero.
    pub fn no_folds(record: Record<'a, T>) -> Self {
        let imputed =
            record.missing(0..record.len()).into_iter().map(|m| (m, T::default())).collect();
        let counts = Counts::new(0, vec![T::default(); record.len()]);
        Self { record: record.leaving_out(counts.range(), imputed), counts }
    }

    /// The samples that have counts.
    pub fn range(&self) -> Range<usize> {
        self.counts.range()
    }

    pub fn len(&self) -> usize {
        self.counts.values.len()
    }

    /// Whether the whole record was unfolded under lock.
    pub fn is_whole(&self) -> bool {
        self.counts.locked() == self.record.len()
    }

    /// Its pieces without the gaps at the record's ends, from which no model learns anything.
    pub fn measured_pieces(&self) -> Vec<Range<usize>> {
        let span = self.record.span();
        let measured = |own: Range<usize>| own.start.max(span.start)..own.end.min(span.end);
        self.counts.pieces().into_iter().map(measured).filter(|own| !own.is_empty()).collect()
    }

    /// Whether these are the counts that plain unwrapping gives.
    pub fn is_gentle(&self) -> bool {
        let samples = self.unfolded(self.range());
        self.counts.lost.is_empty()
            && samples.windows(2).all(|pair| largest_part(pair[1] - pair[0]) <= 0.5)
    }

    /// Whether the counts differ, among the samples that have weight.
    pub fn has_folds(&self) -> bool {
        let has_weight = |&(m, _): &(usize, &T)| self.record.imputed(m..m + 1).is_empty();
        let mut counts = self.range().zip(&self.counts.values).filter(has_weight).map(|own| *own.1);
        counts.next().is_some_and(|first| counts.any(|count| count != first))
    }

    /// Whether they differ, or a glitch lies across the threshold from its imputed value.
    pub fn moves_any_sample(&self) -> bool {
        let count = |m: usize| {
            nearest(self.as_measured(m..m + 1)[0] - self.record.measured(m..m + 1).sum::<T>())
        };
        let usual = self.range().find(|&m| self.record.imputed(m..m + 1).is_empty()).map(count);
        self.has_folds()
            || self
                .record
                .glitches()
                .into_iter()
                .any(|m| self.range().contains(&m) && Some(count(m)) != usual)
    }

    /// The unfolded samples with none left out. A glitch is brought nearest to its imputed value.
    pub fn as_measured(&self, range: Range<usize>) -> Vec<T> {
        let mut samples = self.unfolded(range.clone());
        for &(m, _) in self.record.imputed(range.clone()) {
            let (sample, folded) =
                (&mut samples[m - range.start], self.record.measured(m..m + 1).sum::<T>());
            *sample = folded + nearest(*sample - folded);
        }
        samples
    }

    pub fn unfolded(&self, range: Range<usize>) -> Vec<T> {
        let counts = self.counts.at(range.clone());
        let each = counts.iter().zip(self.record.measured(range.clone()));
        let mut values: Vec<T> = each.map(|(&count, folded)| count + folded).collect();
        for &(m, imputed_value) in self.record.imputed(range.clone()) {
            values[m - range.start] = counts[m - range.start] + imputed_value;
        }
        values
    }

    pub fn stretch(&self, range: Range<usize>) -> Stretch<T> {
        let glitches = self.record.imputed(range.clone()).iter().map(|&(m, _)| m).collect();
        Stretch { start: range.start, samples: self.unfolded(range), glitches }
    }

    /// With counts only in this `range`.
    pub fn within(&self, range: Range<usize>) -> Self {
        Self::new(self.record.afresh(), self.stretch(range))
    }

    /// All the unfolded samples, in the counts' own buffer.
    pub fn into_stretch(self) -> (Record<'a, T>, Stretch<T>) {
        let Self { record, counts: Counts { start, mut values, .. } } = self;
        add_folded(&record, start, &mut values);
        let glitches =
            record.imputed(start..start + values.len()).iter().map(|imputed| imputed.0).collect();
        (record, Stretch { start, samples: values, glitches })
    }

    /// The counts to add to the samples as `given`. One that has no weight is brought nearest to its
    /// imputed value, or has that one's count if it is no number.
    pub fn into_counts_of(self, given: &[T]) -> Vec<T> {
        let Self { record, mut counts } = self;
        for &(m, imputed_value) in
            record.imputed(counts.range()).iter().filter(|own| !is_missing(given[own.0]))
        {
            counts.values[m - counts.start] +=
                nearest(imputed_value - record.scale().to_folds(given[m]));
        }

        counts.values
    }

    /// With imputed values that follow from both sides.
    pub fn interpolated(self) -> Self {
        if self.record.imputed(self.range()).is_empty() {
            return self;
        }
        let mut stretch = self.stretch(self.range());
        let places = Vec::from_iter(stretch.glitches.iter().map(|m| m - stretch.start));
        let old = Vec::from_iter(places.iter().map(|&m| (m, stretch.samples[m])));
        fill_by_prediction(&mut stretch.samples, &places);
        // A glitch keeps the count that its path gave it.
        for (m, old) in old.into_iter().filter(|own| !self.record.lacks(stretch.start + own.0)) {
            let moved = stretch.samples[m];
            stretch.samples[m] = if largest_part(moved - old) < 0.5 { moved } else { old };
        }
        self.with_stretch(stretch)
    }

    /// Shows `look` all the unfolded samples, and leaves the counts as they were. It borrows their
    /// buffer, so that a long record needs no second one.
    pub fn with_unfolded<R>(&mut self, look: impl FnOnce(&[T]) -> R) -> R {
        let (start, mut samples) = (self.counts.start, std::mem::take(&mut self.counts.values));
        add_folded(&self.record, start, &mut samples);
        let seen = look(&samples);
        let stretch = Stretch { start, samples, glitches: self.record.left_out() };
        let Self { record, counts } = Self::new(self.record.clone(), stretch);
        (self.record, self.counts.values) = (record, counts.values);
        seen
    }

    /// With other counts and glitches over a part of it.
    pub fn with_stretch(self, stretch: Stretch<T>) -> Self {
        let (mut counts, part) = (self.counts, Self::new(self.record, stretch));
        let first = part.counts.start - counts.start;
        counts.values[first..][..part.len()].copy_from_slice(&part.counts.values);
        Self { record: part.record, counts }
    }

    /// The same counts, of another step.
    pub fn with_scale(self, scale: Scale<T>) -> Self {
        Self { record: self.record.rescaled(scale), ..self }
    }
}

/// Turns the counts from `start` on into unfolded samples.
fn add_folded<T: Sample>(record: &Record<'_, T>, start: usize, values: &mut [T]) {
    let range = start..start + values.len();
    let imputed = record.imputed(range.clone()).iter();
    let imputed: Vec<(usize, T)> = imputed.map(|&(m, x)| (m, x + values[m - start])).collect();
    vectorized(
        #[inline(always)]
        || values.iter_mut().zip(record.measured(range)).for_each(|(value, x)| *value += x),
    );
    imputed.into_iter().for_each(|(m, value)| values[m - start] = value);
}

#[cfg(test)]
impl<'a, T: Sample> Hypothesis<'a, T> {
    /// That `given`, with a step of 1, unfolds to `samples`.
    pub fn of(given: &'a [T], samples: &[T]) -> Self {
        Self::new(Record::new(given, Scale::unit()), Stretch::new(0, samples.to_vec()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const GIVEN: [f64; 5] = [0.25, -0.25, 0.375, 0.125, 0.0];

    fn with_a_glitch() -> Hypothesis<'static, f64> {
        let stretch = Stretch { start: 1, samples: vec![2.75, 3.875, -6.875], glitches: vec![2] };
        Hypothesis::new(Record::new(&GIVEN, Scale::unit()), stretch)
    }

    #[test]
    fn counts_are_whole_and_a_glitch_keeps_its_imputed_value() {
        let mut found = with_a_glitch();
        assert_eq!(found.with_unfolded(<[f64]>::to_vec), [2.75, 3.875, -6.875]);
        assert_eq!(found.counts.values, [3.0, 4.0, -7.0]);
        assert_eq!((found.unfolded(2..4), found.record.left_out()), (vec![3.875, -6.875], vec![2]));
    }

    #[test]
    fn a_new_stretch_replaces_the_counts_and_the_glitches_in_it() {
        let found = with_a_glitch().with_stretch(Stretch::new(2, vec![5.375]));
        assert_eq!(found.unfolded(1..4), [2.75, 5.375, -6.875]);
        assert!(found.record.left_out().is_empty());
    }

    #[test]
    fn another_step_moves_the_samples_and_not_the_counts() {
        let found = with_a_glitch().with_scale(Scale::unit().with_step(0.5, 0.0));
        assert_eq!(found.unfolded(1..4), [2.5, 3.75, -6.75]);
    }

    #[test]
    fn an_imputed_value_across_the_threshold_moves_no_count() {
        let stretch = Stretch { start: 0, samples: vec![0.25, -0.25, 0.625], glitches: vec![2] };
        let found = Hypothesis::new(Record::new(&GIVEN, Scale::unit()), stretch);
        assert_eq!(found.as_measured(2..3), [0.375]);
        let mut found = with_a_glitch().with_scale(Scale::unit().with_step(0.2, 0.0));
        assert_eq!(found.with_unfolded(<[f64]>::to_vec), found.unfolded(1..4));
    }

    #[test]
    fn a_glitch_is_no_fold() {
        let stretch = Stretch { start: 0, samples: vec![1.25, 7.0, 1.375], glitches: vec![1] };
        assert!(!Hypothesis::new(Record::new(&GIVEN, Scale::unit()), stretch).has_folds());
        assert!(with_a_glitch().has_folds());
    }
}
