//! Many records at once, on threads.

use super::single::spectrum_of;
use crate::options::Checked;
use crate::{Options, Result, Sample, Spectrum};

/// [`estimate`](crate::estimate) for each record, on `workers` threads, or on every core if that is `None`.
///
/// The results do not depend on the number of threads. A record that is bad input gets a result
/// with no lines and a [`Note::Refused`](crate::Note::Refused); bad options are an error.
/// `progress` is called on this thread, some twenty times a second, with the number of records
/// done. If it returns false the work stops with [`Error::Interrupted`](crate::Error::Interrupted).
pub fn estimate_many<T: Sample, R: AsRef<[T]> + Sync>(
    records: &[R],
    options: &Options,
    workers: Option<usize>,
    progress: impl FnMut(usize) -> bool,
) -> Result<Vec<Spectrum<T>>> {
    let checked = options.checked::<T>()?;
    checked.require_threshold_if_calibrated()?;
    let mut end = 0;
    let placed = |record| {
        let record: &[T] = R::as_ref(record);
        end += record.len();
        (record, end - record.len())
    };
    let records = Vec::from_iter(records.iter().map(placed));
    checked.require_hints_for(end)?;
    let one = |&(record, start): &(&[T], usize), options: &Checked| {
        let options = options.from(start);
        options
            .require_record(record)
            .and_then(|()| options.metered(record.len(), || spectrum_of(record, &options)))
            .unwrap_or_else(|error| Spectrum::refused(record, &options, error))
    };
    checked.on_threads(&records, workers, progress, one)
}
