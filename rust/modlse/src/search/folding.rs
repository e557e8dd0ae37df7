//! Lists what the converter may have done, searches under each account, and keeps the likeliest.

use log::debug;

use super::budget::SearchOptions;
use super::solution::{Folding, Solution};
use super::steps::{NARROW, at_given_step, at_own_range, bulk_scale};
use crate::converter::{Appearance, Extent, Hypothesis, Intake, Scale, UNIT, appearance};
use crate::decode::{Asked, Evidence, Risk, Rival, first_predictor, judge};
use crate::math::work;
use crate::verify::{Candidate, edge_nats, folding_nats, unit_nats};
use crate::{Result, Sample, ambiguity, pieces};

/// The effort for an account that the samples' look speaks against.
const GLANCE: f64 = 0.015;

/// In nats, what the best of many failed unfoldings gains by chance.
const UNPROVEN: f64 = 8.0;

/// In nats, a lead that the dearer score would not change the risk of.
const OVERWHELMING: f64 = 50.0;

/// About how many other steps there are, at each of which a cycle of folds has the same odds.
const STEPS: f64 = 10.0;

/// One account of the samples, with its score.
struct Account<'a, T> {
    solution: Solution<'a, T>,
    score: f64,
    /// What it must lead by to be the answer. A smaller lead only puts the other in doubt.
    margin: f64,
}

/// The counts of the samples and their jumps in time, as far as the decoder and a few lines can tell.
pub(crate) fn solve<'a, T: Sample>(
    intake: &'a Intake<'_, T>,
    options: &SearchOptions,
) -> Result<Solution<'a, T>> {
    let Solution { found, folding } = solve_counts(intake, options)?;
    let rejoined = (folding != Folding::Plain).then(|| pieces::jumps_by_prediction(&found));
    Ok(Solution::new(rejoined.flatten().unwrap_or(found), folding))
}

/// The counts alone.
pub(crate) fn solve_counts<'a, T: Sample>(
    intake: &'a Intake<'_, T>,
    options: &SearchOptions,
) -> Result<Solution<'a, T>> {
    intake.require_searchable(options.step)?;
    if options.is_unfolded || intake.extent.is_flat() {
        let found =
            Candidate::new(as_they_are(intake, options), Evidence::certain(), Risk::default());
        return Ok(Solution::new(found, Folding::Plain));
    }
    // A search that could take all the work would leave none to fit its lines.
    let solution = work::within(work::left() / 2.0, || at_any_step(intake, options))?;
    work::check()?;
    debug!("the answer is {:?}: {}", solution.folding, solution.found);
    Ok(solution)
}

fn at_any_step<'a, T: Sample>(
    intake: &'a Intake<'_, T>,
    options: &SearchOptions,
) -> Result<Solution<'a, T>> {
    let glance = options.with_effort(GLANCE.max((GLANCE / options.effort).min(1.0)));
    // The first account is the one that the caller's word favours.
    let mut first = match options.step {
        Some(step) if options.is_calibrated || intake.extent.full >= NARROW * step => {
            return at_given_step(intake, options, step);
        }
        Some(step) => work::within(work::left() / 4.0, || at_given_step(intake, &glance, step))?,
        None => never_folded(intake, options),
    };
    let (may_repeat, hidden) = hidden_folds(intake);
    if first.folding == Folding::Never {
        first.found = first.found.having_beaten(hidden);
    }
    let (options_there, patience) = match appearance(intake.moving(), &intake.extent) {
        Appearance::NeverFolded if !may_repeat => return Ok(or_centred(first, intake, options)),
        Appearance::Noisy if !may_repeat => (&glance, 0.5),
        _ => (options, 8.0),
    };
    // Wrong counts take far longer to judge than right ones, and a stream cannot wait for that.
    let search = || at_own_range(intake, options_there);
    let folded = match options.is_hurried {
        true => work::or_give_up(patience * options.work_for(intake.given.len()), search)
            .unwrap_or(Ok(None))?,
        false => search()?,
    };
    let noise = folded_noise(intake, options);
    let of_step = options.step.map_or(0.0, |_| folding_nats(first.found.record()));
    let by_evidence = first.found.evidence().nats + unit_nats(first.found.record()) + of_step;
    let is_plain = folded.is_none() && by_evidence > noise.score + OVERWHELMING;
    let score = if is_plain { by_evidence } else { first.found.signal_score() + of_step };
    let (mut best, mut others) = (Account { solution: first, score, margin: 0.0 }, vec![noise]);
    if let Some(found) = folded {
        best = or_with_edges(best, &found);
        let of_other_steps = found.global_risk().times(if found.record().scale().is_measured() {
            STEPS
        } else {
            0.0
        });
        let found = found.having_beaten(of_other_steps);
        let is_narrow = options.step.is_some() && !found.is_sure();
        let folding = if is_narrow {
            Folding::Narrow(found.record().scale().step / 2.0)
        } else {
            Folding::Folded
        };
        let margin = found.margin_to_overrule();
        let score = found.score() - margin.min(UNPROVEN);
        others.push(Account {
            score,
            margin: (margin - UNPROVEN).max(0.0),
            solution: Solution::new(found, folding),
        });
    }
    let Solution { mut found, folding } = others.into_iter().fold(best, likelier).solution;
    if folding == Folding::Never && options.step.is_none() {
        let unsolved = unsolved_folds(&found, intake, options);
        found = found.having_beaten(unsolved);
    }
    Ok(or_centred(Solution::new(found, folding), intake, options))
}

