//! From a seed to a verdict on the whole record: decode, judge, and try again where there is doubt.

use std::collections::HashSet;
use std::ops::Range;

use log::debug;

use crate::acquire::Seed;
use crate::converter::{Hypothesis, Record, Scale, step_by_prediction};
use crate::decode::{Evidence, Risk, Rival, Shapes, first_predictor};
use crate::math::{MOST_ORDER, work};
use crate::pieces::{longest_section, sections};
use crate::verify::{Candidate, better};
use crate::{Sample, decode, repair};

/// In samples. A seed first grows this far each way, to settle the step and its rivals cheaply.
const TRIAL_REACH: usize = 2048;
/// The fewest samples whose middle half shows a decay or a chirp.
const LEAST_FOR_SHAPES: usize = 96;
/// In folds squared, the prediction variance over which cycle slips are expected again and again.
const NOISY: f64 = 0.02;

/// Counts whose slips have these odds are decoded again from each end.
const WORTH_DECODING: f64 = 0.1;

/// What became of a seed. To weigh the rivals of counts that have slipped is dear, and no use if
/// another seed does better. So those come back unjudged, with their evidence in nats.
pub(super) enum Developed<'a, T> {
    Judged(Box<Candidate<'a, T>>),
    Doubtful(Box<Hypothesis<'a, T>>, f64),
}

/// `None` if it comes to nothing, or to counts whose digest has been `seen`. A section of `enough`
/// samples will do for the whole.
pub(super) fn develop<'a, T: Sample>(
    record: &Record<'a, T>,
    seed: Seed<T>,
    enough: usize,
    seen: &mut HashSet<u64>,
) -> Option<Developed<'a, T>> {
    let (start, end, is_guess) = (seed.stretch.start, seed.stretch.end(), seed.score == 0.0);
    let trial = start.saturating_sub(TRIAL_REACH)..record.len().min(end + TRIAL_REACH);
    let (found, grown) = decode::grow(record.clone(), seed, trial.clone());
    debug!(
        "the seed at {start}..{end} grows over {:?}: {:.1} nats, risk {:.1e}",
        found.range(),
        grown.nats,
        grown.slips.risk().chance()
    );
    seen.insert(found.counts.digest()).then_some(())?;
    let judged = |found: Candidate<'a, T>| Developed::Judged(found.into());
    let has_a_piece = || {
        let all = sections(grown.slips.all().iter(), found.range(), 0..record.len());
        let longest = all.iter().map(Range::len).max().unwrap_or(0);
        grown.has_signal() && is_a_piece(&found, longest, enough)
    };
    if found.len() == trial.len() && grown.slips.risk().doubt().is_none() || has_a_piece() {
        return settle(found, enough).map(judged);
    }
    // Some stretch of any record is quiet by chance, so a guess must prove itself on other samples.
    if is_guess && found.len() < trial.len() && !grown.has_signal() {
        return None;
    }
    let (predictor, floor) = (first_predictor(&found), record.straightness().variance());
    let by_lines = match (LEAST_FOR_SHAPES..trial.len()).contains(&found.len()) {
        _ if predictor.variance.min(grown.variance()) > NOISY => {
            repair::from_calmest_parts(&found).find(Candidate::is_reliable)
        }
        true => repair::from_middle(&found).filter(Candidate::is_reliable),
        false => None,
    };
    let nats = predictor.evidence(found.len(), floor).max(grown.nats);
    Some(by_lines.map_or(Developed::Doubtful(found.into(), nats), judged))
}

/// Whether the counts `found` are in doubt only about their ends, where the `longest` section has `enough`
/// samples. Such a doubt is a seam, which the pieces have to weigh anyway.
fn is_a_piece<T: Sample>(found: &Hypothesis<'_, T>, longest: usize, enough: usize) -> bool {
    const NEARLY_ALL: f64 = 0.85;
    enough < found.record.len() && longest >= enough.max((NEARLY_ALL * found.len() as f64) as usize)
}

/// Takes counts that were grown from a seed over the rest of the record, and to a verdict. A section
/// of `enough` samples will do for the whole.
pub(super) fn settle<T: Sample>(
    found: Hypothesis<'_, T>,
    enough: usize,
) -> Option<Candidate<'_, T>> {
    bettered(judged(found), enough)
}

/// The same for counts that are `known` to have no ramp or cycle, and have been judged at their step.
pub(super) fn settle_again<'a, T: Sample>(known: &Candidate<'a, T>) -> Option<Candidate<'a, T>> {
    let found = known.hypothesis();
    bettered(
        if shows_another_step(found) { judged(found.clone()) } else { known.clone() },
        usize::MAX,
    )
}

fn shows_another_step<T: Sample>(found: &Hypothesis<'_, T>) -> bool {
    step_by_prediction(found, &first_predictor(found)).step != found.record.scale().step
}

