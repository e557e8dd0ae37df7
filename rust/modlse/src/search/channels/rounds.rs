//! The loop over rows: unfold a few by any means, and spread their lines to the rest.

use super::super::budget::WORK_A_ROUND;
use super::super::describe::describe;
use super::super::folding::solve;
use super::bundle::{Bundle, Pilot, joined, some_of};
use super::neighbours::by_neighbours;
use super::spread::{MOST_PILOTS, spread};
use super::ties::share_tie;
use crate::acquire::{Bank, Bootstrap, RowLearner};
use crate::converter::Hypothesis;
use crate::math::work;
use crate::{Result, Sample, decode, verify};

/// A way to unfold some rows, with its share of the effort.
#[derive(Clone, Copy)]
enum Attempt {
    /// The bank's priors, for rows that are oversampled.
    Priors,
    /// Priors from filters that annihilate several rows.
    Filters(f64),
    /// Each row from its difference to the last.
    Neighbours(f64),
    /// Each row as a record of its own.
    Alone(f64),
}

/// Cheapest first. The last leaves no row without an answer.
const SCHEDULE: [Attempt; 7] = [
    Attempt::Priors,
    Attempt::Filters(0.02),
    Attempt::Neighbours(0.0),
    Attempt::Alone(0.0),
    Attempt::Neighbours(1.0),
    Attempt::Filters(1.0),
    Attempt::Alone(1.0),
];

/// In samples: the block of the bank's priors, and the most of one row and of all that filters
/// are sought on.
const BLOCK: usize = 32;
const WINDOW: (usize, usize) = (512, 2048);
/// The rows on which a prior is first tried.
const PROBES: usize = 4;
/// The searches for filters that are made whatever the effort.
const LEAST_ROUNDS: usize = 6;
/// In nats, what a row must show under a prior to be worth fitting lines to.
const LEAST_NATS: f64 = 6.0;
/// The failures, beyond the successes, after which a cheap attempt leaves the other rows.
const PATIENCE: usize = 3;

pub(super) fn search_rows<T: Sample>(bundle: &mut Bundle<'_, T>, least: usize) -> Result<()> {
    let mut learner = RowLearner::new();
    for attempt in SCHEDULE {
        match attempt {
            Attempt::Priors => by_priors(bundle)?,
            Attempt::Filters(share) => by_filters(bundle, &mut learner, share)?,
            Attempt::Neighbours(share) => by_neighbours(bundle, share)?,
            Attempt::Alone(share) => alone(bundle, share, least)?,
        }
    }
    share_tie(bundle);
    Ok(())
}

fn by_priors<T: Sample>(bundle: &mut Bundle<'_, T>) -> Result<()> {
    let (rows, size) = (some_of(&bundle.open(), MOST_PILOTS), BLOCK.min(bundle.length / 8 * 8));
    let mut plans =
        Bank::Wide.plans(bundle.search_options().band, size).take_while(|_| !rows.is_empty());
    match plans.find_map(|plan| pilots(bundle, &rows, &plan)) {
        Some(pilots) => spread(bundle, pilots),
        None => Ok(()),
    }
}

fn by_filters<T: Sample>(
    bundle: &mut Bundle<'_, T>,
    learner: &mut RowLearner,
    share: f64,
) -> Result<()> {
    let (length, before) = (bundle.length.min(WINDOW.0), work::spent());
    let most = (WINDOW.1 / length).min(MOST_PILOTS);
    let (whole, start) =
        (share * bundle.search_options().work_for(bundle.length), (bundle.length - length) / 2);
    for round in 0.. {
        let mut rows = bundle.open();
        // A few stubborn rows among many get no more than their share.
        let hopeful = rows.iter().filter(|&&r| bundle.rows[r].has_hope()).count();
        let allowed = whole * (hopeful as f64 / bundle.rows.len() as f64).sqrt();
        let least_rounds = if hopeful > 0 { LEAST_ROUNDS } else { 0 };
        let is_spent = round >= least_rounds && (work::spent() - before) as f64 > allowed;
        if rows.len() < 2 || is_spent || !work::is_left() {
            break;
        }
        // One hopeless row spoils a search, so every other one takes only half of the rows.
        learner.random.shuffle(&mut rows);
        rows.truncate((rows.len().min(most) / (1 + round % 2)).max(2));
        let records = rows.iter().filter_map(|&r| bundle.rows[r].record());
        let folded = joined(records.map(|record| record.measured(start..start + length)));
        let decode = |prior: &Bootstrap<T>| pilots(bundle, &rows, prior);
        if let Some(pilots) = learner.try_priors((&folded, length), decode) {
            spread(bundle, pilots)?;
        }
        work::charge(WORK_A_ROUND + 20 * folded.len());
        work::check()?;
    }
    Ok(())
}

