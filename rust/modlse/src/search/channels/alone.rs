//! Searches rows as records of their own, the easiest first, and lets each success help the rest.

use super::super::budget::SearchOptions;
use super::super::describe::describe;
use super::super::folding::solve;
use super::super::steps::NARROW;
use super::bundle::{Bundle, Tally};
use super::given::{Filter, grow};
use super::row::Row;
use super::tones::{MOST_PILOTS, spread};
use crate::converter::{Appearance, appearance};
use crate::math::{Sort, work};
use crate::threads::side_by_side;
use crate::{Result, Sample};

/// In times the work of one row, what those that fail may take before no row gets a second try.
const WASTE: f64 = 4.0;

/// With this `share` of the effort. Rows that fail lower it for the next, so that many hopeless ones
/// cost little more than a few. Lines are fitted only to stretches of at least so many samples.
pub(super) fn alone<T: Sample>(bundle: &mut Bundle<'_, T>, share: f64, least: usize) -> Result<()> {
    let roughness = |row: &Row<'_, T>| row.record().map_or(0.0, |own| own.roughness(0..own.len()));
    let mut waiting = Vec::from_iter(bundle.rows.iter().map(roughness).zip(0..));
    waiting.sort_rising(|own| own.0);
    let mut waiting = waiting.into_iter().map(|own| own.1);
    let (mut tally, mut to_waste) =
        (Tally::default(), WASTE * bundle.search_options().work_for(bundle.length));
    while share > 0.0 || !tally.is_hopeless() {
        let is_due = |&row: &usize| {
            let may_retry = bundle.rows[row].has_hope() && to_waste > 0.0 && work::is_left();
            may_retry || bundle.rows[row].best.is_none()
        };
        let wave = Vec::from_iter(waiting.by_ref().filter(is_due).take(tally.wave()));
        if wave.is_empty() {
            break;
        }
        let (Tally { solved, failed }, before) = (tally, work::spent());
        let effort = share * (1 + solved) as f64 / (1 + solved + failed * failed) as f64;
        let given = Vec::from_iter(
            wave.iter()
                .map(|&row| (bundle.rows[row].intake, search_options(&bundle.rows[row], effort))),
        );
        let solutions = side_by_side(&given, drop, |(intake, options)| {
            let solution = solve(intake, options)?;
            Ok(if solution.found.is_reliable() {
                solution
            } else {
                describe(solution, least).solution
            })
        })?;
        for (&row, solution) in wave.iter().zip(solutions) {
            bundle.rows[row].offer(solution);
            bundle.adopt_step_of(row);
            tally.count(!bundle.rows[row].is_open() || bundle.rows[row].vouched() > 0);
        }
        to_waste -=
            ((work::spent() - before) as usize * (tally.failed - failed) / wave.len()) as f64;
        // Long rows are as quickly unfolded alone as under the lines of others.
        let is_news = tally.solved.checked_ilog2() > solved.checked_ilog2();
        if is_news && (share > 0.0 || !bundle.has_long_rows()) {
            spread(bundle, bundle.pilots(wave.iter().copied(), true).take(1).collect())?;
        }
        grow(bundle, Filter::Learnt, Tally::of_a_probe())?;
        work::check()?;
    }
    if bundle.open().is_empty() || tally.solved + tally.failed == 0 {
        return Ok(());
    }
    // Counts that a row cannot vouch for by itself may be right, and the rows together can tell.
    let some = |is_sure: bool| bundle.pilots(0..bundle.rows.len(), is_sure).take(MOST_PILOTS / 2);
    spread(bundle, some(true).chain(some(false)).collect())
}

/// A row that is quiet need not doubt a threshold that the other rows bear out, unless it looks folded.
fn search_options<T: Sample>(row: &Row<'_, T>, effort: f64) -> SearchOptions {
    let (intake, options) = (row.intake, row.options.with_effort(effort));
    let is_quiet = |step: f64| {
        row.scale.is_some_and(|scale| scale.step == step)
            && intake.extent.full < NARROW * step
            && appearance(intake.moving(), &intake.extent) != Appearance::Folded
    };
    SearchOptions {
        is_calibrated: options.is_calibrated || options.step.is_some_and(is_quiet),
        ..options
    }
}
