//! Rivals that differ by a step at an event, which a predictor cannot see across.
//!
//! A tone that starts at once can hide whole folds in its jump. If the levels on the two sides then
//! differ by just a whole number, that is either a coincidence or a slip.

use std::ops::Range;

use num_complex::Complex64;

use super::super::risk::{Risk, Rival};
use super::cycles;
use super::ramps::differences;
use super::reading::{Meter, Reading};
use crate::Sample;
use crate::converter::Hypothesis;
use crate::lines::{Model, amplitudes_beside, find_lines};
use crate::math::{energy, nearest, work};

/// In samples: the fewest and the most that give a level, and how far they keep from an event.
const SIDE: Range<usize> = 24..512;
const CLEARANCE: usize = 12;
/// The odds that an event which looks small is a jump of one fold. They fall as its square.
const HIDDEN_JUMP: f64 = 2e-5;
/// The density of changes in level near nothing, in folds. It falls as their square.
const LEVEL_MOVES: f64 = 0.03;
/// A level that is not steady within a side may move by this many times its variance.
const WANDER: f64 = 100.0;
/// In folds squared, a level that is known well enough to need no lines; and how many those are.
const SHARP: f64 = 1e-5;
const MOST_LINES: usize = 6;
/// The events that are looked at. With more, the signal has no level to speak of.
const MOST_EVENTS: usize = 64;

/// `events` are samples at which the signal did what its model did not expect, in any order.
pub(crate) fn steps<T: Sample>(found: &Hypothesis<'_, T>, mut events: Vec<usize>) -> Risk {
    events.sort_unstable();
    let whole = found.range();
    let groups = events.chunk_by(|a, b| b - a < SIDE.start + 2 * CLEARANCE);
    let spans: Vec<Range<usize>> = groups
        .map(|group| group[0].saturating_sub(CLEARANCE)..group[group.len() - 1] + CLEARANCE)
        .take(MOST_EVENTS + 1)
        .collect();
    let at = |(index, span): (usize, &Range<usize>)| {
        let start = index.checked_sub(1).map_or(whole.start, |last| spans[last].end);
        let end = spans.get(index + 1).map_or(whole.end, |next| next.start);
        let sides = [
            start.max(span.start.saturating_sub(SIDE.end))..span.start,
            span.end..end.min(span.end + SIDE.end),
        ];
        let slip = Rival::Slip(span.start + CLEARANCE);
        if sides.iter().any(|side| runs_away(found, side.clone())) || hides_a_cycle(found, &sides) {
            return Some(Risk::tie(slip));
        }
        let [before, after] = sides.map(|side| level(found, side));
        let (before, after) = (before?, after?);
        let (value, variance) = (after.value - before.value, after.variance + before.variance);
        let change = Reading { value, variance, ..before };
        let (step, moved) = (nearest(value), LEVEL_MOVES / (1.0 + value.norm_sqr()));
        let wanders = Reading { variance: WANDER * variance, freedom: 0.5, ..change };
        let own = change.without_line(value).exp()
            + wanders.without_line(value).exp()
            + moved.powi(T::PARTS as i32);
        let rival = HIDDEN_JUMP / step.norm_sqr() * change.without_line(value - step).exp();
        (step != Complex64::ZERO).then(|| Risk::of(slip, rival / own))
    };
    spans.iter().enumerate().take(MOST_EVENTS).filter_map(at).sum()
}

/// Whether a `side` climbs steadily by half a fold a sample or more, so that a ramp which begins
/// or ends at the event is likelier not to be there.
fn runs_away<T: Sample>(found: &Hypothesis<'_, T>, side: Range<usize>) -> bool {
    /// In folds squared, the most variance that a steady slope has.
    const STEADY: f64 = 0.01;
    /// The same as a share of its square, for a slope of a fold or two.
    const STEADY_SHARE: f64 = 0.05;
    side.len() >= SIDE.start && {
        let steps = differences(&found.unfolded(side));
        let slope = Meter::new(steps.len()).read(&steps, 0, 0.0);
        slope.variance < STEADY.max(STEADY_SHARE * slope.value.norm_sqr().min(4.0))
            && nearest(slope.value) != Complex64::ZERO
    }
}

/// Whether one of the `sides` is silent and the other may hold a cycle of whole folds, which the
/// silence would rule out only if it lasted the whole record.
fn hides_a_cycle<T: Sample>(found: &Hypothesis<'_, T>, sides: &[Range<usize>; 2]) -> bool {
    /// The share of the loud side's power that is silence.
    const SILENCE: f64 = 0.01;
    if sides.iter().any(|side| side.len() < SIDE.start) {
        return false;
    }
    let mut sides = sides.clone().map(|side| found.unfolded(side));
    let motion = |side: &[T]| energy(&differences(side)) / side.len() as f64;
    sides.sort_by(|a, b| motion(a).total_cmp(&motion(b)));
    let [quiet, mut loud] = sides;
    motion(&quiet) < SILENCE * motion(&loud) && {
        let given = loud.clone();
        cycles::remove(&mut loud, given.len()).doubt().is_some() || loud != given
    }
}

fn level<T: Sample>(found: &Hypothesis<'_, T>, side: Range<usize>) -> Option<Reading> {
    let samples = (side.len() >= SIDE.start).then(|| found.unfolded(side))?;
    let reading = Meter::new(samples.len()).read(&samples, 0, 0.0);
    work::charge(100 * samples.len());
    if reading.variance < SHARP {
        return Some(reading);
    }
    let model = Model::steady::<T>(&find_lines(&samples, MOST_LINES));
    let by_lines = model.complete.then(|| amplitudes_beside(&samples, &model, &[0.0])).flatten();
    let by_lines =
        by_lines.map(|own| Reading { value: own[0].0, variance: own[0].1.max(1e-20), ..reading });
    Some(by_lines.filter(|own| own.variance < reading.variance).unwrap_or(reading))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::{tones, wrapped};

    #[test]
    fn a_level_that_moves_by_whole_folds_is_a_slip_and_by_any_other_amount_is_not() {
        let doubt = |shift: f64| {
            let mut samples: Vec<f64> = tones(&[], 300, 0.005);
            samples.extend(tones::<f64>(&[(0.03, 4.0)], 400, 0.005).iter().map(|y| y + shift));
            steps(&Hypothesis::of(&wrapped(&samples), &samples), vec![300]).doubt()
        };
        assert_eq!([0.0, -3.0, 2.8].map(doubt), [None, Some(Rival::Slip(300)), None]);
    }
}
