//! The best fit of some sources in a window, by Gauss-Newton with their weights projected out.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::basis::Basis;
use super::crowding::{FORBIDDEN, crowding_price};
use super::window::Window;
use crate::lines::source::{Anchor, MOST_DECAY, Parameter, Source};
use crate::math::work;

const MOST_STEPS: usize = 30;
/// In nats, a gain that is not worth another step: a seventh of a standard deviation.
const SETTLED: f64 = 0.01;
/// A step is halved no more often than this.
const MOST_HALVINGS: usize = 4;
/// The steps after which a fit is given up, if even the next would not bring it near its rival.
const FAIR_CHANCE: usize = 3;
/// In bins: how far a frequency moves at a step, and how near it comes to another or to an edge.
const LONGEST_MOVE: f64 = 0.4;
const LEAST_GAP: f64 = 0.04;

#[derive(Clone)]
pub(crate) struct Trial {
    pub sources: Vec<Source>,
    pub misfit: f64,
    pub cost: f64,
    pub price: f64,
    /// With a column for each parameter, after the window's own.
    pub(super) basis: Basis,
    /// The source and the parameter of each of those.
    pub(super) parameters: Vec<(usize, Parameter)>,
}

impl Trial {
    /// The best fit near `sources`, unless it soon shows that it cannot cost less than `rival`.
    pub fn new(window: &Window, mut sources: Vec<Source>, rival: f64) -> Self {
        sources.sort_by_key(|source| !source.is_linear());
        let linear = sources.partition_point(Source::is_linear);
        let (basis, parameters) = (window.base.clone(), Vec::new());
        let mut fixed = Self { sources, misfit: 0.0, cost: 0.0, price: 0.0, basis, parameters };
        (0..linear).for_each(|index| drop(fixed.push_weights(window, index)));
        if linear == fixed.sources.len() {
            return fixed.solved(window, linear);
        }
        let mut best = fixed.clone().solved(window, linear);
        for step in 0..MOST_STEPS {
            let promised = best.cost_at(window, best.basis.misfit());
            let gain = best.cost - promised;
            if gain < SETTLED || gain.is_nan() || step >= FAIR_CHANCE && promised - gain > rival {
                break;
            }
            let solution = best.basis.solve();
            let tried = (0..MOST_HALVINGS).map(|halvings| {
                let sources = best.moved(window, &solution, 0.5f64.powi(halvings as i32));
                Self { sources, ..fixed.clone() }.solved(window, linear)
            });
            let Some(next) = tried.into_iter().find(|next| next.misfit < best.misfit) else {
                break;
            };
            let fall = best.cost - best.cost_at(window, next.misfit);
            best = next;
            if fall < SETTLED {
                break;
            }
        }
        best
    }

    /// Whether its sources do what they may not, as when two groups have grown into one.
    pub fn is_forbidden(&self) -> bool {
        self.price >= FORBIDDEN
    }

    pub(super) fn cost_at(&self, window: &Window, misfit: f64) -> f64 {
        window.cost(misfit, self.price, self.parameters.len())
    }

    /// The noise power, in the window's whitened units.
    pub(super) fn noise(&self, window: &Window) -> f64 {
        window.scale(self.misfit, self.parameters.len())
    }

    /// The column of a source's parameter, if it is fitted.
    pub(super) fn slot(&self, index: usize, parameter: Parameter) -> Option<usize> {
        let first = self.basis.len() - self.parameters.len();
        self.parameters.iter().position(|&own| own == (index, parameter)).map(|slot| first + slot)
    }

    fn push_weights(&mut self, window: &Window, index: usize) -> Vec<Complex64> {
        let source = &self.sources[index];
        let carrier = window.carrier(source);
        for (degree, transformed) in
            series(window, &carrier, 0).take(source.weights.len()).enumerate()
        {
            for &unit in window.units(source) {
                push(&mut self.basis, window, &transformed, unit);
                self.parameters.push((index, Parameter::Weight(degree, unit)));
            }
        }
        carrier
    }

    /// Adds the sources after the `linear` ones, solves for all weights, and adds the slopes.
    fn solved(mut self, window: &Window, linear: usize) -> Self {
        let carriers: Vec<_> =
            (linear..self.sources.len()).map(|k| self.push_weights(window, k)).collect();
        let (first, solution) = (window.base.len(), self.basis.solve());
        self.misfit = self.basis.misfit();
        self.sources.iter_mut().for_each(|source| source.weights.fill(Complex64::ZERO));
        for (&(index, parameter), multiple) in self.parameters.iter().zip(&solution[first..]) {
            if let Parameter::Weight(degree, unit) = parameter {
                self.sources[index].weights[degree] += unit * multiple;
            }
        }
        let own = |index: usize| {
            let slots = (first..).zip(&self.parameters).filter(|(_, own)| own.0 == index);
            self.basis.sum_of(slots.map(|(slot, _)| (slot, solution[slot])), first)
        };
        let signals: Vec<Vec<f64>> =
            (0..self.sources.len()).filter(|_| self.sources.len() > 1).map(own).collect();
        let prices =
            self.sources.iter().map(|source| source.price(window.line_price, window.parts()));
        self.price = prices.sum::<f64>() + crowding_price(&self.sources, &signals, window);
        for (index, carrier) in (linear..).zip(carriers) {
            let source = &self.sources[index];
            let is_fitted =
                [source.anchor == Anchor::Free, source.decay.is_some(), source.chirp.is_some()];
            let wanted =
                [Parameter::Bins, Parameter::Decay, Parameter::Chirp].into_iter().zip(is_fitted);
            let wanted: Vec<Parameter> = wanted.filter_map(|(own, is)| is.then_some(own)).collect();
            push_slopes(&mut self.basis, window, &carrier, source.weights[0], &wanted);
            self.parameters.extend(wanted.into_iter().map(|parameter| (index, parameter)));
        }
        self.cost = self.cost_at(window, self.misfit);
        self
    }

