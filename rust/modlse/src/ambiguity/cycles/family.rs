//! The sets of frequencies that a whole-number sequence must hold all or none of.

use std::f64::consts::{LN_2, TAU};

use crate::Sample;
use crate::math::numerators;

/// The chance that a line sits at one of a family's frequencies, given that any may.
pub(super) const LINE_SHARE: f64 = 0.1;

/// The conjugate frequencies `p / period`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Family {
    pub period: usize,
    /// `p` modulo 4. Over the Gaussian integers, a period that 4 divides has two families.
    class: Option<usize>,
}

impl Family {
    pub fn all_of<T: Sample>(period: usize) -> impl Iterator<Item = Self> {
        let is_split = T::PARTS == 2 && period.is_multiple_of(4);
        let classes: &[Option<usize>] = if is_split { &[Some(1), Some(3)] } else { &[None] };
        classes.iter().map(move |&class| Self { period, class })
    }

    pub fn numerators<T: Sample>(self) -> impl Iterator<Item = usize> {
        numerators::<T>(self.period).filter(move |p| self.class.is_none_or(|class| p % 4 == class))
    }

    /// How many frequencies it has.
    pub fn size<T: Sample>(self) -> usize {
        numerators::<T>(self.period).len() / if self.class.is_some() { 2 } else { 1 }
    }

    /// Whether it has so few frequencies that a lone line can be sought at each. With only one,
    /// such a line is anywhere.
    pub fn is_small<T: Sample>(self) -> bool {
        (2..=4).contains(&self.size::<T>())
    }

    /// The log of the volume of a cell of its amplitudes' lattice, with the offset free: that of
    /// the inverse of a Vandermonde matrix.
    pub fn log_cell<T: Sample>(self) -> f64 {
        let own: Vec<usize> = self.numerators::<T>().collect();
        let mirrors = own.iter().filter(|&&p| T::PARTS == 1 && 2 * p != self.period);
        let mut roots: Vec<usize> = mirrors.map(|p| self.period - p).collect();
        let pairs = roots.len() as f64;
        roots.extend(own.into_iter().chain([0]));
        let chord = |a: usize, b: usize| {
            (2.0 * (0.5 * TAU * a.abs_diff(b) as f64 / self.period as f64).sin()).ln()
        };
        let row = |(k, &a): (usize, &usize)| roots[..k].iter().map(|&b| chord(a, b)).sum::<f64>();
        -(T::PARTS as f64) * roots.iter().enumerate().map(row).sum::<f64>() - pairs * LN_2
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;

    fn cell<T: Sample>(period: usize) -> f64 {
        Family::all_of::<T>(period).next().unwrap().log_cell::<T>().exp()
    }

    #[test]
    fn cells_are_those_of_the_simplest_cycles() {
        // 0 1 has the amplitude 1/2; 1 1 0 0 has (1 - j)/4; 0 1 1+j j has (1 + j)/2.
        assert!((cell::<f64>(2) - 0.5).abs() < 1e-12 && (cell::<f64>(4) - 0.125).abs() < 1e-12);
        assert!((cell::<Complex64>(4) - 0.5).abs() < 1e-12);
    }
}
