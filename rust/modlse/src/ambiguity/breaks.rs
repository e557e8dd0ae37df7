//! Rivals that differ by whole folds from an event on: by a constant, a ramp or a cycle.
//!
//! At an event the signal may have broken off and begun anew. A predictor soon learns whatever
//! follows, so no path can tell. But a steady signal mostly keeps its baseline.

use std::ops::Range;

use super::baseline::{Change, Degree};
use super::cycles;
use super::ramps::differences;
use crate::Sample;
use crate::converter::Straightness;
use crate::decode::{
    DEFAULT_MAX_RISK, Doubt, Event, Rival, steady_surprise_at_end, surprise_at_end,
};
use crate::math::{Sort, energy, fill_by_prediction, mirror, missing_in, power_about_mean, work};

/// In samples: the most and the fewest that show a baseline, and how far they keep from an event.
const SIDE: (usize, usize) = (512, 12);
const GUARD: usize = 6;

/// The `events` at which the signal may have begun anew, in order. `unfolded` gives any range of the `piece`. With the
/// samples' `straightness`, each event is looked at from both sides first.
pub(crate) fn breaks<T: Sample>(
    unfolded: impl Fn(Range<usize>) -> Vec<T>,
    piece: Range<usize>,
    events: &[Event],
    straightness: Option<Straightness>,
) -> Vec<Doubt> {
    /// The odds of a break are the first times the event's likelihood ratio to the power of the second.
    const PRIOR: (f64, f64) = (4e-6, 1.4);
    /// Smaller odds are not worth weighing.
    const LEAST: f64 = 3e-4;
    let mut events = Vec::from_iter(
        events.iter().copied().filter(|event| event.nats > 0.0 && piece.contains(&event.place)),
    );
    // A signal with many events is no likelier to break off than one with a few.
    let prior = 2.0 * PRIOR.0 / (1 + events.len()) as f64;
    let odds_at = |nats: f64| prior * (PRIOR.1 * nats).min(60.0).exp();
    let (odds, matters) = (|event: &Event| odds_at(event.nats), |nats: f64| odds_at(nats) > LEAST);
    events.retain(|event| matters(event.nats));
    if let Some(straightness) = straightness {
        events.iter_mut().for_each(|event| {
            *event = from_both_sides((*event, matters), &unfolded, &piece, straightness)
        });
        events.retain(|event| matters(event.nats));
    }
    events.sort_rising(|event| event.place as f64);
    let groups = Vec::from_iter(events.chunk_by(|a, b| b.place - a.place < 2 * (GUARD + SIDE.1)));
    let zone = |group: &[Event]| {
        group[0].place.saturating_sub(GUARD).max(piece.start)
            ..piece.end.min(group[group.len() - 1].place + GUARD)
    };
    let filled = |range: Range<usize>| without_gaps(unfolded(range));
    let sides_of = |index: usize| {
        let near = zone(groups[index]);
        let start = index.checked_sub(1).map_or(piece.start, |before| zone(groups[before]).end);
        let end = groups.get(index + 1).map_or(piece.end, |after| zone(after).start);
        [
            start.max(near.start.saturating_sub(SIDE.0))..near.start,
            near.end..end.min(near.end + SIDE.0),
        ]
    };
    let weighed = |(index, group): (usize, &&[Event])| {
        let (near, sides) = (zone(group), sides_of(index).map(filled));
        let of_break = group.iter().map(odds).fold(0.0, f64::max);
        let (at, odds) = weigh(of_break, &filled(near.clone()), sides, straightness.is_some());
        Doubt { rival: Rival::Slip(near.start + at), span: near, odds }
    };
    let mut found: Vec<Doubt> = groups.iter().enumerate().map(weighed).collect();
    // A signal that has no baseline between its breaks may have the same one before and after them.
    if let [first, _, ..] = &mut found[..] {
        let ([before, _], [_, after]) = (sides_of(0), sides_of(groups.len() - 1));
        if before.len().min(after.len()) >= SIDE.1 {
            first.odds += Change::between([before, after].map(filled), Degree::Level)
                .rival_odds::<T>(events.iter().map(odds).sum());
        }
    }
    found
}

/// Where among the samples `near` it a break with these `odds` lies, and the odds of its rivals.
fn weigh<T: Sample>(odds: f64, near: &[T], sides: [Vec<T>; 2], is_confirmed: bool) -> (usize, f64) {
    /// The share of breaks that hide folds of which neither side shows any sign, if the signal only
    /// turns a corner: where that has been seen from both sides, and where from one.
    const HIDDEN: [f64; 2] = [0.001, 0.1];
    /// In folds squared, the variance of a side at which a break may move by a fold, and by several.
    const SWINGS: [f64; 2] = [0.05, 0.5];
    // What begins anew jumps by about as much as it swings.
    let variance = |side: &Vec<T>| power_about_mean(side);
    let swing = sides.iter().filter(|side| !side.is_empty()).map(variance).fold(0.0, f64::max);
    let [moves, moves_far] = SWINGS.map(|enough| swing / (swing + enough));
    let ((at, jump), odds) = (sharpest(near, &sides), odds * moves);
    let share = HIDDEN[usize::from(!is_confirmed)] + jump * moves_far;
    let hidden = (share * odds).min(1.0);
    let may_tell = hidden < 1.0 && sides.iter().all(|side| side.len() >= SIDE.1) && work::is_left();
    (at, hidden + if may_tell { across(sides, odds) } else { 0.0 })
}

