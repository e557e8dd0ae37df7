//! What the caller knows about a record, and its checks.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use num_complex::Complex64;

use crate::converter::{Counter, Intake, Weights};
use crate::decode::DEFAULT_MAX_RISK;
use crate::error::{require_finite, require_positive};
use crate::lines::{Constraints, MOST_LINES};
use crate::math::{Interrupt, Sort, is_missing, missing_in, work, wrap};
use crate::pieces::Hazard;
use crate::search::{
    Room, SearchOptions, Solved, or_with_circuit, solve, solve_with_counter, weighed,
};
use crate::{Error, Raw, Result, Sample, threads};

/// The shortest record.
pub(crate) const LEAST_SAMPLES: usize = 16;
const MOST_SAMPLES: usize = 1 << 28;
const MOST_GRID_POINTS: usize = 1 << 20;
const MOST_EFFORT: f64 = 1000.0;
/// The bound on a call's work at an effort of 0, in multiplications: fixed, and for each sample.
const BOUND: (f64, f64) = (1e9, 1e5);
/// What each unit of effort adds to the bound, as a multiple of it.
const BOUND_AN_EFFORT: f64 = 10.0;
/// The share of the bound after which no step begins. The rest is for finishing those begun.
const BEFORE_FINISHING: f64 = 0.75;

/// What is known about a record. Nothing need be; the values are checked when they are used.
#[derive(Debug, Clone)]
pub struct Options {
    threshold: Option<f64>,
    rate: f64,
    lines: Option<usize>,
    band: Option<(f64, f64)>,
    grid: Option<Vec<f64>>,
    effort: f64,
    omits_gaps: bool,
    max_risk: f64,
    is_calibrated: bool,
    weights: Option<Arc<[f64]>>,
    events: Option<Arc<[bool]>>,
    counter: Option<(Arc<[Complex64]>, u32)>,
    pub(crate) columns: Option<usize>,
    interrupt: Interrupt,
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}

impl Options {
    /// Nothing known. Frequencies are then in cycles a sample.
    pub fn new() -> Self {
        Self {
            threshold: None,
            rate: 1.0,
            lines: None,
            band: None,
            grid: None,
            effort: 1.0,
            omits_gaps: false,
            max_risk: DEFAULT_MAX_RISK,
            is_calibrated: false,
            weights: None,
            events: None,
            counter: None,
            columns: None,
            interrupt: Interrupt::default(),
        }
    }

    /// The ADC's nominal threshold: it folds into `[-threshold, threshold)`. Infinity says that the
    /// samples were never folded, so that lines are fitted to them as they are.
    pub fn threshold(self, threshold: f64) -> Self {
        Self { threshold: Some(threshold), ..self }
    }

    /// Samples a second.
    pub fn rate(self, rate: f64) -> Self {
        Self { rate, ..self }
    }

    /// How many lines to report, not counting the offset; at most 256.
    pub fn lines(self, lines: usize) -> Self {
        Self { lines: Some(lines), ..self }
    }

    /// The frequencies, in Hz, between which the signal lies.
    pub fn band(self, low: f64, high: f64) -> Self {
        Self { band: Some((low, high)), ..self }
    }

    /// The only frequencies, in Hz, that lines may have. 0 stands for the offset.
    pub fn grid(self, grid: impl Into<Vec<f64>>) -> Self {
        Self { grid: Some(grid.into()), ..self }
    }

    /// How hard to try: at 1, a record that will not unfold is searched for about a second. At most
    /// 1000. A call on `n` samples does at most `(1 + 10 effort) (10⁹ + 10⁵ n)` multiplications,
    /// or work that takes as long, with its line fit.
    pub fn effort(self, effort: f64) -> Self {
        Self { effort, ..self }
    }

    /// Whether samples that are NaN or infinite are gaps, which have no weight, and not an error.
    pub fn omit_gaps(self, omits_gaps: bool) -> Self {
        Self { omits_gaps, ..self }
    }

