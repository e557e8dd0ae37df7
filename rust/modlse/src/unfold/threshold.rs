//! Decides which fold steps to search at, and shares the work among them.

use super::candidate::Candidate;
use super::predictor::{LONGEST, Predictor};
use super::rivals::suspect_periods;
use super::scale::{Extent, Scale};
use super::search::Search;
use super::verdict::Verdict;
use crate::error::require_positive;
use crate::options::Checked;
use crate::simd::{energy, largest_part, mean, nearest};
use crate::{Error, Result, Sample};

/// The work that an effort of 1 buys, in multiplications: about a second.
const WORK: f64 = 1.6e9;
/// What each sample adds to that, since a long record takes long to follow.
const WORK_A_SAMPLE: f64 = 1e4;

/// How the samples relate to the threshold.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Folding {
    Folded,
    /// They never reached it. With no threshold given, the scale is then only a unit.
    Never,
    /// They fill a range far narrower than the one given, whose half is this.
    Narrow(f64),
}

pub(super) fn search<T: Sample>(
    record: &[T],
    options: &Checked,
) -> Result<(Candidate<T>, Folding)> {
    let extent = Extent::of(record);
    let given = options.threshold.map(|threshold| 2.0 * threshold);
    given.map_or(Ok(()), |step| extent.require_folded_by(step))?;
    if extent.full < f64::MIN_POSITIVE {
        return Ok((never_folded(record, given, &extent), Folding::Never));
    }
    require_positive("the range of the samples", 4.0 * extent.full)?;
    let guess =
        |step: f64| Scale { doubt: 0.05, nominal: given, ..Scale::new(extent.centre, step) };
    let mut scales = Vec::new();
    let mut unfolded_tie = None;
    let narrow = given.is_none_or(|step| extent.full < 0.8 * step);
    if narrow {
        match looks_unfolded(record, &extent) {
            Some(None) if given.is_none() => {
                return Ok((never_folded(record, None, &extent), Folding::Never));
            }
            Some(None) => {}
            looks => {
                unfolded_tie = looks.flatten();
                let steps = [extent.bulk, extent.full, 0.8 * extent.bulk];
                scales
                    .extend(steps.into_iter().filter(|&step| step > 0.3 * extent.full).map(guess));
            }
        }
    }
    let doubts_given = !scales.is_empty();
    if let Some(step) = given.filter(|_| scales.is_empty()) {
        scales.push(Scale::new(extent.centre, step));
        scales.extend(
            (!narrow && (extent.bulk / step - 1.0).abs() > 0.03 && extent.bulk > 0.6 * step)
                .then(|| guess(extent.bulk)),
        );
    }
    let found = share_work(record, &scales, options)?;
    let is_folded = |found: &Candidate<T>| {
        let count = |m: usize| nearest(found.samples[m] - found.scale.to_folds(record[m]));
        let mut counts =
            (0..record.len()).filter(|m| found.glitches.binary_search(m).is_err()).map(count);
        let first = counts.next();
        counts.any(|count| Some(count) != first)
    };
    Ok(match found {
        // Unfolding that narrows the signal has only removed its own edges, as of a square wave.
        Some(found)
            if doubts_given && (!is_folded(&found) || Extent::of(&found.samples).full < 0.9) =>
        {
            (
                Candidate { tie: unfolded_tie, ..never_folded(record, given, &extent) },
                Folding::Never,
            )
        }
        Some(found) if !is_folded(&found) => (found, Folding::Never),
        Some(found) if found.is_reliable() || !doubts_given || given.is_none() => {
            (found, Folding::Folded)
        }
        Some(found) => (found, Folding::Narrow(extent.bulk / 2.0)),
        None => {
            let scale = given.map_or(scales[0], |step| Scale::new(extent.centre, step));
            let folding = if doubts_given && given.is_some() {
                Folding::Narrow(extent.bulk / 2.0)
            } else {
                Folding::Folded
            };
            (Candidate::unchanged(scale, scale.all_to_folds(record)), folding)
        }
    })
}

