//! Turns a seed into an unfolding of the whole record, and judges it.

use super::plan::Plan;
use super::polish::follow_lines;
use super::predictor::{LONGEST, Predictor};
use super::prior::Prior;
use super::rivals::simplify;
use super::step::{self, Scale};
use super::track::{MEMORY, Stretch, fit_work};
use super::verdict::Verdict;
use crate::Sample;
use crate::lines::Fit;
use crate::simd::{mean, nearest};

/// A seed first grows this far each way, to settle the step and its rivals cheaply.
const TRIAL_REACH: usize = 2048;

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
        let verdict = Verdict::default();
        Self {
            scale,
            samples,
            glitches: Vec::new(),
            verdict,
            tie: None,
            breaks: Vec::new(),
            held: 0,
            fit: None,
        }
    }

    pub fn is_reliable(&self) -> bool {
        self.verdict.is_sure()
            && self.tie.is_none()
            && self.breaks.is_empty()
            && self.has_credible_glitches()
    }

    /// In heavy noise, what passes for a glitch may be a wrong count.
    fn has_credible_glitches(&self) -> bool {
        let few = 8 * self.glitches.len() < self.samples.len();
        self.glitches.is_empty()
            || few && self.verdict.variance < if self.fit.is_some() { 0.008 } else { 0.004 }
    }

    /// The log density of the samples in their own units, by which scales can be compared.
    pub fn merit(&self) -> f64 {
        let glitches = self.glitches.len() as f64
            * (5.0 - 0.5 * self.verdict.variance.max(1e-30).ln() * T::PARTS as f64);
        self.verdict.evidence - glitches - (self.held * T::PARTS) as f64 * self.scale.step.ln()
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
        seed.grow(
            folded,
            seed.start.saturating_sub(TRIAL_REACH)..count.min(seed.end() + TRIAL_REACH),
            work,
        );
        if seed.samples.len() < count.min(40) {
            return None;
        }
        let mut tie = simplify(&mut seed.samples, work);
        let (mut scale, rescaled) = (scale, correct_step(scale, folded, &mut seed, work));
        let refolded = rescaled.map(|corrected| {
            scale = corrected;
            scale.all_to_folds(record)
        });
        let folded = refolded.as_deref().unwrap_or(folded);
        if seed.samples.len() < count {
            let before = seed.samples.len();
            seed.predictor =
                Predictor::fit(&seed.samples[before.saturating_sub(MEMORY)..], LONGEST);
            seed.grow(folded, 0..count, work);
            if seed.samples.len() > before && (tie.is_some() || before < TRIAL_REACH) {
                tie = simplify(&mut seed.samples, work);
            }
        }
        let (range, mut stretch) = (seed.range(), seed);
        let verdict = judge(&stretch.samples, work);
        let mut found =
            Self { verdict, tie, held: range.len(), ..Self::unchanged(scale, Vec::new()) };
        if range.len() == count {
            (found.samples, found.glitches) = (stretch.samples, stretch.glitches);
            if found.is_reliable() || tie.is_some() {
                return Some(found);
            }
            let by_lines = Self::along_lines(scale, folded, &found.samples, 0, work);
            return Some(by_lines.filter(|rival| rival.beats(&found)).unwrap_or(found));
        }
        let by_lines = Self::along_lines(scale, folded, &stretch.samples, range.start, work);
        if by_lines.as_ref().is_some_and(|rival| rival.verdict.has_signal())
            || !found.verdict.has_signal()
        {
            return by_lines;
        }
        found.samples = folded.to_vec();
        found.samples[range].copy_from_slice(&stretch.samples);
        found.glitches = std::mem::take(&mut stretch.glitches);
        found.cover(folded, &stretch, work);
        Some(found)
    }

    pub fn beats(&self, other: &Self) -> bool {
        let shift =
            (self.held as f64 - other.held as f64) * T::PARTS as f64 * other.scale.step.ln();
        let lead = self.merit() + shift - other.merit();
        // A tie's evidence is inflated when the noise repeats along with the signal.
        lead > 0.0 || self.is_reliable() && !other.is_reliable()
    }

    /// Follows lines outwards from the `known` samples at `start`, or else from a part of them.
    fn along_lines(
        scale: Scale<T>,
        folded: &[T],
        known: &[T],
        start: usize,
        work: &mut usize,
    ) -> Option<Self> {
        let middle = known.len() / 2;
        let parts =
            [0..known.len().min(2048), middle.saturating_sub(64)..known.len().min(middle + 64)];
        let mut best: Option<Self> = None;
        for part in parts.into_iter().take(if known.len() > 160 { 2 } else { 1 }) {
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

    /// Locks again wherever it can outside `first`, under that stretch's own spectrum.
    fn cover(&mut self, folded: &[T], first: &Stretch<T>, work: &mut usize) {
        let known = &first.samples[..first.samples.len().min(MEMORY)];
        let plan =
            Plan::new(&Prior::from_unfolded(known).lags::<T>((known.len() / 4).clamp(8, 24), 0.3));
        *work += plan.as_ref().map_or(0, |plan| plan.work);
        for gap in [0..first.start, first.end()..folded.len()] {
            let (mut edge, mut start) = (gap.start, gap.start);
            while let Some(plan) = plan.as_ref().filter(|plan| start + plan.len() < gap.end) {
                start += 6;
                let Some(mut piece) = Stretch::seed(plan, &folded[..gap.end], start - 6, work)
                else {
                    continue;
                };
                piece.grow(folded, edge..gap.end, work);
                let tie = simplify(&mut piece.samples, work);
                let verdict = judge(&piece.samples, work);
                if !verdict.has_signal() {
                    start += piece.samples.len() / 2;
                    continue;
                }
                let level = nearest(mean(&first.samples[..known.len()]) - mean(&piece.samples));
                self.samples[piece.range()]
                    .iter_mut()
                    .zip(&piece.samples)
                    .for_each(|(slot, &y)| *slot = y + level);
                self.breaks.extend((piece.start > 0).then_some((edge + piece.start) / 2));
                self.glitches.extend(&piece.glitches);
                self.verdict.evidence += verdict.evidence;
                self.verdict.upsets.extend(verdict.upsets.iter().map(|m| piece.start + m));
                self.held += piece.samples.len();
                self.tie = self.tie.or(tie);
                (edge, start) = (piece.end(), piece.end());
            }
            if !gap.is_empty() && (edge < gap.end || gap.end < folded.len()) {
                self.breaks.push(if edge == 0 { gap.end } else { edge });
            }
            if gap.start == 0 {
                // Those of the first stretch are still counted from its own start.
                let own = judge(&first.samples, work).upsets;
                self.verdict.upsets.splice(..own.len(), own.iter().map(|m| first.start + m));
            }
        }
        self.glitches.sort_unstable();
        self.breaks.sort_unstable();
        self.breaks.dedup();
    }
}

fn judge<T: Sample>(samples: &[T], work: &mut usize) -> Verdict {
    *work += 2 * fit_work::<T>(samples.len());
    Verdict::by_prediction(samples)
}

/// Rewrites the stretch for the true step, if that differs from the scale's.
fn correct_step<T: Sample>(
    scale: Scale<T>,
    folded: &[T],
    stretch: &mut Stretch<T>,
    work: &mut usize,
) -> Option<Scale<T>> {
    let glitches = stretch.glitches.iter().map(|m| m - stretch.start);
    let counts = step::counts(&folded[stretch.range()], &stretch.samples, glitches);
    *work += fit_work::<T>(counts.len());
    let correction = step::measure(&stretch.samples, &counts, scale.doubt > 0.0)?;
    for (sample, &count) in stretch.samples.iter_mut().zip(&counts) {
        *sample = (*sample - count) / correction.ratio + count;
    }
    Some(Scale { step: scale.step * correction.ratio, doubt: correction.deviation, ..scale })
}
