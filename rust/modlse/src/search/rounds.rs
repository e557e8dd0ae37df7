//! The search: round after round, acquire seeds, develop each, and keep the best.

use super::budget::{Brief, Budget, WORK_A_ROUND};
use super::choice::{agrees, better, is_final};
use super::develop::{Developed, develop, judge};
use super::schedule::{OPENING, sources};
use crate::acquire::{Acquirer, Source, Tied};
use crate::converter::{Hypothesis, Intake, Record, Scale};
use crate::math::work;
use crate::verify::{Candidate, Rival};
use crate::{Result, Sample};

/// The search at one supposed fold step.
struct Lane<'a, T> {
    record: Record<'a, T>,
    acquirer: Acquirer<'a, T>,
    rounds: usize,
    best: Option<Candidate<'a, T>>,
    /// Counts in heavy noise, which are judged at the end if nothing better has turned up.
    noisy: Unjudged<'a, T>,
}

/// The likeliest of some counts, with its evidence in nats.
type Unjudged<'a, T> = Option<(Hypothesis<'a, T>, f64)>;

/// The best unfolding at any of the `scales`, of which the first is the likeliest. `None` if
/// nothing explains the samples better than noise.
pub(super) fn search<'a, T: Sample>(
    intake: &'a Intake<'_, T>,
    scales: &[Scale<T>],
    brief: &Brief,
) -> Result<Option<Candidate<'a, T>>> {
    // With the step in doubt too, samples as they are may pass for a signal and still be folded.
    let is_final = |best: &Candidate<'_, T>, rounds: usize| {
        is_final(best, rounds)
            && (brief.step == Some(scales[0].step) || best.hypothesis().has_folds())
    };
    let mut budget = Budget::new(brief, intake.given.len(), scales.len());
    let mut lanes: Vec<_> =
        scales.iter().map(|&scale| Lane::new(intake.record(scale), brief)).collect();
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
    let is_settled = lanes.iter().flat_map(|lane| &lane.best).any(Candidate::is_reliable);
    let found = lanes.into_iter().flat_map(|Lane { best, noisy, .. }| {
        let to_beat = best.as_ref().map_or(f64::MIN, |best| best.evidence().nats);
        let noisy = noisy.filter(|own| !is_settled && own.1 > to_beat && work::is_left());
        best.into_iter().chain(noisy.and_then(|(found, _)| judge(found, None)))
    });
    Ok(found
        .filter(|best| best.evidence().nats > 0.0)
        .fold(None, |old, new| Some(better(old, new))))
}

impl<'a, T: Sample> Lane<'a, T> {
    fn new(record: Record<'a, T>, brief: &Brief) -> Self {
        let acquirer = Acquirer::new(record.clone(), brief.band);
        Self { record, acquirer, rounds: 0, best: None, noisy: None }
    }

    /// Develops the seeds of a `source` until the best unfolding `is_final`. Says whether it is.
    fn try_seeds(
        &mut self,
        source: Source,
        is_final: &impl Fn(&Candidate<'_, T>, usize) -> bool,
    ) -> bool {
        let Self { record, acquirer, rounds, best, noisy } = self;
        let ends_with = |found: Candidate<'a, T>, best: &mut Option<Candidate<'a, T>>| {
            let kept = better(best.take(), found);
            is_final(best.insert(kept), *rounds)
        };
        let mut slipped = None;
        for seed in acquirer.seeds(source, tied(best, record)) {
            let is_known = |best: &Candidate<'_, T>| {
                best.hypothesis().is_continuous() && agrees(best, &seed.stretch)
            };
            if best.as_ref().is_some_and(is_known) {
                continue;
            }
            let mut judged = None;
            match develop(record, seed, best.is_none()) {
                Some(Developed::Judged(found)) => judged = Some(*found),
                Some(Developed::Slipped(found, nats)) => keep_likelier(&mut slipped, found, nats),
                Some(Developed::Noisy(found, nats)) => keep_likelier(noisy, found, nats),
                None => {}
            }
            if judged.is_some_and(|found| ends_with(found, best)) {
                return true;
            }
            if !work::is_left() {
                break;
            }
        }
        let judged = slipped.and_then(|(found, _)| judge(found, None));
        judged.is_some_and(|found| ends_with(found, best))
    }
}

fn keep_likelier<'a, T>(kept: &mut Unjudged<'a, T>, found: Hypothesis<'a, T>, nats: f64) {
    *kept = kept.take().filter(|old| old.1 >= nats).or(Some((found, nats)));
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
