//! Chooses the lines among given frequencies, by stepwise regression with swaps.

use std::ops::Range;

use faer::Mat;

use super::fit::{Fit, MOST_LINES};
use super::line::{Line, bins_apart, round_off};
use super::normal::grams;
use super::refine::refine_rows;
use super::sums::correlate;
use crate::Sample;
use crate::math::{Sort, energy, work};

/// A larger grid is cut down to the points beside the lines of the free fit.
const MOST_CANDIDATES: usize = 128;

/// The best fit of each of the `rows` on the same points of `grid`, in radians a sample. `free` has
/// their fits with no grid. `margin` says how many times its price a line gains, from its frequency,
/// and its mean and its most nats over the rows.
pub(crate) fn fit_on_grid<T: Sample>(
    rows: &[&[T]],
    grid: &[f64],
    free: &[Fit],
    wanted: Option<usize>,
    margin: impl Fn(f64, [f64; 2]) -> f64,
) -> Vec<Fit> {
    let (count, (candidates, snapped)) = (rows[0].len(), shortlist(grid, &free[0]));
    let fits_of = |support: &[usize]| {
        let lines = Vec::from_iter([0].iter().chain(support).map(|&k| candidates[k]));
        let even = Vec::from_iter(rows.iter().map(|&row| (row, 1.0)));
        let fits = refine_rows(&even, vec![lines; rows.len()], 0.0).0;
        // On a grid much finer than a bin, the fit's own figure is lost to round-off.
        let measured = |(fit, row): (Fit, &&[T])| Fit { energy: energy(&fit.residual(row)), ..fit };
        Vec::from_iter(fits.into_iter().zip(rows).map(measured))
    };
    let most = MOST_LINES.min(count * T::PARTS / 3);
    let everything: Vec<usize> = (1..candidates.len().min(most + 1)).collect();
    // The energy of a nat in each row. Tones too crowded to resolve freely may still be resolved on the grid.
    let nat = |(free, full): (&Fit, Fit)| {
        let least = (round_off(&free.lines, count) * count as f64).max(1e-280);
        2.0 * free.variance::<T>().min(full.variance::<T>()).max(least)
    };
    let nats = Vec::from_iter(free.iter().zip(fits_of(&everything)).map(nat));
    let blank = Regression::new(rows, &nats, &candidates);
    let pays = |k: usize, nats: [f64; 2]| margin(candidates[k].omega, nats) >= 1.0;
    let search = |start: Vec<usize>| fits_of(&blank.clone().search(&start, &pays, wanted, most));
    // How many lines' prices the `fits` leave beyond those of so many times the free ones.
    let excess = |fits: &[Fit], times: f64| {
        let each =
            (0..rows.len()).map(|row| (fits[row].energy - times * free[row].energy) / nats[row]);
        let mean = each.sum::<f64>() / rows.len() as f64;
        margin(0.0, [mean.abs(); 2]) * mean.signum()
    };
    let cost = |fits: &Vec<Fit>| excess(fits, 1.0) + fits[0].lines.len() as f64;
    let best = [snapped, Vec::new(), everything]
        .map(search)
        .into_iter()
        .min_by(|a, b| cost(a).total_cmp(&cost(b)));
    let best = best.expect("there are three");
    let allowed = if free[0].complete { free[0].lines.len() as f64 } else { 0.0 };
    let complete = excess(&best, 1.2) <= allowed;
    best.into_iter().map(|fit| Fit { complete, ..fit }).collect()
}

/// The offset and the grid points worth trying, and which of them are nearest to the free lines.
fn shortlist(grid: &[f64], free: &Fit) -> (Vec<Line>, Vec<usize>) {
    let apart = |a: f64, b: f64| bins_apart(a, b, free.count);
    let mut points: Vec<f64> =
        grid.iter().copied().filter(|&omega| apart(omega, 0.0) > 1e-6).collect();
    if points.len() > MOST_CANDIDATES {
        let each = (MOST_CANDIDATES / free.tones().len().max(1)).clamp(2, 16);
        let mut near = Vec::new();
        for line in free.tones() {
            points.select_nth_unstable_by(each, |&a, &b| {
                apart(a, line.omega).total_cmp(&apart(b, line.omega))
            });
            near.extend_from_slice(&points[..each]);
        }
        near.sort_rising(|&own| own);
        near.dedup();
        points = near;
    }
    let nearest = |line: &Line| {
        (0..points.len())
            .min_by(|&i, &j| apart(points[i], line.omega).total_cmp(&apart(points[j], line.omega)))
    };
    let snapped = free.tones().iter().filter_map(nearest).map(|k| k + 1).collect();
    (std::iter::once(0.0).chain(points).map(Line::pinned).collect(), snapped)
}

/// The normal equations under the sweep operator, which shows the worth of every move at a glance.
#[derive(Clone)]
struct Regression {
    /// For each part of the gains, the Gram matrix and then a column of correlations for each row.
    tables: [Mat<f64>; 2],
    chosen: Vec<bool>,
    /// A direction with less energy than this, once the chosen are projected out, is round-off.
    least_pivot: f64,
    /// Likewise for a gain in nats.
    least_gain: f64,
}

