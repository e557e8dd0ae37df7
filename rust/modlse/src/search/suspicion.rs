//! What suggests folds in samples that keep clear of the threshold given, or have none.

use crate::Sample;
use crate::converter::{Extent, Hypothesis, Record, Scale};
use crate::lines::find_lines;
use crate::math::{energy, is_missing, largest_part, mean};
use crate::verify::{Rival, Rivals, rivals};

/// The samples in which a cycle is sought.
const HEAD: usize = 2048;
/// A chance that is not worth a search.
const UNLIKELY: f64 = 4e-3;
/// A signal that passes the threshold this often leaves some sample near it.
const MANY_CROSSINGS: usize = 8;
/// As a share of the step given, a span too small for that step to be a slip of the pen; and as a
/// share of the samples' own range, what is left of a square wave without its edges.
const FAR_INSIDE: f64 = 0.3;
/// In samples. Any shorter cycle is a tone or two, so nothing in it suggests folds.
const LEAST_HIDING: usize = 5;

/// How folds at the step given may have left the samples in a narrow range by chance.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Suspicion {
    /// They repeat after so many samples, and so take few values.
    Cycle(usize),
    /// The signal stepped over the threshold only a few times.
    Crossings,
}

pub(super) fn suspicion<T: Sample>(
    given: &[T],
    extent: &Extent<T>,
    step: f64,
) -> Option<Suspicion> {
    let crosses = |pair: &&[T]| largest_part(pair[1] - pair[0]) > 0.5 * step;
    if (1..MANY_CROSSINGS).contains(&given.windows(2).filter(crosses).take(MANY_CROSSINGS).count())
    {
        return Some(Suspicion::Crossings);
    }
    // Half of a tone's values are the negatives of the others.
    let by_chance = |period: usize| (extent.full / step).powi((period / 2) as i32) > UNLIKELY;
    let Rivals { simpler, risk } = by_chance(2).then(|| rivals_at(given, extent.centre, step))?;
    let period = match risk.doubt() {
        Some(Rival::Cycle(period)) => period,
        _ => simpler.and(extent.cycle(given))?,
    };
    by_chance(period).then_some(Suspicion::Cycle(period))
}

/// A cycle in which folds of the samples' own range could hide from a predictor.
#[derive(Debug, Clone, Copy)]
pub(super) struct Hidden {
    pub period: usize,
    /// Whether its values are likelier to come from folds than from lines.
    pub is_scrambled: bool,
}

pub(super) fn hidden_cycle<T: Sample>(
    given: &[T],
    extent: &Extent<T>,
    step: Option<f64>,
) -> Option<Hidden> {
    let may_be_a_slip =
        step.is_none_or(|step| extent.full > FAR_INSIDE * step) && !is_pure(given, extent);
    let Rivals { simpler, risk } =
        may_be_a_slip.then(|| rivals_at(given, extent.centre, extent.full))?;
    match risk.doubt() {
        Some(Rival::Cycle(period)) if period >= LEAST_HIDING => {
            Some(Hidden { period, is_scrambled: risk.odds() > 1.0 })
        }
        _ => simpler.map(|_| Hidden { period: 1, is_scrambled: false }),
    }
}

/// Folds would not leave something so near one tone.
fn is_pure<T: Sample>(given: &[T], extent: &Extent<T>) -> bool {
    /// The samples that are looked at, and the share of their power that may be left.
    const START: usize = 256;
    const IMPURITY: f64 = 0.01;
    let start =
        head(&given[..given.len().min(START)], extent.centre, extent.full).into_stretch().1.samples;
    let power = energy(&start) - mean(&start).power() * start.len() as f64;
    find_lines(&start, 1).energy < IMPURITY * power
}

fn head<T: Sample>(given: &[T], centre: T, step: f64) -> Hypothesis<'_, T> {
    let record = Record::new(&given[..given.len().min(HEAD)], Scale::exact(centre, step));
    Hypothesis::no_folds(record).interpolated()
}

fn rivals_at<T: Sample>(given: &[T], centre: T, step: f64) -> Rivals<T> {
    rivals(&head(given, centre, step))
}

/// Whether nearly all the samples lie at the two ends of their range, as in a square wave, which
/// unfolding would leave nothing of. A short cycle may do so by chance.
pub(super) fn has_only_edges<T: Sample>(given: &[T], extent: &Extent<T>) -> bool {
    /// The share of the samples that may be caught on an edge.
    const ON_EDGES: usize = 16;
    let is_between = |own: &&T| {
        let parts = ((**own - extent.centre) / extent.bulk).map_parts(|part| 0.5 - part.abs());
        !is_missing(parts) && largest_part(parts) > FAR_INSIDE / 2.0
    };
    let between = given.iter().filter(is_between).take(given.len() / ON_EDGES + 1).count();
    // A pulse out of silence has one end, and little but its slopes besides.
    let has_end = |side: f64| {
        let is_there =
            |own: &&T| side * (**own - extent.centre).widen().re > 0.0 && !is_between(own);
        given.iter().filter(is_there).nth(between).is_some()
    };
    between <= given.len() / ON_EDGES
        && has_end(1.0)
        && has_end(-1.0)
        && extent.bulk > 0.0
        && extent.cycle(given).is_none_or(|period| period > 2 * LEAST_HIDING)
}

/// A sample that lies at one end of the range, and belongs at the other.
pub(super) fn lone_fold<T: Sample>(found: &Hypothesis<'_, T>, extent: &Extent<T>) -> Option<usize> {
    const ACROSS: f64 = 0.9;
    let (record, samples) = (&found.record, found.unfolded(found.range()));
    let moves: Vec<T> =
        samples.iter().zip(record.measured(found.range())).map(|(&y, x)| y - x).collect();
    let is_glitch = |m: &usize| !record.lacks(*m);
    let usual = found.counts.values[found.len() / 2];
    let across = ACROSS * extent.full / record.scale().step;
    record
        .left_out()
        .into_iter()
        .filter(is_glitch)
        .find(|&m| largest_part(moves[m] - usual) > across)
}

/// The range of the `samples`, or if it is less, that `about_a_line` through their ends.
pub(super) fn span_of<T: Sample>(samples: &[T], about_a_line: bool) -> f64 {
    let slope = (samples[samples.len() - 1] - samples[0]) / (samples.len() - 1) as f64;
    let level = |(m, &sample): (usize, &T)| sample - slope * m as f64;
    let tilted = || Extent::of(&samples.iter().enumerate().map(level).collect::<Vec<T>>()).full;
    Extent::of(samples).full.min(if about_a_line { tilted() } else { f64::MAX })
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::math::test_signals::tones;

    #[test]
    fn a_small_tone_is_suspect_only_on_a_fraction_of_the_rate() {
        let look = |omega: f64| {
            let samples: Vec<f64> = tones(&[(omega, 0.2)], 500, 0.002);
            suspicion(&samples, &Extent::of(&samples), 1.0)
        };
        assert_eq!([0.7, TAU / 4.0].map(look), [None, Some(Suspicion::Cycle(4))]);
    }

    #[test]
    fn a_square_wave_has_only_edges() {
        let tone: Vec<f64> = tones(&[(0.1, 1.0)], 500, 0.0);
        let square: Vec<f64> = tone.iter().map(|y| y.signum() + 0.01 * y).collect();
        assert_eq!(
            [tone, square].map(|own| has_only_edges(&own, &Extent::of(&own))),
            [false, true]
        );
    }
}
