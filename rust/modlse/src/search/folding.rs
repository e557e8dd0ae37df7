//! Decides which fold steps to search at, and what the outcome says of the threshold.

use super::budget::Brief;
use super::choice::beats;
use super::rounds::search;
use super::solution::{Folding, Solution};
use super::suspicion::{Suspicion, has_only_edges, hidden_cycle, lone_fold, span_of, suspicion};
use crate::converter::{Appearance, Extent, Hypothesis, Intake, Record, Scale, UNIT, appearance};
use crate::math::{numerators, work};
use crate::verify::{Candidate, Evidence, Risk, Rival, by_prediction, first_predictor};
use crate::{Result, Sample, repair};

/// As a share of the step given, the span under which samples did not fold at it.
pub(super) const NARROW: f64 = 0.8;
/// A bulk that differs from the step given by this share of it is searched at too, if it is at
/// least `LEAST_BULK` of it.
const OFF: f64 = 0.03;
const LEAST_BULK: f64 = 0.6;
/// Noise after the fold widens the bulk, so this share of it is tried as the step too.
const LESS_NOISE: f64 = 0.8;
/// A step under this share of the full range would make most of that range glitches.
const LEAST_STEP: f64 = 0.3;
/// The share of the effort, or of an effort of 1, that samples get if they look like noise.
const GLANCE: f64 = 0.015;
/// How much likelier they must then be unfolded than as they are: so many nats, and so many a part.
const CONVINCING: (f64, f64) = (15.0, 0.1);
/// In folds, the least that a signal spans if it was folded.
const LEAST_SPAN: f64 = 0.9;

type Outcome<'a, T> = Result<(Candidate<'a, T>, Folding)>;

/// The counts of the samples, as far as prediction and a few lines can tell.
pub(crate) fn solve<'a, T: Sample>(
    intake: &'a Intake<'_, T>,
    brief: &Brief,
) -> Result<Solution<'a, T>> {
    // A search that could take all the work would leave none to fit its lines.
    let (found, folding) = work::within(work::left() / 2.0, || at_any_step(intake, brief))?;
    let rejoined = (folding != Folding::Plain).then(|| repair::jumps_by_prediction(&found));
    Ok(Solution::new(rejoined.flatten().unwrap_or(found), folding))
}

fn at_any_step<'a, T: Sample>(intake: &'a Intake<'_, T>, brief: &Brief) -> Outcome<'a, T> {
    let (given, extent) = (&*intake.samples, &intake.extent);
    let as_they_are = || never_folded(given, brief.step, extent, None);
    intake.require_searchable(brief.step)?;
    if extent.is_flat() {
        return Ok(as_they_are());
    }
    let is_narrow = brief.step.is_none_or(|step| extent.full < NARROW * step);
    if brief.is_unfolded || is_narrow && has_only_edges(given, extent) {
        return Ok((as_they_are().0, Folding::Plain));
    }
    let Some(step) = brief.step else { return at_own_range(intake, brief) };
    if !is_narrow {
        return at_given_step(intake, brief, step, None);
    }
    // Folds at the samples' own range, as when twice the threshold is given, also cross half the step.
    let own = at_own_range(intake, brief)?;
    let Some(suspected) = suspicion(given, extent, step) else { return Ok(own) };
    let other = at_given_step(intake, brief, step, Some(suspected))?;
    let is_better = match own.1 {
        Folding::Never | Folding::Plain => false,
        _ if other.1.is_never() => own.0.is_reliable() || other.0.is_reliable(),
        _ => (own.0.is_reliable() || !other.0.is_reliable()) && beats(&own.0, &other.0),
    };
    Ok(if is_better { own } else { other })
}

/// For samples that fill the range of `step`, or are `suspected` to have folded at it all the same.
fn at_given_step<'a, T: Sample>(
    intake: &'a Intake<'_, T>,
    brief: &Brief,
    step: f64,
    suspected: Option<Suspicion>,
) -> Outcome<'a, T> {
    let (given, extent) = (&*intake.samples, &intake.extent);
    let mut scales = vec![Scale::new(extent.centre, step)];
    let seems_off = (extent.bulk / step - 1.0).abs() > OFF && extent.bulk > LEAST_BULK * step;
    if seems_off && suspected.is_none() && extent.cycle(given).is_none() {
        scales.push(Scale::guessed(extent.centre, extent.bulk, brief.step));
    }
    Ok(match (search(intake, &scales, brief)?, suspected) {
        (Some(found), _) if !found.hypothesis().has_folds() => (found, Folding::Never),
        // Samples that keep clear of the threshold are given no folds on a guess.
        (Some(found), Some(Suspicion::Cycle(period))) if !found.is_reliable() => {
            never_folded(given, brief.step, extent, Some(period))
        }
        (found, _) => (found.unwrap_or_else(|| unsolved(given, scales[0])), Folding::Folded),
    })
}

