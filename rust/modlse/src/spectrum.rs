//! The result of an estimate, in the caller's units.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex64;

use crate::circuit::Mending;
use crate::converter::{Intake, Scale};
use crate::error::require_positive;
use crate::lines::{self, Envelope, Fit, Model, Tone};
use crate::math::{Sort, is_missing, nearest, scatter, wrap};
use crate::mend::filled;
use crate::options::Checked;
use crate::raw::integer_counts;
use crate::report::{Report, into_counts};
use crate::search::Description;
use crate::{Circuit, Error, Measured, Metrics, Note, Result, Sample};

/// One tone: `amplitude * exp(2πj * frequency * m / rate)`, or the real part of that. If it is not
/// steady, that is its best steady description, and [`Spectrum::envelopes`] has its course.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Line {
    /// In Hz, at the record's middle: from `-rate/2` to `rate/2`, and positive for real samples.
    pub frequency: f64,
    /// The mean size, and the phase carried back to the first sample.
    pub amplitude: Complex64,
    /// In 1/s: the size goes as `exp(-decay * t)`. Exactly zero where none is needed.
    pub decay: f64,
    /// In Hz/s, how fast the frequency rises. Exactly zero where none is needed.
    pub chirp: f64,
    /// The standard deviation of the frequency; zero on a grid.
    pub frequency_std: f64,
    /// The standard deviation of the size.
    pub amplitude_std: f64,
    /// The standard deviation of the phase, in radians.
    pub phase_std: f64,
    /// The standard deviation of the decay; zero where there is none.
    pub decay_std: f64,
    /// The standard deviation of the chirp; zero where there is none.
    pub chirp_std: f64,
}

impl Line {
    /// With its shape. `first` is the time of the record's first sample, and `scale` its step.
    fn new<T: Sample>(
        tone: &Tone,
        first: f64,
        scale: Scale<T>,
        options: &Checked,
    ) -> (Self, Option<Envelope>) {
        let (rate, spread, size) = (options.rate, tone.spread, tone.gain.norm());
        let point = options.grid.iter().flatten().find(|point| point.omega == tone.omega);
        let cycles = tone.omega / TAU;
        let cycles = if T::PARTS == 1 { cycles } else { cycles - (cycles + 0.5).floor() };
        let frequency = point.map_or(cycles * rate, |point| point.hertz);
        let amplitude = tone.gain * Complex64::cis(tone.omega * first) * scale.step;
        // A real tone given above Nyquist is seen as its alias, which turns the other way.
        let aliased = T::PARTS == 1 && wrap(frequency / rate) < 0.0 && point.is_some();
        let shape = tone.envelope.clone().filter(|_| size > 0.0).map(|envelope| {
            let shape = Envelope { middle: -first, ..envelope.scaled(tone.gain.inv()) };
            if aliased { shape.conjugated() } else { shape }
        });
        let line = Self {
            frequency,
            amplitude: if aliased { amplitude.conj() } else { amplitude },
            decay: tone.decay * rate,
            chirp: if aliased { -tone.chirp } else { tone.chirp } / TAU * rate * rate,
            frequency_std: spread.omega / TAU * rate,
            amplitude_std: spread.size.hypot(scale.relative_std * size) * scale.step,
            phase_std: spread.phase_at(first),
            decay_std: spread.decay * rate,
            chirp_std: spread.chirp / TAU * rate * rate,
        };
        (line, shape)
    }
}

