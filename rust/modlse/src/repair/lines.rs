//! Counts from rounding against lines, where a predictor leaves doubt.

use std::ops::Range;

use crate::Sample;
use crate::converter::{Hypothesis, Record, Stretch, stretches};
use crate::lines::{Model, find_lines};

use crate::ambiguity::{Rivals, rivals};
use crate::decode::{
    Asked, Evidence, FEW_LINES, Rounded, Shapes, by_lines, follow_lines, judge, nats_of,
    round_against,
};
use crate::math::Sort;
use crate::verify::Candidate;

/// In samples: the most that lines start from, a part that is short enough to miss a slip, and how
/// far that keeps from one.
const LONG_START: usize = 2048;
const SHORT_START: usize = 128;
const CLEARANCE: usize = 12;
/// A stretch no longer than this has no part that says much less than the whole.
const LEAST_TO_PART: usize = 160;

/// Follows lines outwards from all of `known` and from a part of it, the likelier first. The part
/// is as far as can be from the `troubles` and from any gap.
pub(crate) fn along_lines<'a, T: Sample>(
    known: &Hypothesis<'a, T>,
    troubles: &[usize],
    shapes: Shapes,
) -> impl Iterator<Item = Candidate<'a, T>> {
    let (start, count) = (known.range().start, known.len());
    let mut cuts = known.record.gaps(known.range());
    cuts.extend(
        troubles.iter().filter_map(|place| place.checked_sub(start)).filter(|&m| m < count),
    );
    cuts.sort_unstable();
    let clear = stretches(0..count, &cuts)
        .max_by_key(Range::len)
        .filter(|own| own.len() >= SHORT_START / 2);
    let middle = clear.as_ref().map_or(count / 2, |own| own.start + own.len() / 2);
    let reach = clear.map_or(SHORT_START, |own| own.len() - 2 * CLEARANCE).min(SHORT_START) / 2;
    let (part, whole) =
        (middle.saturating_sub(reach)..count.min(middle + reach), 0..count.min(LONG_START));
    let parts = if troubles.is_empty() { [whole, part] } else { [part, whole] };
    let parts = parts
        .into_iter()
        .filter(move |part| part.len() == count.min(LONG_START) || count > LEAST_TO_PART);
    parts.filter_map(move |part| {
        let follow = |from: &Hypothesis<'a, T>, range: Range<usize>| {
            follow_lines(&known.record, &from.stretch(range), shapes)
        };
        let rounded = follow(known, start + part.start..start + part.end)?;
        among_rivals(&known.record, rounded, |simpler| follow(simpler, simpler.range()))
    })
}

/// For a signal that changed faster than a predictor could learn: follows lines that decay or chirp
/// outwards from the middle of `known`, far from where lock was lost.
pub(crate) fn from_middle<'a, T: Sample>(known: &Hypothesis<'a, T>) -> Option<Candidate<'a, T>> {
    let length = SHORT_START.min(known.len() / 2);
    let first = known.range().start + (known.len() - length) / 2;
    let follow = |from: &Stretch<T>| follow_lines(&known.record, from, Shapes::Exponential);
    let rounded = follow(&known.stretch(first..first + length))?;
    among_rivals(&known.record, rounded, |own| follow(&own.stretch(own.range())))
}

/// For heavy noise, in which a predictor slips every so often: follows steady lines outwards from
/// the short parts of `known` that they explain best, which are the likeliest to hold no slip.
pub(crate) fn from_calmest_parts<'a, T: Sample>(
    known: &Hypothesis<'a, T>,
) -> impl Iterator<Item = Candidate<'a, T>> {
    /// The parts of samples in each, and how many are followed.
    const LENGTH: usize = 160;
    const FOLLOWED: usize = 3;
    let (start, count) = (known.range().start, known.len().min(LONG_START / 2));
    let length = count.min(LENGTH / T::PARTS);
    let scored = |first: usize| {
        let stretch = known.stretch(start + first..start + first + length);
        let fit = find_lines(&stretch.samples, FEW_LINES);
        (nats_of::<T>(&Model::steady::<T>(&fit), 0.0), stretch)
    };
    let mut parts: Vec<_> = (0..=count - length).step_by(length.div_ceil(3)).map(scored).collect();
    parts.sort_falling(|own| own.0);
    parts.into_iter().take(FOLLOWED).filter_map(move |(_, part)| {
        let follow = |from: &Stretch<T>| follow_lines(&known.record, from, Shapes::Few);
        let rounded = follow(&part).filter(|rounded| rounded.fit.complete)?;
        among_rivals(&known.record, rounded, |own| follow(&own.stretch(own.range())))
    })
}

