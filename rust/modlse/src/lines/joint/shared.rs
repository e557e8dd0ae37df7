//! Steady lines whose frequencies are settled, to which any row can be fitted.

use std::f64::consts::TAU;

use faer::Mat;

use super::super::model::Model;
use super::super::steady::{BESIDE, Fit, Line, Normal, bins_apart, spreads_given};
use super::super::tone::Spread;
use crate::Sample;
use crate::math::work;

/// The fewest samples in which a row alone shows shapes well.
const LEAST_FOR_SHAPES: usize = 64;

pub(crate) struct SharedLines {
    /// The first is the offset. They have no gains.
    lines: Vec<Line>,
    normal: Normal,
    /// That of the frequencies.
    covariance: Mat<f64>,
    /// The noise's power at each line, over its mean.
    pub(super) floors: Vec<f64>,
    /// Frequencies with the same. Empty if the noise is white.
    pub(super) colour: Vec<(f64, f64)>,
    /// Whether nothing but noise is left in the rows that gave them.
    pub(super) complete: bool,
    /// How many rows with independent noise those are worth.
    pub independent: f64,
    pub count: usize,
}

impl SharedLines {
    /// The `omegas` begin with the offset's, and have this `covariance`.
    pub(super) fn new<T: Sample>(omegas: &[f64], covariance: Mat<f64>, count: usize) -> Self {
        let lines: Vec<Line> = omegas.iter().map(|&omega| Line::pinned(omega)).collect();
        let (normal, floors) = (Normal::new::<T>(&lines, count), vec![1.0; lines.len()]);
        let (colour, complete, independent) = (Vec::new(), true, 1.0);
        Self { lines, normal, covariance, floors, colour, complete, independent, count }
    }

    /// Those of the tones, in radians a sample.
    pub fn omegas(&self) -> impl Iterator<Item = f64> + '_ {
        self.lines[1..].iter().map(|line| line.omega)
    }

    /// The standard deviation of each, which is taken as no more than a bin.
    pub fn omega_stds(&self) -> impl Iterator<Item = f64> + '_ {
        (1..self.lines.len()).map(|k| self.covariance[(k, k)].sqrt().min(TAU / self.count as f64))
    }

    /// Whether they may only imitate something that is not steady lines.
    pub fn may_be_shapes(&self) -> bool {
        let has_neighbour = |(k, line): (usize, &Line)| {
            self.lines[..k].iter().any(|own| bins_apart(line.omega, own.omega, self.count) < BESIDE)
        };
        let is_plain = self.complete && self.colour.is_empty();
        self.count >= LEAST_FOR_SHAPES
            && (!is_plain || self.lines.iter().enumerate().any(has_neighbour))
    }

    /// The best gains for `samples`, of any number, with no error bars.
    pub fn rough_model<T: Sample>(&self, samples: &[T]) -> Model {
        self.modelled(samples, |fit, _| vec![Spread::default(); fit.tones().len()])
    }

    /// The same, with error bars that allow for the doubt in the frequencies.
    pub fn model<T: Sample>(&self, samples: &[T]) -> Model {
        self.modelled(samples, |fit, normal| {
            let variance = fit.energy / fit.spare_of_gains::<T>();
            spreads_given(fit, normal, &self.covariance, |k| variance * self.floors[k])
        })
    }

    fn modelled<T: Sample>(
        &self,
        samples: &[T],
        spreads: impl FnOnce(&Fit, &Normal) -> Vec<Spread>,
    ) -> Model {
        let count = samples.len();
        let other = (count != self.count).then(|| Normal::new::<T>(&self.lines, count));
        let normal = other.as_ref().unwrap_or(&self.normal);
        work::charge(4 * self.lines.len() * (count + 100));
        let mut found = normal.project(samples, self.lines.clone());
        if found.rounding > found.energy {
            found = normal.project(samples, found.lines);
        }
        let fit = Fit { complete: self.complete, ..found.into_fit(count) };
        let model = Model::with_spreads::<T>(&fit, spreads(&fit, normal));
        let power = model.variance::<T>() * T::PARTS as f64;
        let colour = self.colour.iter().map(|&(omega, level)| (omega, level * power)).collect();
        Model { colour, ..model }
    }
}
