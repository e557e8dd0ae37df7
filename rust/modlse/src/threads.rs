//! Runs jobs on a pool of threads. Their outcomes do not depend on how many there are.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::math::{Interrupt, work};
use crate::{Error, Result};

const MOST_WORKERS: usize = 1024;
const REPORT_EVERY: Duration = Duration::from_millis(50);

thread_local! {
    static IS_A_WORKER: Cell<bool> = const { Cell::new(false) };
}

/// The outcome of a `job` on each of the `items`, as a stage of a call. Together they get half of the
/// work that it has left, and what they spend is charged to it. `progress` takes the number that are done.
pub(crate) fn side_by_side<I: Sync, R: Send>(
    items: &[I],
    progress: impl Fn(usize),
    job: impl Fn(&I) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let allowed = work::left() / (2 * items.len()) as f64;
    // A batch has all the workers that its caller allows.
    if items.len() == 1 || IS_A_WORKER.get() {
        return items.iter().map(|item| work::within(allowed, || job(item))).collect();
    }
    let metered = |item: &I, interrupt: &Interrupt| {
        let before = work::spent();
        (work::metered(allowed, interrupt, || job(item)), work::spent() - before)
    };
    let goes_on = |done: usize| {
        progress(done);
        !work::poll_now()
    };
    let outcomes = on_threads(items, None, goes_on, metered)?;
    work::charge(outcomes.iter().map(|outcome| outcome.1 as usize).sum());
    outcomes.into_iter().map(|outcome| outcome.0).collect()
}

/// The outcome of a `job` on each of the `items`, in order. `progress` takes the number that
/// are done, and raises the jobs' interrupt by returning false.
pub(crate) fn on_threads<I: Sync, R: Send>(
    items: &[I],
    workers: Option<usize>,
    mut progress: impl FnMut(usize) -> bool,
    job: impl Fn(&I, &Interrupt) -> R + Sync,
) -> Result<Vec<R>> {
    let workers = checked_workers(workers)?;
    if items.is_empty() {
        return Ok(Vec::new());
    }
    let pool = pool(workers)?;
    let (done, flag) = (&AtomicUsize::new(0), Arc::new(AtomicBool::new(false)));
    let (stop, seen, job) = (&*flag, flag.clone(), &job);
    let interrupt = &Interrupt::new(move || seen.load(Relaxed));
    let one = move |item: &I| {
        let found = (!stop.load(Relaxed)).then(|| job(item, interrupt))?;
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
                Err(mpsc::RecvTimeoutError::Timeout) => {
                    stop.store(!progress(done.load(Relaxed)), Relaxed)
                }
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
    let builder = ThreadPoolBuilder::new().start_handler(|_| IS_A_WORKER.set(true));
    let pool = Arc::new(builder.num_threads(workers).build().map_err(refuse)?);
    kept.iter_mut().for_each(|kept| **kept = Some((process, pool.clone())));
    Ok(pool)
}
