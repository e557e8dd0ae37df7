//! A fold's response as a few straight pieces, which is the first guess at it.

use crate::math::nearest;

/// How much of the fold is done at each share of its length.
type Knots = &'static [(f64, f64)];

/// A reset at a steady pace; one that settles as an exponential does; one that is quick but rings; and
/// a quick one behind a sharp low-pass filter.
const RAMP: Knots = &[(0.0, 0.0), (0.5, 0.5), (1.0, 1.0)];
const SETTLING: Knots = &[(0.0, 0.0), (0.2, 0.6), (0.45, 0.9), (1.0, 1.0)];
const RINGING: Knots = &[(0.0, 0.0), (0.12, 1.0), (1.0, 1.0)];
const FILTERED: Knots =
    &[(0.0, 0.0), (0.25, -0.07), (0.39, 0.1), (0.61, 0.9), (0.75, 1.07), (1.0, 1.0)];

/// The most knots of any.
pub(super) const MOST_KNOTS: usize = FILTERED.len();

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Outline {
    knots: Knots,
    /// In samples after the crossing. A filter that delays the signal too makes it negative.
    pub begin: f64,
    pub length: f64,
}

impl Outline {
    /// The first guess at a fold that an ideal converter's decoder has got past.
    pub const BRIEF: Self = Self::ramp(0.0, 0.4);

    /// Those from which a search begins.
    pub const USUAL: [Self; 9] = [
        Self::ramp(0.0, 0.4),
        Self::ramp(0.0, 1.0),
        Self::ramp(0.0, 2.0),
        Self::ramp(0.0, 3.5),
        Self::ramp(-1.2, 2.4),
        Self { knots: SETTLING, begin: 0.0, length: 1.5 },
        Self { knots: SETTLING, begin: 0.0, length: 4.0 },
        Self { knots: RINGING, begin: 0.0, length: 1.0 },
        Self { knots: FILTERED, begin: -2.2, length: 4.4 },
    ];

    pub const fn ramp(begin: f64, length: f64) -> Self {
        Self { knots: RAMP, begin, length }
    }

    /// Each time at which it turns, with how much is done by then.
    pub fn knots(&self) -> impl Iterator<Item = (f64, f64)> {
        self.knots.iter().map(|&(share, done)| (self.begin + share * self.length, done))
    }

    pub fn at(&self, time: f64) -> f64 {
        let pieces = self.knots().zip(self.knots().skip(1));
        pieces.map(|(a, b)| (b.1 - a.1) * ((time - a.0) / (b.0 - a.0)).clamp(0.0, 1.0)).sum()
    }

    /// The time at which it is half done.
    pub fn halfway(&self) -> f64 {
        let piece = self.knots().zip(self.knots().skip(1)).find(|(_, b)| b.1 >= 0.5);
        piece.map_or(self.begin, |(a, b)| a.0 + (b.0 - a.0) * (0.5 - a.1) / (b.1 - a.1))
    }

    /// So many samples later.
    pub fn delayed(self, delay: f64) -> Self {
        Self { begin: self.begin + delay, ..self }
    }

    /// So many times as slow.
    pub fn stretched(self, factor: f64) -> Self {
        Self { begin: self.begin * factor, length: self.length * factor, ..self }
    }
}

/// The mean count of a signal which goes straight from `a` to `b`.
pub(super) fn mean_count(a: f64, b: f64) -> f64 {
    let (first, last) = (nearest(a), nearest(b));
    if first == last {
        return first;
    }
    a.midpoint(b) - ((b - last).powi(2) - (a - first).powi(2)) / (2.0 * (b - a))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mean_count_equals_a_plain_mean() {
        for (a, b) in [(0.1, 0.3), (0.4, 0.9), (2.7, -1.2)] {
            let counts = (0..10_000).map(|k| f64::round(a + (b - a) * (f64::from(k) + 0.5) / 1e4));
            assert!((mean_count(a, b) - counts.sum::<f64>() / 1e4).abs() < 1e-3);
        }
    }

    #[test]
    fn each_goes_from_0_through_a_half_to_1() {
        for own in Outline::USUAL {
            let values =
                [own.begin, own.halfway(), own.begin + own.length].map(|time| own.at(time));
            assert!(values.iter().zip([0.0, 0.5, 1.0]).all(|(a, b)| (a - b).abs() < 1e-12));
        }
    }
}
