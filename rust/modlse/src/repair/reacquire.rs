//! Reacquisition: unfolds what it can of a record on which lock is lost.

use std::ops::Range;

use super::rivals::simplest;
use crate::Sample;
use crate::acquire::{Bootstrap, Prior, Seed};
use crate::converter::{Hypothesis, Record};
use crate::decode::{MEMORY, grow};
use crate::math::{mean, nearest, work};
use crate::verify::Candidate;

/// In samples, the block that is a quarter of those known, but within these limits.
const BLOCKS: Range<usize> = 8..24;
/// In bins, how far the signal's peaks may have moved.
const WIDTH: f64 = 0.3;
/// In samples, between two tries. The stretch found grows back over what was skipped.
const STRIDE: usize = 6;

/// Locks again wherever it can outside `first`, under that stretch's own spectrum.
pub(crate) fn reacquire<'a, T: Sample>(first: Candidate<'a, T>) -> Candidate<'a, T> {
    let (first, mut evidence, mut global_risk) = first.into_parts();
    let (record, held) = (&first.record, first.range());
    let known = first.unfolded(held.start..held.end.min(held.start + MEMORY));
    let size = (known.len() / 4).clamp(BLOCKS.start, BLOCKS.end);
    let bootstrap = Bootstrap::new(Prior::from_unfolded(&known).covariance::<T>(size, WIDTH));
    work::charge(bootstrap.as_ref().map_or(0, |bootstrap| bootstrap.work()));
    let mut all = Hypothesis::no_folds(record.clone()).with_stretch(first.stretch(held.clone()));

    for gap in [0..held.start, held.end..record.len()].into_iter().filter(|gap| !gap.is_empty()) {
        let mut edge = gap.start;
        while let Some(piece) =
            bootstrap.as_ref().and_then(|prior| next_piece(prior, record, edge..gap.end))
        {
            let (piece, its_evidence, its_risk) = piece.into_parts();
            let mut piece = piece.into_stretch().1;
            let level = nearest(mean(&known) - mean(&piece.samples));
            piece.samples.iter_mut().for_each(|sample| *sample += level);
            all.counts.losses.extend((piece.start > 0).then_some((edge + piece.start) / 2));
            all.counts.unlocked.extend((edge < piece.start).then_some(edge..piece.start));
            (evidence, global_risk, edge) =
                (evidence.and(its_evidence), global_risk.and(its_risk), piece.end());
            all = all.with_stretch(piece);
        }
        all.counts.unlocked.extend((edge < gap.end).then_some(edge..gap.end));
        if edge < gap.end || gap.end < record.len() {
            all.counts.losses.push(if edge == 0 { gap.end } else { edge });
        }
    }
    all.counts.losses.sort_unstable();
    all.counts.losses.dedup();
    Candidate::new(all, evidence, global_risk)
}

/// The first stretch in `gap` that holds a signal.
fn next_piece<'a, T: Sample>(
    bootstrap: &Bootstrap<T>,
    record: &Record<'a, T>,
    gap: Range<usize>,
) -> Option<Candidate<'a, T>> {
    let mut start = gap.start;
    while start + bootstrap.len() < gap.end && work::is_left() {
        if let Some(seed) = Seed::bootstrapped(bootstrap, record, start..gap.end) {
            let (piece, global_risk) = simplest(grow(record.afresh(), seed, gap.clone()).0);
            let piece = Candidate::judged(piece, None, global_risk);
            if piece.has_signal() {
                return Some(piece);
            }
            start += piece.hypothesis().len() / 2;
        }
        start += STRIDE;
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::converter::{Scale, Stretch};
    use crate::math::test_signals::{noise, same_counts, tones, wrapped};

    #[test]
    fn it_locks_again_after_a_burst_and_says_where_it_was_lost() {
        let mut truth: Vec<f64> = tones(&[(0.9, 5.0)], 900, 0.01);
        truth[400..460].copy_from_slice(&noise(1, 60, 5.0));
        let given = wrapped(&truth);
        let first = Stretch::new(0, truth[..400].to_vec());
        let first = Hypothesis::new(Record::new(&given, Scale::unit()), first);
        let found = reacquire(Candidate::judged(first, None, Default::default()));
        assert!(matches!(found.hypothesis().counts.losses[..], [400..460]));
        assert!(same_counts(&found.hypothesis().unfolded(480..900), &truth[480..]));
    }
}