impl Regression {
    /// Each of the `rows` is scaled so that its energy counts `nats`.
    fn new<T: Sample>(rows: &[&[T]], nats: &[f64], candidates: &[Line]) -> Self {
        let (size, count) = (candidates.len(), rows[0].len());
        let found = Vec::from_iter(rows.iter().map(|row| correlate(row, candidates)));
        let grams = grams::<T>(candidates, count);
        let tables = [0, 1].map(|part| {
            let sum = |k: usize, row: usize| {
                let sum = found[row].sums[k][0];
                [sum.re, sum.im][part] / nats[row].sqrt()
            };
            Mat::from_fn(size, size + rows.len(), |i, j| {
                if j < size { grams[part].lines[(i, j)] } else { sum(i, j - size) }
            })
        });
        let whole: f64 = found.iter().zip(nats).map(|(own, nat)| own.energy / nat).sum();
        let (least_pivot, least_gain) = (1e-8 * count as f64, 1e-13 * whole);
        let mut regression = Self { tables, chosen: vec![false; size], least_pivot, least_gain };
        regression.toggle(0);
        regression
    }

    fn toggle(&mut self, k: usize) {
        let (size, width) = (self.chosen.len(), self.row_columns().end);
        work::charge(2 * size * width);
        for table in &mut self.tables {
            let pivot = table[(k, k)];
            if pivot < self.least_pivot && !self.chosen[k] || pivot == 0.0 {
                // A part that does not exist, as at Nyquist, takes no part from now on.
                (0..width).for_each(|j| table[(k, j)] = 0.0);
                (0..size).for_each(|i| table[(i, k)] = 0.0);
                continue;
            }
            let column: Vec<f64> = (0..size).map(|i| table[(i, k)]).collect();
            for j in (0..width).filter(|&j| j != k) {
                let factor = table[(k, j)] / pivot;
                (0..size).for_each(|i| table[(i, j)] -= factor * column[i]);
                table[(k, j)] = factor;
            }
            (0..size).for_each(|i| table[(i, k)] = -column[i] / pivot);
            table[(k, k)] = pivot.recip();
        }
        self.chosen[k] = !self.chosen[k];
    }

    /// The nats that a chosen line gains, or that another would: their sum over the rows, and the most in one.
    fn worth(&self, k: usize) -> [f64; 2] {
        let least = if self.chosen[k] { 0.0 } else { self.least_pivot };
        let in_row = |column: usize| -> f64 {
            let parts = self.tables.iter().filter(|table| table[(k, k)] > least);
            parts.map(|table| table[(k, column)].powi(2) / table[(k, k)]).sum()
        };
        self.row_columns().map(in_row).fold([0.0; 2], |[sum, most], own| [sum + own, most.max(own)])
    }

    fn row_columns(&self) -> Range<usize> {
        self.chosen.len()..self.tables[0].ncols()
    }

    /// The nats that `new` would gain in all the rows, once `old` is gone.
    fn worth_in_place_of(&self, old: usize, new: usize) -> f64 {
        let part = |t: &Mat<f64>| {
            let share = if t[(old, old)] > 0.0 { t[(old, new)] / t[(old, old)] } else { 0.0 };
            let pivot = t[(new, new)] + share * t[(old, new)];
            let squares = self.row_columns().map(|j| (t[(new, j)] + share * t[(old, j)]).powi(2));
            if pivot > self.least_pivot { squares.sum::<f64>() / pivot } else { 0.0 }
        };
        self.tables.iter().map(part).sum()
    }

    /// The candidates that are chosen in the end. `pays` takes one, with its mean and its most nats.
    fn search(
        mut self,
        start: &[usize],
        pays: &dyn Fn(usize, [f64; 2]) -> bool,
        wanted: Option<usize>,
        most: usize,
    ) -> Vec<usize> {
        /// In nats, the least for which two lines are swapped.
        const WORTHWHILE: f64 = 0.01;
        for &k in start {
            if !self.chosen[k]
                && self.tables.iter().any(|table| table[(k, k)] > 1e3 * self.least_pivot)
            {
                self.toggle(k);
            }
        }
        let (size, rows) = (self.chosen.len(), self.row_columns().len());
        for _ in (0..4 * size).take_while(|_| !work::is_interrupted()) {
            let worths = Vec::from_iter((0..size).map(|k| self.worth(k)));
            let (inside, outside): (Vec<usize>, Vec<usize>) =
                (1..size).partition(|&k| self.chosen[k]);
            let by_worth = |a: &usize, b: &usize| worths[*a][0].total_cmp(&worths[*b][0]);
            let pays = |k: usize| {
                let [sum, most] = worths[k];
                sum > self.least_gain && pays(k, [sum / rows as f64, most])
            };
            let may_go = |&k: &usize| wanted.map_or_else(|| !pays(k), |n| inside.len() > n);
            if let Some(k) = inside.iter().copied().filter(may_go).min_by(by_worth) {
                self.toggle(k);
                continue;
            }
            work::charge(4 * (rows + 2) * inside.len() * outside.len());
            let swaps = inside.iter().flat_map(|&old| outside.iter().map(move |&new| (old, new)));
            let swap = swaps
                .map(|(old, new)| (old, new, self.worth_in_place_of(old, new) - worths[old][0]))
                .max_by(|a, b| a.2.total_cmp(&b.2))
                .filter(|swap| swap.2 > WORTHWHILE.max(self.least_gain));
            let may_come = |&k: &usize| {
                inside.len() < most && wanted.map_or_else(|| pays(k), |n| inside.len() < n)
            };
            match (swap, outside.iter().copied().filter(may_come).max_by(by_worth)) {
                (Some((old, new, _)), _) => [old, new].into_iter().for_each(|k| self.toggle(k)),
                (None, Some(k)) => self.toggle(k),
                (None, None) => break,
            }
        }
        (1..self.chosen.len()).filter(|&k| self.chosen[k]).collect()
    }
}
