//! Doubts that rows have in common. Of many rows that tell the same, one will look sure by chance.

use super::bundle::Bundle;
use super::row::Row;
use crate::Sample;
use crate::decode::{Risk, Rival};
use crate::math::{is_missing, mean, wrap};
use crate::verify::Candidate;

/// If half of the rows tie at one period, they share a line there. A row that shows no such tie
/// has that line on a gain which whole folds imitate, and ties too.
pub(super) fn share_tie<T: Sample>(bundle: &mut Bundle<'_, T>) {
    let mut all = Vec::from_iter(bundle.rows.iter_mut().filter(|row| row.signal().is_some()));
    let period = |row: &&mut Row<'_, T>| match row.signal()?.tie() {
        Some(Rival::Cycle(period)) => Some(period),
        _ => None,
    };
    let mut periods = Vec::from_iter(all.iter().filter_map(period));
    periods.sort_unstable();
    let commonest = periods.chunk_by(usize::eq).max_by_key(|same| same.len());
    if let Some(&[period, ..]) = commonest.filter(|same| 2 * same.len() >= all.len()) {
        pool_ties(&mut all, Rival::Cycle(period));
    }
}

/// Rows that are copies of one another are one witness.
pub(super) fn pool_copies<T: Sample>(bundle: &mut Bundle<'_, T>) {
    let is_folded =
        |row: &&mut Row<'_, T>| row.signal().is_some_and(|own| own.hypothesis().has_folds());
    let mut all = Vec::from_iter(bundle.rows.iter_mut().filter(is_folded));
    if all.iter().all(|row| row.signal().and_then(Candidate::tie).is_none()) {
        return;
    }
    for copies in all.chunk_by_mut(|a, b| are_copies(a, b)) {
        if let Some(rival) = copies.iter().find_map(|row| row.signal()?.tie()) {
            pool_ties(copies, rival);
        }
    }
}

/// Each of the `rows` that looks sure is as likely to be off by this `rival` as they are on average.
fn pool_ties<T: Sample>(rows: &mut [&mut Row<'_, T>], rival: Rival) {
    let risks = rows.iter().filter_map(|row| Some(row.signal()?.global_risk().chance()));
    let chance = mean(&Vec::from_iter(risks));
    for row in rows.iter_mut().filter(|row| row.is_sure()) {
        row.amend(|found| found.with_global_risk(Risk::of(rival, chance / (1.0 - chance))));
    }
}

/// Whether two rows, as they were folded, differ in little but their signs.
fn are_copies<T: Sample>(a: &Row<'_, T>, b: &Row<'_, T>) -> bool {
    /// In folds squared a part, a quarter of what unrelated rows differ by.
    const LITTLE: f64 = 0.25 / 12.0;
    let (Some(a), Some(b)) = (a.record(), b.record()) else { return false };
    let is_alike = |sign: f64| {
        let gaps = a.measured(0..a.len()).zip(b.measured(0..b.len())).map(|(a, b)| a - b * sign);
        let squares = gaps.filter(|&gap| !is_missing(gap)).map(|gap| wrap(gap).power());
        mean(&Vec::from_iter(squares)) < LITTLE * T::PARTS as f64
    };
    [1.0, -1.0].into_iter().any(is_alike)
}
