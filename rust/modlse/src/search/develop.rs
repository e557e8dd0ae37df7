//! From a seed to a verdict on the whole record: track, verify, and repair what is in doubt.

use super::choice::{beats, better};
use crate::acquire::Seed;
use crate::converter::{Hypothesis, Record};
use crate::math::Predictor;
use crate::track::Shapes;
use crate::verify::{Candidate, Reason, Rival};
use crate::{Sample, repair, track, verify};

/// In samples. A seed first grows this far each way, to settle the step and its rivals cheaply.
const TRIAL_REACH: usize = 2048;
/// The fewest samples whose middle half shows a decay or a chirp.
const LEAST_FOR_SHAPES: usize = 96;
/// In folds squared. Under this variance, the place that is most in doubt stands out.
const QUIET: f64 = 0.008;
/// Over this one, a predictor slips every few hundred samples.
const NOISY: f64 = 0.02;

/// What became of a seed. To weigh the rivals of counts that have slipped is dear, and no use if
/// another seed does better. So those come back unjudged, with their evidence in nats.
pub(super) enum Developed<'a, T> {
    Judged(Box<Candidate<'a, T>>),
    /// At one place or a few, which may be damage in the record.
    Slipped(Hypothesis<'a, T>, f64),
    /// Again and again, in heavy noise.
    Noisy(Hypothesis<'a, T>, f64),
}

/// The seed `is_alone` if there is no other unfolding to weigh it against.
pub(super) fn develop<'a, T: Sample>(
    record: &Record<'a, T>,
    seed: Seed<T>,
    is_alone: bool,
) -> Option<Developed<'a, T>> {
    let (start, end) = (seed.stretch.start, seed.stretch.end());
    let trial = start.saturating_sub(TRIAL_REACH)..record.len().min(end + TRIAL_REACH);
    let found = track::grow(record.clone(), seed, trial.clone());
    let judged = |found: Candidate<'a, T>| Developed::Judged(found.into());
    let may_be_quick = is_alone && found.is_whole() && !record.scale().is_measured();
    if let Some(quick) = may_be_quick.then(|| verify::quick_predictor(&found)).flatten() {
        return judge(found, Some(quick)).map(judged);
    }
    let predictor = verify::first_predictor(&found);
    let (is_noisy, nats) = (predictor.variance > NOISY, predictor.evidence(found.len()));
    let by_lines = match (LEAST_FOR_SHAPES..trial.len()).contains(&found.len()) {
        _ if is_noisy => repair::from_calmest_parts(&found).find(Candidate::is_reliable),
        true => repair::from_middle(&found).filter(Candidate::is_reliable),
        false => None,
    };
    // Corners trouble a predictor too, and counts that are smooth throughout always get a verdict.
    let is_rough = || !(found.is_whole() && found.is_smooth());
    let has_slipped =
        || !found.record.glitches().is_empty() || verify::has_slipped(&found, &predictor);
    Some(match by_lines {
        Some(found) => judged(found),
        None if is_noisy && is_rough() => Developed::Noisy(found, nats),
        None if has_slipped() && is_rough() => Developed::Slipped(found, nats),
        None => judged(judge(found, None)?),
    })
}

/// Takes counts that were grown from a seed over the rest of the record, and to a verdict. Their
/// `quick` predictor, if they have one, will do unless they have rivals.
pub(super) fn judge<'a, T: Sample>(
    found: Hypothesis<'a, T>,
    quick: Option<Predictor<T>>,
) -> Option<Candidate<'a, T>> {
    let count = found.record.len();
    let tried = found.len();
    let grown = quick.as_ref().map(|_| found.counts.values.clone());
    let (found, mut lasting) = repair::simplest(found);
    let is_same = grown.is_some_and(|grown| grown == found.counts.values);
    let (found, predictor) = match quick.filter(|_| is_same && lasting.doubt().is_none()) {
        Some(predictor) => (found, predictor),
        None => repair::mend_glitches(found),
    };
    let (mut found, mut predictor) = repair::correct_step_by_prediction(found, predictor);
    let mut calms = Vec::new();
    if tried < count {
        (found, calms) = track::resume(found);
        if found.len() > tried && (lasting.doubt().is_some() || tried < TRIAL_REACH) {
            (found, lasting) = repair::simplest(found);
            calms.clear();
        }
        predictor = verify::first_predictor(&found);
    }
    let evidence = verify::by_prediction_beside(&found, predictor, &calms);

    // Shapes would make a tie look likelier than any rival that only a predictor has judged.
    let shapes = if lasting.doubt().is_some() { Shapes::Steady } else { Shapes::Exponential };
    if !found.is_whole() {
        let by_lines = best_along_lines(&found, None, shapes);
        let lines_hold = by_lines.as_ref().is_some_and(|rival| rival.evidence().has_signal());
        return match lines_hold || !evidence.has_signal() {
            true => by_lines,
            false => Some(repair::reacquire(&found, evidence, lasting)),
        };
    }
    let found = Candidate::new(found, evidence, lasting);
    // Lines have already had their say on a cycle, and would give the same counts again.
    let only_ties = matches!(found.tie(), Some(Rival::Cycle(_)))
        && found.evidence().is_sure()
        && found.verdict().reasons().len() == 1;
    if found.is_reliable() || only_ties {
        return Some(found);
    }
    let by_lines = best_along_lines(found.hypothesis(), trouble(&found), shapes);
    Some(by_lines.filter(|rival| beats(rival, &found)).unwrap_or(found))
}

/// The place that is most in doubt, if one stands out.
fn trouble<T: Sample>(found: &Candidate<'_, T>) -> Option<usize> {
    let reasons = found.verdict().reasons();
    let glitch = reasons.iter().find(|reason| matches!(reason, Reason::DoubtfulGlitch { .. }));
    let place = glitch.into_iter().chain(reasons).find_map(Reason::sample);
    place.filter(|_| found.evidence().variance < QUIET)
}

/// The first that is reliable, or else the best.
fn best_along_lines<'a, T: Sample>(
    known: &Hypothesis<'a, T>,
    trouble: Option<usize>,
    shapes: Shapes,
) -> Option<Candidate<'a, T>> {
    let mut best = None;
    for found in repair::along_lines(known, trouble, shapes) {
        if found.is_reliable() {
            return Some(found);
        }
        best = Some(better(best, found));
    }
    best
}
