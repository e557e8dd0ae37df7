//! What a search ends with.

use std::ops::Range;

use crate::Sample;
use crate::lines::Model;
use crate::verify::Candidate;

/// How the samples relate to the threshold.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Folding {
    Folded,
    /// They never reached it. With no threshold given, the scale is then only a unit.
    Never,
    /// Nor are their edges any damage, as the caller said or as in a square wave: only lines are fitted.
    Plain,
    /// They fill a range far narrower than the one given, whose half is this.
    Narrow(f64),
}

impl Folding {
    pub fn is_never(self) -> bool {
        matches!(self, Self::Never | Self::Plain)
    }
}

/// The best unfolding found.
pub(crate) struct Solution<'a, T> {
    pub found: Candidate<'a, T>,
    pub folding: Folding,
}

impl<'a, T: Sample> Solution<'a, T> {
    pub(super) fn new(found: Candidate<'a, T>, folding: Folding) -> Self {
        Self { found, folding }
    }
}

/// A solution with the lines of a part of it, which is all of it unless it jumps in time.
pub(crate) struct Description<'a, T> {
    pub solution: Solution<'a, T>,
    pub range: Range<usize>,
    pub fit: Model,
}

impl<T: Sample> Description<'_, T> {
    /// With the fit that `refit` makes of the unfolded samples and the present one.
    pub fn refitted(mut self, refit: impl FnOnce(&[T], Model) -> Model) -> Self {
        let range = self.range.clone();
        let fit = self.solution.found.with_unfolded(|samples| refit(&samples[range], self.fit));
        Self { fit, ..self }
    }
}