/// The first scale gets most of the work. The search ends early once an unfolding has taken in
/// nearly all of the record, since more work will seldom remove its doubts.
fn share_work<T: Sample>(
    record: &[T],
    scales: &[Scale<T>],
    options: &Checked,
) -> Result<Option<Candidate<T>>> {
    const QUICK_WORK: usize = 8_000_000;
    const WORK_A_POLL: f64 = 5e7;
    let budget = options.effort * (WORK + WORK_A_SAMPLE * record.len() as f64);
    let (band, mut poll) = (options.prior_band(), WORK_A_POLL);
    let mut searches = vec![Search::new(record, scales[0], band)];
    let mut limit = budget;
    loop {
        if searches.len() < scales.len() && searches[0].work > QUICK_WORK * searches.len() {
            searches.push(Search::new(record, scales[searches.len()], band));
        }
        let share = |index: usize| {
            searches[index].work.saturating_sub(QUICK_WORK) * if index == 0 { 1 } else { 8 }
        };
        let next = (0..searches.len()).rev().min_by_key(|&index| share(index)).unwrap_or(0);
        searches[next].advance();
        let work = searches.iter().map(|search| search.work as f64).sum::<f64>();
        if searches[next].best.as_ref().is_some_and(|best| {
            10 * best.held > 9 * record.len() && best.verdict.evidence > 0.2 * best.held as f64
        }) {
            limit = limit.min(work + 0.08 * budget);
        }
        if work > poll {
            poll = work + WORK_A_POLL;
            if options.interrupt.is_raised() {
                return Err(Error::Interrupted);
            }
        }
        // The rounds before the filter search are always tried.
        if searches[next].is_done() || work > limit && searches[0].round > 2 {
            let found = searches
                .into_iter()
                .filter_map(|search| search.best)
                .filter(|best| best.verdict.evidence > 0.0);
            return Ok(found.reduce(|best, next| if next.beats(&best) { next } else { best }));
        }
    }
}

fn never_folded<T: Sample>(record: &[T], step: Option<f64>, extent: &Extent<T>) -> Candidate<T> {
    let unit = if extent.full < f64::MIN_POSITIVE { 1.0 } else { 4.0 * extent.full };
    let scale = Scale::exact(extent.centre, step.unwrap_or(unit));
    let verdict = Verdict { evidence: f64::MAX, ..Verdict::default() };
    let mut found = Candidate {
        verdict,
        held: record.len(),
        ..Candidate::unchanged(scale, scale.all_to_folds(record))
    };
    found.verdict.upsets = Verdict::by_prediction(&found.samples).upsets;
    found
}

/// `Some` if nothing in the samples looks like a fold of their own range; inside it, the period
/// with which they repeat so exactly that folds could hide in it.
fn looks_unfolded<T: Sample>(record: &[T], extent: &Extent<T>) -> Option<Option<usize>> {
    let samples = Scale::exact(extent.centre, extent.full).all_to_folds(record);
    let head = &samples[..samples.len().min(4096)];
    let errors = Predictor::fit(head, LONGEST.min(head.len() / 8)).errors(&samples);
    let worst = errors.iter().map(|&error| largest_part(error)).fold(0.0, f64::max);
    let spread = (energy(&errors) / (errors.len() * T::PARTS) as f64).sqrt();
    // Folded samples fill their range evenly, with a kurtosis of 1.8; noise has 3.
    let centre = mean(&samples);
    let moment = |power: i32| {
        let part = |sample: &T| {
            T::parts(&[*sample - centre]).iter().map(|part| part.powi(power)).sum::<f64>()
        };
        samples.iter().map(part).sum::<f64>() / (samples.len() * T::PARTS) as f64
    };
    let is_noise = || moment(4) > 2.15 * moment(2).powi(2) && worst < 7.0 * spread;
    let predictable = worst < 0.55 && spread < 0.11;
    (predictable || is_noise()).then(|| suspect_periods(head).pop().filter(|&period| period > 4))
}
