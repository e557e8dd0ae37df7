//! What the caller says of each sample: its weight, with the noise that this stands for, and its fold flag.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;

use crate::Sample;

/// A view of some weights, from any sample on and in either direction. Each sample's noise has a
/// variance in proportion to one over its weight. By default there are none.
#[derive(Debug, Clone, Default)]
pub(crate) struct Weights {
    /// From 0 to 1.
    all: Option<Arc<[f64]>>,
    /// Where among them sample 0 is.
    origin: usize,
    is_backward: bool,
    /// The standard deviation of one part's noise at a weight of 1; zero until it is measured.
    unit_std: f64,
    /// For each sample, whether the circuit says that it folded since the last, and how far the
    /// output moved from that one.
    flags: Option<Arc<[(bool, Complex64)]>>,
    /// What those moves are multiplied by.
    gain: f64,
}

impl Weights {
    /// From weights at any scale, of which none is negative.
    pub fn new(given: &[f64]) -> Self {
        let largest = given.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        Self { all: Some(given.iter().map(|weight| weight / largest).collect()), ..Self::default() }
    }

    /// With the `flags` of these `samples`, which are the first in view.
    pub fn flagged<T: Sample>(&self, flags: &[bool], samples: &[T]) -> Self {
        let own = |m: usize| (flags[m], (samples[m] - samples[m.saturating_sub(1)]).widen());
        let all = self.all.as_ref().map(|_| self.slice(0..samples.len()).into());
        Self {
            all,
            origin: 0,
            flags: Some((0..samples.len()).map(own).collect()),
            gain: 1.0,
            ..*self
        }
    }

    pub fn without_flags(&self) -> Self {
        Self { flags: None, ..self.clone() }
    }

    /// Whether the circuit folded between sample `m` and the one before it in view, and how far its
    /// output moved.
    #[inline(always)]
    pub fn flag<T: Sample>(&self, m: usize) -> Option<(bool, T)> {
        let flags = self.flags.as_ref().filter(|_| m > 0)?;
        let place = if self.is_backward { self.origin.wrapping_sub(m) } else { self.origin + m };
        let &(is_up, moved) = flags.get(place).filter(|own| own.1.is_finite())?;
        Some((is_up, T::narrow(if self.is_backward { -moved.conj() } else { moved }) * self.gain))
    }

    /// How many were given, if any were.
    pub fn given(&self) -> Option<usize> {
        self.all.as_ref().map(|all| all.len())
    }

    /// Those of the samples from `start` on.
    pub fn from(&self, start: usize) -> Self {
        Self { origin: self.origin + start, ..self.clone() }
    }

    /// Those of the samples before `end`, last first.
    pub fn back_from(&self, end: usize) -> Self {
        Self { origin: self.origin + end, is_backward: true, ..self.clone() }
    }

    /// Those in `range` of a forward view; empty if there are none.
    pub fn slice(&self, range: Range<usize>) -> &[f64] {
        self.all.as_ref().map_or(&[], |all| &all[self.origin..][range])
    }

    /// None at all, if those of the first `count` samples are equal and so say nothing.
    pub fn if_uneven(&self, count: usize) -> Self {
        let own = self.slice(0..count);
        let is_even = own.iter().all(|&weight| weight == own[0] && weight > 0.0);
        if is_even { Self::default() } else { self.clone() }
    }

    /// With noise of this standard deviation at a weight of 1.
    pub fn with_unit_std(&self, unit_std: f64) -> Self {
        Self { unit_std, ..self.clone() }
    }

    /// With the noise and the moves counted in multiples of `unit`.
    pub fn in_units_of(&self, unit: f64) -> Self {
        Self { gain: self.gain / unit, ..self.with_unit_std(self.unit_std / unit) }
    }

    /// The variance of one part's noise at sample `m`, up to 1; zero if it is not known.
    #[inline(always)]
    pub fn variance(&self, m: usize) -> f64 {
        let Some(all) = &self.all else { return 0.0 };
        let place =
            if self.is_backward { self.origin.wrapping_sub(m + 1) } else { self.origin + m };
        let weight = all.get(place).map_or(1.0, |weight| weight.max(f64::MIN_POSITIVE));
        (self.unit_std * self.unit_std / weight).min(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flag_lies_between_the_same_two_samples_in_either_direction() {
        let all = Weights::default().flagged(&[false, false, true, false], &[0.0, 1.0, -1.0, 3.0]);
        let flags = |view: Weights| [0, 1, 2].map(|m| view.flag::<f64>(m));
        assert_eq!(flags(all.from(1)), [None, Some((true, -2.0)), Some((false, 4.0))]);
        assert_eq!(
            flags(all.in_units_of(2.0).back_from(3)),
            [None, Some((true, 1.0)), Some((false, -0.5))]
        );
    }

    #[test]
    fn a_view_gives_each_sample_its_own_variance_in_either_direction() {
        let weights = Weights::new(&[8.0, 4.0, 2.0, 1.0, 0.0]).with_unit_std(0.25);
        let variances = |view: Weights| [0, 1, 2].map(|m| view.variance(m));
        assert_eq!(variances(weights.from(2)), [0.25, 0.5, 1.0]);
        assert_eq!(variances(weights.from(1).back_from(3)), [0.5, 0.25, 0.125]);
        assert_eq!(variances(Weights::default()), [0.0; 3]);
    }
}
