//! Unfolds a few rows under a prior: one of the bank's, or one that is learnt from them all.

use fastrand::Rng;

use super::super::bundle::{Bundle, Pilot, joined};
use super::spread::{MOST_PILOTS, spread};
use crate::acquire::{Bank, Bootstrap, Learner};
use crate::converter::Hypothesis;
use crate::math::{Sort, some_of, work};
use crate::search::budget::WORK_A_ROUND;
use crate::{Result, Sample, decode, verify};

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

pub(in crate::search::channels) fn by_priors<T: Sample>(bundle: &mut Bundle<'_, T>) -> Result<()> {
    let (rows, size) = (some_of(&bundle.open(), MOST_PILOTS), BLOCK.min(bundle.length / 8 * 8));
    let mut plans =
        Bank::Wide.plans(bundle.search_options().band, size).take_while(|_| !rows.is_empty());
    match plans.find_map(|plan| pilots(bundle, &rows, &plan)) {
        Some(pilots) => spread(bundle, pilots),
        None => Ok(()),
    }
}

pub(in crate::search::channels) fn by_filters<T: Sample>(
    bundle: &mut Bundle<'_, T>,
    (learner, random): &mut (Learner<T>, Rng),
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
        random.shuffle(&mut rows);
        rows.truncate((rows.len().min(most) / (1 + round % 2)).max(2));
        let records = rows.iter().filter_map(|&r| bundle.rows[r].record());
        let folded = joined(records.map(|record| record.measured(start..start + length)));
        work::charge(WORK_A_ROUND + 20 * folded.len());
        let mut priors = learner.for_rows((folded, length), false, random);
        if let Some(pilots) = priors.find_map(|prior| pilots(bundle, &rows, &prior)) {
            spread(bundle, pilots)?;
        }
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
    found.sort_falling(|own| own.0);
    let enough = rows.len().div_ceil(2);
    (found.len() >= enough)
        .then(|| found.into_iter().take(enough.max(2)).map(|own| own.1).collect())
}
