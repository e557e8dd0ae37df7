//! The ways to make a window's model richer or simpler. Each is screened by a linear estimate of
//! its gain, and only the criterion decides.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::super::super::criterion::SHAPE_PRICE;
use super::super::trend::Trend;
use super::trial::{Trial, push, push_slopes, series};
use super::window::Window;
use crate::Sample;
use crate::lines::source::{Anchor, LEAST_DEGREE, Parameter, Source};
use crate::math::energy;

/// A richer form is tried if its linear estimate gains this share of its price; a simpler one, if
/// that loses under this many times what it saves. Both are far off for lines that are close.
const PROMISING: f64 = 0.4;
const PLAUSIBLE: f64 = 3.0;
/// The most degrees that are added at once, so that a new line can compete with each rise.
const MOST_RISE: usize = 6;
/// In bins: how near a new line starts to an old one and to the window's edge, and how near to
/// Nyquist a real line is tried on it.
const LEAST_START: f64 = 0.3;
const EDGE: isize = 3;
const NEAR_NYQUIST: f64 = 0.5;

pub(super) type Proposals = Vec<Vec<Source>>;

impl Trial {
    pub(super) fn with(&self, index: usize, source: Source) -> Vec<Source> {
        let mut sources = self.sources.clone();
        sources[index] = source;
        sources
    }

    pub(super) fn without(&self, index: usize) -> Vec<Source> {
        let mut sources = self.sources.clone();
        sources.remove(index);
        sources
    }

    pub(super) fn lines(&self) -> impl Iterator<Item = (usize, &Source)> {
        self.sources.iter().enumerate().filter(|(_, source)| !source.is_baseline())
    }

    /// In nats, roughly, what is lost if these parameters of a source are set to zero.
    fn worth(
        &self,
        window: &Window,
        index: usize,
        parameters: impl Iterator<Item = (Parameter, f64)>,
    ) -> f64 {
        let each = |(parameter, value): (Parameter, f64)| {
            let slot = self.slot(index, parameter)?;
            Some(value * value / energy(&self.basis.sensitivity(&[(slot, 1.0)])).max(1e-300))
        };
        parameters.filter_map(each).sum::<f64>() / self.noise(window)
    }

    fn weight_worth(&self, window: &Window, index: usize, degree: usize) -> f64 {
        let weight = self.sources[index].weights[degree];
        let parts = [(Complex64::ONE, weight.re), (Complex64::I, weight.im)];
        self.worth(
            window,
            index,
            parts.into_iter().map(|(unit, value)| (Parameter::Weight(degree, unit), value)),
        )
    }
}

/// A decay, a chirp, or both, for a line that lacks them; and a wavering line's own trend.
pub(super) fn shaped(window: &Window, best: &Trial) -> Proposals {
    let mut all = Proposals::new();
    for (index, source) in best.lines().filter(|(_, source)| source.degree() == 0) {
        let lacks = [(Parameter::Decay, source.decay), (Parameter::Chirp, source.chirp)];
        let wanted: Vec<_> = lacks.iter().filter(|own| own.1.is_none()).map(|own| own.0).collect();
        let (mut basis, carrier) = (best.basis.clone(), window.carrier(source));
        let gains = push_slopes(&mut basis, window, &carrier, source.weights[0], &wanted);
        let top = wanted.into_iter().zip(gains).max_by(|a, b| a.1.total_cmp(&b.1));
        let top = top.filter(|&(_, gain)| gain > PROMISING * SHAPE_PRICE * best.noise(window));
        all.extend(top.map(|(parameter, _)| match parameter {
            Parameter::Decay => best.with(index, Source { decay: Some(0.0), ..source.clone() }),
            _ => best.with(index, Source { chirp: Some(0.0), ..source.clone() }),
        }));
    }
    all
}

/// The line without its wavering: what it does on the whole.
pub(super) fn smoothed(window: &Window, source: &Source) -> Source {
    let trend = Trend::of(&source.envelope(window.count), source.reach());
    let width = window.bins.clone().count() as f64;
    let (decay, chirp) =
        (trend.decay.clamp(-width, width), trend.chirp.clamp(-width / 2.0, width / 2.0));
    let shift = if source.anchor == Anchor::Free { trend.bins_at_middle(chirp) } else { 0.0 };
    let (low, high) = (*window.bins.start() as f64, *window.bins.end() as f64);
    let bins = if shift == 0.0 {
        source.bins
    } else {
        (source.bins + shift).clamp(low + LEAST_START, high - LEAST_START)
    };
    Source { bins, decay: Some(decay), chirp: Some(chirp), ..source.with_degree(0) }
}