/// Where the `best` so far is in doubt, it decodes again from the ends and along lines.
fn bettered<T: Sample>(mut best: Candidate<'_, T>, enough: usize) -> Option<Candidate<'_, T>> {
    let will_do =
        |own: &Candidate<'_, T>| is_a_piece(own.hypothesis(), longest_section(own), enough);
    if best.slips().odds() > WORTH_DECODING && best.has_signal() && !will_do(&best) {
        for other in from_the_ends(best.hypothesis()) {
            if !best.has_counts_of(&other) && other.len() >= best.hypothesis().len() {
                best = better(Some(best), judged(other));
            }
        }
    }
    // Lines seldom hold all through a long record that has seams.
    let is_long = best.record().len() > 4 * TRIAL_REACH && best.evidence().variance() < NOISY;
    let is_all =
        best.hypothesis().is_whole() || best.record().len() <= TRIAL_REACH && will_do(&best);
    let found = if is_all { best } else { resumed(best) };
    if will_do(&found) || is_long && longest_section(&found) >= enough {
        return Some(found);
    }
    // Shapes would make a tie look likelier than any rival that only the mixture has judged.
    let shapes = if found.tie().is_some() { Shapes::Steady } else { Shapes::Exponential };
    if !found.hypothesis().is_whole() {
        let by_lines = best_along_lines(&found, &[], shapes);
        return match by_lines.as_ref().is_some_and(Candidate::is_reliable) || !found.has_signal() {
            true => by_lines,
            false => Some(better(by_lines, found)),
        };
    }
    // Lines have already had their say on a cycle, and would give the same counts again.
    if found.is_reliable()
        || matches!(found.tie(), Some(Rival::Cycle(_))) && found.evidence().is_sure()
    {
        return Some(found);
    }
    let mut troubles = Vec::from_iter(found.evidence().events.iter().map(|event| event.place));
    if let Some(Rival::Slip(sample)) =
        found.slips().doubt().filter(|_| found.evidence().variance() < NOISY)
    {
        troubles.push(sample);
    }
    Some(match best_along_lines(&found, &troubles, shapes) {
        Some(rival) => better(Some(found), rival),
        None => found,
    })
}

/// The likeliest of the counts that differ by a ramp or a cycle, at the likeliest step.
fn judged<'a, T: Sample>(found: Hypothesis<'a, T>) -> Candidate<'a, T> {
    let (found, global_risk) = repair::simplest(found);
    let (predictor, old) = (first_predictor(&found), found.record.scale());
    let new = step_by_prediction(&found, &predictor);

    if new.step == old.step {
        return Candidate::judged(found.with_scale(new), Some(predictor), global_risk);
    }
    // An error of the step has harmonics, which can pass for a cycle.
    let rescaled = |known: Hypothesis<'a, T>, scale: Scale<T>, risk: Risk| {
        let known = known.with_scale(scale);
        let (known, risk) =
            if risk.is_negligible() { (known, risk) } else { repair::simplest(known) };
        Candidate::judged(known, None, risk)
    };
    let mut other = rescaled(found.clone(), new, global_risk);
    // The step is measured again if other samples now have a say on it.
    if found.record.left_out_count() != other.record().left_out_count() {
        let known = other.hypothesis();
        other = rescaled(
            known.clone(),
            step_by_prediction(known, &first_predictor(known)),
            other.global_risk(),
        );
    }
    if old.is_measured() {
        other
    } else {
        better(Some(Candidate::judged(found, Some(predictor), global_risk)), other)
    }
}

/// The counts that the decoder finds from each end of those `known`. What is sudden from one side
/// may be gradual from the other.
fn from_the_ends<'a, T: Sample>(known: &Hypothesis<'a, T>) -> Vec<Hypothesis<'a, T>> {
    let (range, long) = (known.range(), (known.len() / 4).min(3 * MOST_ORDER));
    let seeded = |is_end: bool| {
        let start = if is_end { range.end - long } else { range.start };
        let seed = Seed::known(known.stretch(start..start + long), long / 4);
        decode::grow(known.record.afresh(), seed, range.clone()).0
    };
    // The counts at that end may be wrong too, so they are a seed only if nothing else will do.
    let from = |is_end: bool| decode::decode_again(known, is_end).unwrap_or_else(|| seeded(is_end));
    [false, true].into_iter().take_while(|_| long > 0 && work::is_left()).map(from).collect()
}

/// Over all of the record on which lock holds.
fn resumed<T: Sample>(trial: Candidate<'_, T>) -> Candidate<'_, T> {
    let (tried, has_lost_lock) = (trial.hypothesis().len(), trial.hypothesis().len() < TRIAL_REACH);
    let had_folds = trial.hypothesis().has_folds();
    let (found, evidence, global_risk): (_, Evidence, Risk) = trial.into_parts();
    let everywhere = 0..found.record.len();
    let (found, rest) = decode::resume(found, everywhere);
    // Samples with no folds said nothing of the step.
    let shows_a_step = || !had_folds && shows_another_step(&found);
    if found.len() > tried && (global_risk.doubt().is_some() || has_lost_lock || shows_a_step()) {
        return judged(found);
    }
    Candidate::new(found, evidence.and(rest), global_risk)
}

/// The first that is reliable, or else the best.
fn best_along_lines<'a, T: Sample>(
    known: &Candidate<'a, T>,
    troubles: &[usize],
    shapes: Shapes,
) -> Option<Candidate<'a, T>> {
    /// In multiplications, fixed and for each sample. Many glitches, a tie or a break are likelier a
    /// wrong unfolding, whose endless lines would take the work of all the seeds that follow.
    const IF_SUSPECT: (f64, f64) = (2e7, 4e4);
    let limit = IF_SUSPECT.0 + IF_SUSPECT.1 * known.record().len() as f64;
    let is_suspect = !known.has_few_glitches()
        || known.tie().is_some()
        || known.breaks().odds() > WORTH_DECODING;
    work::within(if is_suspect { limit } else { f64::INFINITY }, || {
        let mut best = None;
        for found in repair::along_lines(known.hypothesis(), troubles, shapes) {
            let kept = better(best.take(), found);
            if best.insert(kept).is_reliable() {
                break;
            }
        }
        best
    })
}