    /// The chance of any wrong count under which a result is reliable; 0.004 unless it is set. It
    /// changes the verdict alone, and not the counts or their risk.
    pub fn max_risk(self, max_risk: f64) -> Self {
        Self { max_risk, ..self }
    }

    /// Whether the threshold, which must then be given, is exact and so is never measured.
    pub fn calibrated(self, is_calibrated: bool) -> Self {
        Self { is_calibrated, ..self }
    }

    /// One for each sample, whose noise has a variance in proportion to one over it. Their scale does
    /// not matter, and a sample of weight 0 may hold any number. For many records, they lie end to
    /// end. Streams, channels and [`conclude`](crate::conclude) take none.
    pub fn weights(self, weights: impl Into<Arc<[f64]>>) -> Self {
        Self { weights: Some(weights.into()), ..self }
    }

    /// For each sample, whether the circuit says that it folded since the one before; for I/Q, in
    /// either part. They are evidence, and lose their say if they are often wrong. They lie as the
    /// [`weights`](Self::weights) do, and the same calls take none.
    pub fn events(self, flags: impl Into<Arc<[bool]>>) -> Self {
        Self { events: Some(flags.into()), ..self }
    }

    /// For each sample, the `low` so many `bits` of the circuit's fold counter, which rises with the
    /// signal; for I/Q, those of each part. They are evidence, as [`events`](Self::events) are. The
    /// threshold must be given.
    pub fn counter<T: Sample>(self, low: &[T], bits: u32) -> Self {
        Self { counter: Some((low.iter().map(|own| own.widen()).collect(), bits)), ..self }
    }

    /// For channels whose rows have two axes, as a radar's antennas and chirps do: how many rows lie
    /// along the second. They come in the order of a C array.
    pub fn columns(self, columns: usize) -> Self {
        Self { columns: Some(columns), ..self }
    }

    /// A long call asks `stop` some twenty times a second, and ends with [`Error::Interrupted`]
    /// once it returns true.
    pub fn interrupt_if(self, stop: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self { interrupt: Interrupt::new(stop), ..self }
    }

    pub(crate) fn check<T: Sample>(&self, samples: &[T]) -> Result<Checked> {
        let checked = self.checked::<T>()?;
        checked.require_threshold_if_calibrated()?;
        checked.require_hints_for(samples.len())?;
        checked.require_record(samples)?;
        Ok(checked)
    }

    /// What a call that has no use for weights, events or a counter refuses.
    pub(crate) fn require_no_hints(&self, call: &str) -> Result<()> {
        let given = [
            ("weights", self.weights.is_some()),
            ("events", self.events.is_some()),
            ("counter", self.counter.is_some()),
        ];
        let refuse =
            |(name, _)| Err(Error::argument(name, format!("left out of {call}, which takes none")));
        given.into_iter().find(|own| own.1).map_or(Ok(()), refuse)
    }

    pub(crate) fn checked<T: Sample>(&self) -> Result<Checked> {
        let &Self { threshold, rate, lines, effort, max_risk, is_calibrated, .. } = self;
        let is_unfolded = threshold == Some(f64::INFINITY);
        let threshold = threshold.filter(|_| !is_unfolded);
        threshold.map_or(Ok(()), |threshold| require_positive("threshold", threshold))?;
        require_positive("rate", rate)?;
        if !(0.0..=MOST_EFFORT).contains(&effort) {
            return Err(Error::argument(
                "effort",
                format!("from 0 to {MOST_EFFORT}, not {effort:?}"),
            ));
        }
        if !(max_risk > 0.0 && max_risk < 1.0) {
            return Err(Error::argument("max_risk", format!("between 0 and 1, not {max_risk:?}")));
        }
        if let Some(lines) = lines.filter(|&lines| lines > MOST_LINES) {
            return Err(Error::argument("lines", format!("at most {MOST_LINES}, not {lines}")));
        }
        let band = self.band.map(|band| checked_band::<T>(band, rate)).transpose()?;
        let grid = self.grid.as_deref().map(|grid| checked_grid::<T>(grid, rate)).transpose()?;
        let points = grid
            .as_ref()
            .map_or(usize::MAX, |grid| grid.iter().filter(|point| point.omega != 0.0).count());
        if let Some(lines) = lines.filter(|&lines| lines > points) {
            return Err(Error::argument(
                "lines",
                format!("at most the grid's {points} tones, not {lines}"),
            ));
        }
        Ok(Checked {
            threshold,
            is_unfolded,
            omits_gaps: self.omits_gaps,
            rate,
            lines,
            band,
            grid,
            effort,
            max_risk,
            is_calibrated,
            weights: self.weights.as_deref().map_or(Ok(Weights::default()), checked_weights)?,
            events: self.events.clone().map(|flags| (flags, 0)),
            counter: self
                .counter
                .clone()
                .map(|own| checked_counter::<T>(own, threshold))
                .transpose()?,
            has_circuit: true,
            interrupt: self.interrupt.clone(),
        })
    }
}

