//! Looks for a jump at each hint, and mends the counts about those that it finds.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::ops::Range;

use super::confirm::{GUARD, Jump, confirm};
use super::hints::{has_sidebands, phase_steps};
use super::retrace::retrace;
use super::side::SIDE;
use crate::Sample;
use crate::decode::Risk;
use crate::lines::Model;
use crate::math::work;
use crate::verify::Candidate;

/// Hints that come to nothing cost two fits each: this many are borne, and more for each jump.
const MOST_FAILURES: usize = 6;
const FAILURES_A_JUMP: usize = 3;
/// In samples, how long before its hint the next jump may lie.
const LEAD: usize = 8;

/// Looks where the predictor stumbled. `None` if the record has no jumps.
pub(crate) fn jumps_by_prediction<'a, T: Sample>(
    found: &Candidate<'a, T>,
) -> Option<Candidate<'a, T>> {
    let clear = Vec::from_iter(found.breaks().iter().map(|own| own.place));
    let is_faint = |place: &usize| clear.iter().all(|other| other.abs_diff(*place) >= GUARD);
    rejoin(
        found,
        &clear,
        &Vec::from_iter(found.evidence().events.iter().map(|event| event.place).filter(is_faint)),
    )
}

/// Looks for a jump too small to trouble a predictor, where the lines of `range` show one. `None`
/// if it finds no new one.
pub(crate) fn jumps_by_lines<'a, T: Sample>(
    found: &Candidate<'a, T>,
    range: Range<usize>,
    fit: &Model,
) -> Option<Candidate<'a, T>> {
    if !found.evidence().has_signal() || !has_sidebands(fit) {
        return None;
    }
    let steps = phase_steps(&found.hypothesis().unfolded(range.clone()), fit);
    rejoin(found, &[], &steps.map(|m| range.start + m))
}

/// A jump at a `faint` hint must have the same few tones on both sides.
fn rejoin<'a, T: Sample>(
    found: &Candidate<'a, T>,
    clear: &[usize],
    faint: &[usize],
) -> Option<Candidate<'a, T>> {
    let known = &found.hypothesis().counts;
    let mut hints = [faint, &known.losses, clear].concat();
    hints.sort_unstable();
    hints.dedup_by(|next, first| *next - *first < GUARD);
    let (mut mended, count) = (Cow::Borrowed(found.hypothesis()), found.record().len());
    let (mut jumps, mut shifts, mut failures) = (known.jumps.clone(), Vec::new(), 0);
    // Edges and corners in a smooth signal also trouble a predictor.
    let smooth = OnceCell::new();
    let is_smooth = || *smooth.get_or_init(|| found.hypothesis().is_gentle());
    for &hint in &hints {
        let place = jumps.partition_point(|&jump| jump <= hint);
        let start = if place == 0 { 0 } else { jumps[place - 1] };
        let end = jumps.get(place).copied().unwrap_or(count);
        let is_spent = failures > MOST_FAILURES + FAILURES_A_JUMP * jumps.len() || !work::is_left();
        if is_spent || place > 0 && hint < start + 2 * GUARD {
            continue;
        }
        // The next hint may be the next jump, which must stay out of this one's fit.
        let next = hints.get(hints.partition_point(|&next| next <= hint + GUARD + SIDE.start));
        let ends = [next.map_or(end, |next| end.min(next - LEAD)), end];
        let tries = if ends[0] < end.min(hint + SIDE.end) { 2 } else { 1 };
        let is_credible = |jump: &Jump| {
            let needs_twins = faint.contains(&hint) || !jump.is_at_an_end() && is_smooth();
            !needs_twins || jump.is_between_twins()
        };
        let look = |&end: &usize| confirm(&mended, start..end, hint).filter(is_credible);
        match ends[..tries].iter().find_map(look) {
            Some(jump) if !jumps.contains(&jump.place) => {
                jumps.insert(jumps.partition_point(|&other| other < jump.place), jump.place);
                shifts.push((jump.place, jump.shift::<T>()));
                mended = Cow::Owned(jump.mend(mended.into_owned()));
            }
            _ => failures += 1,
        }
    }
    // The counts after each jump are moved so that the offset carries on.
    let mut level = T::default();
    for (index, &(jump, shift)) in shifts.iter().enumerate() {
        level += shift;
        let end = shifts.get(index + 1).map_or(count, |next| next.0.max(jump));
        mended.to_mut().counts.values[jump..end].iter_mut().for_each(|count| *count += level);
    }
    let is_broken = !found.is_sure() && (!shifts.is_empty() || !hints.is_empty() && !is_smooth());
    let rejoined = match (is_broken && work::is_left()).then(|| retrace(&mended)).flatten() {
        Some(retraced) => Candidate::judged(retraced, None, Risk::default()),
        None if shifts.is_empty() => return None,
        None => {
            mended.to_mut().counts.jumps = jumps;
            Candidate::judged(mended.into_owned(), None, found.global_risk())
        }
    };
    (rejoined.hypothesis().counts.jumps != known.jumps).then_some(rejoined)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::converter::Hypothesis;
    use crate::decode::{Event, Evidence};
    use crate::lines::analyse;
    use crate::math::test_signals::{tones, wrapped};

    /// The jumps found from a burst at sample 305 and from lines, with `dropped` samples at 300.
    fn jumps(omega: f64, dropped: usize) -> [Option<Vec<usize>>; 2] {
        let mut truth: Vec<f64> = tones(&[(omega, 5.0)], 700, 0.01);
        truth.drain(300..300 + dropped);
        let given = wrapped(&truth);
        let evidence =
            Evidence { nats: 2000.0, events: vec![Event::harmless(305)], ..Evidence::default() };
        let found = Candidate::new(Hypothesis::of(&given, &truth), evidence, Risk::default());
        let fit = analyse(&truth, 32);
        [jumps_by_prediction(&found), jumps_by_lines(&found, 0..truth.len(), &fit)]
            .map(|rejoined| rejoined.map(|found| found.hypothesis().counts.jumps.clone()))
    }

    #[test]
    fn a_lost_sample_is_a_jump_and_a_false_hint_is_none() {
        assert!(jumps(0.21, 1).iter().all(|found| matches!(found.as_deref(), Some([300..=301]))));
        assert_eq!(jumps(0.21, 0), [None, None]);
    }
}
