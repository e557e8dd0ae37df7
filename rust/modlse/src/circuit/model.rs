//! What one folding circuit takes off its input: `z(t) = y(t) - Σ sⱼ g(t - tⱼ) - e(count)`.
//!
//! The folds at the times `tⱼ` have the response `g` and the steps `sⱼ`, and each level has an error
//! `e`. All is in folds.

use std::ops::{Range, RangeInclusive};

use faer::Mat;

use super::folds::{Comparator, Fold, changes};
use super::outline::Outline;
use super::regression::{Feedback, Posterior, Term};
use super::response::Response;
use crate::math::work;

/// In nats: what it costs to name a kind of fault, and each level or control point.
pub(super) const FAULT_PRICE: f64 = 11.0;
const LEVEL_PRICE: f64 = 3.0;
const POINT_PRICE: f64 = 2.0;
/// The control points that are dropped from an end of a response at a time.
const TRIMMED: usize = 4;
/// With more levels than this, their errors are not sought.
const MOST_LEVELS: usize = 64;
/// In folds: the prior standard deviations of the step and of a level's error, and the most that
/// the creep or a control point is expected to move in a turn.
const STEP_STD: f64 = 0.05;
const LEVEL_STD: f64 = 0.02;
const STRIDE: f64 = 0.1;
/// In folds a sample. A slower crossing has no time to speak of.
const SLOWEST: f64 = 0.003;

/// What is known of the step before the fit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Step {
    Calibrated,
    Given,
    Guessed,
}

#[derive(Debug, Clone)]
pub(super) struct Model {
    pub known: Step,
    /// The mean step less 1, and its standard deviation; both 0 if it is as given.
    pub step_error: (f64, f64),
    /// What every fold adds, whichever way it goes: half of what a step up is over a step down.
    pub creep: f64,
    /// The counts that the circuit has, and the error of each; none if they are too many.
    pub counts: RangeInclusive<f64>,
    pub level_errors: Vec<f64>,
    /// The standard deviation of its gain, which the step and the slope of those errors set.
    pub gain_std: f64,
    /// `None` if folds are instant.
    pub transit: Option<Transit>,
    /// In nats, what its faults cost.
    pub price: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Transit {
    pub response: Response,
    pub comparator: Comparator,
    /// In samples, the standard deviation of a fold's time about the signal's crossing.
    pub jitter: f64,
}

/// What a [`Model`] does to one signal.
#[derive(Clone)]
pub(super) struct Action {
    folds: Vec<Fold>,
    /// The count at each sample, which has a fraction while a fold is in transit.
    pub counts: Vec<f64>,
    /// How many folds there have been by then.
    pub totals: Vec<f64>,
    /// What the doubt in the folds' times adds to the variance of each sample.
    pub variances: Vec<f64>,
}

impl Transit {
    /// The first guess for a `signal` whose `counts` change halfway through a fold of this `outline`.
    pub fn guessed(
        signal: &[f64],
        counts: &[f64],
        seen: RangeInclusive<f64>,
        outline: Outline,
    ) -> Self {
        const JITTER: f64 = 0.08;
        let (comparator, delay) = Comparator::of(signal, counts, seen);
        let response = Response::new(outline.delayed(delay - outline.halfway()));
        Self { response, comparator, jitter: JITTER }
    }

    /// What a sample so much `time` after a `fold` gains, if the signal is higher by 1 as it crosses.
    fn gain(&self, fold: &Fold, time: f64) -> f64 {
        self.response.slope(time, self.jitter) / fold.speed.max(SLOWEST)
    }

    /// The standard deviation of the time of a `fold`, where the signal has this `variance`.
    fn deviation(&self, fold: &Fold, variance: f64) -> f64 {
        (self.jitter.powi(2) + variance / fold.speed.max(SLOWEST).powi(2)).sqrt()
    }
}

impl Model {
    /// With no errors yet, for a circuit that has these `counts`.
    pub fn new(known: Step, counts: RangeInclusive<f64>, transit: Option<Transit>) -> Self {
        let levels = (counts.end() - counts.start()) as usize + 1;
        let level_errors = vec![0.0; if (3..=MOST_LEVELS).contains(&levels) { levels } else { 0 }];
        Self {
            known,
            step_error: (0.0, 0.0),
            creep: 0.0,
            counts,
            level_errors,
            gain_std: 0.0,
            transit,
            price: 0.0,
        }
    }

    pub fn has_uneven_levels(&self) -> bool {
        self.level_errors.iter().any(|&error| error != 0.0)
    }