fn checked_weights(weights: &[f64]) -> Result<Weights> {
    match weights.iter().position(|weight| !(0.0..=f64::MAX).contains(weight)) {
        Some(index) => {
            let rule =
                format!("finite and not negative, but entry {index} is {:?}", weights[index]);
            Err(Error::argument("weights", rule))
        }
        None => Ok(Weights::new(weights)),
    }
}

fn checked_counter<T: Sample>(
    (low, bits): (Arc<[Complex64]>, u32),
    threshold: Option<f64>,
) -> Result<Counter> {
    const MOST_BITS: u32 = 32;
    threshold.ok_or_else(|| Error::argument("threshold", "given, and finite, with a counter"))?;
    if !(1..=MOST_BITS).contains(&bits) {
        return Err(Error::argument("counter", format!("of 1 to {MOST_BITS} bits, not {bits}")));
    }
    if T::PARTS == 1 && low.iter().any(|own| own.im != 0.0) {
        return Err(Error::argument("counter", "real, as the samples are"));
    }
    match low.iter().position(|own| own.re.fract() != 0.0 || own.im.fract() != 0.0) {
        Some(index) => {
            Err(Error::argument("counter", format!("whole numbers, but entry {index} is not")))
        }
        None => Ok(Counter::new(low, bits)),
    }
}

fn checked_band<T: Sample>((low, high): (f64, f64), rate: f64) -> Result<(f64, f64)> {
    let nyquist = rate / 2.0;
    if !(low < high && low >= -nyquist && high <= nyquist) || T::PARTS == 1 && high <= 0.0 {
        let least = if T::PARTS == 1 { 0.0 } else { -nyquist };
        let rule = format!(
            "a rising pair from {least} to {nyquist}, half the rate, not ({low:?}, {high:?})"
        );
        return Err(Error::argument("band", rule));
    }
    Ok((TAU * (if T::PARTS == 1 { low.max(0.0) } else { low } / rate), TAU * (high / rate)))
}

fn checked_grid<T: Sample>(grid: &[f64], rate: f64) -> Result<Vec<GridPoint>> {
    if !(1..=MOST_GRID_POINTS).contains(&grid.len()) {
        return Err(Error::argument(
            "grid",
            format!("1 to {MOST_GRID_POINTS} frequencies, not {}", grid.len()),
        ));
    }
    if let Some(index) = grid.iter().position(|hertz| (hertz / rate).abs() > 1e6 || hertz.is_nan())
    {
        let rule = format!(
            "finite and within a million times the rate, but entry {index} is {:?}",
            grid[index]
        );
        return Err(Error::argument("grid", rule));
    }
    let point = |&hertz: &f64| {
        let omega = TAU * wrap(hertz / rate);
        let mirrored = T::PARTS == 1 && omega < 0.0;
        let hertz = if T::PARTS == 1 { hertz.abs() } else { hertz };
        GridPoint { hertz, omega: if mirrored { -omega } else { omega }, mirrored }
    };
    Ok(grid.iter().map(point).collect())
}

