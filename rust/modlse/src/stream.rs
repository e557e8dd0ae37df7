//! Unfolds a stream in constant memory.

use std::mem::take;
use std::ops::Range;

use crate::ambiguity::breaks;
use crate::converter::{Scale, Straightness, Stretch};
use crate::decode::{DECISION_DELAY, LOOKAHEAD, Tracker};
use crate::math::{Interrupt, MOST_ORDER, Predictor, is_missing, mean, nearest, work};
use crate::options::{Checked, LEAST_SAMPLES};
use crate::search::{SearchOptions, solve};
use crate::{Error, Options, Result, Sample};

/// The samples from which lock is sought.
const WINDOW: usize = 512;
/// The samples decided at a time while lock holds.
const BLOCK: usize = 256;
/// The samples at the end of a window that are decoded again, and those skipped after a loss of lock.
const MARGIN: usize = 32;
/// The most windows between two full searches, while nothing is found.
const LONGEST_REST: usize = 256;
/// The shares of the effort that a full search gets, and one of the windows in between.
const FULL_SEARCH: f64 = 0.25;
const GLANCE: f64 = 0.004;
/// The samples before a doubt that may have fitted by chance.
const BEFORE_DOUBT: usize = 4;

/// Unfolds samples that arrive in chunks. The output does not depend on how they are cut.
///
/// When lock is lost it says where, passes on the samples that it cannot unfold as they came, and
/// locks again by itself. Counts on the two sides of a loss are not related.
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
    /// What an interrupted call had not yet looked at, and what it had decided.
    backlog: Vec<T>,
    decided: Vec<T>,
    /// Samples taken in and not yet given out.
    waiting: Vec<T>,
    /// How many have been given out.
    position: u64,
    track: Option<Track<T>>,
    /// Windows in a row on which no lock was found.
    failures: usize,
    /// Whether lock has just been lost, somewhere in the next few samples.
    shaken: bool,
    losses: Vec<Range<u64>>,
}

/// A window that is unfolded, with the units that it is in.
type Acquired<T> = (Scale<T>, Straightness, Stretch<T>);

/// What is known while lock holds.
#[derive(Debug, Clone)]
struct Track<T> {
    scale: Scale<T>,
    /// How many of the tracker's samples have been given out.
    given: usize,
    tracker: Tracker<T>,
}

impl<T: Sample> Unfolder<T> {
    /// The most samples that are ever held back.
    pub const DELAY: usize = WINDOW;

    /// The options must give the threshold; `lines` and `grid` are not used.
    pub fn new(options: &Options) -> Result<Self> {
        let options = options.checked::<T>()?;
        options
            .threshold
            .ok_or_else(|| Error::argument("threshold", "given, and finite, for a stream"))?;
        Ok(Self {
            options,
            backlog: Vec::new(),
            decided: Vec::new(),
            shaken: false,
            waiting: Vec::new(),
            position: 0,
            track: None,
            failures: 0,
            losses: Vec::new(),
        })
    }

    /// Takes in a chunk and gives out the samples that are now decided. A chunk with a NaN or an
    /// infinity in it is refused whole, unless the options omit gaps; those then come out as they went in.
    ///
    /// After [`Error::Interrupted`] the chunk has been taken in, and the next call goes on with it.
    pub fn push(&mut self, chunk: &[T]) -> Result<Vec<T>> {
        self.options.require_numbers(chunk)?;
        self.run(chunk, false, &self.options.interrupt.clone())
    }

    /// Gives out all that is held back. The stream may go on afterwards. It cannot be interrupted.
    pub fn flush(&mut self) -> Vec<T> {
        self.run(&[], true, &Interrupt::default()).unwrap_or_default()
    }

    /// [`Self::flush`], unless it is interrupted. Nothing is then lost, and it may be called again.
    pub fn try_flush(&mut self) -> Result<Vec<T>> {
        self.run(&[], true, &self.options.interrupt.clone())
    }

    /// Whether the latest samples given out were unfolded under lock.
    pub fn is_locked(&self) -> bool {
        self.track.is_some()
    }

    /// The stretches since the last call whose counts cannot be trusted, by place in the stream.
    /// Only the latest 65,536 are kept.
    pub fn take_losses(&mut self) -> Vec<Range<u64>> {
        take(&mut self.losses)
    }

    fn run(&mut self, chunk: &[T], flushes: bool, interrupt: &Interrupt) -> Result<Vec<T>> {
        let (backlog, mut output) = (take(&mut self.backlog), take(&mut self.decided));
        let joined = (!backlog.is_empty()).then(|| [&backlog, chunk].concat());
        let mut rest = joined.as_deref().unwrap_or(chunk);
        output.reserve(rest.len());
        let outcome = work::metered(f64::INFINITY, interrupt, || {
            loop {
                let needed =
                    if self.track.is_some() { DECISION_DELAY + BLOCK + LOOKAHEAD } else { WINDOW };
                let room = needed.saturating_sub(self.waiting.len()).min(rest.len());
                self.waiting.extend_from_slice(rest.split_off(..room).unwrap_or_default());
                let is_short = self.waiting.len() < needed;
                if is_short && (!flushes || self.waiting.is_empty()) {
                    return Ok(());
                }
                match self.track.take() {
                    Some(track) => self.follow(track, &mut output, is_short),
                    None => self.acquire(&mut output, is_short)?,
                }
                work::check()?;
            }
        });
        if outcome.is_err() {
            (self.backlog, self.decided) = (rest.to_vec(), take(&mut output));
        }
        outcome.map(|()| output)
    }

