//! Rows that help one another.

use num_complex::Complex64;

use super::single::estimate;
use crate::converter::Intake;
use crate::error::require_table;
use crate::math::work;
use crate::options::{Checked, LEAST_SAMPLES};
use crate::search::{Grid, SearchOptions, describe_channels, solve_channels};
use crate::{Error, Line, Options, Result, Sample, Spectrum, Unfolding, unfold};

const MOST_ROWS: usize = 1 << 16;
const MOST_SAMPLES: usize = 1 << 26;

/// Recovers the fold counts of some rows, each helped by the others: the antennas of an array, the
/// chirps of a radar, the places along a fibre, or the leads of an ECG.
///
/// Each row gets its own stretches and risk. Keep the rows in their order, and give
/// [`Options::columns`] if they have two axes. `thresholds` has one for each row, in place of the one
/// in `options`. The rows must be of one length, at most 65,536, and hold at most 2²⁶ samples in all.
/// One that is bad input gets a [`Note::Refused`](crate::Note::Refused); if all are, that is an error.
///
/// ```
/// // Noise that grows from row to row, until no row could be unfolded alone.
/// let noise: Vec<f64> = (0..400).map(|m| f64::from(m * m).sin()).collect();
/// let signal = |row: i32| Vec::from_iter(noise.iter().map(|own| own * 0.1 * 1.5f64.powi(row)));
/// let rows = (0..12).map(|row| modlse::fold(&signal(row), 1.0)).collect::<Result<Vec<_>, _>>()?;
/// let last = &modlse::unfold_channels(&rows, None, &modlse::Options::new().threshold(1.0))?[11];
/// assert!(last.reliable && (last.samples[7] - signal(11)[7]).abs() < 1e-9);
/// # Ok::<(), modlse::Error>(())
/// ```
pub fn unfold_channels<T: Sample, R: AsRef<[T]>>(
    records: &[R],
    thresholds: Option<&[f64]>,
    options: &Options,
) -> Result<Vec<Unfolding<T>>> {
    let records: Vec<&[T]> = records.iter().map(R::as_ref).collect();
    compiled!(unfoldings_of, fn(&[&[T]], Option<&[f64]>, &Options) -> Result<Vec<Unfolding<T>>>)(
        &records, thresholds, options,
    )
}

/// [`unfold_channels`], and then the tones that the rows share.
///
/// Each row gets its own verdict, amplitudes and error bars, for the same frequencies in the same
/// order. One that is bad input gets NaN amplitudes.
pub fn estimate_channels<T: Sample, R: AsRef<[T]>>(
    records: &[R],
    thresholds: Option<&[f64]>,
    options: &Options,
) -> Result<Vec<Spectrum<T>>> {
    let records: Vec<&[T]> = records.iter().map(R::as_ref).collect();
    compiled!(spectra_of, fn(&[&[T]], Option<&[f64]>, &Options) -> Result<Vec<Spectrum<T>>>)(
        &records, thresholds, options,
    )
}

fn unfoldings_of<T: Sample>(
    records: &[&[T]],
    thresholds: Option<&[f64]>,
    options: &Options,
) -> Result<Vec<Unfolding<T>>> {
    let table = Table::new(records, thresholds, options)?;
    if records.len() < 2 {
        return records.iter().map(|record| unfold(record, &table.for_one(options))).collect();
    }
    let solutions = table.metered(|| solve_channels(&table.rows, table.grid(), LEAST_SAMPLES))?;
    let found =
        table.each(solutions, |own, intake, options| Unfolding::new((own, None), intake, options));
    Ok(table.with_refused(found, |record, options, fault| {
        Unfolding::refused(record, options.threshold, fault)
    }))
}