/// An allowed frequency, as given and as the samples see it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct GridPoint {
    pub hertz: f64,
    pub omega: f64,
    /// Whether a real tone's phase changes sign between the two.
    pub mirrored: bool,
}

/// Options that are valid, with frequencies in radians a sample.
#[derive(Debug, Clone)]
pub(crate) struct Checked {
    pub threshold: Option<f64>,
    /// Whether the threshold given was infinite.
    pub is_unfolded: bool,
    pub omits_gaps: bool,
    pub rate: f64,
    pub lines: Option<usize>,
    pub band: Option<(f64, f64)>,
    pub grid: Option<Vec<GridPoint>>,
    pub effort: f64,
    pub max_risk: f64,
    pub is_calibrated: bool,
    pub weights: Weights,
    /// The fold flags, and the place of the first sample among them.
    pub events: Option<(Arc<[bool]>, usize)>,
    pub counter: Option<Counter>,
    /// Whether the folds are a circuit's, which may have faults, and not those of arithmetic.
    pub has_circuit: bool,
    pub interrupt: Interrupt,
}

impl Checked {
    /// The most work that a call on so many samples may do.
    pub fn bound(&self, samples: usize) -> f64 {
        (1.0 + BOUND_AN_EFFORT * self.effort) * (BOUND.0 + BOUND.1 * samples as f64)
    }

    /// The work after which a call on so many samples begins no more steps.
    pub fn allowed(&self, samples: usize) -> f64 {
        BEFORE_FINISHING * self.bound(samples)
    }

    /// Runs a call on so many samples within its bound, and polls the interrupt meanwhile.
    pub fn metered<R>(&self, samples: usize, call: impl FnOnce() -> Result<R>) -> Result<R> {
        work::metered(self.allowed(samples), &self.interrupt, call)
    }

    /// The outcome of a `job` on each of the `items`, in order. The job's options stop it at an
    /// interrupt, or when `progress` returns false.
    pub fn on_threads<I: Sync, R: Send>(
        &self,
        items: &[I],
        workers: Option<usize>,
        mut progress: impl FnMut(usize) -> bool,
        job: impl Fn(&I, &Self) -> R + Sync,
    ) -> Result<Vec<R>> {
        let job = |item: &I, interrupt: &Interrupt| {
            job(item, &Self { interrupt: interrupt.clone(), ..self.clone() })
        };
        threads::on_threads(
            items,
            workers,
            |done| progress(done) && !self.interrupt.is_raised(),
            job,
        )
    }

    /// For a row that may have a threshold of its own.
    pub fn with_threshold(&self, own: Option<f64>) -> Result<Self> {
        own.map_or(Ok(()), |own| require_positive("each threshold", own))?;
        let is_unfolded = self.is_unfolded && own.is_none();
        Ok(Self { threshold: own.or(self.threshold), is_unfolded, ..self.clone() })
    }

    pub fn with_weights(&self, weights: &[f64]) -> Self {
        Self { weights: Weights::new(weights), ..self.clone() }
    }

    /// For the samples from `start` on.
    pub fn from(&self, start: usize) -> Self {
        let events = self.events.clone().map(|(flags, origin)| (flags, origin + start));
        let counter = self.counter.as_ref().map(|counter| counter.from(start));
        Self { weights: self.weights.from(start), events, counter, ..self.clone() }
    }

    pub fn require_hints_for(&self, samples: usize) -> Result<()> {
        let lengths = [
            ("weights", self.weights.given()),
            ("events", self.events.as_ref().map(|own| own.0.len())),
            ("counter", self.counter.as_ref().map(Counter::given)),
        ];
        lengths.into_iter().try_for_each(|(name, length)| match length {
            Some(given) if given != samples => Err(Error::argument(
                name,
                format!("one for each of the {samples} samples, not {given}"),
            )),
            _ => Ok(()),
        })
    }

