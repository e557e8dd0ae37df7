//! The rows of a search, and what is known of them together.

use super::super::budget::SearchOptions;
use super::super::solution::Folding;
use super::super::steps::NARROW;
use super::grid::Grid;
use super::row::{LONG, Row};
use crate::Sample;
use crate::converter::{Appearance, Extent, Hypothesis, Intake, Scale, appearance};

/// The samples, over all the rows, that show how they look.
const LOOKED_AT: usize = 1 << 14;

/// A row's number, and counts for all of it.
pub(super) type Pilot<'a, T> = (usize, Hypothesis<'a, T>);

pub(super) struct Bundle<'a, T: Sample> {
    pub rows: Vec<Row<'a, T>>,
    /// The samples in each.
    pub length: usize,
    pub grid: Grid,
    /// In the caller's units, what rows are counted in when they predict one another.
    pub unit: f64,
    /// The frequencies that last unfolded a row.
    pub omegas: Vec<f64>,
    /// The fractions of the rate at which a tie was looked into, and the lines that broke one.
    pub scanned: Vec<f64>,
    pub settled: Vec<f64>,
}

impl<'a, T: Sample> Bundle<'a, T> {
    /// There must be a row, and all of one length.
    pub fn new(given: &'a [(Intake<'a, T>, SearchOptions)], grid: Grid) -> Self {
        let length = given[0].0.given.len();
        let live = given.iter().filter(|own| !own.0.extent.is_flat());
        let stride = (given.len() * length).div_ceil(LOOKED_AT);
        let in_steps = |(intake, options): &'a (Intake<'a, T>, SearchOptions)| {
            intake.samples.iter().take(LOOKED_AT / 2).map(|&own| own / options.step.unwrap_or(1.0))
        };
        let pooled = joined(live.step_by(stride.min(given.len().div_ceil(2))).map(in_steps));
        let shared = shared_scale(&pooled, &given[0].1);
        let row = |(intake, options): &'a (Intake<'a, T>, SearchOptions)| {
            let unit = options.step.unwrap_or(1.0);
            let own = |own: Scale<T>| Scale {
                centre: own.centre * unit,
                step: own.step * unit,
                nominal: options.step.or(own.nominal),
                is_calibrated: options.is_calibrated,
                ..own
            };
            let scale = shared.filter(|_| !intake.extent.is_flat()).map(own);
            Row::new(intake, options, scale)
        };
        let [omegas, scanned, settled] = [const { Vec::new() }; 3];
        let rows = Vec::from_iter(given.iter().map(row));
        let unit = rows.iter().find_map(|row| row.scale).map_or(1.0, |scale| scale.step);
        Self { rows, length, grid, unit, omegas, scanned, settled }
    }

    /// Whether a row has samples enough to vouch for itself.
    pub fn has_long_rows(&self) -> bool {
        self.length >= LONG
    }

    /// Those of the `rows` that have counts for a signal, and are sure of them or are not.
    pub fn pilots(
        &self,
        rows: impl Iterator<Item = usize>,
        are_sure: bool,
    ) -> impl Iterator<Item = Pilot<'a, T>> {
        rows.filter_map(move |row| {
            let found =
                &self.rows[row].best.as_ref().filter(|_| self.rows[row].scale.is_some())?.found;
            let is_whole = found.has_signal() && found.hypothesis().is_whole();
            (is_whole && found.is_reliable() == are_sure).then(|| (row, found.hypothesis().clone()))
        })
    }

    /// A step that is only a guess gives way to one that a sure `row` has measured.
    pub fn adopt_step_of(&mut self, row: usize) {
        let own = &self.rows[row];
        let (Some(common), Some(best)) = (own.scale, own.best.as_ref()) else { return };
        let measured = best.found.record().scale();
        if own.is_sure()
            && !own.has_known_step()
            && best.folding == Folding::Folded
            && measured.is_measured()
        {
            for scale in self.rows.iter_mut().flat_map(|row| &mut row.scale) {
                *scale = scale
                    .with_step(scale.step * (measured.step / common.step), measured.relative_std);
            }
        }
    }

    /// The rows that a search together could still better.
    pub fn open(&self) -> Vec<usize> {
        (0..self.rows.len())
            .filter(|&r| self.rows[r].is_open() && self.rows[r].scale.is_some())
            .collect()
    }

    pub fn search_options(&self) -> &'a SearchOptions {
        self.rows[0].options
    }
}

/// The failures, beyond the successes, after which a cheap attempt ends.
const PATIENCE: usize = 3;

/// How many rows an attempt has helped, and how many it has not.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Tally {
    pub solved: usize,
    pub failed: usize,
}

impl Tally {
    /// For an attempt that ends if its first row fails.
    pub fn of_a_probe() -> Self {
        Self { solved: 0, failed: PATIENCE }
    }

    pub fn count(&mut self, is_solved: bool) {
        *if is_solved { &mut self.solved } else { &mut self.failed } += 1;
    }

    /// Whether a cheap attempt should leave the other rows.
    pub fn is_hopeless(&self) -> bool {
        self.failed > self.solved + PATIENCE
    }

    /// How many rows to take side by side next. The first are those that the others learn from.
    pub fn wave(&self) -> usize {
        (2 * self.solved + self.failed / 2).max(1)
    }
}

/// Rows end to end, with a missing sample after each.
pub(super) fn joined<T: Sample>(rows: impl Iterator<Item = impl Iterator<Item = T>>) -> Vec<T> {
    rows.flat_map(|row| row.chain([T::of(f64::NAN)])).collect()
}

/// That of the `pooled` rows, which are in units of their given steps, if they have any.
fn shared_scale<T: Sample>(pooled: &[T], options: &SearchOptions) -> Option<Scale<T>> {
    let extent = (!pooled.is_empty() && !options.is_unfolded).then(|| Extent::of(pooled))?;
    if options.step.is_some() && (extent.full >= NARROW || options.is_calibrated) {
        return Some(Scale::new(extent.centre, 1.0));
    }
    let is_usable = extent.bulk > f64::MIN_POSITIVE && extent.full < f64::MAX / 8.0;
    let look = is_usable.then(|| appearance(pooled, &extent))?;
    let wrapped = extent.type_range(pooled).filter(|_| options.step.is_none());
    let scale = wrapped.map_or(Scale::guessed(extent.centre, extent.bulk, None), |step| {
        Scale::new(extent.centre, step)
    });
    (look == Appearance::Folded).then_some(scale)
}
