//! The amplitudes at the frequencies of some periods.

use std::cell::OnceCell;
use std::f64::consts::TAU;

use num_complex::Complex64;

use super::super::reading::{Meter, Reading, Whitened, is_real};
use super::family::Family;
use crate::Sample;
use crate::lines::{Model, Tone, amplitudes_beside, bins_apart};
use crate::math::{LONGEST_PERIOD, Sort, numerators, work};

/// A record is also read in so many parts, of at least so many samples, since a sweep or a burst
/// hides a cycle only for a while. A part must be this many times better to be believed.
const PARTS: [usize; 2] = [4, 12];
const LEAST_PART: usize = 40;
const CLEARLY_BETTER: f64 = 1e3;
/// The same where the whole record has a peak.
const FAR_BETTER: f64 = 1e7;
/// In nats, how much worse by chance a predictor may explain what it reads.
const LENIENCE: f64 = 0.5;
/// In folds squared, an amplitude and an error so small that no better reading is needed.
const SHARP: f64 = 1e-5;
/// A fit's error bars are taken to be as good as this many values would give, since lines that
/// nearly merge make them rough.
const FIT_FREEDOM: f64 = 8.0;
/// The parts of the samples that each fitted amplitude needs, and the most that are fitted.
const PARTS_EACH: usize = 5;
const MOST_FITTED: usize = 64;
/// In bins, the reach of a crowd of lines.
const CROWD: f64 = 1.5;

/// The frequency `numerator / period` of the rate, in lowest terms.
#[derive(Clone, Copy)]
pub(super) struct Harmonic {
    pub period: usize,
    pub numerator: usize,
    pub reading: Reading,
}

impl Harmonic {
    pub fn omega(&self) -> f64 {
        omega((self.period, self.numerator))
    }

    /// How often its amplitude occurs: real samples have it at the mirror image too.
    pub fn images<T: Sample>(&self) -> f64 {
        if T::PARTS == 1 && !self.reading.is_real { 2.0 } else { 1.0 }
    }

    pub fn is_in<T: Sample>(&self, family: Family) -> bool {
        self.period == family.period && family.numerators::<T>().any(|p| p == self.numerator)
    }
}

pub(super) struct Harmonics {
    pub all: Vec<Harmonic>,
    pub periods: Vec<usize>,
    /// The least that all those divide, if the samples hold it a few times.
    pub common: Option<usize>,
    /// Whether the readings' variances were taken from the amplitudes themselves.
    pub noise_repeats: bool,
    /// The samples that were read.
    count: usize,
}

fn omega((period, numerator): (usize, usize)) -> f64 {
    TAU * (numerator as f64 / period as f64)
}

pub(super) fn fractions<T: Sample>(periods: &[usize]) -> impl Iterator<Item = (usize, usize)> {
    periods.iter().flat_map(|&period| numerators::<T>(period).map(move |p| (period, p)))
}

impl Harmonics {
    fn new<T: Sample>(readings: Vec<Reading>, periods: &[usize], count: usize) -> Self {
        let each = |((period, numerator), reading)| Harmonic { period, numerator, reading };
        let is_common = |n: &usize| periods.iter().all(|&period| n.is_multiple_of(period));
        Self {
            all: fractions::<T>(periods).zip(readings).map(each).collect(),
            periods: periods.to_vec(),
            count,
            noise_repeats: false,
            common: (2..=LONGEST_PERIOD.min(count / 3)).find(is_common),
        }
    }

    /// Against the spectrum beside each: that of the record, or of the part where it is lowest; or
    /// if that leaves room for a rival, a predictor's.
    pub fn by_spectrum<T: Sample>(samples: &[T], periods: &[usize]) -> Self {
        let (whole, whitened) = (Meter::new(samples.len()), OnceCell::new());
        let lengths = PARTS.into_iter().map(|parts| samples.len() / parts);
        let meters = OnceCell::<Vec<Meter>>::new();
        // A part in which the signal lingers at that frequency looks steady, but not small.
        let doubt = |own: &Reading| own.variance * (own.variance + own.value.norm_sqr());
        let read = |fraction: (usize, usize)| {
            let omega = omega(fraction);
            work::charge(20 * samples.len());
            let own = whole.read(samples, 0, omega);
            if own.variance + own.value.norm_sqr() < SHARP {
                return own;
            }
            let own = Reading { is_peak: whole.is_peak(samples, omega), ..own };
            let meters = meters.get_or_init(|| {
                lengths.clone().filter(|&n| n >= LEAST_PART).map(Meter::new).collect()
            });
            let parts =
                meters.iter().filter(|meter| meter.len() >= 3 * fraction.0).flat_map(|meter| {
                    let starts = (0..=samples.len() - meter.len()).step_by(meter.len());
                    starts.map(move |start| meter.read(samples, start, omega))
                });
            // A line that drifts passes near one rival after another.
            let margin = if own.is_peak { FAR_BETTER } else { CLEARLY_BETTER };
            let part = parts.min_by(|a, b| doubt(a).total_cmp(&doubt(b)));
            let part = part.filter(|part| margin * doubt(part) < doubt(&own));
            // The signal comes to this frequency, so it is no surprise if it lingers there.
            let part = part.map(|part| Reading { is_peak: true, ..part });
            let predicted = || whitened.get_or_init(|| Whitened::new(samples)).read(omega);
            work::charge(60 * samples.len());
            // At a band's edge a predictor can be too sure, and then explains its own reading worse.
            let density = |reading: &Reading| reading.without_line(reading.value);
            let is_better =
                |other: &Reading| !own.is_peak && density(other) + LENIENCE > density(&own);
            part.or_else(|| predicted().filter(is_better)).unwrap_or(own)
        };
        Self::new::<T>(fractions::<T>(periods).map(read).collect(), periods, samples.len())
    }

