//! The search: round after round, acquire seeds, develop each, and keep the best.

use super::budget::{Budget, SearchOptions, WORK_A_ROUND};
use log::debug;
use std::collections::HashSet;

use super::develop::{Developed, develop, settle};
use super::schedule::{CAREFUL_ROUNDS, OPENING, sources};
use crate::acquire::{Acquirer, Source, Tied};
use crate::converter::{Hypothesis, Intake, Record, Scale};
use crate::decode::Rival;
use crate::math::work;
use crate::pieces::longest_section;
use crate::verify::{Candidate, agrees, better};
use crate::{Result, Sample};

/// A record with fewer parts than this has many plausible unfoldings, so the first does not end the search.
const SHORT: usize = 200;

/// Samples whose range is within this share of the step given bear it out.
const FILLED: f64 = 0.06;

/// The search at one supposed fold step.
struct Lane<'a, T> {
    record: Record<'a, T>,
    acquirer: Acquirer<'a, T>,
    rounds: usize,
    best: Option<Candidate<'a, T>>,
    /// In nats, the best evidence of any doubtful counts that were judged.
    best_doubtful: f64,
    /// The samples of a section that ends the search.
    enough: usize,
    /// The digests of the counts that seeds have grown to.
    seen: HashSet<u64>,
}

/// The best unfolding at any of the `scales`, of which the first is the likeliest. `None` if
/// nothing explains the samples better than noise.
pub(super) fn search<'a, T: Sample>(
    intake: &'a Intake<'_, T>,
    scales: &[Scale<T>],
    options: &SearchOptions,
) -> Result<Option<Candidate<'a, T>>> {
    // With the step in doubt too, samples as they are may pass for a signal and still be folded.
    let fills_the_step = (intake.extent.full / scales[0].step - 1.0).abs() < FILLED;
    let enough = options.enough_of(intake.given.len());
    let is_final = |best: &Candidate<'_, T>, rounds: usize| {
        let is_step_known = options.step == Some(scales[0].step)
            && (best.is_reliable() || scales.len() == 1 || fills_the_step);
        (best.is_reliable() || enough < best.record().len() && longest_section(best) >= enough)
            && (best.record().len() * T::PARTS >= SHORT || rounds >= CAREFUL_ROUNDS)
            && (is_step_known || best.hypothesis().has_folds())
    };
    let mut budget = Budget::new(options, intake.given.len(), scales.len());
    let mut lanes: Vec<_> = scales.iter().map(|&scale| Lane::new(intake, scale, options)).collect();
    loop {
        let turn = budget.next_turn();
        let (lane, before) = (&mut lanes[turn], work::spent());
        for source in sources(lane.rounds, T::PARTS) {
            if lane.try_seeds(source, &is_final) {
                break;
            }
        }
        lane.rounds += 1;
        work::charge(WORK_A_ROUND);
        budget.account(turn, (work::spent() - before) as usize, lane.best.as_ref());
        let is_found = lane.best.as_ref().is_some_and(|best| is_final(best, lane.rounds));
        if is_found || !work::is_left() || budget.is_spent() && lanes[0].rounds >= OPENING.len() {
            break;
        }
    }
    work::check()?;
    let found =
        lanes.into_iter().flat_map(|lane| lane.best).filter(|best| best.evidence().nats > 0.0);
    Ok(found.fold(None, |old, new| Some(better(old, new))))
}

impl<'a, T: Sample> Lane<'a, T> {
    fn new(intake: &'a Intake<'_, T>, scale: Scale<T>, options: &SearchOptions) -> Self {
        let acquirer =
            Acquirer::new(intake.moving_record(scale), options.band, options.remembered.clone());
        Self {
            record: intake.record(scale),
            acquirer,
            rounds: 0,
            best: None,
            best_doubtful: 0.0,
            enough: options.enough_of(intake.given.len()),
            seen: HashSet::new(),
        }
    }

    /// Develops the seeds of a `source` until the best unfolding `is_final`. Says whether it is.
    fn try_seeds(
        &mut self,
        source: Source,
        is_final: &impl Fn(&Candidate<'_, T>, usize) -> bool,
    ) -> bool {
        let Self { record, acquirer, rounds, best, best_doubtful, enough, seen } = self;
        let ends_with = |found: Candidate<'a, T>, best: &mut Option<Candidate<'a, T>>| {
            let kept = better(best.take(), found);
            is_final(best.insert(kept), *rounds)
        };
        let mut doubtful = None;
        for seed in acquirer.seeds(source, tied(best, record)) {
            let is_known = |best: &Candidate<'_, T>| {
                best.hypothesis().is_whole() && agrees(best, &seed.stretch)
            };
            if best.as_ref().is_some_and(is_known) {
                continue;
            }
            let mut judged = None;
            debug!(
                "round {rounds} at a step of {:.6}: a seed from {source:?}",
                record.scale().step
            );
            match develop(record, seed, *enough, seen) {
                Some(Developed::Judged(found)) => judged = Some(*found),
                Some(Developed::Doubtful(found, nats)) if nats > *best_doubtful => {
                    (doubtful, *best_doubtful) = (Some(*found), nats)
                }
                _ => {}
            }
            if judged.is_some_and(|found| ends_with(found, best)) {
                return true;
            }
            if !work::is_left() {
                break;
            }
        }
        let judged = doubtful.and_then(|found: Hypothesis<'a, T>| settle(found, *enough));
        judged.is_some_and(|found| ends_with(found, best))
    }
}

/// The best unfolding, if it is one of `record` and periodic rivals tie with it.
fn tied<T: Sample>(best: &Option<Candidate<'_, T>>, record: &Record<'_, T>) -> Option<Tied<T>> {
    let best = best.as_ref()?;
    let Some(Rival::Cycle(period)) = best.tie() else { return None };
    let is_usable = period <= record.len()
        && best.hypothesis().is_whole()
        && best.record().scale().step == record.scale().step;
    is_usable.then(|| Tied::new(best.hypothesis(), period))
}
