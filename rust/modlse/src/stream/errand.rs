//! A job that is done a slice at a time, between which its caller goes on with other things.
//!
//! A search is deep in calls when its slice ends, so it has a thread, for the sake of that stack. The
//! thread runs only while its caller waits, and slices are counted in work, so results still repeat.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::task::Poll;
use std::thread;

use crate::Result;
use crate::math::{Interrupt, work};

/// To drop it stops its job.
#[derive(Debug)]
pub(super) struct Errand<R> {
    /// In multiplications.
    slices: Sender<u64>,
    reports: Mutex<Receiver<Poll<Option<R>>>>,
    /// After a `fork` its thread is gone.
    process: u32,
}

impl<R: Send + 'static> Errand<R> {
    /// With nothing yet done of the `job`, which gets up to so many `multiplications`. `None` if no
    /// thread can be had.
    pub fn new(
        multiplications: f64,
        job: impl FnOnce() -> Option<R> + Send + 'static,
    ) -> Option<Self> {
        /// The work between two looks at what is left of a slice.
        const GRAIN: u64 = 100_000;
        let ((slices, granted), (report, reports)) = (channel(), channel());
        let run = move || {
            let Ok(first) = granted.recv() else { return };
            let (end, granted, pause) =
                (AtomicU64::new(work::spent() + first), Mutex::new(granted), report.clone());
            let is_dropped = Interrupt::new(move || {
                while work::spent() >= end.load(Relaxed) {
                    let next = pause
                        .send(Poll::Pending)
                        .ok()
                        .and_then(|()| granted.lock().ok()?.recv().ok());
                    let Some(slice) = next else { return true };
                    end.fetch_add(slice, Relaxed);
                }
                false
            });
            work::poll_every(GRAIN);
            let outcome: Result<_> = work::metered(multiplications, &is_dropped, || Ok(job()));
            _ = report.send(Poll::Ready(outcome.ok().flatten()));
        };
        thread::Builder::new().name("modlse search".into()).spawn(run).ok()?;
        Some(Self { slices, reports: reports.into(), process: std::process::id() })
    }

    /// Does about so many more `multiplications`. What one slice overruns, the next makes up for.
    pub fn go_on(&mut self, multiplications: f64) -> Poll<Option<R>> {
        let is_alive = self.process == std::process::id();
        let is_sent = is_alive && self.slices.send(multiplications as u64).is_ok();
        let report = is_sent.then(|| self.reports.get_mut().ok()?.recv().ok()).flatten();
        report.unwrap_or(Poll::Ready(None))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// It reports each million multiplications, of up to ten.
    fn counting() -> (Errand<u32>, Receiver<u32>) {
        let (sender, steps) = channel();
        let job = move || {
            let step = |count: &u32| {
                work::charge(1_000_000);
                work::is_left() && sender.send(*count).is_ok()
            };
            (1..=10).take_while(step).last()
        };
        (Errand::new(1e9, job).unwrap(), steps)
    }

    #[test]
    fn it_works_only_in_its_slices() {
        let (mut errand, steps) = counting();
        for (slice, done) in [(3.5e6, 3), (1e5, 0), (2e6, 2)] {
            assert_eq!((errand.go_on(slice), steps.try_iter().count()), (Poll::Pending, done));
        }
        assert_eq!(errand.go_on(1e7), Poll::Ready(Some(10)));
    }

    #[test]
    fn its_job_ends_when_it_is_dropped() {
        let (mut errand, steps) = counting();
        assert_eq!(errand.go_on(2.5e6), Poll::Pending);
        drop(errand);
        assert_eq!(Vec::from_iter(steps), [1, 2]);
    }
}