/// Against `never` having been folded, the odds of folds that no search has undone, and that leave
/// the samples partly predictable: as folds do that nearly repeat, or that fill only some passages.
fn unsolved_folds<T: Sample>(
    never: &Candidate<'_, T>,
    intake: &Intake<'_, T>,
    options: &SearchOptions,
) -> Risk {
    let record = intake.record(bulk_scale(intake, options));
    let nats = never.gain_by_confining(record.scale().step) + folding_nats(&record) - UNPROVEN;
    debug!("folds that are not undone lead by {nats:.1} nats");
    Risk::of(Rival::Threshold, nats.exp())
}

/// The account with the higher score, with the other's odds in its risk.
fn likelier<'a, T: Sample>(old: Account<'a, T>, new: Account<'a, T>) -> Account<'a, T> {
    debug!(
        "{:?} scores {:.1}, against {:.1} for {:?}",
        new.solution.folding, new.score, old.score, old.solution.folding
    );
    let (Account { solution, score, .. }, loser) =
        if new.score - new.margin > old.score { (new, old) } else { (old, new) };
    let rival = if loser.solution.found.has_signal() { Rival::Threshold } else { Rival::Noise };
    let odds = if is_same_answer(&solution.found, &loser.solution.found) {
        0.0
    } else {
        (loser.score - score).exp()
    };
    let found = solution.found.having_beaten(Risk::of(rival, odds));
    Account { solution: Solution::new(found, solution.folding), score, margin: 0.0 }
}

/// Whether two searches have measured their way to the same folds.
fn is_same_answer<T: Sample>(a: &Candidate<'_, T>, b: &Candidate<'_, T>) -> bool {
    a.hypothesis().has_folds() && a.has_counts_of(b.hypothesis())
}

/// With every count zero. The scale is only a unit if no step is given.
fn as_they_are<'a, T: Sample>(
    intake: &'a Intake<'_, T>,
    options: &SearchOptions,
) -> Hypothesis<'a, T> {
    let extent = &intake.extent;
    let step = options.step.unwrap_or(if extent.is_flat() { 1.0 } else { UNIT * extent.full });
    Hypothesis::no_folds(intake.record(Scale::exact(extent.centre, step))).interpolated()
}

/// With no threshold given, the account that there was none.
fn never_folded<'a, T: Sample>(
    intake: &'a Intake<'_, T>,
    options: &SearchOptions,
) -> Solution<'a, T> {
    let found = as_they_are(intake, options);
    let predictor = first_predictor(&found);
    let (found, evidence) = judge(found, Some(&predictor), Asked::Glitches);
    Solution::new(Candidate::new(found, evidence, Risk::default()), Folding::Never)
}