/// The lines of one record, with error bars and a verdict.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Spectrum<T> {
    /// Strongest first; from [`estimate_channels`](crate::estimate_channels), over all the rows.
    pub lines: Vec<Line>,
    /// For each line that is not steady, what its amplitude is multiplied by at each sample.
    pub shapes: Vec<Option<Envelope>>,
    /// What the baseline adds to the offset, if it drifts. For real samples it is real.
    pub drift: Option<Envelope>,
    /// Frequencies in Hz, rising, each with the rms of white noise that is as loud as the noise
    /// there. Empty if the noise is white.
    pub noise_floor: Vec<(f64, f64)>,
    /// Samples a second, as given.
    pub rate: f64,
    /// The baseline's mean, known only modulo `2 * threshold`.
    pub offset: T,
    /// The root mean square of what the lines leave; of both parts together for I/Q.
    pub noise_std: f64,
    /// Half the fold step, as measured if it differs from the one given. `None` if none was given
    /// and the samples were never folded.
    pub threshold: Option<f64>,
    /// The samples that were given.
    pub folded: Vec<T>,
    /// The samples with their folds put back.
    pub unfolded: Vec<T>,
    /// Whether the fold counts can be trusted, as those of one continuous record.
    pub reliable: bool,
    /// The chance that any count is wrong.
    pub risk: f64,
    /// What to know about this result; if it is not reliable, why, and what to change.
    pub notes: Vec<Note>,
    /// The samples that were left out of the fit, but for those that came as NaN or infinite; and
    /// those in transit.
    pub glitches: Vec<usize>,
    /// The first sample after each jump in time.
    pub jumps: Vec<usize>,
    /// In order. Inside each the counts are vouched for, up to a constant of its own.
    pub stretches: Vec<Range<usize>>,
    /// What was learnt of the circuit, if it has a fault.
    pub circuit: Option<Circuit<T>>,
    /// The samples without those faults, for the bindings.
    #[doc(hidden)]
    #[cfg_attr(feature = "serde", serde(skip))]
    pub without_circuit: Option<Vec<T>>,
    /// The samples that the lines were fitted to, for the bindings.
    #[doc(hidden)]
    #[cfg_attr(feature = "serde", serde(skip))]
    pub fitted: Range<usize>,
    /// The band that was given, in radians a sample, for the bindings.
    #[doc(hidden)]
    #[cfg_attr(feature = "serde", serde(skip))]
    pub band: Option<(f64, f64)>,
    /// Where this stretch starts in the record given to [`estimate_segments`](crate::estimate_segments).
    pub start: usize,
}

integer_counts!(Spectrum, |found| found.counts());

impl<T: Sample> Spectrum<T> {
    pub(crate) fn new(
        mut described: Description<'_, T>,
        mending: Option<Mending<T>>,
        intake: &Intake<'_, T>,
        options: &Checked,
    ) -> Self {
        described.fit.tones.sort_falling(|own| own.gain.norm());
        Self::in_order(described, mending, intake, options)
    }