    /// On a `signal` that is known to within these `variances`. Instant folds are where its `counts` change.
    pub fn action(&self, signal: &[f64], variances: &[f64], counts: &[f64]) -> Action {
        let length = signal.len();
        let (first, folds) = match &self.transit {
            Some(own) => own.comparator.folds(signal, 1.0 + self.step_error.0),
            None => (counts[0], changes(counts)),
        };
        let span = self.transit.as_ref().map_or(0.0..0.0, |own| own.response.span());
        work::charge(80 * length + 300 * (span.end - span.start) as usize * folds.len());
        let mut done = vec![(0.0, 0.0); length + 1];
        for fold in &folds {
            let end = &mut done[fold.samples(&span, length).end];
            *end = (end.0 + fold.size, end.1 + fold.size.abs());
        }
        let sums = done[..length].iter().scan((first, 0.0), |sum, own| {
            *sum = (sum.0 + own.0, sum.1 + own.1);
            Some(*sum)
        });
        let (counts, totals) = sums.unzip();
        let mut action = Action { folds, counts, totals, variances: vec![0.0; length] };
        self.transit.iter().for_each(|transit| action.add_transits(transit, variances));
        action
    }

    /// What it has taken off sample `m`.
    pub fn taken(&self, action: &Action, m: usize) -> f64 {
        let count = action.counts[m];
        let error = self.levels_at(count).map(|(level, weight)| weight * self.level_errors[level]);
        count * (1.0 + self.step_error.0) + self.creep * action.totals[m] + error.sum::<f64>()
    }

    /// The levels between which a `count` lies, each with its weight.
    fn levels_at(&self, count: f64) -> impl Iterator<Item = (usize, f64)> {
        let place = (count - self.counts.start()).max(0.0);
        let both = [(place as usize, 1.0 - place.fract()), (place as usize + 1, place.fract())];
        both.into_iter().filter(|own| own.0 < self.level_errors.len())
    }

    /// Its parameters are the step, the creep, the levels, the two triggers and the control points.
    /// These are the places of the first level, trigger and control point, and their number.
    fn layout(&self) -> [usize; 4] {
        let triggers = 2 + self.level_errors.len();
        let rest = self.transit.as_ref().map_or(0, |own| 2 + own.response.points.len());
        [2, triggers, triggers + rest.min(2), triggers + rest]
    }

    /// For each parameter, what a rise of 1 in it takes off the corrected samples in `range`.
    pub fn columns(&self, action: &Action, range: Range<usize>) -> Vec<Vec<f64>> {
        let [levels, triggers, points, all] = self.layout();
        let mut columns = vec![vec![0.0; range.len()]; all];
        work::charge(range.len() * (4 * all + 40 * (all - points)));
        for (row, m) in range.clone().enumerate() {
            (columns[0][row], columns[1][row]) = (-action.counts[m], -action.totals[m]);
            self.levels_at(action.counts[m]).for_each(|own| columns[levels + own.0][row] = -own.1);
        }
        let Some(transit) = &self.transit else { return columns };
        for (fold, row, time) in action.near(&transit.response.reach(), range) {
            // The step and the triggers also set the level that the signal crosses.
            columns[0][row] += fold.from * transit.gain(fold, time);
            columns[triggers + fold.direction()][row] += fold.size * transit.gain(fold, time);
            for (point, weight) in transit.response.basis(time) {
                if (0..(all - points) as isize).contains(&point) {
                    columns[points + point as usize][row] -= fold.size * weight;
                }
            }
        }
        columns
    }

    /// How a rise of the signal moves the folds, and through them the corrected samples in `range`.
    pub fn feedback(&self, action: &Action, range: Range<usize>) -> Feedback {
        let mut entries = Vec::new();
        if let Some(transit) = &self.transit {
            for (fold, row, time) in action.near(&transit.response.span(), range.clone()) {
                let place = (fold.time - range.start as f64).clamp(0.0, range.len() as f64 - 1.001);
                entries.push((row, place, transit.gain(fold, time)));
            }
        }
        Feedback(entries)
    }

    /// What is expected of the changes to its parameters.
    pub fn prior(&self) -> Posterior {
        let [levels, triggers, points, all] = self.layout();
        let mut mean = self.absent();
        mean[1] = 0.0;
        mean[points..].fill(0.0);
        let std = |k: usize| match k {
            _ if (levels..triggers).contains(&k) => LEVEL_STD,
            _ if (triggers..points).contains(&k) => Comparator::TRIGGER_STD,
            0 => STEP_STD,
            _ => STRIDE,
        };
        Posterior {
            mean,
            covariance: Mat::from_fn(all, all, |i, j| f64::from(i == j) * std(i).powi(2)),
        }
    }

    /// The changes to its parameters that would leave no fault.
    pub fn absent(&self) -> Vec<f64> {
        let mut errors = [&[self.step_error.0, self.creep], &self.level_errors[..]].concat();
        if let Some(Transit { response, comparator, .. }) = &self.transit {
            errors.extend(comparator.triggers);
            errors.extend(
                response.points.iter().enumerate().map(|(k, own)| own - response.at_rest(k)),
            );
        }
        errors.into_iter().map(|error| -error).collect()
    }

