//! Many records at once, on threads.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::single::spectrum_of;
use crate::math::Interrupt;
use crate::options::Checked;
use crate::{Error, Options, Result, Sample, Spectrum};

const MOST_WORKERS: usize = 1024;
const REPORT_EVERY: Duration = Duration::from_millis(50);

/// [`estimate`](crate::estimate) for each record, on `workers` threads, or on every core if that is `None`.
///
/// The results do not depend on the number of threads. A record that is bad input gets a result
/// with no lines and a [`Note::Refused`](crate::Note::Refused); bad options are an error.
/// `progress` is called on this thread, some twenty times a second, with the number of records
/// done. If it returns false the work stops with [`Error::Interrupted`].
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
    on_threads(&records, &checked, workers, progress, one)
}

/// The outcome of a `job` on each of the `items`, in order. The job's options stop it at an interrupt.
pub(crate) fn on_threads<I: Sync, R: Send>(
    items: &[I],
    checked: &Checked,
    workers: Option<usize>,
    mut progress: impl FnMut(usize) -> bool,
    job: impl Fn(&I, &Checked) -> R + Sync,
) -> Result<Vec<R>> {
    let workers = checked_workers(workers)?;
    if items.is_empty() {
        return Ok(Vec::new());
    }
    let pool = pool(workers)?;
    let (done, flag) = (&AtomicUsize::new(0), Arc::new(AtomicBool::new(false)));
    let (stop, seen, job) = (&*flag, flag.clone(), &job);
    let options =
        &Checked { interrupt: Interrupt::new(move || seen.load(Relaxed)), ..checked.clone() };
    let one = move |item: &I| {
        let found = (!stop.load(Relaxed)).then(|| job(item, options))?;
        done.fetch_add(1, Relaxed);
        Some(found)
    };
    let (sender, receiver) = mpsc::channel();
    let outcomes = pool.in_place_scope(|scope| {
        // One record may take a thousand times as long as the next, so each is a task of its own.
        scope.spawn(move |_| {
            drop(sender.send(items.par_iter().with_max_len(1).map(one).collect::<Option<Vec<_>>>()))
        });
        loop {
            match receiver.recv_timeout(REPORT_EVERY) {
                Err(mpsc::RecvTimeoutError::Timeout) if stop.load(Relaxed) => {}
                Err(mpsc::RecvTimeoutError::Timeout) => stop
                    .store(!progress(done.load(Relaxed)) || checked.interrupt.is_raised(), Relaxed),
                result => return result.ok().flatten(),
            }
        }
    });
    outcomes.filter(|_| !stop.load(Relaxed)).ok_or(Error::Interrupted)
}

fn checked_workers(workers: Option<usize>) -> Result<usize> {
    let workers = workers.unwrap_or_else(|| {
        std::thread::available_parallelism().map_or(1, usize::from).min(MOST_WORKERS)
    });
    if !(1..=MOST_WORKERS).contains(&workers) {
        return Err(Error::argument("workers", format!("from 1 to {MOST_WORKERS}, not {workers}")));
    }
    Ok(workers)
}

/// A pool that outlives the call, so that its threads keep their plans.
fn pool(workers: usize) -> Result<Arc<ThreadPool>> {
    static KEPT: Mutex<Option<(u32, Arc<ThreadPool>)>> = Mutex::new(None);
    // After a `fork` the lock may be held for ever, and the pool's threads are gone.
    let mut kept = KEPT.try_lock().ok();
    let process = std::process::id();
    match kept.as_mut().and_then(|kept| kept.take()) {
        Some((owner, pool)) if owner != process => std::mem::forget(pool),
        // A pool that is in use would make this call wait for the other's work.
        Some((_, pool))
            if pool.current_num_threads() == workers && Arc::strong_count(&pool) == 1 =>
        {
            kept.iter_mut().for_each(|kept| **kept = Some((process, pool.clone())));
            return Ok(pool);
        }
        _ => {}
    }
    let refuse = |error| Error::argument("workers", format!("few enough to start: {error}"));
    let pool = Arc::new(ThreadPoolBuilder::new().num_threads(workers).build().map_err(refuse)?);
    kept.iter_mut().for_each(|kept| **kept = Some((process, pool.clone())));
    Ok(pool)
}
