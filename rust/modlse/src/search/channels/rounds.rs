//! The loop over rows: unfold a few by any means, and let them help the rest.

use fastrand::Rng;

use super::super::budget::SearchOptions;
use super::super::solution::Solution;
use super::alone::alone;
use super::bundle::{Bundle, Tally};
use super::given::{Filter, by_mean, grow};
use super::grid::Grid;
use super::snapshots::across;
use super::tones::{by_filters, by_priors};
use super::witness::{pool_copies, share_tie};
use crate::acquire::Learner;
use crate::converter::Intake;
use crate::math::work;
use crate::{Result, Sample};

/// A way to unfold some rows, with its share of the effort.
#[derive(Clone, Copy)]
enum Attempt {
    /// Each row as a record of its own.
    Alone(f64),
    /// The bank's priors, for rows that are oversampled.
    Priors,
    /// Priors from filters that annihilate several rows.
    Filters(f64),
    /// Snapshots across the rows.
    Across(f64),
    /// The mean of rows that are alike.
    Mean(f64),
    /// Each row from its difference to a neighbour, however large that is.
    Differences,
}

/// Cheapest first: for rows that are long enough to vouch for themselves, and for short ones.
const OPENINGS: [[Attempt; 3]; 2] = [
    [Attempt::Alone(0.0), Attempt::Priors, Attempt::Filters(0.02)],
    [Attempt::Priors, Attempt::Filters(0.02), Attempt::Alone(0.0)],
];
/// The last leaves no row without an answer.
const REST: [Attempt; 7] = [
    Attempt::Across(0.01),
    Attempt::Mean(0.0),
    Attempt::Mean(1.0),
    Attempt::Differences,
    Attempt::Across(0.2),
    Attempt::Filters(1.0),
    Attempt::Alone(1.0),
];

/// The counts of each row, for rows of one length. Lines are fitted only to stretches of at `least`
/// so many samples.
pub(crate) fn solve_channels<'a, T: Sample>(
    given: &'a [(Intake<'a, T>, SearchOptions)],
    grid: Grid,
    least: usize,
) -> Result<Vec<Solution<'a, T>>> {
    Ok(searched(given, grid, least)?.rows.into_iter().flat_map(|row| row.best).collect())
}

pub(super) fn searched<'a, T: Sample>(
    given: &'a [(Intake<'a, T>, SearchOptions)],
    grid: Grid,
    least: usize,
) -> Result<Bundle<'a, T>> {
    let (mut bundle, mut learner) =
        (Bundle::new(given, grid), (Learner::default(), Rng::with_seed(0)));
    for attempt in OPENINGS[usize::from(!bundle.has_long_rows())].into_iter().chain(REST) {
        let bundle = &mut bundle;
        match attempt {
            Attempt::Alone(share) => alone(bundle, share, least)?,
            Attempt::Priors => by_priors(bundle)?,
            Attempt::Filters(share) => by_filters(bundle, &mut learner, share)?,
            Attempt::Across(share) => across(bundle, share)?,
            Attempt::Mean(share) => by_mean(bundle, share)?,
            Attempt::Differences => grow(bundle, Filter::Copy, Tally::default())?,
        }
        grow(bundle, Filter::Learnt, Tally::default())?;
        work::check()?;
    }
    share_tie(&mut bundle);
    pool_copies(&mut bundle);
    Ok(bundle)
}