/// Each source gone, or with less of a shape.
pub(super) fn simpler(window: &Window, best: &Trial, may_drop: bool) -> Proposals {
    let mut all = Proposals::new();
    for (index, source) in best.sources.iter().enumerate() {
        let price = |source: &Source| source.price(window.line_price, window.parts());
        let mut lost = 0.0;
        let mut lower = None;
        for degree in (0..source.degree()).rev() {
            lost += best.weight_worth(window, index, degree + 1);
            let simpler = source.with_degree(degree);
            let gain = price(source) - price(&simpler) - lost;
            let is_allowed = source.allows_degree(degree) && (degree > 0 || source.is_baseline());
            if is_allowed && gain > lower.as_ref().map_or(-SHAPE_PRICE, |(most, _)| *most) {
                lower = Some((gain, simpler));
            }
        }
        all.extend(lower.map(|(_, simpler)| best.with(index, simpler)));
        if source.is_baseline() {
            continue;
        }
        lost += best.weight_worth(window, index, 0);
        if may_drop && (lost < PLAUSIBLE * price(source) || best.is_forbidden()) {
            all.push(best.without(index));
        }
        if source.degree() > 0 {
            all.push(best.with(index, smoothed(window, source)));
            continue;
        }
        let is_idle = |parameter: Parameter, value: Option<f64>| {
            value.is_some()
                && best.worth(window, index, value.map(|v| (parameter, v)).into_iter())
                    < PLAUSIBLE * SHAPE_PRICE
        };
        if is_idle(Parameter::Decay, source.decay) {
            all.push(best.with(index, Source { decay: None, ..source.clone() }));
        }
        if is_idle(Parameter::Chirp, source.chirp) {
            all.push(best.with(index, Source { chirp: None, ..source.clone() }));
        }
        let nyquist = window.count as f64 / 2.0;
        if window.is_real && source.anchor == Anchor::Free && nyquist - source.bins < NEAR_NYQUIST {
            let pinned =
                Source { anchor: Anchor::Pinned(PI), bins: nyquist, chirp: None, ..source.clone() };
            all.push(best.with(index, pinned));
        }
    }
    all
}

/// A line at the highest peak that is left, and how many nats that peak is worth by itself.
pub(super) fn new_line(window: &Window, best: &Trial) -> Option<(Source, f64)> {
    let left: &[Complex64] =
        &bytemuck::cast_slice(best.basis.residual())[..window.bins.clone().count()];
    let (low, high, half) = (*window.bins.start(), *window.bins.end(), window.count as isize / 2);
    let is_whole = left.len() == window.count;
    let first = if is_whole || window.is_real && low == 0 { low } else { low + EDGE };
    let last = if is_whole || window.is_real && high == half { high } else { high - EDGE };
    let on_and_after = |bin: isize| {
        let (at, next) = (left[(bin - low) as usize], left.get((bin - low) as usize + 1));
        // A line halfway between two bins has opposite signs in them.
        let between = next.map(|next| (bin as f64 + 0.5, (at - next).power() / 2.0));
        std::iter::once((bin as f64, at.power())).chain(between)
    };
    let clear = |&(bins, _): &(f64, f64)| {
        best.sources.iter().all(|own| (own.bins - bins).abs() > LEAST_START)
    };
    let (bins, power) =
        (first..=last).flat_map(on_and_after).filter(clear).max_by(|a, b| a.1.total_cmp(&b.1))?;
    let bins =
        if window.is_real { bins.min(window.count as f64 / 2.0 - LEAST_START) } else { bins };
    Some((Source::steady(bins, Complex64::ZERO), power / best.noise(window)))
}

/// The source with the rise in degree that promises most, and the cost that it promises.
pub(super) fn raised(window: &Window, best: &Trial, index: usize) -> Option<(Source, f64)> {
    let source = &best.sources[index];
    let (mut basis, carrier) = (best.basis.clone(), window.carrier(source));
    let price = |source: &Source| source.price(window.line_price, window.parts());
    let degrees = source.degree() + 1..=source.most_degree().min(source.degree() + MOST_RISE);
    let mut top: Option<(Source, f64)> = None;
    for (degree, transformed) in degrees.zip(series(window, &carrier, source.degree() + 1)) {
        window
            .units(source)
            .iter()
            .for_each(|&unit| _ = push(&mut basis, window, &transformed, unit));
        let richer = source.with_degree(degree);
        let parameters = best.parameters.len() + basis.len() - best.basis.len();
        let cost =
            window.cost(basis.misfit(), best.price + price(&richer) - price(source), parameters);
        if source.allows_degree(degree) && top.as_ref().is_none_or(|top| cost < top.1) {
            top = Some((richer, cost));
        }
    }
    top
}

/// One more line, or a higher degree.
pub(super) fn richer(window: &Window, best: &Trial, may_add: bool) -> Proposals {
    let line =
        new_line(window, best).filter(|&(_, nats)| may_add && nats > PROMISING * window.line_price);
    let mut all: Proposals =
        line.map(|(line, _)| [&best.sources[..], &[line]].concat()).into_iter().collect();
    let rises =
        (0..best.sources.len()).filter_map(|index| Some((index, raised(window, best, index)?)));
    let top =
        rises.min_by(|a, b| a.1.1.total_cmp(&b.1.1)).filter(|(_, (_, cost))| *cost < best.cost);
    all.extend(top.map(|(index, (source, _))| best.with(index, source)));
    for (index, source) in best.lines().filter(|(_, source)| source.degree() >= LEAST_DEGREE) {
        all.push(best.with(index, smoothed(window, source).with_degree(source.degree())));
    }
    all
}
