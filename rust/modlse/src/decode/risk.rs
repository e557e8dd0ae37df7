//! The one test of counts: the chance that any rival is the truth.

use crate::Sample;

/// The chance of any wrong count under which the search ends, and by default a result is reliable.
pub(crate) const DEFAULT_MAX_RISK: f64 = 0.004;

/// A sequence of whole folds that could be added to the counts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Rival {
    /// One that begins at this sample: a lone fold, a burst, or a step to the record's end.
    Slip(usize),
    /// A polynomial.
    Ramp,
    /// One that repeats after this many samples.
    Cycle(usize),
    /// A ramp or a cycle that is likelier than the counts in hand, which are another method's.
    Simpler,
    /// Any step at this sample, where lock was lost.
    Unrelated(usize),
    /// Any sequence at all, as the samples are noise.
    Noise,
    /// The counts of another threshold, or of none.
    Threshold,
}

/// The odds of all the rivals seen, against the counts in hand.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Risk {
    odds: f64,
    likeliest: Option<(Rival, f64)>,
}

impl Risk {
    pub fn of(rival: Rival, odds: f64) -> Self {
        // Odds that could not be worked out rule nothing out.
        let odds = if odds.is_nan() { 1.0 } else { odds.min(1e100) };
        Self { odds, likeliest: Some((rival, odds)) }
    }

    /// With every rival's odds multiplied by `factor`.
    pub fn times(self, factor: f64) -> Self {
        Self {
            odds: self.odds * factor,
            likeliest: self.likeliest.map(|(rival, odds)| (rival, odds * factor)),
        }
    }

    pub fn and(self, other: Self) -> Self {
        let odds = |risk: &Self| risk.likeliest.map_or(-1.0, |(_, odds)| odds);
        let likeliest = if odds(&other) > odds(&self) { other } else { self }.likeliest;
        Self { odds: self.odds + other.odds, likeliest }
    }

    /// With the likeliest named as one of a wider kind.
    pub fn renamed(self, rival: Rival) -> Self {
        Self { likeliest: self.likeliest.map(|(_, odds)| (rival, odds)), ..self }
    }

    pub fn odds(&self) -> f64 {
        self.odds
    }

    pub fn chance(&self) -> f64 {
        self.odds / (1.0 + self.odds)
    }

    pub fn likeliest(&self) -> Option<Rival> {
        self.likeliest.map(|(rival, _)| rival)
    }

    /// The likeliest rival, if together they are too likely.
    pub fn doubt(&self) -> Option<Rival> {
        self.likeliest.filter(|_| self.chance() >= DEFAULT_MAX_RISK).map(|(rival, _)| rival)
    }

    /// Whether a better model could hardly change a verdict by lowering it.
    pub fn is_negligible(&self) -> bool {
        self.odds < DEFAULT_MAX_RISK / 100.0
    }
}

/// The odds that a sample is a fold away from where it was rounded to, which left this `error`. Each
/// part of that follows Student's t with this `variance`.
pub(crate) fn odds_of_a_fold<T: Sample>(error: T, variance: f64) -> f64 {
    const FREEDOM: f64 = 16.0;
    let scale = FREEDOM * variance;
    let of_part = |part: &f64| {
        let odds = |fold: f64| (scale + part * part) / (scale + (part + fold).powi(2));
        [-1.0, 1.0].map(|fold| odds(fold).powf(0.5 * (FREEDOM + 1.0))).iter().sum::<f64>()
    };
    T::parts(&[error]).iter().map(of_part).sum()
}

impl std::iter::Sum for Risk {
    fn sum<I: Iterator<Item = Self>>(risks: I) -> Self {
        risks.fold(Self::default(), Self::and)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rivals_that_pass_alone_may_fail_together() {
        let (ramp, slip) = (Risk::of(Rival::Ramp, 0.002), Risk::of(Rival::Slip(7), 0.003));
        assert_eq!([ramp.doubt(), slip.doubt()], [None, None]);
        assert_eq!(ramp.and(slip).doubt(), Some(Rival::Slip(7)));
        assert_eq!(Risk::of(Rival::Ramp, f64::NAN).doubt(), Some(Rival::Ramp));
    }
}
