//! Fits a circuit and the signal behind it in turn: the signal places the folds, and what it leaves
//! is regressed on the time since each, on the count, and on the number of folds.

use std::f64::consts::TAU;
use std::ops::Range;

use log::debug;

use super::model::{Action, FAULT_PRICE, Model, Step, Transit};
use super::outline::Outline;
use super::rails::rails;
use super::regression::{MOST_LINES, Posterior, Signal, Smoothed};
use super::screen::stand_out_at_folds;
use crate::lines::plain_lines;
use crate::math::{busiest, nearest, quantile, work, wrap};

/// The most samples that have one model of the signal. A circuit is first learnt on one such block.
pub(crate) const BLOCK: usize = 4096;
/// The most turns on that block, and those over all of a longer record.
const TURNS: (usize, usize) = (30, 3);
/// In standard deviations, a sample that is a glitch or was clipped; and in nats, what a glitch costs.
const OUTLIER: f64 = 4.0;
const GLITCH_PRICE: f64 = 4.0;
/// In folds squared, the variance of a sample that says nothing.
const UNKNOWN: f64 = 1.0;

/// The share of the samples at which a fold is under way in a record that is mostly transit.
pub(crate) const MOSTLY: f64 = 0.5;

/// A first guess at the signal behind some samples. All is in folds.
#[derive(Debug, Clone)]
pub(crate) struct Guess {
    pub signal: Vec<f64>,
    /// The samples that it does not pass through, in order.
    pub left_out: Vec<usize>,
}

/// What is known of the converter.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Known {
    pub step: Step,
    /// In folds squared, its quantiser's variance.
    pub floor: f64,
}

/// One circuit, with what it makes of its samples.
#[derive(Clone)]
pub(crate) struct Fit<'a> {
    /// NaN where they are missing.
    folded: &'a [f64],
    floor: f64,
    /// Whether it began from folds that take more than a moment.
    is_slow: bool,
    /// For each sample, 1 or -1 if it is on the upper or the lower rail, and else 0.
    rails: Vec<i8>,
    /// The guess's, held across the samples that are missing or on a rail.
    guessed_counts: Vec<f64>,
    /// Whether the guess took each sample for a glitch.
    is_suspect: Vec<bool>,
    /// The variance that each sample has by being a glitch, clipped or missing.
    outliers: Vec<f64>,
    pub(super) model: Model,
    pub(super) action: Action,
    /// The samples, with all that the circuit took off them put back.
    pub(super) corrected: Vec<f64>,
    pub(super) smoothed: Smoothed,
}

impl<'a> Fit<'a> {
    /// Of a circuit whose folds are instant, or in `transit` for about this outline.
    pub fn of(
        folded: &'a [f64],
        guess: &Guess,
        known: Known,
        transit: Option<Outline>,
    ) -> Option<Self> {
        let mut whole = Self::new(folded, guess, known);
        let counts = whole.model.counts.clone();
        whole.is_slow = transit.is_some_and(|outline| outline != Outline::BRIEF);
        whole.model.transit = transit
            .map(|outline| Transit::guessed(&guess.signal, &whole.guessed_counts, counts, outline));
        if folded.len() <= BLOCK {
            return whole.with_noise().converged(TURNS.0);
        }
        let window = busiest(&whole.guessed_counts, BLOCK);
        let mut first = Fit::new(&folded[window.clone()], &guess.part(window), known);
        (first.model, first.is_slow) = (whole.model.clone(), whole.is_slow);
        whole.adopt(first.with_noise().converged(TURNS.0)?.model);
        whole = whole.with_noise();
        // The guess is too rough for a circuit that is already known so well.
        whole.turn(false)?;
        whole.converged(TURNS.1)
    }

    fn new(folded: &'a [f64], guess: &Guess, known: Known) -> Self {
        let (rails, length) = (rails(folded), folded.len());
        let mut is_suspect = vec![false; length];
        guess.left_out.iter().for_each(|&m| is_suspect[m] = true);
        let is_seen = |m: usize| folded[m].is_finite() && rails[m] == 0;
        let count = |m: usize| nearest(guess.signal[m] - folded[m]);
        let first = (0..length).find(|&m| is_seen(m)).map_or(0.0, count);
        let held = (0..length).scan(first, |last, m| {
            *last = if is_seen(m) { count(m) } else { *last };
            Some(*last)
        });
        let guessed_counts = Vec::from_iter(held);
        let sure = (0..length).filter(|&m| is_seen(m) && !is_suspect[m]).map(count);
        let (least, most) =
            sure.fold((first, first), |ends, own| (ends.0.min(own), ends.1.max(own)));
        let model = Model::new(known.step, least..=most, None);
        let outliers =
            (0..length).map(|m| UNKNOWN * f64::from(is_suspect[m] || !is_seen(m))).collect();
        let smoothed = Smoothed {
            expected: guess.signal.clone(),
            variances: vec![0.0; length],
            drawn: guess.signal.clone(),
            ..Smoothed::default()
        };
        let action = model.action(&guess.signal, &smoothed.variances, &guessed_counts);
        let corrected = guess.signal.clone();
        Self {
            folded,
            floor: known.floor,
            is_slow: false,
            rails,
            guessed_counts,
            is_suspect,
            outliers,
            model,
            action,
            corrected,
            smoothed,
        }
    }

