//! Steady lines at whole multiples of one frequency, which is fitted by Gauss-Newton.

use faer::Mat;
use num_complex::Complex64;

use super::super::tone::Spread;
use super::bounds::spreads_given;
use super::fit::Fit;
use super::line::{Line, middle};
use super::normal::{Normal, Projection};
use super::refine::pass_work;
use super::sums::add_lines;
use crate::Sample;
use crate::math::{energy, work};

const MOST_STEPS: usize = 8;

pub(crate) struct Series {
    /// The fundamental, in radians a sample.
    pub omega: f64,
    /// The multiple of it that each line has.
    pub orders: Vec<isize>,
    normal: Normal,
    projection: Projection,
}

impl Series {
    /// The best fit with a fundamental near `omega`, and no lower than the `lowest`.
    pub fn fit<T: Sample>(samples: &[T], omega: f64, orders: Vec<isize>, lowest: f64) -> Self {
        let offset = [Line::pinned(0.0)].into_iter();
        let lines = offset.chain(orders.iter().map(|_| Line::free(0.0))).collect();
        let (mut best, mut share) = (Self::at(samples, omega, orders, lines), 1.0);
        for _ in (0..MOST_STEPS).take_while(|_| work::is_left()) {
            let gradient = best.by_order().map(|(k, order)| order * best.projection.gradient[k]);
            let gradient: f64 = gradient.sum();
            let step = share * gradient / best.curvature();
            // Within a tenth of a standard deviation.
            if !step.is_finite()
                || step * gradient < 0.01 * best.projection.energy / samples.len() as f64
            {
                break;
            }
            let (omega, lines) = ((best.omega + step).max(lowest), best.projection.lines.clone());
            let next = Self::at(samples, omega, best.orders.clone(), lines);
            if next.projection.energy < best.projection.energy + best.projection.rounding {
                best = next;
            } else {
                share /= 4.0;
            }
        }
        best
    }

    /// With the gains of the `lines` corrected, once they are moved onto the multiples of `omega`.
    fn at<T: Sample>(samples: &[T], omega: f64, orders: Vec<isize>, mut lines: Vec<Line>) -> Self {
        lines[1..].iter_mut().zip(&orders).for_each(|(line, &k)| line.omega = k as f64 * omega);
        work::charge(pass_work(lines.len(), samples.len(), 1));
        let normal = Normal::new::<T>(&lines, samples.len());
        Self { omega, orders, projection: normal.project(samples, lines), normal }
    }

    /// The place of each harmonic among the lines, and its order.
    fn by_order(&self) -> impl Iterator<Item = (usize, f64)> + Clone {
        (1..).zip(self.orders.iter().map(|&order| order as f64))
    }

    /// The curvature of the energy in the fundamental.
    fn curvature(&self) -> f64 {
        let (matrix, scales) = self.normal.curvature(&[(&self.projection.lines, 1.0)]);
        let moving = self.by_order().filter(|own| scales[own.0] > 0.0);
        let levers = Vec::from_iter(moving.map(|(k, order)| (k, order / scales[k])));
        let row = |&(i, a): &(usize, f64)| {
            levers.iter().map(|&(j, b)| a * b * matrix[(j, i)]).sum::<f64>()
        };
        levers.iter().map(row).sum()
    }

    /// The energy that the harmonic at this `index` of the orders explains.
    pub fn worth(&self, index: usize) -> f64 {
        self.normal.worth(index + 1, &self.projection.lines[index + 1])
    }

    /// Its fit, and the error bars of each harmonic.
    ///
    /// What a series leaves gathers at the waveform's edges, which also tell most of its period. So
    /// the fundamental's variance is Huber's sandwich, where that is over the Cramér-Rao bound. It
    /// is no less than the square of `least_std`.
    pub fn with_spreads<T: Sample>(&self, samples: &[T], least_std: f64) -> (Fit, Vec<Spread>) {
        let (count, mut fit) = (samples.len(), self.projection.clone().into_fit(samples.len()));
        let residual = fit.residual(samples);
        fit.energy = energy(&residual);
        fit.lines.iter_mut().skip(2).for_each(|line| line.free = false);
        let turned = |(k, order): (usize, f64)| Line {
            gain: fit.lines[k].gain * Complex64::I * order,
            ..fit.lines[k]
        };
        let mut slopes = vec![T::default(); count];
        work::charge(4 * count * fit.lines.len());
        add_lines(&mut slopes, &Vec::from_iter(self.by_order().map(turned)), -middle(count), 1.0);
        let squares = slopes
            .iter()
            .enumerate()
            .map(|(m, slope)| slope.power() * (m as f64 - middle(count)).powi(2));
        let (weighted, all) =
            squares.zip(&residual).fold((0.0, 1e-300), |(weighted, all), (square, left)| {
                (weighted + square * left.power() / T::PARTS as f64, all + square)
            });
        let variance = fit.variance::<T>();
        let doubt =
            (variance.max(weighted / all) / self.curvature().max(1e-300)).max(least_std.powi(2));
        let order = |k: usize| k.checked_sub(1).map_or(0.0, |k| self.orders[k] as f64);
        let covariance =
            Mat::from_fn(fit.lines.len(), fit.lines.len(), |i, j| doubt * order(i) * order(j));
        let spreads = spreads_given(&fit, &self.normal, &covariance, |_| variance);
        (fit, spreads)
    }
}