    fn follow(&mut self, mut track: Track<T>, output: &mut Vec<T>, last: bool) {
        let (tracker, pending) = (&mut track.tracker, track.given);
        let ahead =
            track.scale.all_to_folds(&self.waiting[tracker.track.samples.len() - pending..]);
        let count = tracker.stride().min(BLOCK).min(ahead.len());
        let holds = count == 0 || tracker.advance(&ahead, count);
        if last && count == ahead.len() || !holds {
            tracker.decide(0);
        }
        let (mut odds, mut doubts) = (0.0, take(&mut tracker.track.doubts));
        let (samples, events) = (&tracker.track.samples, take(&mut tracker.track.events));
        doubts.extend(
            breaks(|range| samples[range].to_vec(), 0..samples.len(), &events, None)
                .iter()
                .map(|own| (own.place, own.odds)),
        );
        doubts.sort_by_key(|doubt| doubt.0);
        let doubt = doubts.into_iter().find(|doubt| {
            odds += doubt.1;
            odds / (1.0 + odds) >= self.options.max_risk
        });
        let doubt = doubt.map(|doubt| doubt.0).into_iter().chain(tracker.lost_at()).min();
        // What is in doubt may have begun at an event a little before it.
        let from_event = |doubt: usize| {
            events
                .iter()
                .map(|event| event.place)
                .filter(|&m| m + DECISION_DELAY > doubt)
                .fold(doubt, usize::min)
        };
        let end = doubt.map(from_event).map_or(tracker.decided, |doubt| {
            doubt.saturating_sub(BEFORE_DOUBT).clamp(track.given, tracker.decided)
        });
        self.give(output, &tracker.track.samples[track.given..end], track.scale);
        if doubt.is_some() {
            self.shaken = true;
            return self.lose(self.position..self.position);
        }
        track.given = end - tracker.shorten();
        self.track = Some(track);
    }

    fn acquire(&mut self, output: &mut Vec<T>, last: bool) -> Result<()> {
        if take(&mut self.shaken) {
            self.pass_on(output, MARGIN);
            return Ok(());
        }
        // Searching in full ever more rarely keeps a stream of noise from stalling.
        let in_full =
            (self.failures + 1).is_power_of_two() || self.failures.is_multiple_of(LONGEST_REST);
        let effort = self.options.effort * if in_full { FULL_SEARCH } else { GLANCE };
        let Some((scale, straightness, found)) = self.search(effort)? else {
            self.failures += 1;
            self.pass_on(output, if last { WINDOW } else { WINDOW / 2 });
            return Ok(());
        };
        // Glitches at the very start are more likely the end of what came before.
        let leading = found
            .glitches
            .iter()
            .filter(|&&m| m < MARGIN / 2 && !is_missing(self.waiting[m]))
            .count();
        if leading > 1 {
            self.pass_on(output, MARGIN / 2);
            return Ok(());
        }
        let level = nearest(mean(&found.samples));
        // The last samples have nothing after them to vouch for them yet.
        let taken = found.samples.len() - if last { 0 } else { MARGIN };
        let past: Vec<T> = found.samples[..taken].iter().map(|&sample| sample - level).collect();
        self.give(output, &past, scale);
        let predictor = Predictor::fit(&past, MOST_ORDER);
        let tracker = Tracker::new(past, predictor, straightness);
        (self.track, self.failures) = (Some(Track { scale, given: taken, tracker }), 0);
        Ok(())
    }

    /// The unfolding of what is waiting, if it is reliable.
    fn search(&self, effort: f64) -> Result<Option<Acquired<T>>> {
        let (options, intake) = (&self.options, self.options.intake(&self.waiting));
        if self.waiting.len() < LEAST_SAMPLES + intake.absent.len() {
            return Ok(None);
        }
        let solution = work::within(options.allowed(WINDOW), || {
            solve(&intake, &SearchOptions { effort, ..options.search_options() })
        });
        work::check()?;
        // A window that is refused, as one far past the threshold is, is lost like any other.
        Ok(solution.ok().filter(|own| own.found.is_reliable_at(options.max_risk)).map(|own| {
            let (record, stretch) = own.found.into_parts().0.into_stretch();
            (record.scale(), record.straightness(), stretch)
        }))
    }

    /// Gives out samples as they came, and reports them as lost.
    fn pass_on(&mut self, output: &mut Vec<T>, count: usize) {
        let count = count.min(self.waiting.len());
        output.extend(self.waiting.drain(..count));
        self.lose(self.position..self.position + count as u64);
        self.position += count as u64;
    }

    fn give(&mut self, output: &mut Vec<T>, unfolded: &[T], scale: Scale<T>) {
        let restore = |(sample, &unfolded): (T, &T)| {
            let count = if is_missing(sample) {
                T::default()
            } else {
                nearest(unfolded - scale.to_folds(sample))
            };
            sample + count * scale.step
        };
        output.extend(self.waiting.drain(..unfolded.len()).zip(unfolded).map(restore));
        self.position += unfolded.len() as u64;
    }

    fn lose(&mut self, range: Range<u64>) {
        const MOST_LOSSES: usize = 1 << 16;
        match self.losses.last_mut() {
            Some(last) if last.end == range.start => last.end = range.end,
            _ => self.losses.push(range),
        }
        if self.losses.len() > 2 * MOST_LOSSES {
            self.losses.drain(..MOST_LOSSES);
        }
    }
}
