//! The rows of a search, each with the best that is known of it.

use std::ops::Range;

use super::super::budget::SearchOptions;
use super::super::solution::{Folding, Solution};
use super::super::steps::NARROW;
use super::grid::Grid;
use crate::Sample;
use crate::converter::{Appearance, Extent, Hypothesis, Intake, Record, Scale, appearance};
use crate::decode::{DEFAULT_MAX_RISK, first_predictor};
use crate::math::nearest;
use crate::verify::{Candidate, better};

/// The samples, over all the rows, that show how they look.
const LOOKED_AT: usize = 1 << 14;

/// The samples with which a row can vouch for itself.
const LONG: usize = 256;

/// A row's number, and counts for all of it.
pub(super) type Pilot<'a, T> = (usize, Hypothesis<'a, T>);

pub(super) struct Row<'a, T: Sample> {
    pub intake: &'a Intake<'a, T>,
    pub options: &'a SearchOptions,
    /// The one at which the rows are searched together; `None` if they do not look folded.
    pub scale: Option<Scale<T>>,
    pub best: Option<Solution<'a, T>>,
    /// The stretches of that, and the samples in them.
    stretches: Vec<Range<usize>>,
    pub vouched: usize,
    /// Whether it rests on other rows, and is in doubt only where those end. No search can lift that.
    lacks_only_its_ends: bool,
    /// The digests of the sets of rows that it has been predicted from.
    pub tried: Vec<u64>,
    /// Whether its doubt is one that no search can lift.
    pub is_exhausted: bool,
}

impl<'a, T: Sample> Row<'a, T> {
    pub fn is_sure(&self) -> bool {
        self.best.as_ref().is_some_and(|best| best.found.is_reliable())
    }

    /// Whether a search could still better it.
    pub fn is_open(&self) -> bool {
        !self.lacks_only_its_ends && !self.best.as_ref().is_some_and(|best| best.found.is_sure())
    }

    /// How many doubts part its stretches, if those hold enough of it to predict other rows.
    pub fn seams(&self) -> Option<usize> {
        // A doubt at the ends widens from row to row, and must not end the chain too soon.
        let is_chained = self.best.as_ref().is_some_and(|best| best.found.evidence().is_given_rows);
        let least = self.intake.given.len() / if is_chained { 5 } else { 2 };
        let is_enough = self.vouched > least && !self.intake.extent.is_flat();
        is_enough.then(|| self.stretches.len() - 1)
    }

    /// Whether its step is given, or measured well enough to predict it from other rows.
    pub fn has_known_step(&self) -> bool {
        const MOST_STD: f64 = 0.01;
        self.scale.is_some_and(|scale| scale.relative_std < MOST_STD)
    }

    /// Whether it is open, and worth the dearer attempts.
    pub fn has_hope(&self) -> bool {
        self.is_open() && !self.is_exhausted
    }

    /// For a search together with the others, if it can join one.
    pub fn record(&self) -> Option<Record<'a, T>> {
        self.scale.map(|scale| self.intake.record(scale))
    }

    /// Keeps the likelier of its best and `new`. Two answers that agree wherever both are vouched for
    /// are no rivals but two proofs, and the one that covers more stays. Nor is one a rival that rests
    /// on other rows and vouches for nothing, as its evidence is theirs.
    pub fn offer(&mut self, new: Solution<'a, T>) {
        /// The share of a short row that is all but its ends.
        const NEARLY_ALL: f64 = 0.8;
        let kept = match self.best.take() {
            None => new,
            Some(old) => {
                let stretches = new.found.stretches(DEFAULT_MAX_RISK);
                let lesser = if covered(&stretches) > self.vouched {
                    (&old, self.vouched)
                } else {
                    (&new, covered(&stretches))
                };
                let is_moot = lesser.0.found.evidence().is_given_rows && lesser.1 == 0;
                let are_proofs = covered(&stretches) != self.vouched
                    && (is_moot
                        || old.found.has_counts_of(new.found.hypothesis())
                        || agree([&old.found, &new.found], [&self.stretches, &stretches]));
                match are_proofs {
                    true if covered(&stretches) > self.vouched => new,
                    true => old,
                    false => {
                        let is_new = new.found.lead_over(&old.found) > 0.0;
                        let folding = if is_new { new.folding } else { old.folding };
                        Solution::new(better(Some(old.found), new.found), folding)
                    }
                }
            }
        };
        self.stretches = kept.found.stretches(DEFAULT_MAX_RISK);
        self.vouched = covered(&self.stretches);
        let length = self.intake.given.len();
        let is_nearly_all = length >= LONG || self.vouched as f64 > NEARLY_ALL * length as f64;
        let is_at_its_best = is_nearly_all && needs_other_rows(&kept.found);
        self.best = Some(kept);
        self.lacks_only_its_ends = is_at_its_best && self.seams() == Some(0);
    }

    /// The same for counts that came from other rows.
    pub fn offer_counts(&mut self, found: Candidate<'a, T>) {
        let is_folded =
            found.hypothesis().has_folds() || !found.is_reliable() || self.options.step.is_none();
        self.offer(Solution::new(found, if is_folded { Folding::Folded } else { Folding::Never }));
    }
}

/// Whether some counts that are in doubt were `found` given other rows, and the row cannot predict itself.
fn needs_other_rows<T: Sample>(found: &Candidate<'_, T>) -> bool {
    /// In folds squared, a variance of prediction that would leave no doubt.
    const CALM: f64 = 0.004;
    found.evidence().is_given_rows
        && !found.is_reliable()
        && first_predictor(found.hypothesis()).variance > CALM
}

/// The samples in some `stretches`.
fn covered(stretches: &[Range<usize>]) -> usize {
    stretches.iter().map(Range::len).sum()
}

/// Whether the `stretches` of two answers overlap, and their counts differ by a constant in each overlap.
fn agree<T: Sample>(found: [&Candidate<'_, T>; 2], stretches: [&[Range<usize>]; 2]) -> bool {
    let overlaps = |own: &Range<usize>| {
        let first = stretches[1].partition_point(|other| other.end <= own.start);
        let others = stretches[1][first..].iter().take_while(|other| other.start < own.end);
        Vec::from_iter(others.map(|other| own.start.max(other.start)..own.end.min(other.end)))
    };
    let is_constant = |range: Range<usize>| {
        let [a, b] = found.map(|own| own.hypothesis().unfolded(range.clone()));
        a.iter().zip(&b).all(|(&x, &y)| nearest(x - y) == nearest(a[0] - b[0]))
    };
    let mut all = stretches[0].iter().flat_map(overlaps).peekable();
    all.peek().is_some() && all.all(is_constant)
}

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
            let (stretches, tried) = (Vec::new(), Vec::new());
            Row {
                intake,
                options,
                scale,
                best: None,
                stretches,
                vouched: 0,
                lacks_only_its_ends: false,
                tried,
                is_exhausted: false,
            }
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

/// No more than `most` of some `rows`, evenly spread.
pub(super) fn some_of(rows: &[usize], most: usize) -> Vec<usize> {
    let count = rows.len().min(most);
    (0..count).map(|k| rows[k * rows.len() / count]).collect()
}
