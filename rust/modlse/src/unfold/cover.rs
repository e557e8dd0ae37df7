//! Unfolds what it can of a record on which lock is lost.

use super::candidate::{Candidate, judge};
use super::follower::MEMORY;
use super::plan::Plan;
use super::prior::Prior;
use super::rivals::simplify;
use super::track::Stretch;
use crate::Sample;
use crate::simd::{mean, nearest};

impl<T: Sample> Candidate<T> {
    /// Locks again wherever it can outside `first`, under that stretch's own spectrum.
    pub(super) fn cover(&mut self, folded: &[T], first: &Stretch<T>, work: &mut usize) {
        self.samples = folded.to_vec();
        self.samples[first.range()].copy_from_slice(&first.samples);
        self.glitches.clone_from(&first.glitches);
        self.verdict.upsets.iter_mut().for_each(|m| *m += first.start);
        self.verdict.weakest += first.start;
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
        }
        self.glitches.sort_unstable();
        self.breaks.sort_unstable();
        self.breaks.dedup();
    }
}
