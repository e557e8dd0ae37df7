//! Unfolds a stream in constant memory: by the decoder alone while it is sure, and else window by window.

mod audit;
mod errand;
mod follow;
mod ledger;
mod seeker;
mod window;

use std::iter::{empty, repeat_n};
use std::mem::{swap, take};
use std::ops::Range;

use audit::AUDITED;
use follow::Follower;
pub use ledger::Ledger;
use ledger::{SETTLING, WAITING};
use seeker::Seeker;
use window::Window;

use crate::error::require_positive;
use crate::math::{Interrupt, nearest, work};
use crate::options::Checked;
use crate::pieces::Carried;
use crate::search::prepare;
use crate::verify::NEAR_A_SEAM;
use crate::{Error, Options, Raw, Result, Sample, widened};

/// In samples, the past that a window has, which shows as much of the baseline as the follower saw;
/// and the most, when a tie has lasted so long.
const PAST: (u64, u64) = (512, 1 << 15);

/// Unfolds samples that arrive in chunks. The output does not depend on how they are cut.
///
/// Through a doubt it gives its best guess, and reports a loss. The counts on the two sides of a
/// loss are not surely related, but are put on the level of the signal's baseline.
///
/// The work of a push is bounded in proportion to its samples. A search that needs more is carried on in
/// later pushes, whose samples are lost until it ends. It has a thread, which runs only during a push.
///
/// ```
/// let signal: Vec<f64> = (0..5000).map(|m| 30.0 * (0.9 * m as f64).sin()).collect();
/// let mut unfolder = modlse::Unfolder::new(&modlse::Options::new().threshold(1.0))?;
/// let mut unfolded = Vec::new();
/// for chunk in modlse::fold(&signal, 1.0)?.chunks(100) {
///     unfolded.extend(unfolder.push(chunk)?);
/// }
/// unfolded.extend(unfolder.flush());
/// assert!(unfolder.take_losses().is_empty() && (unfolded[4999] - signal[4999]).abs() < 1e-9);
/// # Ok::<(), modlse::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Unfolder<T> {
    options: Checked,
    ledger: Ledger<T>,
    /// What an interrupted call had not yet looked at.
    backlog: Vec<T>,
    follower: Option<Follower<T>>,
    tie: Option<Tie>,
    carried: Carried,
    seeker: Seeker,
}

/// A ramp or a cycle that the samples have not ruled out. All of them together may.
#[derive(Debug, Clone, Copy)]
struct Tie {
    /// The places in the stream where it began, and where it is next weighed.
    since: u64,
    due: u64,
}

impl<T: Sample> Unfolder<T> {
    /// The most samples that are ever held back.
    pub const DELAY: usize = WAITING;

    /// The options must give the threshold; `lines` and `grid` are not used. The first on a thread
    /// takes some milliseconds, for plans that would otherwise stall its first push.
    pub fn new(options: &Options) -> Result<Self> {
        options.require_no_hints("a stream")?;
        let options = options.checked::<T>()?;
        let threshold = options
            .threshold
            .ok_or_else(|| Error::argument("threshold", "given, and finite, for a stream"))?;
        prepare::<T>(options.search_options().band);
        Ok(Self::at_the_start(options, threshold))
    }

    fn at_the_start(options: Checked, threshold: f64) -> Self {
        let (ledger, carried) = (Ledger::new(2.0 * threshold), Carried::new(options.effort));
        Self {
            options,
            ledger,
            backlog: Vec::new(),
            follower: None,
            tie: None,
            carried,
            seeker: Seeker::default(),
        }
    }

    /// Starts a new stream, with the options that were given. What is held back or has not been taken
    /// is dropped.
    pub fn reset(&mut self) {
        let threshold = self.options.threshold.unwrap_or(self.threshold());
        *self = Self::at_the_start(self.options.clone(), threshold);
    }

    /// Takes in a chunk and gives out the samples that are now decided. A chunk with a NaN or an
    /// infinity in it is refused whole, unless the options omit gaps; those then come out as they went in.
    ///
    /// After [`Error::Interrupted`] the chunk has been taken in, and the next call goes on with it.
    pub fn push(&mut self, chunk: &[T]) -> Result<Vec<T>> {
        self.push_raw(chunk)
    }

    /// The same for any type, for the bindings.
    #[doc(hidden)]
    pub fn push_raw<R: Raw<Wide = T>>(&mut self, chunk: &[R]) -> Result<Vec<T>> {
        self.options.require_numbers(chunk)?;
        self.run(chunk, false, &self.options.interrupt.clone())?;
        Ok(take(&mut self.ledger.output))
    }