/// Rounds `range` against `fit` and its refits. Returns the last fit too, if that is sure of them.
pub(crate) fn round_again<'a, T: Sample>(
    found: &Candidate<'a, T>,
    range: Range<usize>,
    fit: Model,
    refit: impl Fn(&[T]) -> Model,
) -> Option<(Candidate<'a, T>, Model)> {
    let (record, known) = (found.record(), found.hypothesis());
    let rounded = round_against(record, range.clone(), fit, &refit);
    let (part, fit) =
        (Hypothesis::new(record.clone(), rounded.stretch.clone()), rounded.fit.clone());
    let evidence = Some(by_lines(&part, fit.clone())).filter(Evidence::is_sure)?;
    if range.len() < record.len() {
        // The lines are the model of their own stretch, and the decoder of the rest.
        let whole = known.clone().with_stretch(rounded.stretch);
        let (own, rest) =
            (judge(part, None, Asked::Rivals).1, judge(whole.clone(), None, Asked::Rivals).1);
        let evidence = Evidence { nats: rest.nats + (evidence.nats - own.nats).max(0.0), ..rest };
        let mended = Candidate::new(whole, evidence, found.global_risk());
        return Some((mended.having_beaten(found.ties_in_pieces()), fit));
    }
    // Lines fit a cycle as well as they do tones, so a tie in a piece is weighed again on the whole.
    if found.has_counts_of(&part) && found.ties_in_pieces().all().is_empty() {
        return Some((found.clone().or_lines(part, fit.clone()), fit));
    }
    let again = |simpler: &Hypothesis<'a, T>| {
        Some(round_against(record, range.clone(), refit(&simpler.unfolded(range.clone())), &refit))
    };
    let joined = among_rivals(record, rounded, again)?;
    let fit = joined
        .evidence()
        .lines
        .clone()
        .unwrap_or_else(|| refit(&joined.hypothesis().unfolded(range)));
    Some((joined, fit))
}

/// Judges counts that lines gave for the whole record. Lines fit a cycle of whole folds as well as
/// they do tones, so a simpler rival, if there is one, is rounded `again` in their place.
fn among_rivals<'a, T: Sample>(
    record: &Record<'a, T>,
    mut rounded: Rounded<T>,
    again: impl Fn(&Hypothesis<'a, T>) -> Option<Rounded<T>>,
) -> Option<Candidate<'a, T>> {
    let first = Hypothesis::new(record.clone(), rounded.stretch.clone());
    let Rivals { simpler, risk, .. } = rivals(&first);
    if let Some(counts) = simpler {
        rounded = again(&Hypothesis { counts, ..first })?;
    }
    Some(Candidate::with_lines(Hypothesis::new(record.clone(), rounded.stretch), rounded.fit, risk))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::Risk;
    use crate::lines::analyse;
    use crate::math::test_signals::{same_counts, tones, wrapped};

    #[test]
    fn lines_from_beside_a_slip_undo_it() {
        let truth: Vec<f64> = tones(&[(0.9, 5.0)], 600, 0.03);
        let (given, mut slipped) = (wrapped(&truth), truth.clone());
        slipped[400..].iter_mut().for_each(|sample| *sample += 1.0);
        let known = Hypothesis::of(&given, &slipped);
        let found = along_lines(&known, &[400], Shapes::Steady).next().unwrap();
        assert!(found.is_reliable() && same_counts(&found.hypothesis().unfolded(0..600), &truth));
    }

    #[test]
    fn lines_that_join_two_pieces_do_not_vouch_for_a_cycle_of_folds() {
        let truth: Vec<f64> = tones(&[(0.9, 5.0)], 600, 0.01);
        let cycle = |m: usize| f64::from(m % 5 == 1);
        let wrong: Vec<f64> = truth.iter().enumerate().map(|(m, y)| y + cycle(m)).collect();
        let given = wrapped(&truth);
        let mut known = Hypothesis::of(&given, &wrong);
        known.counts.lost.push(300..301);
        let (known, refit) =
            (Candidate::new(known, Evidence::default(), Risk::default()), |y: &[f64]| {
                analyse(y, 16)
            });
        let (found, fit) = round_again(&known, 0..600, refit(&wrong), refit).unwrap();
        assert!(found.is_reliable() && same_counts(&found.hypothesis().unfolded(0..600), &truth));
        assert_eq!(fit.tones.len(), 1);
    }
}
