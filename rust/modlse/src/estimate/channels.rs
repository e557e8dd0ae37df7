//! Rows that share their frequencies.

use num_complex::Complex64;

use super::single::estimate;
use crate::error::require_table;
use crate::math::compiled;
use crate::options::{Checked, LEAST_SAMPLES};
use crate::search::describe_channels;
use crate::{Line, Options, Result, Sample, Spectrum};

const MOST_ROWS: usize = 1 << 16;
const MOST_SAMPLES: usize = 1 << 26;

/// Finds the tones that some rows of folded samples share, as the antennas of an array or the
/// chirps of a radar do. Rows that are too short to unfold alone can be unfolded together.
///
/// Each row gets its own verdict, amplitudes and error bars, for the same frequencies in the same
/// order. `thresholds` has one for each row, in place of the one in `options`. The rows must be of
/// one length, at most 65,536, and hold at most 2²⁶ samples in all. One that is bad input gets NaN
/// amplitudes and a [`Note::Refused`](crate::Note::Refused); if all are, that is an error.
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

fn spectra_of<T: Sample>(
    records: &[&[T]],
    thresholds: Option<&[f64]>,
    options: &Options,
) -> Result<Vec<Spectrum<T>>> {
    options.require_no_hints("estimate_channels")?;
    let checked = options.checked::<T>()?;
    require_table(records, thresholds, (MOST_ROWS, MOST_SAMPLES))?;
    let own = |row: usize| thresholds.map(|all| all[row]);
    if let [record] = records[..] {
        return Ok(vec![estimate(
            record,
            &own(0).into_iter().fold(options.clone(), Options::threshold),
        )?]);
    }
    let (mut rows, mut faults) = (Vec::new(), Vec::new());
    for (row, &record) in records.iter().enumerate() {
        let known = checked.with_threshold(own(row))?;
        known.require_threshold_if_calibrated()?;
        let intake = known.require_record(record).map(|()| known.intake(record));
        let step = known.threshold.map(|threshold| 2.0 * threshold);
        match intake.and_then(|own| own.require_searchable(step).map(|()| own)) {
            Ok(intake) => rows.push((intake, known.search_options())),
            Err(fault) => faults.push((row, fault)),
        }
    }
    if rows.is_empty() {
        return faults.into_iter().next().map_or(Ok(Vec::new()), |fault| Err(fault.1));
    }
    let described = checked.metered(rows.len() * records[0].len(), || {
        describe_channels(&rows, &checked.constraints(), LEAST_SAMPLES)
    })?;
    let with_step =
        |step: Option<f64>| Checked { threshold: step.map(|own| own / 2.0), ..checked.clone() };
    let each = described.into_iter().zip(&rows);
    let found: Vec<Spectrum<T>> = each
        .map(|(own, (intake, options))| {
            Spectrum::in_order(own, None, intake, &with_step(options.step))
        })
        .collect();
    let unknown: Vec<Line> = found[0].lines.iter().map(without_amplitude).collect();
    let (mut found, mut faults) = (found.into_iter(), faults.into_iter().peekable());
    let of_row = |(row, record): (usize, &&[T])| match faults.next_if(|fault| fault.0 == row) {
        None => found.next(),
        Some((_, fault)) => Some(Spectrum {
            lines: unknown.clone(),
            shapes: vec![None; unknown.len()],
            threshold: own(row).or(checked.threshold),
            ..Spectrum::refused(record, &checked, fault)
        }),
    };
    Ok(records.iter().enumerate().filter_map(of_row).collect())
}

fn without_amplitude(line: &Line) -> Line {
    let (amplitude, amplitude_std, phase_std) =
        (Complex64::new(f64::NAN, f64::NAN), f64::NAN, f64::NAN);
    Line { amplitude, amplitude_std, phase_std, ..*line }
}