    /// Beside the lines of a `model` that leaves white noise.
    pub fn by_lines<T: Sample>(samples: &[T], model: &Model, periods: &[usize]) -> Option<Self> {
        let omegas: Vec<f64> = fractions::<T>(periods).map(omega).collect();
        // Lines in a crowd trade places too freely to say what lies among them.
        let is_crowded = |period: usize| {
            let omega = omega((period, 1));
            let is_near = |tone: &&Tone| bins_apart(tone.omega, omega, model.count) < CROWD;
            numerators::<T>(period).len() == 1 && model.tones.iter().filter(is_near).count() > 2
        };
        let most = MOST_FITTED.min(samples.len() * T::PARTS / PARTS_EACH);
        if omegas.len() > most || periods.iter().copied().any(is_crowded) {
            return None;
        }
        work::charge(8 * samples.len() * (omegas.len() + 8).pow(2));
        let read = |((value, variance), &omega): ((Complex64, f64), &f64)| Reading {
            value,
            variance: variance.max(1e-20),
            freedom: FIT_FREEDOM,
            is_real: is_real::<T>(omega),
            is_peak: false,
        };
        let readings =
            amplitudes_beside(samples, model, &omegas)?.into_iter().zip(&omegas).map(read);
        Some(Self::new::<T>(readings.collect(), periods, samples.len()))
    }

    /// With all but the strongest taken as noise, if they hold more than the noise that does not
    /// repeat: a quantiser's errors repeat with the signal.
    pub fn with_repeating_noise(mut self) -> Self {
        /// In folds squared, the most that a quantiser leaves: that of three bits.
        const COARSEST: f64 = 1.3e-3;
        const SPREAD: f64 = 0.005;
        let mut powers: Vec<f64> =
            self.all.iter().map(|own| own.reading.value.norm_sqr()).collect();
        powers.sort_rising(|&own| own);
        powers.pop();
        let (total, least) = (
            powers.iter().sum::<f64>(),
            self.all.iter().map(|own| own.reading.variance).fold(f64::MAX, f64::min),
        );
        // They are spread over several harmonics, where a second tone has one.
        let is_spread = matches!(powers[..], [.., second, first] if second > SPREAD * first);
        if is_spread && total < COARSEST && total > least * self.count as f64 {
            self.noise_repeats = true;
            let level = total / powers.len() as f64;
            for reading in self.all.iter_mut().map(|own| &mut own.reading) {
                reading.variance = reading.variance.max(level);
                reading.freedom = reading.freedom.min(powers.len() as f64 / 2.0);
            }
        }
        self
    }

    pub fn families<T: Sample>(&self) -> impl Iterator<Item = Family> {
        self.periods.iter().flat_map(|&period| Family::all_of::<T>(period))
    }

    /// With `cycle` added. `None` if that has a frequency which is not among these.
    pub fn plus<T: Sample>(&self, cycle: &[T]) -> Option<Self> {
        let (length, mut all) = (cycle.len(), self.all.clone());
        let level = cycle.iter().copied().sum::<T>() / length as f64;
        let power = cycle.iter().map(|&whole| (whole - level).power()).sum::<f64>() / length as f64;
        let mut left = power;
        for own in all.iter_mut().filter(|own| length % own.period == 0) {
            let step = Complex64::cis(-own.omega());
            let sum =
                cycle.iter().rev().fold(Complex64::ZERO, |sum, whole| sum * step + whole.widen());
            let change = sum / length as f64;
            left -= change.norm_sqr() * own.images::<T>();
            own.reading.value += change;
        }
        (left < 1e-9 * (1.0 + power)).then(|| Self { all, periods: self.periods.clone(), ..*self })
    }

    /// A sum of the amplitudes, with weights that no two cycles are likely to suit alike.
    pub fn fingerprint(&self) -> Complex64 {
        let turn = Complex64::cis(1.0);
        self.all.iter().fold(Complex64::ZERO, |sum, own| sum * turn + own.reading.value)
    }
}