    pub fn require_threshold_if_calibrated(&self) -> Result<()> {
        if self.is_calibrated && self.threshold.is_none() && !self.is_unfolded {
            return Err(Error::argument("threshold", "given if it is calibrated"));
        }
        Ok(())
    }

    pub fn require_record<T: Sample>(&self, samples: &[T]) -> Result<()> {
        let count = samples.len();
        let least = LEAST_SAMPLES.max(self.lines.map_or(0, |lines| 3 * lines / T::PARTS + 4));
        if count < least {
            return Err(Error::TooShort { count, least });
        }
        if count > MOST_SAMPLES {
            let rule =
                format!("at most {MOST_SAMPLES}, not {count}; unfold a longer capture as a stream");
            return Err(Error::argument("the number of samples", rule));
        }
        self.require_numbers(samples)?;
        let present = count - if self.omits_gaps { missing_in(samples).len() } else { 0 };
        if present < least {
            return Err(Error::TooShort { count: present, least });
        }
        let pairs = self.weights.slice(0..count).iter().zip(samples);
        let left = present - pairs.filter(|own| *own.0 == 0.0 && !is_missing(*own.1)).count();
        if left < least {
            return Err(Error::argument(
                "weights",
                format!("over 0 for at least {least} samples, not {left}"),
            ));
        }
        Ok(())
    }

    pub fn require_numbers<R: Raw<Wide: Sample>>(&self, samples: &[R]) -> Result<()> {
        if self.omits_gaps { Ok(()) } else { require_finite(samples) }
    }

    pub fn intake<'a, T: Sample>(&self, samples: &'a [T]) -> Intake<'a, T> {
        let step = self.threshold.map(|threshold| 2.0 * threshold);
        let mut weights = self.weights.if_uneven(samples.len());
        if let Some((flags, origin)) = &self.events {
            weights = weights.flagged(&flags[*origin..], samples);
        }
        Intake::weighted(samples, step, self.omits_gaps, weights)
    }

    /// The same with the noise of its weights measured, on the caller's meter.
    pub fn weighed<'a, T: Sample>(&self, samples: &'a [T]) -> Result<Intake<'a, T>> {
        weighed(self.intake(samples), &self.search_options())
    }

    /// The counts of an `intake`, and its circuit if that has faults. Its mended samples are kept in `room`.
    pub fn solved<'a, 'b, T: Sample>(
        &self,
        intake: &'a Intake<'b, T>,
        room: &'a Room<'b, T>,
    ) -> Result<Solved<'a, T>> {
        let search = self.search_options();
        let ideal = || match self.counter.as_ref().zip(search.step) {
            Some(counter) => solve_with_counter(intake, counter, &search),
            None => solve(intake, &search),
        };
        if self.has_circuit {
            or_with_circuit(ideal, intake, room, &search)
        } else {
            Ok((ideal()?, None))
        }
    }

    pub fn search_options(&self) -> SearchOptions {
        let ends = |grid: &Vec<GridPoint>| {
            grid.iter()
                .fold((PI, -PI), |(low, high), point| (point.omega.min(low), point.omega.max(high)))
        };
        SearchOptions {
            step: self.threshold.map(|threshold| 2.0 * threshold),
            is_unfolded: self.is_unfolded,
            is_calibrated: self.is_calibrated,
            band: self.band.or(self.grid.as_ref().map(ends)),
            effort: self.effort,
            enough: usize::MAX,
            remembered: None,
            hazard: Hazard::default(),
            is_hurried: false,
        }
    }

    pub fn constraints(&self) -> Constraints {
        let distinct = |grid: &Vec<GridPoint>| {
            let mut omegas: Vec<f64> = grid.iter().map(|point| point.omega).collect();
            omegas.sort_rising(|&own| own);
            omegas.dedup();
            omegas
        };
        Constraints { count: self.lines, band: self.band, grid: self.grid.as_ref().map(distinct) }
    }
}
