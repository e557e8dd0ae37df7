//! Breaks the tie of a line that lies near a small fraction of the rate.
//!
//! Folds that repeat can then change the line's gain in a row. But its detuning turns it a little
//! along the row, by a slope that is the gain times the detuning. The rows share that detuning, and
//! only the true one gives every row a gain that its samples allow.

use std::f64::consts::TAU;

use log::debug;
use num_complex::Complex64;

use super::super::bundle::{Bundle, Pilot};
use super::comb::{Comb, NEAR, Tooth, distinct, mean_power, nearest_multiple, repeats_after};
use crate::converter::{Hypothesis, Record, Stretch};
use crate::decode::{Risk, Rival};
use crate::lines::{Line, bins_apart, refit};
use crate::math::{Sort, add_multiple, some_of, work};
use crate::{Sample, decode, verify};

/// In bins: the least detuning that is tried, and the most. Lines within that of a multiple of the
/// period's frequency may be the folds' own.
const DETUNINGS: (f64, f64) = (0.003, NEAR);
/// The factor from one detuning to the next.
const GROWTH: f64 = 1.12;
/// The rows that are decoded at each.
const WITNESSES: usize = 8;
/// In nats, the lead that the best must have over all that are more than so many steps from it.
const LEAD: f64 = 6.0;
const STEPS: usize = 3;
/// In folds squared, the power of gains that are known only up to whole folds.
const LEAST_POWER: f64 = 0.3;

/// Pilots with the counts that break a tie. `tied` has each row that ties, and at what period.
pub(super) fn break_tie<'a, T: Sample>(
    bundle: &mut Bundle<'a, T>,
    comb: &Comb,
    tied: &[(usize, usize)],
) -> Option<Vec<Pilot<'a, T>>> {
    let rows = some_of(&Vec::from_iter(0..bundle.rows.len()), 2 * WITNESSES);
    let rows = tied.iter().map(|own| own.0).take(WITNESSES / 2).chain(rows);
    let mut records: Vec<(usize, Record<'a, T>)> = Vec::new();
    for row in rows.take_while(|_| !tied.is_empty()) {
        let has_signal = bundle.rows[row].best.as_ref().is_some_and(|own| own.found.has_signal());
        let is_wanted =
            has_signal && records.len() < WITNESSES && records.iter().all(|own| own.0 != row);
        records.extend(bundle.rows[row].record().filter(|_| is_wanted).map(|own| (row, own)));
    }
    let mut teeth = comb.teeth.clone();
    teeth.sort_falling(|own| own.power);
    for (&(_, period), tooth) in
        tied.iter().flat_map(|own| teeth.iter().map(move |tooth| (own, tooth)))
    {
        let fraction = nearest_multiple(tooth.omega, period);
        let is_new =
            bundle.scanned.iter().all(|&own| bins_apart(own, fraction, comb.length) > DETUNINGS.0);
        if is_new && bins_apart(fraction, tooth.omega, comb.length) < DETUNINGS.1 {
            bundle.scanned.push(fraction);
            if let Some((omega, pilots)) = scan(&records, comb, (fraction, period)) {
                bundle.settled.push(omega);
                // Rows that looked sure did so under a line that has now moved.
                let stale = Risk::of(Rival::Cycle(period), 1.0);
                for row in bundle.rows.iter_mut().filter(|row| row.is_sure() && row.is_helped) {
                    row.amend(|found| found.with_global_risk(stale));
                }
                return Some(pilots);
            }
        }
    }
    None
}

/// The frequency beside the `fraction` that explains the rows clearly best, with their counts.
fn scan<'a, T: Sample>(
    records: &[(usize, Record<'a, T>)],
    comb: &Comb,
    (fraction, period): (f64, usize),
) -> Option<(f64, Vec<Pilot<'a, T>>)> {
    let (mut others, bin) = (comb.clone(), TAU / comb.length as f64);
    // Whole folds that repeat have no slope, so wrong counts give it rightly.
    let mut slopes = vec![Complex64::ZERO; comb.teeth[0].gains.len()];
    for tooth in comb.teeth.iter().filter(|own| (own.omega - fraction).abs() < NEAR * bin) {
        add_multiple(&mut slopes, ((tooth.omega - fraction) / bin).into(), &tooth.gains);
    }
    others.teeth.retain(|own| !repeats_after(period, own.omega, comb.length));
    let sizes = std::iter::successors(Some(DETUNINGS.0), |own| Some(own * GROWTH));
    let sizes: Vec<f64> = sizes.take_while(|&own| own < DETUNINGS.1).collect();
    let detunings = sizes.iter().rev().map(|size| -size).chain(sizes.iter().copied());
    let decode = |detuning: f64| {
        let (mut comb, omega) = (others.clone(), fraction + detuning * bin);
        let power = LEAST_POWER + mean_power::<T>(&slopes) / detuning.powi(2);
        let width = (GROWTH - 1.0) / 3.0 * detuning.abs() * bin;
        comb.teeth.push(Tooth { omega, width, power, gains: Vec::new() });
        let prior = work::is_left().then(|| comb.prior(true))??;
        work::charge(prior.work());
        let of_row = |(index, (_, record)): (usize, &(usize, Record<'a, T>))| {
            let row = decode::follow_prior(record, &prior)?;
            let weighing = verify::in_lattice(record, &row, (&prior, 0))?;
            Some(((weighing.nats + weighing.by_rivals).max(0.0), index, row))
        };
        let rows: Vec<(f64, usize, Stretch<T>)> =
            records.iter().enumerate().filter_map(of_row).collect();
        Some((rows.iter().map(|own| own.0).sum::<f64>(), omega, rows))
    };
    let mut tries: Vec<_> = detunings.map(decode).collect::<Option<_>>()?;
    let best = (0..tries.len()).max_by(|&a, &b| tries[a].0.total_cmp(&tries[b].0))?;
    let far = (0..tries.len()).filter(|k| k.abs_diff(best) > STEPS);
    let lead = tries[best].0 - far.map(|k| tries[k].0).fold(0.0, f64::max);
    let (_, omega, rows) = tries.swap_remove(best);
    let omegas = [0.0, omega].into_iter().chain(others.teeth.iter().map(|own| own.omega));
    let lines: Vec<Line> = omegas.map(Line::pinned).collect();
    let gains: Vec<_> =
        rows.iter().map(|own| refit(&own.2.samples, lines.clone()).lines[1].gain).collect();
    // Rows with one gain suit a wrong detuning all together, or not at all.
    let share = distinct(&gains) as f64 / rows.len().max(1) as f64;
    let pilot = |(_, index, row)| {
        let (number, record): &(usize, Record<'a, T>) = &records[index];
        (*number, Hypothesis::new(record.clone(), row))
    };
    debug!(
        "a line beside {fraction:.4} leads at {omega:.5} by {lead:.1} nats, in {} rows",
        rows.len()
    );
    (lead * share > LEAD).then(|| (omega, rows.into_iter().map(pilot).collect()))
}