    /// With the noise of its samples in the signal that is first fitted, which a guess may lack.
    /// What a crude response leaves would pass for harmonics, so among crowded folds the signs are drawn.
    fn with_noise(mut self) -> Self {
        self.correct();
        let (mut random, is_crowded) = (fastrand::Rng::with_seed(1), self.is_crowded());
        for m in (0..self.folded.len()).filter(|&m| self.outliers[m] == 0.0) {
            let is_flipped = is_crowded && random.bool();
            self.smoothed.drawn[m] =
                self.corrected[m] - 2.0 * f64::from(is_flipped) * self.error(m);
        }
        self
    }

    /// The best of no more than the `most` turns.
    fn converged(mut self, most: usize) -> Option<Self> {
        /// It ends when so many turns in a row have neither gained so many nats a sample, nor cut the
        /// noise's variance to this share.
        const PATIENCE: (usize, f64, f64) = (2, 0.003, 0.8);
        /// A step that is further off has shrunk, with the signal, to explain the samples away.
        const MOST_STEP_ERROR: f64 = 0.25;
        let (mut best, mut idle, mut least_noise) = (None::<Self>, 0, f64::MAX);
        for turn in 0..most {
            if self.turn(true).is_none() {
                break;
            }
            let is_sound = self.model.step_error.0.abs() <= MOST_STEP_ERROR;
            // Only a response that is still crude can excuse that.
            if !is_sound && !self.is_crowded() {
                break;
            }
            let lead = self.nats() - best.as_ref().map_or(f64::MIN, Self::nats);
            let gain = if is_sound { lead } else { 0.0 };
            let noise = self.noise();
            debug!(
                "circuit, turn {turn}: {:.1} nats in noise of {:.2e} folds",
                self.nats(),
                noise.sqrt()
            );
            let has_gained =
                gain > PATIENCE.1 * self.folded.len() as f64 || noise < PATIENCE.2 * least_noise;
            (idle, least_noise) = (if has_gained { 0 } else { idle + 1 }, least_noise.min(noise));
            if gain > 0.0 {
                best = Some(self.clone());
            }
            let is_ideal = self.is_instant() && self.price() == 0.0;
            if idle == PATIENCE.0 || is_ideal {
                break;
            }
        }
        best
    }

    /// Fits the signal again, and first the circuit if it `learns`.
    fn turn(&mut self, learns: bool) -> Option<()> {
        let (length, blocks) = (self.folded.len(), self.folded.len().div_ceil(BLOCK));
        let signals = || (0..blocks).map(move |k| k * length / blocks..(k + 1) * length / blocks);
        let drawn = std::mem::take(&mut self.smoothed.drawn);
        let (mut last, mut posterior) = (None, self.model.prior());
        self.correct();
        let variances = self.variances_apart_from_edges();
        for range in signals().filter(|_| learns) {
            work::is_left().then_some(())?;
            let signal = Signal::fit(&drawn, range.clone(), self.floor);
            let columns = self.model.columns(&self.action, range.clone());
            let feedback = self.model.feedback(&self.action, range);
            let mut gram = signal.gram(&columns, &feedback, &self.corrected, &variances);
            posterior.part(0..columns.len()).add_to(&mut gram)?;
            (posterior, last) = (Posterior::new(gram.as_ref())?, Some(signal));
        }
        if let Some(signal) = &last {
            let (mut model, absent) = (self.model.clone(), self.model.absent());
            let (terms, of_signal) = signal.terms(absent.len());
            let parameters = absent.len();
            let kept =
                posterior.prune(&[model.terms(), terms].concat(), &[absent, of_signal].concat());
            model.update(&posterior, &kept);
            let gain = self.adopt(model);
            if blocks == 1 && !self.is_instant() {
                signal.change(&mut self.smoothed.expected, gain, &posterior.mean[parameters..]);
            }
            self.correct();
        }
        let (variances, mut smoothed) = (self.variances(), Smoothed::default());
        for range in signals() {
            work::is_left().then_some(())?;
            let signal = last
                .take_if(|own| own.range == range)
                .unwrap_or_else(|| Signal::fit(&drawn, range, self.floor));
            signal.smooth(&self.corrected, &variances, &mut smoothed)?;
        }
        self.smoothed = smoothed;
        self.weigh_samples();
        Some(())
    }

