//! The fold counts, and the places across which they say nothing.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use crate::Sample;

/// Whole numbers, in the samples' type, for some or all of a record.
#[derive(Debug, Clone)]
pub(crate) struct Counts<T> {
    pub start: usize,
    pub values: Vec<T>,
    /// Where lock was lost, in order. The counts there are guesses, and those on the two sides are not related.
    pub lost: Vec<Range<usize>>,
    /// The first sample after each jump in time, in order.
    pub jumps: Vec<usize>,
}

impl<T: Sample> Counts<T> {
    /// Of one continuous stretch.
    pub fn new(start: usize, values: Vec<T>) -> Self {
        Self { start, values, lost: Vec::new(), jumps: Vec::new() }
    }

    pub fn range(&self) -> Range<usize> {
        self.start..self.start + self.values.len()
    }

    /// A hash that is the same for counts that differ by a constant.
    pub fn digest(&self) -> u64 {
        let (parts, mut hasher) = (T::parts(&self.values), DefaultHasher::new());
        self.range().hash(&mut hasher);
        let changes =
            parts.iter().zip(parts.iter().skip(T::PARTS)).map(|(a, b)| (b - a) as i64 as u64);
        changes
            .fold(0, |sum: u64, change| {
                sum.wrapping_mul(0x9E37_79B9_7F4A_7C15).wrapping_add(change)
            })
            .hash(&mut hasher);
        hasher.finish()
    }

    /// The pairs of samples between which these and the `other` counts change differently, in
    /// order. `None` if they are not of the same pieces.
    pub fn partings(&self, other: &Self) -> Option<Vec<Range<usize>>> {
        (self.range() == other.range() && self.pieces() == other.pieces()).then_some(())?;
        let gap = |k: usize| self.values[k] - other.values[k];
        let places = (1..self.values.len()).filter(|&k| gap(k) != gap(k - 1));
        Some(places.map(|k| self.start + k - 1..self.start + k + 1).collect())
    }

    /// How many were found under lock.
    pub fn locked(&self) -> usize {
        self.values.len() - self.lost.iter().map(Range::len).sum::<usize>()
    }

    /// The stretches in which the counts are related, in order.
    pub fn pieces(&self) -> Vec<Range<usize>> {
        let ends = self.lost.iter().flat_map(|lost| [lost.start, lost.end]);
        let mut cuts: Vec<usize> = ends.chain(self.jumps.iter().copied()).collect();
        cuts.sort_unstable();
        let is_locked = |piece: &Range<usize>| {
            let next = self.lost.partition_point(|lost| lost.end <= piece.start);
            !piece.is_empty() && self.lost.get(next).is_none_or(|lost| lost.start > piece.start)
        };
        stretches(self.range(), &cuts).filter(is_locked).collect()
    }

    /// The stretches between jumps in time, in order.
    pub fn between_jumps(&self) -> impl Iterator<Item = Range<usize>> {
        stretches(self.range(), &self.jumps)
    }

    /// Those at `range` of the record.
    pub fn at(&self, range: Range<usize>) -> &[T] {
        &self.values[range.start - self.start..range.end - self.start]
    }
}

/// The parts of `whole` that begin at its start and at each of the `jumps`.
pub(crate) fn stretches(
    whole: Range<usize>,
    jumps: &[usize],
) -> impl Iterator<Item = Range<usize>> {
    let ends = jumps.iter().copied().chain([whole.end]);
    std::iter::once(whole.start)
        .chain(jumps.iter().copied())
        .zip(ends)
        .map(|(start, end)| start..end)
}
