//! Fits lines to a few rows, and unfolds and judges the others under them.

use log::debug;

use super::super::bundle::{Bundle, Pilot};
use super::super::row::Row;
use super::comb::Comb;
use super::ties::break_tie;
use crate::acquire::Bootstrap;
use crate::ambiguity::{Rivals, rivals};
use crate::converter::{Hypothesis, Record, step_by_rows};
use crate::decode::{Risk, Rival, by_lines, explain_best};
use crate::decode::{Rounded, follow_shared_lines};
use crate::lines::{Model, SharedLines, line_price, shared_lines};
use crate::math::{Sort, some_of, work};
use crate::verify::{Candidate, by_shared_lines, in_lattice};
use crate::{Result, Sample};

/// The most rows that lines are fitted to here, and the most lines.
pub(in crate::search::channels) const MOST_PILOTS: usize = 16;
const MOST_LINES: usize = 32;
/// The turns of fitting and unfolding. Each next one must gain a row, or so many nats a pilot.
const MOST_TURNS: usize = 7;
const PROGRESS: f64 = 3.0;

/// What one turn made of the rows.
struct Turn<'a, T> {
    /// Some that are now sure, and some that are not, with their evidence in nats.
    sure: Vec<Pilot<'a, T>>,
    doubtful: Vec<(f64, Pilot<'a, T>)>,
    /// Each that ties, and at what period.
    tied: Vec<(usize, usize)>,
}

pub(in crate::search::channels) fn spread<'a, T: Sample>(
    bundle: &mut Bundle<'a, T>,
    mut pilots: Vec<Pilot<'a, T>>,
) -> Result<()> {
    let mut last_nats = 0.0;
    for turn in 0..MOST_TURNS {
        if bundle.open().is_empty() || pilots.is_empty() || !work::is_left() {
            break;
        }
        let (lines, models) = fit_with_step(bundle, &mut pilots);
        let comb = Comb::new::<T>(&lines, &models, &bundle.settled);
        // One witness is no reason to leave the threshold that was given.
        let scale = pilots[0].1.record.scale();
        if scale.is_measured() && scale.nominal.is_some() && comb.may_hide_a_cycle() {
            for scale in bundle.rows.iter_mut().flat_map(|row| &mut row.scale) {
                *scale = scale.nominal.map_or(*scale, |step| scale.with_step(step, 0.0));
            }
            break;
        }
        let has_served = turn > 0 && bundle.rows.iter().any(Row::is_sure);
        let looser = comb.loosened::<T>().filter(|_| has_served);
        let priors: Vec<_> =
            [&comb].into_iter().chain(&looser).filter_map(|own| own.prior(turn > 0)).collect();
        priors.iter().for_each(|prior| work::charge(prior.work()));
        let Turn { sure, mut doubtful, tied } =
            try_rows(bundle, &pilots, (&lines, &priors), &comb)?;
        if !sure.is_empty() {
            bundle.omegas = lines.omegas().collect();
        }
        if let Some(better) = break_tie(bundle, &comb, &tied) {
            (pilots, last_nats) = (better, 0.0);
            continue;
        }
        let nats: f64 = doubtful.iter().map(|own| own.0).sum();
        if !sure.is_empty() {
            last_nats = 0.0;
        } else if turn > 0 && nats <= last_nats + PROGRESS * doubtful.len() as f64 {
            break;
        } else {
            last_nats = nats;
        }
        // A doubtful row may have a line that the sure ones lack.
        pilots.retain(|old| !bundle.rows[old.0].is_open() && sure.iter().all(|new| new.0 != old.0));
        pilots.splice(0..0, sure);
        pilots.truncate(MOST_PILOTS - doubtful.len().min(MOST_PILOTS / 2));
        doubtful.sort_falling(|own| own.0);
        pilots.extend(doubtful.into_iter().map(|own| own.1).take(MOST_PILOTS - pilots.len()));
    }
    Ok(())
}

/// Unfolds the open rows under the first of the `priors` that suits each. Most of them wait until
/// the `pilots` and a few others have shown that the `lines` will do.
fn try_rows<'a, T: Sample>(
    bundle: &mut Bundle<'a, T>,
    pilots: &[Pilot<'a, T>],
    (lines, priors): (&SharedLines, &[Bootstrap<T>]),
    comb: &Comb,
) -> Result<Turn<'a, T>> {
    let open = bundle.open();
    let few = some_of(&open, MOST_PILOTS);
    let is_early = |row: &usize| few.contains(row) || pilots.iter().any(|own| own.0 == *row);
    let (first, rest): (Vec<usize>, Vec<usize>) = open.into_iter().partition(is_early);
    let mut turn = Turn { sure: Vec::new(), doubtful: Vec::new(), tied: Vec::new() };
    for (done, &index) in first.iter().chain(&rest).enumerate() {
        if done == first.len() && turn.sure.is_empty() || !work::is_left() {
            break;
        }
        work::check()?;
        let row = &mut bundle.rows[index];
        let Some(record) = row.record() else { continue };
        let mut tries = priors.iter().filter_map(|prior| under(&record, (lines, comb), prior));
        let Some(found) = tries.find(|found| found.evidence().has_signal()) else { continue };
        if let Some(Rival::Cycle(period)) = found.tie() {
            // A short row alone knows less than this, and would only guess.
            row.is_exhausted |= found.evidence().is_sure() && priors[0].len() == record.len();
            turn.tied.push((index, period));
        }
        debug!("row {index}, under {} lines: {found}", lines.omegas().count());
        let pilot = || (index, found.hypothesis().clone());
        match found.is_reliable() {
            true => turn.sure.extend((turn.sure.len() < MOST_PILOTS).then(pilot)),
            false if turn.doubtful.len() < MOST_PILOTS => {
                turn.doubtful.push((found.evidence().nats, pilot()))
            }
            false => {}
        }
        row.offer_counts(found);
    }
    Ok(turn)
}