/// The likelier half of the `rows` that unfold under a `prior`, if enough do to be no chance.
fn pilots<'a, T: Sample>(
    bundle: &Bundle<'a, T>,
    rows: &[usize],
    prior: &Bootstrap<T>,
) -> Option<Vec<Pilot<'a, T>>> {
    let decode = |&row: &usize| {
        let record = bundle.rows[row].record()?;
        let stretch = decode::follow_prior(&record, prior)?;
        let nats = verify::in_lattice(&record, &stretch, (prior, 0))?.nats;
        (nats > LEAST_NATS).then(|| (nats, (row, Hypothesis::new(record, stretch))))
    };
    let (probes, rest) = rows.split_at(rows.len().min(PROBES));
    let mut found: Vec<_> = probes.iter().filter_map(decode).collect();
    (!found.is_empty()).then(|| found.extend(rest.iter().filter_map(decode)))?;
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    let enough = rows.len().div_ceil(2);
    (found.len() >= enough)
        .then(|| found.into_iter().take(enough.max(2)).map(|own| own.1).collect())
}

/// Rows that fail lower the effort for the next, so that many hopeless ones cost little more than
/// a few. The lines of the first, second, fourth and so on that succeed are tried on the rest.
fn alone<T: Sample>(bundle: &mut Bundle<'_, T>, share: f64, least: usize) -> Result<()> {
    let (mut solved, mut failed) = (0usize, 0);
    for index in 0..bundle.rows.len() {
        let row = &mut bundle.rows[index];
        if !row.has_hope() || row.best.is_some() && !work::is_left() {
            continue;
        }
        if share == 0.0 && failed > solved + PATIENCE {
            break;
        }
        let effort = share * (1 + solved) as f64 / (1 + solved + failed * failed) as f64;
        // The first rows are the ones that the others learn from, so each takes half of what is left.
        let solution = work::within(work::left() / 2.0, || {
            solve(row.intake, &row.options.with_effort(effort))
                .map(|own| describe(own, least).solution)
        });
        row.offer(solution?);
        (solved, failed) = if row.is_open() { (solved, failed + 1) } else { (solved + 1, failed) };
        let is_news = row.is_sure() && row.scale.is_some() && solved.is_power_of_two();
        if let Some(best) = row.best.as_ref().filter(|_| is_news) {
            let pilot = (index, best.found.hypothesis().clone());
            spread(bundle, vec![pilot])?;
        }
        work::check()?;
    }
    // Counts that a row cannot vouch for by itself may be right, and the rows together can tell.
    let with_signal = |is_sure: bool| {
        let rows = bundle.rows.iter().enumerate().filter(move |own| own.1.scale.is_some());
        let found = rows.filter_map(|(index, row)| Some((index, row.best.as_ref()?)));
        let found = found.filter(move |own| own.1.found.is_reliable() == is_sure);
        let found =
            found.filter(|own| own.1.found.has_signal() && own.1.found.hypothesis().is_whole());
        found.take(MOST_PILOTS / 2).map(|(index, own)| (index, own.found.hypothesis().clone()))
    };
    let pilots = with_signal(true).chain(with_signal(false)).collect();
    if failed > 0 { spread(bundle, pilots) } else { Ok(()) }
}
