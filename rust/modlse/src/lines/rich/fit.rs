//! From samples to a model, by way of the rounds.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::super::criterion::line_price;
use super::super::envelope::Envelope;
use super::super::model::Model;
use super::super::steady::most_work;
use super::super::tone::Tone;
use super::bins::Bins;
use super::local::{Trial, allowed, one_more, wavering};
use super::rounds::Fitter;
use super::wide::{band_envelope, band_price};
use crate::Sample;
use crate::lines::source::{Anchor, Source};
use crate::math::{Allowance, Sort, mean, quick_size, wrap};

/// Up to this many samples, a transform of any length is cheap. Of more, about one in 10,000 is
/// left out at the ends to make it so.
const ANY_LENGTH: usize = 1 << 16;
/// The work that it may take, as a multiple of a steady fit's.
const WORK_SHARE: usize = 15;

/// A fit that can still be told more.
pub(crate) struct Rich<'a, T> {
    samples: &'a [T],
    /// The first that is used.
    first: usize,
    fitter: Fitter,
    complete: bool,
}

impl<'a, T: Sample> Rich<'a, T> {
    /// With no more than `most` lines.
    pub fn new(samples: &'a [T], most: usize) -> Self {
        let count =
            if samples.len() > ANY_LENGTH { quick_size(samples.len()) } else { samples.len() };
        let (first, most) = ((samples.len() - count) / 2, most.min(count * T::PARTS / 5));
        let fitter = Fitter::new(&samples[first..first + count], most);
        let mut rich = Self { samples, first, fitter, complete: true };
        rich.run(most);
        rich.complete &= rich.fitter.lines() < most;
        rich
    }

    fn run(&mut self, most: usize) {
        let used = &self.samples[self.first..][..self.fitter.bins.count];
        let allowance = Allowance::of(WORK_SHARE * most_work(used.len()));
        self.complete &= self.fitter.run(most, allowance, &|| Bins::new(used));
    }

    pub fn model(&mut self) -> Model {
        let (mut tones, mut price) = (Vec::new(), 0.0);
        self.fitter.each_group(|_, own, window| {
            let best = own[0].hill().is_none().then(|| allowed(window, own.to_vec()))?;
            tones.extend(best.tones(window));
            price += best.price;
            Some(best)
        });
        if !self.fitter.noise.hills().is_empty() {
            self.fitter.refresh();
        }
        let Fitter { bins, noise, sources, .. } = &self.fitter;
        for (source, hill) in sources.iter().filter_map(|source| Some((source, source.hill()?))) {
            price += source.price(line_price(bins.count * T::PARTS), T::PARTS)
                + band_price(hill.clone(), bins, noise);
            let in_gain = noise.at(source.bins) / bins.unit_peak(0).powi(2);
            tones.push(wavering(
                source,
                band_envelope(source, hill, bins),
                source.reach(),
                in_gain,
            ));
        }
        let placed = |envelope: Envelope| Envelope {
            middle: envelope.middle + self.first as f64,
            ..envelope
        };
        let baseline =
            sources.iter().find(|source| source.is_baseline()).expect("it is never dropped");
        let mut baseline = placed(baseline.envelope(bins.count));
        baseline.legendre[0] += mean(&self.samples[self.first..][..bins.count]).widen();
        let model = Model {
            peak: f64::INFINITY,
            baseline,
            price,
            tones: tones
                .into_iter()
                .map(|tone| Tone { envelope: tone.envelope.clone().map(placed), ..tone })
                .collect(),
            colour: if noise.is_white { Vec::new() } else { noise.curve() },
            energy: 0.0,
            count: self.samples.len(),
            missing: 0,
            complete: self.complete,
        };
        model.centred(self.samples)
    }

    /// The frequency of each line, in radians a sample.
    pub fn omegas(&self) -> impl Iterator<Item = f64> {
        let lines = self.fitter.sources.iter().filter(|source| !source.is_baseline());
        lines.map(|source| TAU * source.bins / self.fitter.bins.count as f64)
    }

    /// Adds the line that costs least, where `allows` its frequency: from a shape that may be two
    /// lines, or at the highest peak. Says whether there was room for one.
    pub fn add_line(&mut self, allows: impl Fn(f64) -> bool) -> bool {
        /// In bins, how far such a peak keeps from every line.
        const GAP: f64 = 1.0;
        let count = self.fitter.bins.count as f64;
        let allows = |source: &Source| source.is_baseline() || allows(TAU * source.bins / count);
        let mut options: Vec<(f64, Vec<Source>, Vec<Source>)> = Vec::new();
        self.fitter.each_group(|_, own, window| {
            let now = Trial::new(window, own.to_vec(), f64::INFINITY);
            let split = own[0]
                .hill()
                .is_none()
                .then(|| one_more(window, &now))
                .flatten()
                .filter(|split| split.sources.iter().all(allows));
            options.extend(split.map(|split| (split.cost - now.cost, own.to_vec(), split.sources)));
            None
        });
        self.fitter.refresh();
        let Fitter { bins, noise, sources, .. } = &self.fitter;
        let line = |bin: isize| Source::steady(bin as f64, Complex64::ZERO);
        let has_room = |&bin: &isize| {
            let is_clear = sources.iter().all(|other| bins.apart(other.bins, bin as f64) >= GAP);
            is_clear && allows(&line(bin)) && (!bins.is_real || 2 * bin < bins.count as isize)
        };
        let mut heights: Vec<(isize, f64)> = bins
            .distinct()
            .map(|bin| (bin, bins.at(bin).norm_sqr() / noise.at(bin as f64)))
            .collect();
        heights.sort_falling(|own| own.1);
        let price = line_price(bins.count * bins.parts());
        let top = heights.into_iter().find(|(bin, _)| has_room(bin));
        options.extend(top.map(|(bin, nats)| (price - nats, Vec::new(), vec![line(bin)])));
        let cheapest = options.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
        cheapest.map(|(_, old, new)| self.fitter.replace(&old, new)).is_some()
    }

    /// Moves each line to the nearest of these frequencies, the strongest if several share one,
    /// and chooses their shapes again.
    pub fn pin_to(&mut self, grid: &[f64]) {
        let count = self.fitter.bins.count;
        let mut lines: Vec<Source> =
            self.fitter.sources.iter().filter(|own| !own.is_baseline()).cloned().collect();
        self.fitter.noise.clear_hills();
        lines.sort_falling(|own| own.power());
        let mut pinned: Vec<Source> = Vec::new();
        for line in &lines {
            let apart = |omega: f64| wrap(omega / TAU - line.bins / count as f64).abs();
            let nearest = grid
                .iter()
                .copied()
                .filter(|&omega| omega != 0.0)
                .min_by(|&a, &b| apart(a).total_cmp(&apart(b)));
            // A line that no point of the grid is near has no place on it.
            let Some(omega) = nearest.filter(|&omega| apart(omega) * (count as f64) < line.reach())
            else {
                continue;
            };
            if pinned.iter().all(|other| other.anchor != Anchor::Pinned(omega)) {
                let (anchor, bins) = (Anchor::Pinned(omega), omega / TAU * count as f64);
                let mut moved = line.clone();
                moved.turn(((bins - line.bins) / count as f64).round(), count);
                pinned.push(Source { anchor, bins, ..moved });
            }
        }
        self.complete &= pinned.len() == lines.len();
        self.fitter.replace(&lines, pinned);
        self.run(0);
    }
}