/// For samples with no step given, or that fall far short of it: searches at the steps that their
/// own range suggests, as hard as they look folded.
fn at_own_range<'a, T: Sample>(intake: &'a Intake<'_, T>, brief: &Brief) -> Outcome<'a, T> {
    let (given, extent) = (&*intake.samples, &intake.extent);
    let as_they_are = |cycle: Option<usize>| never_folded(given, brief.step, extent, cycle);
    let (look, hidden) = (appearance(given, extent), hidden_cycle(given, extent, brief.step));
    let effort = match look {
        Appearance::Folded | Appearance::Flattened => 1.0,
        _ if hidden.is_some() => 1.0,
        Appearance::Noisy => GLANCE.max((GLANCE / brief.effort).min(1.0)),
        Appearance::NeverFolded => return Ok(as_they_are(None)),
    };
    let tied = hidden.filter(|hidden| hidden.is_scrambled).map(|hidden| hidden.period);
    let guesses = [extent.bulk, extent.full, LESS_NOISE * extent.bulk].into_iter();
    let guesses = guesses.filter(|&step| step > LEAST_STEP * extent.full);
    let wrapped = extent.type_range(given).filter(|_| brief.step.is_none());
    let scales: Vec<Scale<T>> = (wrapped.map(|step| Scale::new(extent.centre, step)).into_iter())
        .chain(guesses.map(|step| Scale::guessed(extent.centre, step, brief.step)))
        .collect();
    let found = search(intake, &scales, &brief.with_effort(effort))?;
    let is_suggested = matches!(look, Appearance::Folded | Appearance::Flattened) || tied.is_some();
    let doubtful = brief.step.map_or(Folding::Folded, |_| Folding::Narrow(extent.bulk / 2.0));
    let Some(found) = found else {
        let scale = brief.step.map_or(scales[0], |step| Scale::new(extent.centre, step));
        return Ok(if is_suggested {
            (unsolved(given, scale), doubtful)
        } else {
            as_they_are(None)
        });
    };
    let (mut found, evidence, lasting) = found.into_parts();
    // A threshold that was given stands against a sawtooth, which unfolds to a straight line.
    let span = found.with_unfolded(|samples| span_of(samples, brief.step.is_some()));
    if !found.has_folds() && look == Appearance::Flattened {
        return Ok((unsolved(given, found.record.scale()), doubtful));
    }
    // Edges carry the rest of the signal past both ends of a step, and folds do not.
    let step = found.record.scale().step;
    let keeps_inside = brief.step.is_none() && extent.full / step - 1.0 < 0.5 * span;
    let has_edges = span < LEAST_SPAN && !keeps_inside || brief.step == Some(step);
    if (!found.has_folds() || has_edges) && evidence.has_signal() {
        // Folds that are few enough pass for glitches, or for a step that is too small.
        if let Some(m) = lone_fold(&found, extent).filter(|_| tied.is_none()) {
            let (plain, folding) = as_they_are(None);
            let (plain, evidence, _) = plain.into_parts();
            return Ok((Candidate::new(plain, evidence, Risk::tie(Rival::Slip(m))), folding));
        }
        return Ok(as_they_are(tied));
    }
    // With the step free too, a cycle of one or two frequencies has nothing left to check it by.
    let cycle = extent.cycle(given).filter(|&period| numerators::<f64>(period).count() <= 2);
    let found = Candidate::new(found, evidence, lasting.and(tie_of(cycle)));
    Ok(match found.is_reliable() {
        _ if !is_suggested && !is_convincing(&found, look) => as_they_are(None),
        true => (found, Folding::Folded),
        false => (found, doubtful),
    })
}

fn is_convincing<T: Sample>(found: &Candidate<'_, T>, look: Appearance) -> bool {
    let plain = Hypothesis::no_folds(found.record().afresh()).interpolated();
    let as_they_are = by_prediction(&plain, first_predictor(&plain)).nats;
    let least = CONVINCING.0 + CONVINCING.1 * (plain.len() * T::PARTS) as f64;
    // A tie is no better than samples that are a signal as they are, but it is better than noise.
    found.evidence().nats > as_they_are + least
        && (found.tie().is_none() || look == Appearance::Noisy)
}

fn tie_of(period: Option<usize>) -> Risk {
    period.map_or(Risk::default(), |period| Risk::tie(Rival::Cycle(period)))
}

/// `cycle` is a period in which folds could hide.
fn never_folded<'a, T: Sample>(
    given: &'a [T],
    step: Option<f64>,
    extent: &Extent<T>,
    cycle: Option<usize>,
) -> (Candidate<'a, T>, Folding) {
    let step = step.unwrap_or(if extent.is_flat() { 1.0 } else { UNIT * extent.full });
    let record = Record::new(given, Scale::exact(extent.centre, step));
    let found = Hypothesis::no_folds(record).interpolated();
    // The counts need no evidence, but the record may still jump in time.
    let bursts = by_prediction(&found, first_predictor(&found)).bursts;
    let evidence = Evidence { bursts, ..Evidence::default() };
    (Candidate::new(found, evidence, tie_of(cycle)), Folding::Never)
}

/// The samples as they are, with nothing to say for them.
fn unsolved<T: Sample>(given: &[T], scale: Scale<T>) -> Candidate<'_, T> {
    let found = Hypothesis::no_folds(Record::new(given, scale));
    Candidate::new(found, Evidence::none(), Risk::default())
}