    /// Takes another `model`. The signal swells with its step, and drifts with its creep. Returns
    /// the gain.
    fn adopt(&mut self, model: Model) -> f64 {
        let gain = (1.0 + model.step_error.0) / (1.0 + self.model.step_error.0);
        for (value, total) in self.smoothed.expected.iter_mut().zip(&self.action.totals) {
            *value = gain * *value + (model.creep - self.model.creep) * total;
        }
        self.model = model;
        gain
    }

    fn correct(&mut self) {
        let Smoothed { expected, variances, .. } = &self.smoothed;
        self.action = self.model.action(expected, variances, &self.guessed_counts);
        for (m, &folded) in self.folded.iter().enumerate() {
            // A fold that was foreseen on the wrong side of a sample is off by a whole count.
            let missed = nearest(expected[m] - folded - self.model.taken(&self.action, m));
            if missed.is_finite() && self.rails[m] == 0 {
                self.action.counts[m] += missed;
            }
            let value = folded + self.model.taken(&self.action, m);
            self.corrected[m] = if value.is_finite() { value } else { expected[m] };
        }
    }

    fn variances(&self) -> Vec<f64> {
        self.outliers.iter().zip(&self.action.variances).map(|(a, b)| a + b).collect()
    }

    /// Noise before the fold decides the count of a sample at the edge of the range, and would pass
    /// for an error of the levels. So the samples that are expected there have no say.
    fn variances_apart_from_edges(&self) -> Vec<f64> {
        const DEVIATIONS: f64 = 3.0;
        let mut variances = self.variances();
        let kept =
            || (0..self.folded.len()).filter(|&m| self.outliers[m] == 0.0).map(|m| self.folded[m]);
        let range = kept().fold(f64::MAX, f64::min)..kept().fold(f64::MIN, f64::max);
        for m in (0..variances.len()).filter(|_| self.model.transit.is_none()) {
            let expected = self.folded[m] - self.error(m);
            let margin = DEVIATIONS * self.smoothed.variances[m].sqrt();
            if !(range.start + margin..=range.end - margin).contains(&expected) {
                variances[m] = UNKNOWN;
            }
        }
        variances
    }

    /// By how much the corrected sample `m` is over what the others foretell.
    fn error(&self, m: usize) -> f64 {
        self.corrected[m] - self.smoothed.expected[m]
    }

    /// Finds the outliers again, and the jitter that suits the other samples in transit.
    fn weigh_samples(&mut self) {
        /// In samples, the least jitter; and the most that it changes by in a turn, as a factor.
        const JITTER: (f64, f64) = (1e-3, 2.0);
        // For the samples in transit and for the rest: their squared errors in variances, and their number.
        let (mut sums, is_crowded) = ([(0.0, 1e-9); 2], self.is_crowded());
        for m in (0..self.folded.len()).filter(|&m| self.folded[m].is_finite()) {
            let (square, in_transit) = (self.error(m).powi(2), self.action.variances[m]);
            let variance = self.smoothed.variances[m] + in_transit;
            let may_stray = self.is_suspect[m] || in_transit > 0.0 || self.rails[m] != 0;
            let strays = may_stray && square > OUTLIER * OUTLIER * variance;
            self.outliers[m] = if strays { UNKNOWN } else { 0.0 };
            let shares = [in_transit / variance, 1.0 - in_transit / variance];
            for (sum, share) in sums.iter_mut().zip(shares) {
                let weight = f64::from(!self.is_clipped(m)) * share * share;
                *sum =
                    (sum.0 + weight * (square / variance).min(OUTLIER * OUTLIER), sum.1 + weight);
            }
        }
        if let Some(Transit { jitter, .. }) = &mut self.model.transit {
            // While the noise is overrated every error seems small, which says nothing of the jitter.
            let [of_transit, of_rest] = sums.map(|(squares, count)| squares / count);
            let of_rest = if is_crowded { of_rest } else { 1.0 };
            let ratio = of_transit / of_rest.max(of_transit).clamp(f64::MIN_POSITIVE, 1.0);
            let factor = ratio.sqrt().clamp(JITTER.1.recip(), JITTER.1);
            *jitter = (*jitter * factor).clamp(JITTER.0, 1.0);
        }
    }

