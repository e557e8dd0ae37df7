//! Spreads the counts from the rows that are known to those beside them, front by front.

use std::hash::{DefaultHasher, Hash, Hasher};

use log::debug;

use super::super::bundle::{Bundle, Tally};
use super::super::grid::Offset;
use super::forecast::{Filter, Witnesses};
use super::reference::Reference;
use super::residual::Derived;
use crate::converter::Record;
use crate::math::{in_order, work};
use crate::search::budget::SearchOptions;
use crate::threads::side_by_side;
use crate::verify::Candidate;
use crate::{Result, Sample};

/// The most rows that one is predicted from.
const MOST_WITNESSES: usize = 8;
/// The share of the effort that one row's residual gets.
pub(super) const EFFORT: f64 = 0.02;
/// The most times that the fronts set out. A row that has gained may help those that failed.
const MOST_SWEEPS: usize = 3;

/// A row, and those that it is to be predicted from.
struct Task<'a, T> {
    row: usize,
    record: Record<'a, T>,
    is_short: bool,
    witnesses: Vec<usize>,
    shifted: Vec<Option<usize>>,
}

/// It ends early if the `tally` of the rows that gain and fail becomes hopeless.
pub(in crate::search::channels) fn grow<T: Sample>(
    bundle: &mut Bundle<'_, T>,
    filter: Filter,
    mut tally: Tally,
) -> Result<()> {
    for _ in 0..MOST_SWEEPS {
        let gained = tally.solved;
        sweep(bundle, filter, &mut tally)?;
        if tally.solved == gained || tally.is_hopeless() {
            break;
        }
    }
    Ok(())
}

fn sweep<T: Sample>(bundle: &mut Bundle<'_, T>, filter: Filter, tally: &mut Tally) -> Result<()> {
    let is_surer = |row: usize, other: usize| {
        bundle.rows[other].seams().is_some()
            && bundle.rows[other].vouched() > bundle.rows[row].vouched()
    };
    let is_beside = |&row: &usize| bundle.grid.adjacent(row).any(|other| is_surer(row, other));
    let mut front = Vec::from_iter(bundle.open().into_iter().filter(is_beside));
    let (offsets, options) = (bundle.grid.offsets(), bundle.search_options().with_effort(EFFORT));
    let mut references = Vec::from_iter(bundle.rows.iter().map(|_| None));
    let mut is_reached = vec![false; bundle.rows.len()];
    front.iter().for_each(|&row| is_reached[row] = true);
    while !front.is_empty() && !tally.is_hopeless() && work::is_left() {
        let rows = Vec::from_iter(front.drain(..front.len().min(tally.wave())));
        let tasks =
            Vec::from_iter(rows.iter().filter_map(|&row| task(bundle, row, &offsets, filter)));
        let needed = tasks
            .iter()
            .flat_map(|task| task.witnesses.iter().chain(task.shifted.iter().flatten()));
        for &row in needed {
            if let (None, Some(best)) = (&references[row], &bundle.rows[row].best) {
                references[row] = Some(Reference::new(&best.found, bundle.unit));
            }
        }
        let unit = bundle.unit;
        let outcomes =
            side_by_side(&tasks, drop, |task| task.solve((&references, unit), filter, &options))?;
        for (Task { row, witnesses, .. }, found) in tasks.into_iter().zip(outcomes) {
            let before = bundle.rows[row].vouched();
            for found in found {
                debug!("row {row}, given rows {witnesses:?}: {found}");
                bundle.rows[row].offer_counts(found);
                references[row] = None;
            }
            tally.count(bundle.rows[row].vouched() > before);
        }
        let next = in_order(rows.iter().flat_map(|&row| bundle.grid.adjacent(row)));
        let is_new = |&row: &usize| !std::mem::replace(&mut is_reached[row], true);
        front.extend(next.into_iter().filter(|&row| bundle.rows[row].is_open()).filter(is_new));
    }
    Ok(())
}

/// `None` if no rows near it are surer than it is, or it has been tried with just those.
fn task<'a, T: Sample>(
    bundle: &mut Bundle<'a, T>,
    row: usize,
    offsets: &[Offset],
    filter: Filter,
) -> Option<Task<'a, T>> {
    let is_short = !bundle.has_long_rows();
    let Bundle { rows, grid, .. } = bundle;
    let record = rows[row].record().filter(|_| rows[row].has_known_step())?;
    let known = |offset: Offset| grid.moved(row, offset).filter(|&own| rows[own].seams().is_some());
    let mut near = Vec::from_iter(offsets.iter().filter_map(|&own| Some((own, known(own)?))));
    // A row inherits the doubts of all its witnesses.
    let fewest = near.iter().filter_map(|own| rows[own.1].seams()).min()?;
    near.retain(|own| rows[own.1].seams() == Some(fewest));
    near.truncate(if filter == Filter::Copy { 1 } else { MOST_WITNESSES });
    near.iter().any(|own| rows[own.1].vouched() > rows[row].vouched()).then_some(())?;
    let mut hasher = DefaultHasher::new();
    near.iter().for_each(|own| (filter, own.1, rows[own.1].vouched()).hash(&mut hasher));
    let (first, digest) = (near[0].0, hasher.finish());
    let shifted = near.iter().map(|(own, _)| known((first.0 + own.0, first.1 + own.1))).collect();
    (!rows[row].tried.contains(&digest)).then(|| rows[row].tried.push(digest))?;
    Some(Task {
        row,
        record,
        is_short,
        witnesses: near.into_iter().map(|own| own.1).collect(),
        shifted,
    })
}

impl<'a, T: Sample> Task<'a, T> {
    /// With the `references` of the rows, in this `unit`.
    fn solve(
        &self,
        (references, unit): (&[Option<Reference<T>>], f64),
        filter: Filter,
        options: &SearchOptions,
    ) -> Result<Vec<Candidate<'a, T>>> {
        let witnesses = Witnesses {
            rows: self.witnesses.iter().flat_map(|&row| &references[row]).collect(),
            shifted: self.shifted.iter().map(|&row| references[row?].as_ref()).collect(),
            gain: unit / self.record.scale().step,
        };
        let folded = Vec::from_iter(self.record.measured(0..self.record.len()));
        let mut found = Vec::new();
        for filter in [filter, Filter::AtOnce] {
            let Some(forecast) = witnesses.forecast(&folded, filter) else { break };
            let could_be_at_once = forecast.could_be_at_once;
            let derived = Derived::given(&folded, forecast, options)?;
            let derived = derived.map(|own| own.doubting_glitches_at(&witnesses.rows[0].glitches));
            found.extend(derived.and_then(|own| own.into_candidate(self.record.clone())));
            // Only taps at other instants widen a doubt, or read beyond the ends. That is
            // much of a short row.
            if !could_be_at_once || !self.is_short || found.iter().any(Candidate::is_reliable) {
                break;
            }
        }
        Ok(found)
    }
}
