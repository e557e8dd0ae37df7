//! Looks for a jump at each hint, and mends the counts about those that it finds.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::ops::Range;

use super::confirm::{GUARD, Jump, confirm, has_one_spectrum};
use super::hints::{has_sidebands, phase_steps};
use crate::Sample;
use crate::decode::{Doubt, Doubts, Event, Evidence, GRAVE};
use crate::lines::Model;
use crate::math::work;
use crate::pieces::side::SIDE;
use crate::verify::Candidate;

/// The work that hints may waste, in multiplications: at first, for each jump, and for each sample.
const WASTE: (f64, f64, f64) = (1.5e7, 1e7, 50.0);
/// In samples, how long before its hint the next jump may lie.
const LEAD: usize = 8;

/// Looks where the predictor stumbled. `None` if the record has no jumps.
pub(crate) fn jumps_by_prediction<'a, T: Sample>(
    found: &Candidate<'a, T>,
) -> Option<Candidate<'a, T>> {
    let grave = found.local_doubts().filter(|doubt| doubt.odds >= GRAVE / 100.0).map(Doubt::place);
    let lost = found.hypothesis().counts.lost.iter().filter(|lost| lost.len() <= 4 * GUARD);
    let mut clear = Vec::from_iter(grave.chain(lost.map(|lost| {
        if lost.start == 0 {
            lost.end.saturating_sub(GUARD / 2)
        } else {
            lost.start + GUARD.min(lost.len() / 2)
        }
    })));
    clear.sort_unstable();
    let is_faint = |place: &usize| {
        clear
            .get(clear.partition_point(|&other| other + GUARD <= *place))
            .is_none_or(|&other| other >= place + GUARD)
    };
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
    let mut hints = [faint, clear].concat();
    hints.sort_unstable();
    hints.dedup_by(|next, first| *next - *first < GUARD);
    let (mut mended, count) = (Cow::Borrowed(found.hypothesis()), found.record().len());
    let (mut jumps, mut shifts, mut zones, mut wasted) =
        (known.jumps.clone(), Vec::new(), Vec::new(), 0.0);
    // Edges and corners in a smooth signal also trouble a predictor.
    let smooth = OnceCell::new();
    let is_smooth = || *smooth.get_or_init(|| found.hypothesis().is_gentle());
    for &hint in &hints {
        let place = jumps.partition_point(|&jump| jump <= hint);
        let start = if place == 0 { 0 } else { jumps[place - 1] };
        let end = jumps.get(place).copied().unwrap_or(count);
        let before = work::spent();
        let is_spent = wasted > WASTE.0 + WASTE.1 * jumps.len() as f64 + WASTE.2 * hint as f64
            || !work::is_left();
        if is_spent || place > 0 && hint < start + 2 * GUARD {
            continue;
        }
        let is_faint = clear.binary_search(&hint).is_err();
        if is_faint && !has_one_spectrum(&mended, start..end, hint) {
            continue;
        }
        // The next hint may be the next jump, which must stay out of this one's fit.
        let next = hints.get(hints.partition_point(|&next| next <= hint + GUARD + SIDE.start));
        let ends = [next.map_or(end, |next| end.min(next - LEAD)), end];
        let tries = if ends[0] < end.min(hint + SIDE.end) { 2 } else { 1 };
        let is_credible = |jump: &Jump| {
            let needs_twins = is_faint || !jump.is_at_an_end() && is_smooth();
            !needs_twins || jump.is_between_twins()
        };
        let look =
            |&end: &usize| confirm(&mended, start..end, (hint, is_faint)).filter(is_credible);
        match ends[..tries].iter().find_map(look) {
            Some(jump) if !jumps.contains(&jump.place) => {
                jumps.insert(jumps.partition_point(|&other| other < jump.place), jump.place);
                shifts.push((jump.place, jump.shift::<T>()));
                zones.push(jump.zone());
                mended = Cow::Owned(jump.mend(mended.into_owned()));
            }
            _ => wasted += (work::spent() - before) as f64,
        }
    }
    // The counts after each jump are moved so that the offset carries on.
    let mut level = T::default();
    for (index, &(jump, shift)) in shifts.iter().enumerate() {
        level += shift;
        let end = shifts.get(index + 1).map_or(count, |next| next.0.max(jump));
        mended.to_mut().counts.values[jump..end].iter_mut().for_each(|count| *count += level);
    }
    if shifts.is_empty() {
        return None;
    }
    let is_settled = |span: &Range<usize>| {
        let next = zones.partition_point(|zone| zone.end < span.end);
        zones.get(next).is_some_and(|zone| zone.start <= span.start)
    };
    let mut mended = mended.into_owned();
    mended.counts.jumps = jumps;
    mended.counts.lost.retain(|lost| !is_settled(lost));
    let doubts =
        Doubts::from_iter(found.local_doubts().filter(|doubt| !is_settled(&doubt.span)).cloned());
    let events = found.evidence().events.iter().map(|event| Event::harmless(event.place)).collect();
    let evidence =
        Evidence { slips: doubts.and(found.diffuse_risk()), events, ..found.evidence().clone() };
    Some(Candidate::new(mended, evidence, found.global_risk()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::converter::Hypothesis;
    use crate::decode::Risk;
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