    /// [`Self::push`] for samples of any [`Raw`] type, which adds what is decided to the end of `output`.
    /// It does so after [`Error::Interrupted`] too.
    ///
    /// On a steady signal in noise it allocates nothing once lock has held for 10,000 samples, if `output`
    /// has room for the chunk and [`Self::DELAY`] more. A change, a glitch or a gap may take new memory.
    pub fn push_into<R: Raw<Wide = T>>(&mut self, chunk: &[R], output: &mut Vec<T>) -> Result<()> {
        self.options.require_numbers(chunk)?;
        output.append(&mut self.ledger.output);
        swap(output, &mut self.ledger.output);
        let outcome = self.run(chunk, false, &self.options.interrupt.clone());
        swap(output, &mut self.ledger.output);
        outcome
    }

    /// Gives out all that is held back. The stream may go on afterwards. It cannot be interrupted.
    pub fn flush(&mut self) -> Vec<T> {
        self.flushed(&Interrupt::default()).unwrap_or_default()
    }

    /// [`Self::flush`], unless it is interrupted. Nothing is then lost, and it may be called again.
    pub fn try_flush(&mut self) -> Result<Vec<T>> {
        self.flushed(&self.options.interrupt.clone())
    }

    fn flushed(&mut self, interrupt: &Interrupt) -> Result<Vec<T>> {
        self.run::<T>(&[], true, interrupt)?;
        Ok(take(&mut self.ledger.output))
    }

    /// Whether the latest samples given out were unfolded under lock.
    pub fn is_locked(&self) -> bool {
        self.ledger.sure > 0
    }

    /// Half the fold step: the one given, unless the samples have shown another.
    pub fn threshold(&self) -> f64 {
        self.ledger.step / 2.0
    }

    /// The stretches since the last call whose counts cannot be trusted, by place in the stream.
    /// One may begin up to 1800 samples before it is reported. Only the latest 65,536 are kept.
    pub fn take_losses(&mut self) -> Vec<Range<u64>> {
        take(&mut self.ledger.losses)
    }

    /// The samples since the last call, outside the losses, that fit no unfolding; by place in the
    /// stream. Only the latest 65,536 are kept.
    pub fn take_glitches(&mut self) -> Vec<u64> {
        take(&mut self.ledger.glitches)
    }

    /// All that [`Self::restored`] needs, for the bindings.
    #[doc(hidden)]
    pub fn stored(&self) -> Ledger<T> {
        Ledger {
            samples: [&self.ledger.samples[..], &self.backlog].concat(),
            ..self.ledger.clone()
        }
    }

    /// A stream that goes on from one that was stored. It learns the signal again from the latest samples.
    #[doc(hidden)]
    pub fn restored(options: &Options, mut ledger: Ledger<T>) -> Result<Self> {
        require_positive("a stored stream's step", ledger.step)?;
        let given = ledger.counts.len();
        let is_whole = given <= ledger.samples.len()
            && given as u64 <= ledger.position
            && ledger.sure <= ledger.position;
        if !is_whole
            || ledger.position > u64::MAX / 2
            || !T::parts(&ledger.counts).iter().all(|count| count.is_finite())
        {
            return Err(Error::argument("a stored stream", "as it was stored"));
        }
        let backlog = ledger.samples.split_off(given);
        Ok(Self { ledger, backlog, ..Self::new(options)? })
    }

    fn run<R: Raw<Wide = T>>(
        &mut self,
        chunk: &[R],
        flushes: bool,
        interrupt: &Interrupt,
    ) -> Result<()> {
        if self.backlog.is_empty() {
            return self.take_in(chunk, flushes, interrupt);
        }
        let joined = [take(&mut self.backlog), widened(chunk)].concat();
        self.take_in(&joined, flushes, interrupt)
    }

    fn take_in<R: Raw<Wide = T>>(
        &mut self,
        mut rest: &[R],
        flushes: bool,
        interrupt: &Interrupt,
    ) -> Result<()> {
        self.ledger.output.reserve(rest.len());
        let advance = compiled!(Unfolder::advance, fn(&mut Unfolder<T>, bool) -> Result<()>);
        let outcome = work::metered(f64::INFINITY, interrupt, || {
            loop {
                let room = WAITING.saturating_sub(self.ledger.waiting().len()).min(rest.len());
                let next = rest.split_off(..room).unwrap_or_default();
                self.ledger.samples.extend(next.iter().map(|&sample| sample.widened()));
                let is_short = self.ledger.waiting().len() < WAITING;
                if is_short && (!flushes || self.ledger.waiting().is_empty()) {
                    return Ok(());
                }
                advance(self, is_short)?;
            }
        });
        self.backlog = widened(rest);
        outcome
    }

