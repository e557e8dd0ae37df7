//! The prior that some rows' lines give to any other row.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::Sample;
use crate::acquire::Bootstrap;
use crate::ambiguity::imitate_a_ramp;
use crate::lines::{Model, SharedLines, bins_apart};
use crate::math::{Covariance, energy, quantile};

/// In bins, the least width of a tooth whose frequency a rival could move. It can if the line lies
/// `NEAR` a fraction of one of these periods, at which one line alone can be whole numbers; or if
/// there are too few different rows for one change to be unlikely to suit them all.
const LEAST_WIDTH: f64 = 0.03;
pub(super) const NEAR: f64 = 0.25;
const LONE_PERIODS: [usize; 2] = [4, 6];
const LEAST_DISTINCT: usize = 3;
/// In samples. A longer cycle of folds has too many harmonics to pass for a few lines.
const LONGEST_CYCLE: usize = 12;
/// How far apart the gains of two different rows are: in folds, and as a share of their size.
const DISTINCT: (f64, f64) = (0.25, 0.3);
/// A tooth is also as wide as so many of its frequency's standard deviations.
const DEVIATIONS: f64 = 2.0;
/// Its core has this many times its line's mean power. Counts that tie are rounded to the least
/// power, and a prior that believed that would hide the tie.
const VAGUENESS: f64 = 25.0;
/// In folds squared, the least noise, and the power of the offset.
const LEAST_NOISE: f64 = 1e-12;
const OFFSET_POWER: f64 = 1.0;
/// In parts: a block's size with no tooth, what each tooth adds, and the most.
const BLOCK: (usize, usize, usize) = (28, 8, 128);

/// In radians a sample, and folds squared.
#[derive(Clone, Default)]
pub(super) struct Tooth {
    pub omega: f64,
    pub width: f64,
    pub power: f64,
    /// In the rows that gave it.
    pub gains: Vec<Complex64>,
}

#[derive(Clone)]
pub(super) struct Comb {
    pub teeth: Vec<Tooth>,
    noise: f64,
    /// The samples in a row.
    pub length: usize,
    /// How many of the rows that gave it are no copies of one another.
    pub witnesses: usize,
}

impl Comb {
    /// At the `settled` frequencies, rivals that would move a line have already been ruled out.
    pub fn new<T: Sample>(lines: &SharedLines, models: &[Model], settled: &[f64]) -> Self {
        let (length, least) = (lines.count, LEAST_WIDTH * TAU / lines.count as f64);
        let tooth = |(k, (omega, std)): (usize, (f64, f64))| {
            let gains: Vec<Complex64> = models.iter().map(|model| model.tones[k].gain).collect();
            let power = mean_power::<T>(&gains);
            let is_near = |&period: &usize| repeats_after(period, omega, length);
            let is_settled =
                settled.iter().any(|&own| bins_apart(own, omega, length) < LEAST_WIDTH);
            let may_move = !is_settled
                && (LONE_PERIODS.iter().any(is_near) || distinct(&gains) < LEAST_DISTINCT);
            Tooth {
                omega,
                width: (DEVIATIONS * std).max(if may_move { least } else { 0.0 }),
                power,
                gains,
            }
        };
        let teeth: Vec<Tooth> =
            lines.omegas().zip(lines.omega_stds()).enumerate().map(tooth).collect();
        let variance = quantile(&mut Vec::from_iter(models.iter().map(Model::variance::<T>)), 0.5);
        let noise = variance.max(LEAST_NOISE) * T::PARTS as f64;
        let mut comb = Self { teeth, noise, length, witnesses: 1 };
        comb.witnesses =
            comb.teeth.iter().map(|tooth| comb.witnesses_of(tooth)).fold(1, usize::max);
        comb
    }

    fn witnesses_of(&self, tooth: &Tooth) -> usize {
        /// In standard deviations, a difference of two gains that is not noise.
        const CLEAR: f64 = 10.0;
        let by_noise = DISTINCT.0.min(CLEAR * (self.noise / self.length as f64).sqrt());
        // A small gain at a fraction of the rate may be what folds leave of a large one.
        let may_be_large =
            (1..=LONGEST_CYCLE).any(|period| repeats_after(period, tooth.omega, self.length));
        distinct_by(&tooth.gains, if may_be_large { DISTINCT.0 } else { by_noise })
    }

    /// Whether its witnesses are too few, with a line at a small fraction of the rate.
    pub fn may_hide_a_cycle(&self) -> bool {
        self.witnesses < LEAST_DISTINCT
            && (2..=LONGEST_CYCLE).any(|period| self.has_tooth_at(period))
    }

    /// Whether its teeth can take up a ramp of folds in each row.
    pub fn may_hide_a_ramp(&self) -> bool {
        imitate_a_ramp(self.teeth.iter().map(|tooth| tooth.omega), self.length)
    }

    /// Whether a tooth lies near a frequency that repeats after this `period`, which is short.
    pub fn has_tooth_at(&self, period: usize) -> bool {
        period <= LONGEST_CYCLE
            && self.teeth.iter().any(|tooth| repeats_after(period, tooth.omega, self.length))
    }

    /// For a row that is noisier than the rest, or has a line of its own.
    pub fn loosened<T: Sample>(&self) -> Option<Self> {
        /// In folds squared a part. A prior for this much serves up to what any can.
        const HEAVY_NOISE: f64 = 0.002;
        let noise = HEAVY_NOISE * T::PARTS as f64;
        (noise > 4.0 * self.noise).then(|| Self { noise, ..self.clone() })
    }

    /// For a block that will do in low noise, or one that `is_long`, with twice the samples.
    pub fn prior<T: Sample>(&self, is_long: bool) -> Option<Bootstrap<T>> {
        let parts = (BLOCK.0 + BLOCK.1 * self.teeth.len()) * if is_long { 2 } else { 1 };
        let white = Covariance::white((parts.min(BLOCK.2) / T::PARTS).min(self.length), self.noise);
        let offset = Tooth { power: OFFSET_POWER, ..Tooth::default() };
        let add = |sum: Covariance<T>, own: &Tooth| {
            let core = sum.with_tones(&[(own.omega, VAGUENESS * own.power)], 0.0, self.noise);
            core.with_tones(&[(own.omega, own.power)], own.width, self.noise)
        };
        Bootstrap::new(self.teeth.iter().chain([&offset]).fold(white, add))
    }
}

/// Whether a line at `omega` nearly repeats after this `period`, in rows of this `length`.
pub(super) fn repeats_after(period: usize, omega: f64, length: usize) -> bool {
    bins_apart(omega, nearest_multiple(omega, period), length) < NEAR
}

/// The nearest frequency that repeats after this `period`.
pub(super) fn nearest_multiple(omega: f64, period: usize) -> f64 {
    (omega / TAU * period as f64).round() * TAU / period as f64
}

/// How many of the `gains` differ, but for their signs.
pub(super) fn distinct(gains: &[Complex64]) -> usize {
    distinct_by(gains, DISTINCT.0)
}

/// The same, where they must be so many folds apart at the `least`.
fn distinct_by(gains: &[Complex64], least: f64) -> usize {
    let differ = |a: Complex64, b: Complex64| {
        (a - b).norm().min((a + b).norm()) > least.max(DISTINCT.1 * a.norm())
    };
    (0..gains.len()).filter(|&k| gains[..k].iter().all(|&own| differ(own, gains[k]))).count()
}

/// That of lines with these `gains`.
pub(super) fn mean_power<T: Sample>(gains: &[Complex64]) -> f64 {
    energy(gains) / gains.len() as f64 * T::PARTS as f64 / 2.0
}
