//! Which of two unfoldings to keep.

use std::ops::Range;

use log::debug;

use super::candidate::Candidate;
use crate::Sample;
use crate::converter::Stretch;
use crate::decode::{Doubts, Risk, Rival};
use crate::math::nearest;

/// The one with the higher score. If their counts differ, the other adds its odds to the risk.
pub(crate) fn better<'a, T: Sample>(
    old: Option<Candidate<'a, T>>,
    new: Candidate<'a, T>,
) -> Candidate<'a, T> {
    let Some(old) = old else { return new };
    let lead = new.lead_over(&old);
    debug!("a rival leads by {lead:.1} nats: {new}, against {old}");
    let (winner, loser) = if lead > 0.0 { (new, old) } else { (old, new) };
    let (places, odds) = (partings(&winner, &loser), (-lead.abs()).exp());
    let risk = places
        .first()
        .map_or(Risk::default(), |first| Risk::of(Rival::Slip(first.start + 1), odds));
    let doubts = Doubts::spread(risk, places).and(loser.beaten().clone().times(odds));
    // An answer that is found twice is still one rival.
    let (known, all) = (winner.beaten().risk().odds(), doubts.risk().odds());
    if all > known { winner.having_beaten(doubts.times(1.0 - known / all)) } else { winner }
}

/// Where the counts of two unfoldings change differently, among the samples that both have unfolded.
fn partings<T: Sample>(a: &Candidate<'_, T>, b: &Candidate<'_, T>) -> Vec<Range<usize>> {
    /// Partings within so many samples are one.
    const NEAR: usize = 32;
    let (a, b) = (a.hypothesis(), b.hypothesis());
    let mut left_out = [a.record.left_out(), b.record.left_out()].concat();
    left_out.sort_unstable();
    let (others, mut places) = (b.counts.pieces(), Vec::<Range<usize>>::new());
    let shared = a.counts.pieces().into_iter().flat_map(|piece| {
        others.iter().map(move |other| piece.start.max(other.start)..piece.end.min(other.end))
    });
    let gap = |m: usize| a.counts.at(m..m + 1)[0] - b.counts.at(m..m + 1)[0];
    for range in shared {
        let weighed = range.filter(|m| left_out.binary_search(m).is_err());
        for (before, m) in
            weighed.clone().zip(weighed.skip(1)).filter(|&(before, m)| gap(before) != gap(m))
        {
            match places.last_mut() {
                Some(last) if before < last.end + NEAR => last.end = m + 1,
                _ => places.push(before..m + 1),
            }
        }
    }
    places
}

/// Whether `stretch` has the counts of `found`, up to a constant.
pub(crate) fn agrees<T: Sample>(found: &Candidate<'_, T>, stretch: &Stretch<T>) -> bool {
    let known = found.hypothesis().unfolded(stretch.range());
    let gap = |m: usize| nearest(known[m] - stretch.samples[m]);
    let mut measured = (0..known.len()).filter(|m| !found.record().lacks(stretch.start + m));
    measured.next().is_none_or(|first| measured.all(|m| gap(m) == gap(first)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::converter::Hypothesis;
    use crate::math::test_signals::{same_counts, tones, wrapped};

    #[test]
    fn the_shorter_code_wins_in_either_order() {
        let truth: Vec<f64> = tones(&[(0.9, 5.0)], 300, 0.02);
        let (given, mut slipped) = (wrapped(&truth), truth.clone());
        slipped[200..].iter_mut().for_each(|sample| *sample += 1.0);
        let judged = |samples: &[f64]| {
            Candidate::judged(Hypothesis::of(&given, samples), None, Risk::default())
        };
        for [old, new] in [[&truth, &slipped], [&slipped, &truth]] {
            let kept = better(Some(judged(old)), judged(new));
            assert!(kept.is_reliable() && same_counts(&kept.hypothesis().unfolded(0..300), &truth));
        }
        assert!(judged(&slipped).risk().chance() > 0.99);
    }
}