    /// Whether its folds take time, and come so often that few samples are far from one.
    fn is_crowded(&self) -> bool {
        /// In folds a sample.
        const OFTEN: f64 = 0.25;
        let folds: f64 = self.guessed_counts.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum();
        self.is_slow && folds > OFTEN * self.folded.len() as f64
    }

    pub fn is_instant(&self) -> bool {
        self.model.transit.is_none()
    }

    /// The share of the samples at which a fold is under way, whatever the noise.
    pub fn share_under_way(&self) -> f64 {
        /// A fold is under way while it is this share of a step from both levels.
        const UNDER_WAY: f64 = 0.03;
        let counts = &self.action.counts;
        counts.iter().filter(|&&count| wrap(count).abs() > UNDER_WAY).count() as f64
            / counts.len() as f64
    }

    /// Whether it cannot be told from rivals. Where most samples are in transit, a signal shapes its
    /// own correction, and any size of it can be made to look smooth. Only the true one leaves a few
    /// lines in white noise, and does so without disowning the samples.
    pub(super) fn is_circular(&self) -> bool {
        /// The most samples that may have no weight, as a share of all. They are the signal's own.
        const MOST_DISOWNED: f64 = 0.25;
        let is_disowned =
            |&m: &usize| self.folded[m].is_finite() && !self.has_weight(m) && !self.is_clipped(m);
        let disowned = (0..self.folded.len()).filter(is_disowned).count() as f64;
        let start = &self.smoothed.drawn[..self.folded.len().min(BLOCK)];
        !self.is_instant() && disowned > MOST_DISOWNED * self.measured() as f64
            || self.share_under_way() > MOSTLY && !plain_lines(start, MOST_LINES).complete
    }

    /// Whether what it leaves may be samples in transit.
    pub fn errs_at_folds(&self) -> bool {
        let errors = Vec::from_iter((0..self.folded.len()).map(|m| self.error(m)));
        let glitches = (0..self.folded.len()).filter(|&m| self.is_glitch(m));
        stand_out_at_folds(&errors, &self.action.counts, glitches.count())
    }

    /// Whether sample `m` says anything worth a weight.
    pub(super) fn has_weight(&self, m: usize) -> bool {
        /// In folds, the doubt in a fold under way past which it does not.
        const MOST_STD: f64 = 0.04;
        self.outliers[m] == 0.0 && self.action.variances[m] < MOST_STD * MOST_STD
    }

    /// Whether sample `m` is on a rail, and the signal lay beyond it.
    pub(super) fn is_clipped(&self, m: usize) -> bool {
        self.outliers[m] > 0.0 && f64::from(self.rails[m]) * self.error(m) < 0.0
    }

    /// Whether sample `m` was measured, but fits nothing.
    pub(super) fn is_glitch(&self, m: usize) -> bool {
        self.outliers[m] > 0.0 && self.folded[m].is_finite() && !self.is_clipped(m)
    }

    /// In folds squared, the usual variance of a sample about what the others foretell.
    pub(super) fn noise(&self) -> f64 {
        quantile(&mut self.smoothed.variances.clone(), 0.5)
    }

    /// In nats, what its faults and its glitches cost.
    fn price(&self) -> f64 {
        let all = 0..self.folded.len();
        self.model.price
            + GLITCH_PRICE * all.clone().filter(|&m| self.is_glitch(m)).count() as f64
            + FAULT_PRICE * f64::from(all.into_iter().any(|m| self.is_clipped(m)))
    }

    /// The log density of the samples, less all prices.
    pub fn nats(&self) -> f64 {
        // The smoother has taken each missing sample for a vague measurement.
        let missing = (self.folded.len() - self.measured()) as f64;
        self.smoothed.nats + 0.5 * missing * (TAU * UNKNOWN).ln() - self.price()
    }

    /// How many of its samples are not missing.
    pub(super) fn measured(&self) -> usize {
        self.folded.iter().filter(|sample| sample.is_finite()).count()
    }

    /// With a step that is larger by this `share`.
    pub(super) fn move_step(&mut self, share: f64) -> Option<()> {
        let (mut moved, (error, std)) = (self.clone(), self.model.step_error);
        moved.adopt(Model {
            step_error: (error + share * (1.0 + error), std),
            ..self.model.clone()
        });
        moved.turn(false).map(|()| *self = moved)
    }
}

impl Guess {
    fn part(&self, range: Range<usize>) -> Self {
        let left_out = self.left_out.iter().filter(|m| range.contains(m)).map(|m| m - range.start);
        Self { left_out: left_out.collect(), signal: self.signal[range].to_vec() }
    }
}