fn spectra_of<T: Sample>(
    records: &[&[T]],
    thresholds: Option<&[f64]>,
    options: &Options,
) -> Result<Vec<Spectrum<T>>> {
    let table = Table::new(records, thresholds, options)?;
    if records.len() < 2 {
        return records.iter().map(|record| estimate(record, &table.for_one(options))).collect();
    }
    let constraints = table.known[0].constraints();
    let described = table
        .metered(|| describe_channels(&table.rows, table.grid(), &constraints, LEAST_SAMPLES))?;
    let found = table
        .each(described, |own, intake, options| Spectrum::in_order(own, None, intake, options));
    let unknown: Vec<Line> = found[0].lines.iter().map(without_amplitude).collect();
    Ok(table.with_refused(found, |record, options, fault| Spectrum {
        lines: unknown.clone(),
        shapes: vec![None; unknown.len()],
        ..Spectrum::refused(record, options, fault)
    }))
}

/// The caller's rows, checked.
struct Table<'a, T: Sample> {
    records: &'a [&'a [T]],
    /// What is known of each, and what is wrong with it if anything is.
    known: Vec<Checked>,
    faults: Vec<Option<Error>>,
    /// Those that can be searched.
    rows: Vec<(Intake<'a, T>, SearchOptions)>,
    columns: usize,
}

impl<'a, T: Sample> Table<'a, T> {
    fn new(records: &'a [&'a [T]], thresholds: Option<&[f64]>, options: &Options) -> Result<Self> {
        options.require_no_hints("channels")?;
        let (checked, columns) =
            (options.checked::<T>()?, options.columns.unwrap_or(records.len()));
        require_table(records, thresholds, (MOST_ROWS, MOST_SAMPLES))?;
        if !records.len().is_multiple_of(columns) {
            let rule = format!("a divisor of the {} rows, not {columns}", records.len());
            return Err(Error::argument("columns", rule));
        }
        let mut table =
            Self { records, known: Vec::new(), faults: Vec::new(), rows: Vec::new(), columns };
        for (row, &record) in records.iter().enumerate() {
            let known = checked.with_threshold(thresholds.map(|all| all[row]))?;
            known.require_threshold_if_calibrated()?;
            let (search, intake) = (
                known.search_options(),
                known.require_record(record).map(|()| known.intake(record)),
            );
            let intake = intake.and_then(|own| own.require_searchable(search.step).map(|()| own));
            table.faults.push(intake.map(|own| table.rows.push((own, search))).err());
            table.known.push(known);
        }
        match table.faults.first() {
            Some(Some(fault)) if table.rows.is_empty() => Err(fault.clone()),
            _ => Ok(table),
        }
    }

    /// The `options` of a table that has one row.
    fn for_one(&self, options: &Options) -> Options {
        self.known[0].threshold.into_iter().fold(options.clone(), Options::threshold)
    }

    fn places(&self) -> impl Iterator<Item = usize> {
        (0..self.faults.len()).filter(|&row| self.faults[row].is_none())
    }

    fn grid(&self) -> Grid {
        Grid::new(self.places().collect(), self.columns)
    }

    /// Runs a `call` within the sum of the rows' bounds.
    fn metered<R>(&self, call: impl FnOnce() -> Result<R>) -> Result<R> {
        let known = &self.known[0];
        let allowed = self.rows.len() as f64 * known.allowed(self.records[0].len());
        work::metered(allowed, &known.interrupt, call)
    }

    /// The `result` of what was `found` in each row that was searched.
    fn each<F, R>(
        &self,
        found: Vec<F>,
        result: impl Fn(F, &Intake<'a, T>, &Checked) -> R,
    ) -> Vec<R> {
        let each = found.into_iter().zip(&self.rows).zip(self.places());
        each.map(|((own, row), place)| result(own, &row.0, &self.known[place])).collect()
    }

    /// Those results, with one for each other row in its place.
    fn with_refused<R>(
        &self,
        found: Vec<R>,
        refused: impl Fn(&[T], &Checked, Error) -> R,
    ) -> Vec<R> {
        let mut found = found.into_iter();
        let of_row = |row: usize| match self.faults[row].clone() {
            Some(fault) => Some(refused(self.records[row], &self.known[row], fault)),
            None => found.next(),
        };
        (0..self.records.len()).filter_map(of_row).collect()
    }
}

fn without_amplitude(line: &Line) -> Line {
    let (amplitude, amplitude_std, phase_std) =
        (Complex64::new(f64::NAN, f64::NAN), f64::NAN, f64::NAN);
    Line { amplitude, amplitude_std, phase_std, ..*line }
}