    /// The sources after a `share` of the step, cut short so that none leaps or leaves the window.
    fn moved(&self, window: &Window, solution: &[f64], mut share: f64) -> Vec<Source> {
        let steps = || self.parameters.iter().zip(&solution[window.base.len()..]);
        let longest = |source: &Source, parameter: Parameter| match parameter {
            Parameter::Weight(..) => f64::MAX,
            Parameter::Bins => LONGEST_MOVE * (1.0 + source.decay.unwrap_or(0.0).abs() / 5.0),
            Parameter::Decay => 2.0 + source.decay.unwrap_or(0.0).abs() / 2.0,
            Parameter::Chirp => 2.0 + source.decay.unwrap_or(0.0).powi(2) / 10.0,
        };
        share = share.min(1.0);
        let (low, high) = (*window.bins.start() as f64, *window.bins.end() as f64);
        let high =
            if window.is_real { (high + 0.5).min(window.count as f64 / 2.0) } else { high + 0.5 };
        let low = if window.is_real { low } else { low - 0.5 };
        let (mut sources, width) = (self.sources.clone(), high - low);
        for (&(index, parameter), step) in steps() {
            let most = longest(&self.sources[index], parameter);
            let (source, step) = (&mut sources[index], share * step.clamp(-most, most));
            let most_decay = MOST_DECAY.min(1.5 * width);
            match parameter {
                Parameter::Weight(..) => {}
                Parameter::Bins => {
                    source.bins = (source.bins + step).clamp(low + LEAST_GAP, high - LEAST_GAP)
                }
                Parameter::Decay => {
                    source.decay =
                        source.decay.map(|old| (old + step).clamp(-most_decay, most_decay))
                }
                Parameter::Chirp => {
                    source.chirp = source.chirp.map(|old| (old + step).clamp(-width, width))
                }
            }
        }
        sources
    }
}

/// The transforms of `carrier` times each Legendre polynomial, from degree `first` on.
pub(super) fn series<'a>(
    window: &'a Window,
    carrier: &'a [Complex64],
    first: usize,
) -> impl Iterator<Item = Vec<Complex64>> + 'a {
    let (mut last, mut before) = (Vec::new(), Vec::new());
    (0usize..).filter_map(move |degree| {
        if degree == 0 {
            return (first == 0).then(|| window.transformed(carrier.to_vec()));
        }
        if degree == 1 {
            (last, before) = (carrier.to_vec(), vec![Complex64::ZERO; carrier.len()]);
        }
        let (rise, fall) = (4.0 - 2.0 / degree as f64, 1.0 - 1.0 / degree as f64);
        for ((before, last), t) in before.iter_mut().zip(&last).zip(window.times()) {
            *before = last * (rise * t) - *before * fall;
        }
        std::mem::swap(&mut last, &mut before);
        (degree >= first).then(|| window.transformed(last.clone()))
    })
}

pub(super) fn push(
    basis: &mut Basis,
    window: &Window,
    transformed: &[Complex64],
    unit: Complex64,
) -> f64 {
    work::charge(2 * (basis.len() + 8) * basis.residual().len());
    basis.push(|column| window.add_bins(transformed, unit, bytemuck::cast_slice_mut(column)))
}

/// Adds the slopes of `gain` times `carrier` by the `wanted` parameters. Returns what each gains.
pub(super) fn push_slopes(
    basis: &mut Basis,
    window: &Window,
    carrier: &[Complex64],
    gain: Complex64,
    wanted: &[Parameter],
) -> Vec<f64> {
    let times = |power: i32| {
        window.transformed(
            carrier
                .iter()
                .zip(window.times())
                .map(|(value, t)| value * if power == 1 { t } else { t * t })
                .collect(),
        )
    };
    let mut linear = None;
    let each = |parameter: &Parameter| match parameter {
        Parameter::Chirp => push(basis, window, &times(2), Complex64::I * PI * gain),
        Parameter::Decay => push(basis, window, linear.get_or_insert_with(|| times(1)), -gain),
        _ => push(basis, window, linear.get_or_insert_with(|| times(1)), Complex64::I * TAU * gain),
    };
    wanted.iter().map(each).collect()
}