    /// Gives out a block or a window. If it `is_last`, no more samples are waited for.
    fn advance(&mut self, is_last: bool) -> Result<()> {
        let (before, sure, max_risk) =
            (self.ledger.position, self.ledger.sure, self.options.max_risk);
        match &mut self.follower {
            Some(follower) => {
                let (most, is_sure) = (max_risk / (1.0 - max_risk), self.tie.is_none());
                let holds =
                    follower.follow(&mut self.ledger, &mut self.carried, most, is_last, is_sure);
                if !holds || self.tie.is_some_and(|tie| self.ledger.position >= tie.due) {
                    self.follower = None;
                }
            }
            None => self.search(is_last)?,
        }
        self.audit(is_last && self.ledger.waiting().is_empty());
        if let Some(follower) = self.follower.as_mut().filter(|_| self.ledger.is_level_due(sure)) {
            follower.move_by(self.ledger.level_error());
        }
        self.carried.pass((self.ledger.position - before) as usize, self.is_locked());
        self.ledger.forget_all_but(self.held().max(SETTLING.end));
        Ok(work::check()?)
    }

    /// Takes back the verdict on the samples since lock was found, if it is due and they fail it.
    fn audit(&mut self, is_last: bool) {
        let Some(follower) = self.follower.as_mut() else { return };
        let due = if is_last { AUDITED.start } else { AUDITED.end };
        let count = follower
            .unaudited
            .take_if(|count| *count >= due)
            .map_or(0, |count| count.min(self.ledger.sure as usize));
        if count >= AUDITED.start
            && audit::fails(&self.ledger, count, &self.options)
            && !work::is_interrupted()
        {
            self.ledger.retract(count);
            self.follower = None;
        }
    }

    /// How many of the latest samples given out hold together, as far back as a window may look.
    fn held(&self) -> usize {
        match self.tie {
            Some(tie) => (self.ledger.position - tie.since).min(PAST.1),
            None => self.ledger.sure.min(PAST.0),
        }
        .min(self.ledger.counts.len() as u64) as usize
    }

    fn search(&mut self, is_last: bool) -> Result<()> {
        let waiting_tie = self.tie.filter(|tie| self.ledger.position < tie.due);
        let (past, mut carried) =
            (waiting_tie.map_or(self.held(), |_| self.held().min(PAST.0 as usize)), self.carried);
        let options = Checked {
            threshold: Some(self.threshold()),
            is_calibrated: self.options.is_calibrated || self.ledger.is_step_known,
            ..self.options.clone()
        };
        let (start, before) = (self.ledger.counts.len(), work::spent());
        let window = Window::solve(&self.ledger, past, &options, (&mut carried, &self.seeker));
        work::check()?;
        let is_found = window.as_ref().is_some_and(Window::has_counts);
        let seam = window.as_ref().map_or(Some(WAITING), |window| window.seam);
        carried.unsettled = seam.map_or(carried.unsettled, |seam| seam + NEAR_A_SEAM);
        self.carried = carried;
        let (ledger, is_tied) =
            (&mut self.ledger, window.as_ref().is_some_and(|window| window.is_tied));
        let since = self.tie.map_or(ledger.position, |tie| tie.since);
        match window {
            Some(window) => self.follower = window.give(ledger, is_last),
            None => {
                let count = ledger.waiting().len().min(if is_last { WAITING } else { WAITING / 2 });
                let level =
                    ledger.baseline.map_or(T::default(), |baseline| nearest(baseline.level));
                ledger.give(repeat_n(level, count), empty(), false);
            }
        }
        let wait = (ledger.position - since).min(PAST.1) / 4;
        self.tie =
            is_tied.then(|| waiting_tie.unwrap_or(Tie { since, due: ledger.position + wait }));
        if is_found {
            self.seeker = Seeker::default();
        } else if !is_last {
            let wasted = if past == 0 { work::spent() - before } else { 0 };
            let lost = (ledger.counts.len() - start, wasted as f64);
            self.seeker.go_on(lost, &ledger.samples[start..], &options);
            ledger.step = self.seeker.finding.as_ref().map_or(ledger.step, |own| own.step);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::{same_counts, tones, wrapped};

    #[test]
    fn a_long_search_is_spread_over_many_pushes_however_they_are_cut() {
        let lines = [0.3, 0.83, 1.27, 1.9, 2.31, 2.77].map(|omega| (omega, 4.0));
        let truth: Vec<f64> = tones(&lines, 100_000, 0.003);
        let [short, long] = [1024, 7777].map(|length| {
            let mut unfolder = Unfolder::new(&Options::new().threshold(0.5)).unwrap();
            let mut unfolded = Vec::new();
            for chunk in wrapped(&truth).chunks(length) {
                let before = work::spent();
                unfolder.push_into(chunk, &mut unfolded).unwrap();
                assert!(work::spent() - before < 40_000 * length as u64);
            }
            unfolded.extend(unfolder.flush());
            (unfolded, unfolder.take_losses())
        });
        let [Range { start: 0, end }] = short.1[..] else { panic!("{:?}", short.1) };
        assert!(short == long && (5000..90_000).contains(&end), "{end}");
        assert!(same_counts(&short.0[end as usize..], &truth[end as usize..]));
    }
}