/// The `pilots`' lines and models. If they show another step, every row gets that.
fn fit_with_step<'a, T: Sample>(
    bundle: &mut Bundle<'a, T>,
    pilots: &mut [Pilot<'a, T>],
) -> (SharedLines, Vec<Model>) {
    /// The turns of measuring the step and refitting.
    const MOST_CORRECTIONS: usize = 3;
    let (mut omegas, mut corrections) = (Vec::new(), 0);
    loop {
        for (row, found) in pilots.iter_mut() {
            let scale = bundle.rows[*row].scale.unwrap_or(found.record.scale());
            *found = found
                .clone()
                .with_scale(found.record.scale().with_step(scale.step, scale.relative_std));
        }
        let samples: Vec<Vec<T>> = pilots.iter().map(|own| own.1.unfolded(own.1.range())).collect();
        let rows: Vec<&[T]> = samples.iter().map(Vec::as_slice).collect();
        let lines = shared_lines(&rows, &omegas, MOST_LINES);
        let models: Vec<Model> = rows.iter().map(|row| lines.rough_model(row)).collect();

        let fitted: Vec<_> = pilots.iter().map(|own| &own.1).zip(&models).collect();
        let (correct, old) = (step_by_rows(&fitted, lines.independent), pilots[0].1.record.scale());
        let new = correct(old);
        // Another step can make up for a wrong cycle of folds.
        let is_telling =
            || models[0].is_plain() && !Comb::new::<T>(&lines, &models, &[]).may_hide_a_cycle();
        let may_move = corrections < MOST_CORRECTIONS && (old.is_measured() || is_telling());
        if may_move {
            bundle.rows.iter_mut().for_each(|row| row.scale = row.scale.map(&correct));
        }
        if !may_move || (new.step / old.step - 1.0).abs() <= new.relative_std {
            return (lines, models);
        }
        (omegas, corrections) = (lines.omegas().collect(), corrections + 1);
    }
}

/// The first unfolding that is reliable, from a block at the row's start, end or middle; or else
/// the likeliest.
fn under<'a, T: Sample>(
    record: &Record<'a, T>,
    (lines, comb): (&SharedLines, &Comb),
    prior: &Bootstrap<T>,
) -> Option<Candidate<'a, T>> {
    let (room, mut best) = (record.len() - prior.len(), None::<Candidate<'a, T>>);
    let price = lines.omegas().count() as f64 * line_price(record.len() * T::PARTS)
        / lines.independent.min(comb.witnesses as f64);
    for start in [0, room, room / 2].into_iter().take(1 + (2 * room / prior.len()).min(2)) {
        work::charge(record.len() * (prior.len() + 100) * T::PARTS);
        let Some(Rounded { stretch, fit }) = follow_shared_lines(record, (lines, prior), start)
        else {
            continue;
        };
        // A crowd of lines follows an onset, and any folds that it hides, so they are no witness.
        if lines.may_be_shapes() && !explain_best(&fit, &stretch.samples) {
            return best;
        }
        let Some(block) = in_lattice(record, &stretch, (prior, start)) else { continue };
        // On counts that have run away, what the fit's own sums leave is only round-off.
        let fit = fit.measured(&stretch.samples);
        let row = Hypothesis::new(record.clone(), stretch);
        let evidence = by_shared_lines((&row, fit), (&block, prior.len()), price);
        let found = Candidate::new(row, evidence, block.risk);
        let found =
            if found.tie().is_some() && room > prior.len() { as_a_whole(found) } else { found };
        let found = with_own_rivals(found, comb);
        if found.is_reliable() {
            return Some(found);
        }
        best = best.filter(|old| old.evidence().nats >= found.evidence().nats).or(Some(found));
    }
    best
}

/// Folds that the `comb` may hide could bring lines that its prior lacks, so the row alone weighs them.
fn with_own_rivals<'a, T: Sample>(found: Candidate<'a, T>, comb: &Comb) -> Candidate<'a, T> {
    let (of_cycles, of_ramps) = (comb.may_hide_a_cycle(), comb.may_hide_a_ramp());
    if !of_cycles && !of_ramps {
        return found;
    }
    let Rivals { simpler, odds, risk, .. } = rivals(found.hypothesis());
    let risk = match risk.likeliest() {
        Some(rival) if simpler.is_some() => Risk::of(rival, odds),
        Some(Rival::Cycle(period)) if of_cycles && comb.has_tooth_at(period) => risk,
        Some(Rival::Ramp) if of_ramps => risk,
        _ => return found,
    };
    if risk.odds() > found.global_risk().odds() { found.with_global_risk(risk) } else { found }
}

/// A long row may settle what one block of it cannot, and is then judged as a record of its own.
fn as_a_whole<'a, T: Sample>(found: Candidate<'a, T>) -> Candidate<'a, T> {
    let known = found.hypothesis();
    let Some(fit) = found.evidence().lines.clone().filter(|_| found.evidence().is_sure()) else {
        return found;
    };
    let evidence = by_lines(known, fit);
    let global_risk = rivals(known);
    if global_risk.simpler.is_some() {
        found
    } else {
        Candidate::new(known.clone(), evidence, global_risk.risk)
    }
}
