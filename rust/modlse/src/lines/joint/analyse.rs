//! The simplest model that describes rows which share their frequencies.

use super::super::analyse::analyse;
use super::super::constraints::Constraints;
use super::super::criterion::{SHAPE_PRICE, line_price};
use super::super::model::Model;
use super::super::steady::{MOST_LINES, is_in_band};
use super::merge::merged;
use super::shared::SharedLines;
use super::steady::constrained_lines;
use crate::Sample;
use crate::math::{Sort, work};

/// The rows on which shapes are weighed against steady lines.
const WITNESSES: usize = 4;

pub(crate) struct Joint {
    /// For any other row.
    pub lines: SharedLines,
    /// Those of the rows that were fitted. Their tones are in the order of the `lines`.
    pub models: Vec<Model>,
}

/// Steady lines are fitted to all the rows at once, from the frequencies `start`. If shapes or a
/// drift do better, each row has its own. The band may be left with too many lines.
pub(crate) fn analyse_rows<T: Sample>(
    rows: &[&[T]],
    start: &[f64],
    constraints: &Constraints,
) -> Joint {
    let lines = constrained_lines(rows, start, MOST_LINES, constraints);
    let steady = Joint { models: rows.iter().map(|row| lines.model(row)).collect(), lines };
    if constraints.grid.is_some() || !work::is_left() || !steady.lines.may_be_shapes() {
        return steady;
    }
    let witnesses = strongest_rows::<T>(&steady.models);
    let mut shaped: Vec<Option<Model>> = vec![None; rows.len()];
    let mut saved = 0.0;
    // The rows share the price of finding each line, and pay for their own gains.
    let rebate =
        (line_price(rows[0].len() * T::PARTS) - SHAPE_PRICE) * (1.0 - 1.0 / rows.len() as f64);
    for &row in &witnesses {
        let cost = |model: &Model| model.cost(rows[row]) - rebate * model.tones.len() as f64;
        saved +=
            cost(&steady.models[row]) - cost(shaped[row].insert(analyse(rows[row], MOST_LINES)));
    }
    let with_shapes = shaped.iter().flatten().filter(|model| !model.is_steady()).count();
    if saved <= 0.0 || 2 * with_shapes < witnesses.len() {
        return steady;
    }
    let own = |(row, model): (&&[T], Option<Model>)| {
        model.or_else(|| work::is_left().then(|| analyse(row, MOST_LINES)))
    };
    let Some(models) = rows.iter().zip(shaped).map(own).collect() else { return steady };
    let (lines, models) = merged(rows, models);
    let inside = lines.omegas().filter(|&omega| is_in_band(omega, constraints.band, lines.count));
    if inside.count() < constraints.count.unwrap_or(0) { steady } else { Joint { lines, models } }
}

/// Those whose lines stand highest over their noise.
fn strongest_rows<T: Sample>(models: &[Model]) -> Vec<usize> {
    let height = |row: &usize| {
        let power: f64 = models[*row].tones.iter().map(|tone| tone.gain.norm_sqr()).sum();
        power / models[*row].variance::<T>().max(1e-300)
    };
    let mut rows = Vec::from_iter(0..models.len());
    rows.sort_falling(height);
    rows.truncate(WITNESSES);
    rows
}
