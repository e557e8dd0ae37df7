//! The work meter, which bounds a call and asks whether the caller wants it stopped.
//!
//! Work is counted in multiplications, or in what takes as long: a few 10⁹ a second. Unlike a
//! clock, a count makes results repeat. The meter belongs to the thread, so that no routine can be
//! reached without being charged.

use std::cell::{Cell, RefCell};
use std::fmt::{self, Debug, Formatter};
use std::sync::Arc;

/// The work between two polls of the interrupt: a twentieth of a second at most.
const POLL_INTERVAL: u64 = 50_000_000;

struct Meter {
    spent: Cell<u64>,
    /// The reading of `spent` at which optional work ends.
    limit: Cell<u64>,
    /// The reading at which all work ends, as at an interrupt.
    deadline: Cell<u64>,
    poll_interval: Cell<u64>,
    next_poll: Cell<u64>,
    is_interrupted: Cell<bool>,
    /// The sample of the record that decoding has come to.
    reached: Cell<usize>,
}

thread_local! {
    static METER: Meter = const {
        Meter {
            spent: Cell::new(0),
            limit: Cell::new(u64::MAX),
            deadline: Cell::new(u64::MAX),
            poll_interval: Cell::new(POLL_INTERVAL),
            next_poll: Cell::new(u64::MAX),
            is_interrupted: Cell::new(false),
            reached: Cell::new(0),
        }
    };
    static INTERRUPT: RefCell<Interrupt> = const { RefCell::new(Interrupt(None)) };
}

/// Counts work, and polls the interrupt when that is due.
#[inline]
pub(crate) fn charge(multiplications: usize) {
    METER.with(|meter| {
        meter.spent.set(meter.spent.get().wrapping_add(multiplications as u64));
        if meter.spent.get() >= meter.next_poll.get() {
            poll(meter);
        }
    });
}

/// Counts work whose result the thread keeps. Results would then depend on earlier calls, but for a
/// thread that was made for one job, and [polls often](poll_every) to do that in slices.
pub(crate) fn charge_if_sliced(multiplications: usize) {
    if METER.with(|meter| meter.poll_interval.get()) < POLL_INTERVAL {
        charge(multiplications);
    }
}

#[cold]
fn poll(meter: &Meter) {
    // The callback may itself call this crate, so no borrow is held while it runs.
    let is_raised = INTERRUPT.with_borrow(Interrupt::clone).is_raised();
    meter.is_interrupted.set(is_raised);
    let next = meter.spent.get() + meter.poll_interval.get();
    meter.next_poll.set(if is_raised { u64::MAX } else { next });
}

/// Later calls on this thread poll their interrupt after each so many `multiplications`.
pub(crate) fn poll_every(multiplications: u64) {
    METER.with(|meter| meter.poll_interval.set(multiplications));
}

/// Polls the interrupt for a thread that only waits, and says whether it is raised.
pub(crate) fn poll_now() -> bool {
    if !is_interrupted() {
        METER.with(poll);
    }
    is_interrupted()
}

/// The work done on this thread so far. Only differences mean anything.
pub(crate) fn spent() -> u64 {
    METER.with(|meter| meter.spent.get())
}

/// Notes that decoding has come to this `sample`.
pub(crate) fn reach(sample: usize) {
    METER.with(|meter| meter.reached.set(sample));
}

/// The sample that decoding on this thread has last come to, for an interrupt that shows progress.
#[doc(hidden)]
pub fn sample_reached() -> usize {
    METER.with(|meter| meter.reached.get())
}

/// The work that the present stage may still do.
pub(crate) fn left() -> f64 {
    METER.with(|meter| meter.limit.get().saturating_sub(meter.spent.get()) as f64)
}

/// Whether a step that can be done without may still be taken.
pub(crate) fn is_left() -> bool {
    METER.with(|meter| meter.spent.get() < meter.limit.get()) && !is_interrupted()
}

/// Whether the present result will be thrown away, so that even a needed pass may stop.
pub(crate) fn is_interrupted() -> bool {
    METER.with(|meter| meter.is_interrupted.get() || meter.spent.get() >= meter.deadline.get())
}

/// The caller has asked to stop.
#[derive(Debug, PartialEq)]
pub(crate) struct Interrupted;

pub(crate) fn check() -> Result<(), Interrupted> {
    if is_interrupted() { Err(Interrupted) } else { Ok(()) }
}

/// Runs `job` with no more than so many `multiplications` of what is left.
pub(crate) fn within<R>(multiplications: f64, job: impl FnOnce() -> R) -> R {
    with_limit(|limit| limit.min(spent().saturating_add(multiplications as u64)), job)
}

/// Runs `job`, which is stopped as by an interrupt if it does so many `multiplications`. `None` then.
pub(crate) fn or_give_up<R>(multiplications: f64, job: impl FnOnce() -> R) -> Option<R> {
    struct Restore(u64);
    impl Drop for Restore {
        fn drop(&mut self) {
            METER.with(|meter| meter.deadline.set(self.0));
        }
    }
    let deadline = spent().saturating_add(multiplications as u64);
    let outer = Restore(METER.with(|meter| meter.deadline.get()));
    METER.with(|meter| meter.deadline.set(deadline.min(outer.0)));
    Some(job()).filter(|_| spent() < deadline)
}