/// The odds of the rivals that the two `sides` of a break speak for, where the break itself has these `odds`.
fn across<T: Sample>(sides: [Vec<T>; 2], odds: f64) -> f64 {
    work::charge(200 * (sides[0].len() + sides[1].len()));
    let of_baselines = of_baselines(sides.clone(), odds);
    let of_cycles = |side: Vec<T>| {
        let mut simpler = side.clone();
        let risk = cycles::remove(&mut simpler, side.len());
        if simpler == side { risk.chance() } else { 1.0 - risk.chance() }
    };
    let of_cycles = if odds > DEFAULT_MAX_RISK / 2.0 {
        odds.min(1.0) * sides.into_iter().map(of_cycles).sum::<f64>()
    } else {
        0.0
    };
    of_baselines + of_cycles
}

/// The same for the rivals that would give the two `sides` one slope, or one level.
pub(super) fn of_baselines<T: Sample>(sides: [Vec<T>; 2], odds: f64) -> f64 {
    let slopes = Change::between(sides.each_ref().map(|side| differences(side)), Degree::Slope);
    slopes.rival_odds::<T>(odds) + Change::between(sides, Degree::Level).rival_odds::<T>(odds)
}

/// A break is a surprise from either side, where the start of a burst is so only from before it.
/// It looks no further once the surprise no longer `matters`.
fn from_both_sides<T: Sample>(
    (event, matters): (Event, impl Fn(f64) -> bool),
    unfolded: impl Fn(Range<usize>) -> Vec<T>,
    piece: &Range<usize>,
    straightness: Straightness,
) -> Event {
    /// In samples: what a model learns from, the least that does, and how far it may place the event.
    const LEARNT: (usize, usize) = (256, 48);
    const REACH: usize = 12;
    let around = |before: usize, after: usize| {
        unfolded(
            event.place.saturating_sub(before).max(piece.start)..piece.end.min(event.place + after),
        )
    };
    let mut views = [around(REACH, LEARNT.0), around(LEARNT.0, REACH)];
    mirror(&mut views[0]);
    let mut nats = event.nats;
    for surprise in [steady_surprise_at_end, surprise_at_end] {
        for samples in views.iter().filter(|samples| samples.len() >= LEARNT.1) {
            if matters(nats) && work::is_left() {
                nats = nats.min(surprise(samples, 3 * REACH, straightness));
            }
        }
    }
    Event { nats, ..event }
}

/// The sample of those `near` an event before which the signal is least in line with itself, and
/// the chance that it jumps there, where at a corner it would only bend.
fn sharpest<T: Sample>(near: &[T], sides: &[Vec<T>; 2]) -> (usize, f64) {
    /// In standard deviations of the usual bend, a jump that is as likely real as not.
    const CLEAR: f64 = 5.0;
    let bends_of = |samples: &[T]| differences(&differences(samples));
    // A pulse bends most just after its corner, so the usual is also read there.
    let [before, after] = sides;
    let beside =
        [&before[before.len().saturating_sub(SIDE.1)..], &after[..after.len().min(SIDE.1)]];
    let mean_square =
        |samples: &[T]| energy(&bends_of(samples)) / samples.len().saturating_sub(2).max(1) as f64;
    let usual =
        [&before[..], after].into_iter().chain(beside).map(mean_square).fold(1e-20, f64::max);
    let bends = bends_of(near);
    let roughness = |m: &usize| bends[m - 2].power() + bends[m - 1].power();
    let Some(at) = (2..=bends.len()).max_by(|a, b| roughness(a).total_cmp(&roughness(b))) else {
        return (0, 0.0);
    };
    // A jump bends the signal one way and then back.
    let reversal = |pair: &[T]| {
        if (pair[0] * pair[1].conjugate()).widen().re < 0.0 {
            pair[0].power().min(pair[1].power())
        } else {
            0.0
        }
    };
    let odds =
        (bends.windows(2).map(reversal).fold(0.0, f64::max) / (CLEAR * CLEAR * usual)).powi(3);
    (at, odds / (1.0 + odds))
}

fn without_gaps<T: Sample>(mut samples: Vec<T>) -> Vec<T> {
    let missing = missing_in(&samples);
    fill_by_prediction(&mut samples, &missing);
    samples
}