    /// The step comes first. A response is trimmed from its two ends.
    pub fn terms(&self) -> Vec<Term> {
        let [levels, triggers, points, all] = self.layout();
        let (step, creep) = match self.known {
            Step::Calibrated => (f64::INFINITY, f64::INFINITY),
            Step::Given => (FAULT_PRICE, FAULT_PRICE),
            Step::Guessed => (f64::NEG_INFINITY, FAULT_PRICE),
        };
        let mut terms = vec![
            Term::new(0..1, step),
            Term::new(1..2, creep),
            Term::new(levels..triggers, FAULT_PRICE + LEVEL_PRICE * (triggers - levels) as f64),
        ];
        let Some(Transit { response, .. }) = &self.transit else { return terms };
        terms.push(Term::new(triggers..points, 2.0 * LEVEL_PRICE));
        let middle = points + response.middle;
        let term = |(k, columns): (usize, Range<usize>)| Term {
            price: POINT_PRICE * columns.len() as f64,
            columns,
            is_inner: k > 0,
        };
        let early = (points..middle).step_by(TRIMMED).map(|k| k..middle.min(k + TRIMMED));
        let late = (middle..all).step_by(TRIMMED).map(|k| k..all.min(k + TRIMMED)).rev();
        terms.extend(early.enumerate().map(term).chain(late.enumerate().map(term)));
        terms
    }

    /// Takes the changes that a regression has `found`, which `kept` these of its [`Self::terms`].
    pub fn update(&mut self, found: &Posterior, kept: &[bool]) {
        let [levels, triggers, points, _] = self.layout();
        let terms = self.terms().into_iter().zip(kept).filter(|own| *own.1);
        self.price = terms.map(|(term, _)| term.price.max(0.0)).sum();
        let errors =
            Vec::from_iter(found.mean.iter().zip(self.absent()).map(|(new, old)| new - old));
        let std = if kept[0] { found.covariance[(0, 0)].max(1e-30).sqrt() } else { 0.0 };
        (self.step_error, self.creep) = ((errors[0], std), errors[1]);
        let middle = (levels + triggers - 1) as f64 / 2.0;
        let spread: f64 = (levels..triggers).map(|k| (k as f64 - middle).powi(2)).sum();
        let gain = (levels..triggers).map(|k| (k, (k as f64 - middle) / spread)).chain([(0, 1.0)]);
        let products = gain
            .clone()
            .flat_map(|(i, a)| gain.clone().map(move |(j, b)| a * b * found.covariance[(i, j)]));
        self.gain_std = products.sum::<f64>().max(0.0).sqrt();
        self.level_errors = errors[levels..triggers].to_vec();
        if let Some(Transit { response, comparator, .. }) = &mut self.transit {
            comparator.triggers = [errors[triggers], errors[triggers + 1]];
            response.points =
                (0..).zip(&errors[points..]).map(|(k, own)| own + response.at_rest(k)).collect();
            self.price += FAULT_PRICE;
        }
    }
}

impl Action {
    /// Each fold with each sample in `range` that comes within these `times` after it: the sample's
    /// place in the range, and that time.
    fn near(
        &self,
        times: &Range<f64>,
        range: Range<usize>,
    ) -> impl Iterator<Item = (&Fold, usize, f64)> {
        let (times, Range { start, end }) = (times.clone(), range);
        let [first, last] = [start as f64 - times.end, end as f64 - times.start]
            .map(|time| self.folds.partition_point(|fold| fold.time < time));
        self.folds[first..last.max(first)].iter().flat_map(move |fold| {
            let samples = fold.samples(&times, end).filter(move |&m| m >= start);
            samples.map(move |m| (fold, m - start, m as f64 - fold.time))
        })
    }

    /// Adds the folds that are under way, for a signal that is known to within these `variances`.
    fn add_transits(&mut self, transit: &Transit, variances: &[f64]) {
        /// In samples. The samples further from a fold's span owe nothing to the doubt in its time.
        const WIDEST: f64 = 8.0;
        let (response, length) = (&transit.response, variances.len());
        let span = response.span();
        for fold in &self.folds {
            for m in fold.samples(&span, length) {
                let done = response.at(m as f64 - fold.time);
                self.counts[m] += fold.size * done;
                self.totals[m] += done;
            }
            let deviation = transit.deviation(fold, variances[fold.time as usize]);
            let margin = (3.0 * deviation).min(WIDEST);
            for m in fold.samples(&(span.start - margin..span.end + margin), length) {
                self.variances[m] += response.variance(m as f64 - fold.time, deviation);
            }
        }
        // Folds that lie outside the record reach these.
        let ends = [span.end, -span.start].map(|reach| (reach.ceil() as usize).min(length));
        let shares = (0..ends[0]).map(|m| (m, 1.0 - response.at(m as f64)));
        let early = (0..ends[1]).map(|m| (length - 1 - m, response.at(-(m as f64))));
        shares.chain(early).for_each(|(m, share)| self.variances[m] += share * share);
    }
}