    /// With the lines in the order of the description's.
    pub(crate) fn in_order(
        Description { mut solution, range: fitted, fit }: Description<'_, T>,
        mending: Option<Mending<T>>,
        intake: &Intake<'_, T>,
        options: &Checked,
    ) -> Self {
        let level = T::narrow(fit.offset());
        let Report {
            threshold,
            reliable,
            risk,
            mut notes,
            glitches,
            jumps,
            stretches,
            circuit,
            without_circuit,
        } = Report::new((&solution, level), mending.as_ref(), intake, options);
        let (record, scale) = (intake.given, solution.found.record().scale());
        let left_out =
            solution.found.record().left_out().into_iter().filter(|m| fitted.contains(m));
        let fit = fit.lacking(&left_out.map(|m| m - fitted.start).collect::<Vec<_>>());
        let first = -(fitted.start as f64) - fit.baseline.middle;
        let in_band = |tone: &&Tone| lines::is_in_band(tone.omega, options.band, fit.count);
        let tones: Vec<&Tone> = fit.tones.iter().filter(in_band).collect();
        let (mut lines, shapes): (Vec<_>, _) =
            tones.iter().map(|tone| Line::new(tone, first, scale, options)).unzip();
        if let Some(gain_std) = mending.as_ref().map(Mending::gain_std) {
            for line in &mut lines {
                line.amplitude_std = line.amplitude_std.hypot(gain_std * line.amplitude.norm());
            }
        }
        let drift =
            drift(&fit).map(|drift| Envelope { middle: -first, ..drift.scaled(scale.step.into()) });
        notes.extend(
            (fitted.len() < record.len())
                .then(|| Note::LongestStretch { first: fitted.start, count: fitted.len() }),
        );
        if solution.found.has_signal() {
            notes.extend(notes_on_lines(&lines, &tones));
            let rms = |drift: &Envelope| lines::series_power(&drift.legendre).sqrt();
            notes.extend(drift.as_ref().map(|drift| Note::Drift { rms: rms(drift) }));
            let on_residual = |samples: &[T]| note_on_residual(&samples[fitted.clone()], &fit);
            notes.extend(
                (!fit.complete || !fit.colour.is_empty())
                    .then(|| solution.found.with_unfolded(on_residual))
                    .flatten(),
            );
        }
        if lines.len() < fit.tones.len() {
            notes.push(Note::OutsideBand { count: fit.tones.len() - lines.len() });
        }
        let floor =
            |&(omega, power): &(f64, f64)| (omega / TAU * options.rate, power.sqrt() * scale.step);
        let (mut unfolded, shift) = into_counts(solution, intake, level);
        unfolded
            .iter_mut()
            .zip(record)
            .for_each(|(count, &sample)| *count = sample + (*count - shift) * scale.step);
        let noise = fit.variance::<T>() * T::PARTS as f64;
        let offset = (level - shift) * scale.step + scale.centre;
        Self {
            lines,
            shapes,
            drift,
            noise_floor: fit.colour.iter().map(floor).collect(),
            rate: options.rate,
            offset,
            noise_std: noise.sqrt() * scale.step,
            threshold,
            folded: record.to_vec(),
            unfolded,
            reliable,
            risk,
            notes,
            glitches,
            jumps,
            stretches,
            circuit,
            without_circuit,
            fitted,
            band: options.band,
            start: 0,
        }
    }

    /// Whole numbers, such that `unfolded = folded + 2 * threshold * counts`; zero at a gap.
    pub fn counts(&self) -> Vec<T> {
        let step = 2.0 * self.threshold.unwrap_or(f64::INFINITY);
        let count = |(&unfolded, &folded): (&T, &T)| {
            if is_missing(folded) { T::default() } else { nearest((unfolded - folded) / step) }
        };
        self.unfolded.iter().zip(&self.folded).map(count).collect()
    }

    /// The unfolded samples, less the errors of the [`circuit`](Self::circuit), and with glitches and
    /// gaps of up to 32 samples filled in.
    pub fn mended(&self) -> Vec<T> {
        self.without_circuit.clone().unwrap_or_else(|| filled(&self.unfolded, &self.glitches))
    }

    /// For each line, what multiplies `exp(2πj * frequency * m / rate)` at each sample.
    pub fn envelopes(&self) -> Vec<Vec<Complex64>> {
        let (count, one) = (self.unfolded.len(), Envelope::constant(Complex64::ONE, 1));
        let each = |(line, shape): (&Line, &Option<Envelope>)| {
            shape.as_ref().unwrap_or(&one).clone().scaled(line.amplitude).samples(count)
        };
        self.lines.iter().zip(&self.shapes).map(each).collect()
    }

    /// The offset and any drift, at each sample.
    pub fn baseline(&self) -> Vec<T> {
        let mut values = vec![self.offset; self.unfolded.len()];
        self.drift.iter().for_each(|drift| drift.add_line(&mut values, Complex64::ONE, 0.0));
        values
    }

    /// The baseline and the lines with their envelopes, at each sample.
    pub fn model(&self) -> Vec<T> {
        let (mut values, one) = (self.baseline(), Envelope::constant(Complex64::ONE, 1));
        for (line, shape) in self.lines.iter().zip(&self.shapes) {
            shape.as_ref().unwrap_or(&one).add_line(
                &mut values,
                line.amplitude,
                line.frequency / self.rate,
            );
        }
        values
    }

