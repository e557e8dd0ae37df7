//! Turns a seed into an unfolding of the whole record, and judges it.

use super::follower::{MEMORY, fit_work};
use super::glitches::{bunch, mend};
use super::polish::follow_lines;
use super::predictor::{LONGEST, Predictor};
use super::rivals::simplify;
use super::scale::Scale;
use super::step;
use super::track::Stretch;
use super::verdict::Verdict;
use crate::Sample;
use crate::lines::Fit;
use crate::simd::nearest;

/// A seed first grows this far each way, to settle the step and its rivals cheaply.
const TRIAL_REACH: usize = 2048;
/// A step that is known no better than this, relative to itself, is a guess.
const MOST_DOUBT: f64 = 0.04;

/// An unfolding of the whole record, in folds.
#[derive(Debug, Clone)]
pub(crate) struct Candidate<T> {
    pub scale: Scale<T>,
    /// With glitches replaced by what was expected there.
    pub samples: Vec<T>,
    pub glitches: Vec<usize>,
    pub verdict: Verdict,
    /// The period of a whole-number sequence that could as well be added; 1 for a ramp.
    pub tie: Option<usize>,
    /// Where lock was lost, so that counts on the two sides are not related.
    pub breaks: Vec<usize>,
    /// How many samples were unfolded under lock.
    pub held: usize,
    /// The lines that it was rounded against, if any.
    pub fit: Option<Fit>,
}

impl<T: Sample> Candidate<T> {
    /// The samples as they are, with nothing to say for them.
    pub fn unchanged(scale: Scale<T>, samples: Vec<T>) -> Self {
        let (verdict, glitches, breaks) = Default::default();
        Self { scale, samples, glitches, verdict, tie: None, breaks, held: 0, fit: None }
    }

    pub fn is_reliable(&self) -> bool {
        self.verdict.is_sure()
            && self.tie.is_none()
            && self.breaks.is_empty()
            && self.scale.doubt < MOST_DOUBT
            && self.doubtful_glitch().is_none()
    }

    /// In heavy noise, what passes for a glitch may be a wrong count. So may one in a burst of
    /// trouble, which is more likely an event in the signal, unless lines vouch for the rest.
    pub fn doubtful_glitch(&self) -> Option<usize> {
        let (glitches, count) = (&self.glitches, self.samples.len());
        let quiet = self.verdict.variance < if self.fit.is_some() { 0.008 } else { 0.004 };
        if !quiet || 8 * glitches.len() > count {
            return glitches.first().copied();
        }
        let is_glitch_near = |&&upset: &&usize| {
            let next = glitches.partition_point(|&m| m + 8 < upset);
            glitches.get(next).is_some_and(|&m| m < upset + 16)
                && 20 * glitches.len().pow(2) < count
        };
        let burst =
            bunch(glitches, count).or(self.verdict.upsets.iter().find(is_glitch_near).copied());
        // Many lines can follow a slip as well as a signal.
        let is_simple = |fit: &Fit| 12 * fit.parameters::<T>() < count * T::PARTS;
        let vouches = |fit: &Fit| is_simple(fit) && (fit.complete || self.verdict.variance < 0.001);
        burst.filter(|_| !self.fit.as_ref().is_some_and(vouches))
    }

    /// The log density of the samples in folds.
    fn merit(&self) -> f64 {
        let each = 5.0 - 0.5 * self.verdict.variance.max(1e-30).ln() * T::PARTS as f64;
        self.verdict.evidence - self.glitches.len() as f64 * each
    }

    pub fn beats(&self, other: &Self) -> bool {
        let stretch = (self.held * T::PARTS) as f64 * (other.scale.step / self.scale.step).ln();
        let lead = self.merit() + stretch - other.merit();
        match (self.is_reliable(), other.is_reliable()) {
            (true, false) => lead > -self.allowance(other),
            (false, true) => lead > other.allowance(self),
            _ => lead > 0.0,
        }
    }

    /// In nats, how far this reliable unfolding may trail a `doubtful` one and still be taken.
    fn allowance(&self, doubtful: &Self) -> f64 {
        let mut gaps = self.samples.iter().zip(&doubtful.samples).map(|(&a, &b)| nearest(a - b));
        let first = gaps.next();
        // A tie's evidence is inflated when the noise repeats along with the signal.
        let repeats = doubtful.verdict.variance < 0.01 * self.verdict.variance;
        match doubtful.tie {
            _ if gaps.all(|gap| Some(gap) == first) => f64::MAX,
            Some(_) if repeats => f64::MAX,
            Some(_) => 20.0 + 0.03 * doubtful.merit().abs(),
            None => 0.0,
        }
    }