/// Runs `job` with all that is left but so many `multiplications`, which later stages need.
pub(crate) fn reserving<R>(multiplications: f64, job: impl FnOnce() -> R) -> R {
    with_limit(|limit| limit.saturating_sub(multiplications as u64), job)
}

fn with_limit<R>(change: impl FnOnce(u64) -> u64, job: impl FnOnce() -> R) -> R {
    struct Restore(u64);
    impl Drop for Restore {
        fn drop(&mut self) {
            METER.with(|meter| meter.limit.set(self.0));
        }
    }
    let outer = Restore(METER.with(|meter| meter.limit.get()));
    METER.with(|meter| meter.limit.set(change(outer.0)));
    job()
}

/// Runs one public call, with a budget of so many `multiplications`. Once the `interrupt` is
/// raised, the outcome is [`Interrupted`] whatever `job` returns.
pub(crate) fn metered<R, E: From<Interrupted>>(
    multiplications: f64,
    interrupt: &Interrupt,
    job: impl FnOnce() -> Result<R, E>,
) -> Result<R, E> {
    /// The state of a call whose interrupt callback made this one.
    struct Outer(Interrupt, u64, bool, u64);
    impl Outer {
        fn swap(&mut self) {
            INTERRUPT.with_borrow_mut(|interrupt| std::mem::swap(interrupt, &mut self.0));
            METER.with(|meter| {
                self.1 = meter.next_poll.replace(self.1);
                self.2 = meter.is_interrupted.replace(self.2);
                self.3 = meter.deadline.replace(self.3);
            });
        }
    }
    impl Drop for Outer {
        fn drop(&mut self) {
            self.swap();
        }
    }
    let first_poll = spent() + METER.with(|meter| meter.poll_interval.get());
    let mut outer = Outer(interrupt.clone(), first_poll, false, u64::MAX);
    outer.swap();
    reach(0);
    let outcome = with_limit(|_| spent().saturating_add(multiplications as u64), job);
    check()?;
    outcome
}

/// One loop's own share of the work, counted from when it is made.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Allowance {
    end: u64,
}

impl Allowance {
    pub fn of(multiplications: usize) -> Self {
        Self { end: spent().saturating_add(multiplications as u64) }
    }

    /// Whether it is used up, or the call's budget is.
    pub fn is_spent(self) -> bool {
        spent() > self.end || !is_left()
    }
}

/// Asked now and then whether to give up.
#[derive(Clone, Default)]
pub(crate) struct Interrupt(Option<Arc<dyn Fn() -> bool + Send + Sync>>);

impl Interrupt {
    pub fn new(ask: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(ask)))
    }

    pub fn is_raised(&self) -> bool {
        self.0.as_ref().is_some_and(|ask| ask())
    }
}

impl Debug for Interrupt {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Interrupt").finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::*;

    fn metered<R>(
        most: f64,
        interrupt: &Interrupt,
        job: impl FnOnce() -> Result<R, Interrupted>,
    ) -> Result<R, Interrupted> {
        super::metered(most, interrupt, job)
    }

    /// The steps of a million multiplications that are allowed.
    fn steps() -> usize {
        std::iter::repeat_with(|| is_left().then(|| charge(1_000_000))).map_while(|x| x).count()
    }

    #[test]
    fn stages_share_one_budget() {
        let stages = || Ok([within(3e6, steps), reserving(5e6, steps), within(9e6, steps)]);
        assert_eq!(metered(1e7, &Interrupt::default(), stages), Ok([3, 2, 5]));
        assert!(is_left());
    }

    #[test]
    fn an_interrupt_is_the_outcome_and_is_not_asked_again() {
        static POLLS: AtomicUsize = AtomicUsize::new(0);
        let interrupt = Interrupt::new(|| POLLS.fetch_add(1, Relaxed) == 1);
        let job = || {
            assert_eq!(steps(), 100);
            charge(1_000_000_000);
            Ok(())
        };
        assert_eq!(metered(1e12, &interrupt, job), Err(Interrupted));
        assert_eq!((POLLS.load(Relaxed), check()), (2, Ok(())));
    }

    #[test]
    fn a_job_that_is_given_up_leaves_the_call_running() {
        let stages =
            || Ok((or_give_up(3e6, steps), or_give_up(3e6, || within(2e6, steps)), steps()));
        assert_eq!(metered(1e7, &Interrupt::default(), stages), Ok((None, Some(2), 5)));
    }

    #[test]
    fn a_call_from_the_callback_has_its_own_budget() {
        let inner = || metered(2e6, &Interrupt::default(), || Ok(steps())) != Ok(2);
        assert_eq!(metered(6e7, &Interrupt::new(inner), || Ok(steps())), Ok(58));
    }
}
