//! Which of two unfoldings to keep.

use log::debug;

use crate::Sample;
use crate::converter::Stretch;
use crate::decode::{Risk, Rival};
use crate::math::nearest;
use crate::verify::Candidate;

/// The one with the higher score. If their counts differ, the other adds its odds to the risk.
pub(super) fn better<'a, T: Sample>(
    old: Option<Candidate<'a, T>>,
    new: Candidate<'a, T>,
) -> Candidate<'a, T> {
    let Some(old) = old else { return new };
    let lead = new.lead_over(&old);
    debug!("a rival leads by {lead:.1} nats: {new}, against {old}");
    let (winner, loser) = if lead > 0.0 { (new, old) } else { (old, new) };
    let odds = match parting(&winner, &loser) {
        Some(rival) => Risk::of(rival, (-lead.abs()).exp()),
        None => Risk::default(),
    };
    // An answer that is found twice is still one rival.
    let known = winner.beaten().odds();
    let odds = odds.and(loser.beaten().times((-lead.abs()).exp()));
    if odds.odds() > known {
        winner.having_beaten(odds.times(1.0 - known / odds.odds()))
    } else {
        winner
    }
}

/// Where two unfoldings first differ, among the samples that both have unfolded.
fn parting<T: Sample>(a: &Candidate<'_, T>, b: &Candidate<'_, T>) -> Option<Rival> {
    let (a, b) = (a.hypothesis(), b.hypothesis());
    let mut left_out = [a.record.left_out(), b.record.left_out()].concat();
    left_out.sort_unstable();
    let others = b.counts.pieces();
    let shared = a.counts.pieces().into_iter().flat_map(|own| {
        others.iter().map(move |other| own.start.max(other.start)..own.end.min(other.end))
    });
    shared.filter(|range| !range.is_empty()).find_map(|range| {
        let gap = |m: usize| a.counts.at(m..m + 1)[0] - b.counts.at(m..m + 1)[0];
        let mut weighed = range.filter(|m| left_out.binary_search(m).is_err());
        let first = gap(weighed.next()?);
        weighed.find(|&m| gap(m) != first).map(Rival::Slip)
    })
}

/// Whether `stretch` has the counts of `found`, up to a constant.
pub(super) fn agrees<T: Sample>(found: &Candidate<'_, T>, stretch: &Stretch<T>) -> bool {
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