/// The account that the samples are folded at their own range, and that nothing can unfold them.
fn folded_noise<'a, T: Sample>(
    intake: &'a Intake<'_, T>,
    options: &SearchOptions,
) -> Account<'a, T> {
    let record = intake.record(bulk_scale(intake, options));
    let score = unit_nats(&record) + folding_nats(&record);
    let solution = match options.step {
        Some(step) => Solution::new(
            Candidate::unsolved(intake.record(Scale::new(intake.extent.centre, step))),
            Folding::Narrow(intake.extent.bulk / 2.0),
        ),
        None => Solution::new(Candidate::unsolved(record), Folding::Folded),
    };
    Account { solution, score, margin: 0.0 }
}

/// Samples that were never folded have one more model: that the changes in the counts of `folded`
/// are the signal's own edges, as in a square wave.
fn or_with_edges<'a, T: Sample>(
    account: Account<'a, T>,
    folded: &Candidate<'a, T>,
) -> Account<'a, T> {
    let (Solution { found, folding }, score) =
        (&account.solution, folded.signal_score() + edge_nats(folded.hypothesis()));
    if *folding != Folding::Never || score <= account.score {
        return account;
    }
    let (known, evidence) = (
        Hypothesis::no_folds(found.record().afresh()).interpolated(),
        Evidence { slips: found.evidence().slips.clone(), ..Evidence::certain() },
    );
    Account {
        solution: Solution::new(
            Candidate::new(known, evidence, folded.global_risk()),
            Folding::Plain,
        ),
        score,
        margin: 0.0,
    }
}

/// Edges that stay inside the threshold given look like smaller edges across it. But the first are
/// often centred on zero, and the second only by chance.
fn or_centred<'a, T: Sample>(
    solution: Solution<'a, T>,
    intake: &'a Intake<'_, T>,
    options: &SearchOptions,
) -> Solution<'a, T> {
    /// In folds, how well a signal is centred; and the odds that this gives at the most.
    const CENTRED: (f64, f64) = (0.01, 20.0);
    let (extent, found) = (&intake.extent, solution.found.hypothesis());
    let Some(step) = options.step.filter(|_| {
        solution.found.is_reliable() && solution.folding == Folding::Folded && found.has_folds()
    }) else {
        return solution;
    };
    let is_narrowed =
        Extent::of(&found.unfolded(found.range())).full * found.record.scale().step < extent.full;
    let odds = f64::from(is_narrowed)
        * CENTRED.1
        * (-0.5 * extent.middle.power() / (CENTRED.0 * step).powi(2)).exp();
    if odds <= 1.0 {
        return Solution::new(
            solution.found.having_beaten(Risk::of(Rival::Threshold, odds)),
            solution.folding,
        );
    }
    let plain = Candidate::new(as_they_are(intake, options), Evidence::certain(), Risk::default());
    Solution::new(plain.having_beaten(Risk::of(Rival::Threshold, odds.recip())), Folding::Plain)
}

/// Any model learns folds that repeat, so they leave no mark on the score. This says whether the
/// samples may hold such folds at their own range, and gives the odds of those that no search finds.
fn hidden_folds<T: Sample>(intake: &Intake<'_, T>) -> (bool, Risk) {
    /// The samples that are looked at, and the prior chance of a step so near their range.
    const HEAD: usize = 2048;
    const PRIOR: f64 = 0.004;
    /// In samples. Any shorter cycle is a tone or two, so nothing in it suggests folds.
    const SHORTEST: usize = 5;
    let record = intake.record(Scale::exact(intake.extent.centre, intake.extent.full));
    let ambiguity::Rivals { simpler, risk, .. } =
        ambiguity::rivals(&Hypothesis::no_folds(record.head(HEAD)).interpolated());
    let is_telling = matches!(risk.likeliest(), Some(Rival::Cycle(SHORTEST..)));
    (
        simpler.is_some() || risk.odds() > 1.0,
        if is_telling { risk.times(PRIOR) } else { Risk::default() },
    )
}