    /// SNR, SINAD, SFDR, THD and ENOB about the strongest line, with glitches left out, and within
    /// the band if one was given. It is an error if there is no line.
    pub fn metrics(&self) -> Result<Metrics> {
        let Self { unfolded, glitches, jumps, .. } = self;
        let lines = Vec::from_iter(
            self.lines.iter().map(|line| (line.frequency / self.rate, line.amplitude.norm())),
        );
        let (threshold, reliable) = (self.threshold, self.reliable);
        Measured {
            unfolded,
            glitches,
            jumps,
            fitted: self.fitted.clone(),
            lines: &lines,
            band: self.band,
            threshold,
            reliable,
        }
        .metrics()
    }

    /// What stands in for a record that is bad input.
    pub(crate) fn refused(record: &[T], options: &Checked, error: Error) -> Self {
        Self {
            lines: Vec::new(),
            shapes: Vec::new(),
            drift: None,
            noise_floor: Vec::new(),
            rate: options.rate,
            offset: T::of(f64::NAN),
            noise_std: f64::NAN,
            threshold: options.threshold,
            folded: record.to_vec(),
            unfolded: record.to_vec(),
            reliable: false,
            risk: 1.0,
            notes: vec![Note::Refused(error)],
            glitches: Vec::new(),
            jumps: Vec::new(),
            stretches: Vec::new(),
            circuit: None,
            without_circuit: None,
            fitted: 0..record.len(),
            band: options.band,
            start: 0,
        }
    }
}

/// Which of the `lines` waver, and which may be on the wrong fringe. `tones` are the same, as fitted.
fn notes_on_lines(lines: &[Line], tones: &[&Tone]) -> impl Iterator<Item = Note> {
    /// The odds of other fringes that are worth a note.
    const LEAST_ODDS: f64 = 0.01;
    let those = |holds: fn(&Tone) -> bool| {
        Vec::from_iter(lines.iter().zip(tones).filter(|own| holds(own.1)))
    };
    let (wavering, ambiguous) =
        (those(Tone::wavers), those(|tone| tone.spread.fringe_odds > LEAST_ODDS));
    let wavers = wavering
        .first()
        .map(|own| Note::Wavering { count: wavering.len(), frequency: own.0.frequency });
    let fringes = ambiguous.first().map(|(line, tone)| {
        let odds = tone.spread.fringe_odds;
        Note::Fringes {
            count: ambiguous.len(),
            frequency: line.frequency,
            chance: odds / (1.0 + odds),
        }
    });
    wavers.into_iter().chain(fringes)
}

/// What is to be said of the residual that a `fit` leaves of the `samples`.
fn note_on_residual<T: Sample>(samples: &[T], fit: &Model) -> Option<Note> {
    /// Structure is most of the power, of which prediction leaves no more than this share.
    const MOST_UNPREDICTED: f64 = 0.1;
    let share = (fit.energy / scatter(samples)).min(1.0);
    if !fit.complete {
        return Some(Note::PoorFit { share });
    }
    (share > 0.5 && fit.unpredicted_share::<T>() < MOST_UNPREDICTED)
        .then_some(Note::Structure { share })
}

/// The baseline less its mean, if that leaves anything.
fn drift(model: &Model) -> Option<Envelope> {
    let mut drift = model.baseline.as_constant().is_none().then(|| model.baseline.clone())?;
    drift.legendre[0] = Complex64::ZERO;
    Some(drift)
}

/// `count` samples of the sum of tones, each a frequency in Hz and an amplitude as in a [`Line`].
pub fn synthesize<T: Sample>(
    tones: &[(f64, Complex64)],
    rate: f64,
    count: usize,
) -> Result<Vec<T>> {
    require_positive("rate", rate)?;
    let line = |&(hertz, gain): &(f64, Complex64)| lines::Line {
        gain,
        ..lines::Line::pinned(TAU * wrap(hertz / rate))
    };
    let fit = Fit {
        lines: tones.iter().map(line).collect(),
        energy: 0.0,
        peak: f64::INFINITY,
        count: 1,
        complete: true,
    };
    Ok(fit.values(0, count))
}