    /// Grows `seed`, a stretch of `folded`, which is `record` under `scale`.
    pub(super) fn grown(
        record: &[T],
        scale: Scale<T>,
        folded: &[T],
        mut seed: Stretch<T>,
        work: &mut usize,
    ) -> Option<Self> {
        let count = folded.len();
        let trial = seed.start.saturating_sub(TRIAL_REACH)..count.min(seed.end() + TRIAL_REACH);
        seed.grow(folded, trial, work);
        if seed.samples.len() < count.min(40) {
            return None;
        }
        let mut tie = simplify(&mut seed.samples, work);
        let (settled, mut predictor) = settle(scale, folded, &mut seed, work);
        let refolded = (settled.step != scale.step).then(|| settled.all_to_folds(record));
        let (scale, folded) = (settled, refolded.as_deref().unwrap_or(folded));
        let before = seed.samples.len();
        if before < count {
            seed.predictor =
                Predictor::fit(&seed.samples[before.saturating_sub(MEMORY)..], LONGEST);
            seed.grow(folded, 0..count, work);
            if seed.samples.len() > before && (tie.is_some() || before < TRIAL_REACH) {
                tie = simplify(&mut seed.samples, work);
            }
            predictor = Verdict::first_predictor(&seed.samples);
        }
        *work += 2 * fit_work::<T>(seed.samples.len());
        let verdict = Verdict::by_predictor(&seed.samples, predictor);
        let held = seed.samples.len();
        let mut found = Self { verdict, tie, held, ..Self::unchanged(scale, Vec::new()) };
        if held == count {
            (found.samples, found.glitches) = (seed.samples, seed.glitches);
            if found.is_reliable() || tie.is_some() {
                return Some(found);
            }
            let by_lines =
                Self::along_lines(scale, folded, &found.samples, 0, found.trouble(), work);
            return Some(by_lines.filter(|rival| rival.beats(&found)).unwrap_or(found));
        }
        let by_lines = Self::along_lines(scale, folded, &seed.samples, seed.start, None, work);
        if by_lines.as_ref().is_some_and(|rival| rival.verdict.has_signal())
            || !found.verdict.has_signal()
        {
            return by_lines;
        }
        found.cover(folded, &seed, work);
        Some(found)
    }

    /// The place that is most in doubt, if the noise is low enough for one to stand out.
    fn trouble(&self) -> Option<usize> {
        (self.verdict.variance < 0.008)
            .then(|| self.doubtful_glitch().unwrap_or(self.verdict.weakest))
    }

    /// Follows lines outwards from the `known` samples at `start`, or else from a part of them that
    /// is clear of the `trouble`.
    fn along_lines(
        scale: Scale<T>,
        folded: &[T],
        known: &[T],
        start: usize,
        trouble: Option<usize>,
        work: &mut usize,
    ) -> Option<Self> {
        let count = known.len();
        let part = match trouble {
            Some(place) if 2 * place > count => place.saturating_sub(140)..place.saturating_sub(12),
            Some(place) => count.min(place + 12)..count.min(place + 140),
            None => (count / 2).saturating_sub(64)..count.min(count / 2 + 64),
        };
        let whole = 0..count.min(2048);
        let parts = if trouble.is_some() { [part, whole] } else { [whole, part] };
        let mut best: Option<Self> = None;
        for part in parts.into_iter().filter(|part| part.len() == count || count > 160) {
            let range = start + part.start..start + part.end;
            let Some(mut polished) = follow_lines(folded, &known[part], range, work) else {
                continue;
            };
            let before = polished.samples.clone();
            let tie = simplify(&mut polished.samples, work);
            if polished.samples != before {
                let Some(again) = follow_lines(folded, &polished.samples, 0..folded.len(), work)
                else {
                    continue;
                };
                polished = again;
            }
            let found = Self {
                glitches: polished.glitches,
                verdict: polished.verdict,
                tie,
                held: folded.len(),
                fit: Some(polished.fit),
                ..Self::unchanged(scale, polished.samples)
            };
            if found.is_reliable() {
                return Some(found);
            }
            best = best.filter(|best| best.beats(&found)).or(Some(found));
        }
        best
    }
}

pub(super) fn judge<T: Sample>(samples: &[T], work: &mut usize) -> Verdict {
    *work += 2 * fit_work::<T>(samples.len());
    Verdict::by_prediction(samples)
}

/// Mends the stretch's glitches and rewrites it for the true step. Returns that step's scale, and
/// the predictor of the stretch's start.
fn settle<T: Sample>(
    scale: Scale<T>,
    folded: &[T],
    stretch: &mut Stretch<T>,
    work: &mut usize,
) -> (Scale<T>, Predictor<T>) {
    let mut predictor = Verdict::first_predictor(&stretch.samples);
    for _ in 0..3 {
        *work += fit_work::<T>(stretch.samples.len());
        let mended = mend(&mut stretch.samples, &predictor);
        if mended.is_empty() {
            break;
        }
        stretch.glitches.extend(mended.iter().map(|m| stretch.start + m));
        stretch.glitches.sort_unstable();
        stretch.glitches.dedup();
        predictor = Verdict::first_predictor(&stretch.samples);
    }
    let glitches = stretch.glitches.iter().map(|m| m - stretch.start);
    let counts = step::counts(&folded[stretch.range()], &stretch.samples, glitches);
    let settled = step::by_prediction(scale, &stretch.samples, &counts, &predictor);
    if settled.step != scale.step {
        step::rescale(&mut stretch.samples, &counts, settled.step / scale.step);
        predictor = Verdict::first_predictor(&stretch.samples);
    }
    (settled, predictor)
}
