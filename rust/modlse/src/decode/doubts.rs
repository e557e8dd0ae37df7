//! Rivals with the samples that each puts in doubt, so that the rest can be vouched for.

use std::ops::Range;

use super::risk::{Risk, Rival};

/// At a doubt with these odds, what follows may be wrong by more than a constant.
pub(crate) const GRAVE: f64 = 0.1;

/// A rival whose counts change otherwise than those in hand, but only inside its `span`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Doubt {
    pub span: Range<usize>,
    pub rival: Rival,
    pub odds: f64,
}

impl Doubt {
    pub fn slip(span: Range<usize>, odds: f64) -> Self {
        Self { rival: Rival::Slip(span.start), span, odds }
    }

    /// For a `span` across which the counts are not related at all.
    pub fn unrelated(span: Range<usize>) -> Self {
        Self { rival: Rival::Unrelated(span.start), span, odds: f64::INFINITY }
    }

    /// All the rivals of a `risk`, under the name of the likeliest.
    pub fn over(span: Range<usize>, risk: Risk) -> Option<Self> {
        risk.likeliest().map(|rival| Self { span, rival, odds: risk.odds() })
    }

    /// The sample at which the rival parts from the counts in hand.
    pub fn place(&self) -> usize {
        match self.rival {
            Rival::Slip(sample) | Rival::Unrelated(sample) => sample,
            _ => self.span.start,
        }
    }

    pub fn risk(&self) -> Risk {
        Risk::of(self.rival, self.odds)
    }

    /// With each sample numbered as `place` says, which may be in reverse.
    pub fn renumbered(&self, place: impl Fn(usize) -> usize) -> Self {
        let ends = [self.span.start, self.span.end.max(self.span.start + 1) - 1].map(&place);
        let span = ends[0].min(ends[1])..ends[0].max(ends[1]) + 1;
        let rival = match self.rival {
            Rival::Slip(sample) => Rival::Slip(place(sample)),
            Rival::Unrelated(sample) => Rival::Unrelated(place(sample)),
            rival => rival,
        };
        Self { span, rival, odds: self.odds }
    }
}

/// Some doubts, and the summed odds of their rivals.
#[derive(Debug, Clone, Default)]
pub(crate) struct Doubts {
    all: Vec<Doubt>,
    sum: Risk,
}

impl Doubts {
    /// The span of a rival that could differ anywhere.
    pub const EVERYWHERE: Range<usize> = 0..usize::MAX / 2;

    /// One `risk` that has several `spans`, and so counts once.
    pub fn spread(risk: Risk, spans: impl IntoIterator<Item = Range<usize>>) -> Self {
        let all = spans.into_iter().filter_map(|span| Doubt::over(span, risk)).collect();
        Self { all, sum: risk }
    }

    pub fn all(&self) -> &[Doubt] {
        &self.all
    }

    pub fn risk(&self) -> Risk {
        self.sum
    }

    pub fn and(mut self, other: impl Into<Self>) -> Self {
        let other = other.into();
        self.all.extend(other.all);
        Self { sum: self.sum.and(other.sum), ..self }
    }

    /// With every rival's odds multiplied by `factor`.
    pub fn times(mut self, factor: f64) -> Self {
        self.all.iter_mut().for_each(|doubt| doubt.odds *= factor);
        Self { sum: self.sum.times(factor), ..self }
    }
}

impl From<Risk> for Doubts {
    fn from(risk: Risk) -> Self {
        Self::spread(risk, [Self::EVERYWHERE])
    }
}

impl FromIterator<Doubt> for Doubts {
    fn from_iter<I: IntoIterator<Item = Doubt>>(doubts: I) -> Self {
        let mut all = Vec::from_iter(doubts);
        all.iter_mut().for_each(|doubt| doubt.odds = doubt.risk().odds());
        Self { sum: all.iter().map(Doubt::risk).sum(), all }
    }
}
