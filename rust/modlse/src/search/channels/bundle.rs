//! The rows of a search, each with the best that is known of it.

use super::super::budget::SearchOptions;
use super::super::solution::{Folding, Solution};
use super::super::steps::NARROW;
use crate::Sample;
use crate::converter::{Appearance, Extent, Hypothesis, Intake, Record, Scale, appearance};
use crate::verify::Candidate;

/// The samples, over all the rows, that show how they look.
const LOOKED_AT: usize = 1 << 14;

/// A row's number, and counts for all of it.
pub(super) type Pilot<'a, T> = (usize, Hypothesis<'a, T>);

pub(super) struct Row<'a, T: Sample> {
    pub intake: &'a Intake<'a, T>,
    pub options: &'a SearchOptions,
    /// The one at which the rows are searched together; `None` if they do not look folded.
    pub scale: Option<Scale<T>>,
    pub best: Option<Solution<'a, T>>,
    /// Whether its doubt is one that no search can lift.
    pub is_exhausted: bool,
}

impl<'a, T: Sample> Row<'a, T> {
    pub fn is_sure(&self) -> bool {
        self.best.as_ref().is_some_and(|best| best.found.is_reliable())
    }

    /// Whether a search could still better it.
    pub fn is_open(&self) -> bool {
        !self.best.as_ref().is_some_and(|best| best.found.is_sure())
    }

    /// Whether it is open, and worth the dearer attempts.
    pub fn has_hope(&self) -> bool {
        self.is_open() && !self.is_exhausted
    }

    /// For a search together with the others, if it can join one.
    pub fn record(&self) -> Option<Record<'a, T>> {
        self.scale.map(|scale| self.intake.record(scale))
    }

    /// Keeps the better of its best and `new`: the one that is trusted, or else the likelier.
    pub fn offer(&mut self, new: Solution<'a, T>) {
        let rank = |own: &Solution<'_, T>| (own.found.is_sure(), own.found.evidence().nats);
        self.best = self.best.take().filter(|old| rank(old) >= rank(&new)).or(Some(new));
    }

    /// The same for counts that came from other rows.
    pub fn offer_counts(&mut self, found: Candidate<'a, T>) {
        let is_folded =
            found.hypothesis().has_folds() || !found.is_reliable() || self.options.step.is_none();
        self.offer(Solution::new(found, if is_folded { Folding::Folded } else { Folding::Never }));
    }
}

pub(super) struct Bundle<'a, T: Sample> {
    pub rows: Vec<Row<'a, T>>,
    /// The samples in each.
    pub length: usize,
    /// The frequencies that last unfolded a row.
    pub omegas: Vec<f64>,
    /// The fractions of the rate at which a tie was looked into, and the lines that broke one.
    pub scanned: Vec<f64>,
    pub settled: Vec<f64>,
}

impl<'a, T: Sample> Bundle<'a, T> {
    /// There must be a row, and all of one length.
    pub fn new(given: &'a [(Intake<'a, T>, SearchOptions)]) -> Self {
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
            Row { intake, options, scale, best: None, is_exhausted: false }
        };
        let [omegas, scanned, settled] = [const { Vec::new() }; 3];
        Self { rows: given.iter().map(row).collect(), length, omegas, scanned, settled }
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

/// No more than `most` of some `rows`, evenly spread.
pub(super) fn some_of(rows: &[usize], most: usize) -> Vec<usize> {
    let count = rows.len().min(most);
    (0..count).map(|k| rows[k * rows.len() / count]).collect()
}
