//! An M-algorithm in which each sample has settled, is in transit, or is a glitch.
//!
//! A path's own signal says when it crosses a level, and so how far along its outline a fold must be.
//! A sample in transit thus still tells something, which carries a path through many of them.

use std::f64::consts::{SQRT_2, TAU};

use super::super::fit::Guess;
use super::super::outline::{MOST_KNOTS, Outline, mean_count};
use super::kalman::{Kalman, Vector, dot, later};
use crate::math::{nearest, work};

/// The most paths, and in nats how far the last may lag the first.
const WIDTH: usize = 10;
const HORIZON: f64 = 10.0;
/// The chance of a glitch, and the least that a sample has settled or is in transit.
const GLITCH: f64 = 0.003;
const SURPRISE: f64 = 0.02;
/// In folds squared. A path whose level is less sure than this begins anew.
const LOST: f64 = 0.15;

/// What is assumed of the circuit and the signal, in folds and samples.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Setting {
    pub outline: Outline,
    /// The standard deviations of the signal's fourth derivative, of a sample that has settled, and
    /// of one in transit.
    pub drive: f64,
    pub noise: f64,
    pub misfit: f64,
}

#[derive(Clone, Copy)]
struct Path {
    filter: Kalman,
    /// In nats over uniform noise.
    cost: f64,
    node: Node,
}

#[derive(Clone, Copy, Default)]
struct Node {
    value: f64,
    has_settled: bool,
    /// Its place among the nodes of the sample before.
    parent: u8,
}

impl Setting {
    /// The likeliest signal behind the `folded` samples, and its nats over uniform noise.
    pub fn decode(&self, folded: &[f64]) -> (Guess, f64) {
        /// The first samples are decoded backwards from the last of them, to get a warm start.
        const HEAD: usize = 96;
        let head = Vec::from_iter(folded[..HEAD.min(folded.len())].iter().rev().copied());
        let (nodes, last) = Decoder::new(self, -1.0).run(Kalman::new(0.0, self.drive), &head);
        let (rest, best) = Decoder::new(self, 1.0).run(last.filter.reversed(), &folded[1..]);
        let nodes = Vec::from_iter(nodes.last().copied().into_iter().chain(rest));
        let left_out = (0..nodes.len()).filter(|&m| !nodes[m].has_settled).collect();
        (Guess { signal: nodes.iter().map(|node| node.value).collect(), left_out }, -best.cost)
    }
}

/// A [`Setting`], for going one way in time.
struct Decoder {
    setting: Setting,
    /// For each knot of the outline, what gives the signal at the crossing of a fold that has come so far,
    /// and how much more of the fold is done by the next knot.
    knots: Vec<(Vector, f64)>,
    /// The same for a fold that is half done.
    halfway: Vector,
}

impl Decoder {
    /// Forwards if `way` is 1, and backwards if it is -1.
    fn new(setting: &Setting, way: f64) -> Self {
        let outline = setting.outline;
        let rises = outline.knots().skip(1).map(|next| next.1).chain([1.0]);
        let knots = outline
            .knots()
            .zip(rises)
            .map(|((time, done), next)| (later(-way * time), next - done));
        Self { setting: *setting, knots: knots.collect(), halfway: later(-way * outline.halfway()) }
    }

    /// The nodes of the best path from a `start`, and its end.
    fn run(&self, start: Kalman, folded: &[f64]) -> (Vec<Node>, Path) {
        /// The samples after which the best path is decided on, even if it has rivals.
        const LONGEST: usize = 4096;
        let mut paths = vec![Path { filter: start, cost: 0.0, node: Node::default() }];
        let (mut decided, mut branches) = (Vec::with_capacity(folded.len()), Vec::new());
        let mut trellis: Vec<[Node; WIDTH]> = Vec::new();
        for (m, &sample) in folded.iter().enumerate() {
            work::charge(600 * paths.len());
            for (parent, path) in paths.drain(..).enumerate() {
                self.branch(&path, parent as u8, sample, &mut branches);
            }
            branches.sort_unstable_by(|a, b| a.cost.total_cmp(&b.cost));
            let most = branches[0].cost + HORIZON;
            for branch in branches.drain(..).take_while(|branch| branch.cost <= most) {
                if paths.len() < WIDTH
                    && !paths.iter().any(|own| own.filter.is_like(&branch.filter))
                {
                    paths.push(branch);
                }
            }
            trellis.push(std::array::from_fn(|k| {
                paths.get(k).map(|own| own.node).unwrap_or_default()
            }));
            if paths.len() == 1 || trellis.len() == LONGEST || m + 1 == folded.len() {
                let (first, mut index) = (decided.len(), 0);
                for nodes in trellis.drain(..).rev() {
                    decided.push(nodes[index]);
                    index = usize::from(nodes[index].parent);
                }
                decided[first..].reverse();
                paths.truncate(1);
            }
        }
        (decided, paths[0])
    }

    /// Adds to `branches` each way in which a `path` can take the next `sample`.
    fn branch(&self, path: &Path, parent: u8, sample: f64, branches: &mut Vec<Path>) {
        let Setting { drive, noise, .. } = self.setting;
        let (now, mut filter) = (later(0.0), path.filter.advanced(drive));
        if filter.variance(&now) > LOST {
            filter = Kalman::new(filter.mean[0], drive);
        }
        let mut add = |filter: Kalman, value: f64, has_settled: bool, density: f64| {
            let cost = path.cost - density.max(1e-300).ln();
            branches.push(Path { filter, cost, node: Node { value, has_settled, parent } });
        };
        add(filter, filter.mean[0], false, if sample.is_finite() { GLITCH } else { 1.0 });
        if !sample.is_finite() {
            return;
        }
        let measured = |weights: &Vector, error: f64, noise: f64| {
            let variance = filter.variance(weights) + noise;
            let density = (-0.5 * error * error / variance).exp() / (TAU * variance).sqrt();
            (filter.updated(weights, error, noise), density)
        };
        let InTransit { chance, mean, weights, variance } = self.in_transit(&filter);
        let value = sample + nearest(filter.mean[0] - sample);
        let (settled, density) = measured(&now, value - filter.mean[0], noise * noise);
        add(settled, value, true, (1.0 - chance) * density);
        let (moving, density) = measured(&weights, sample - mean, variance);
        add(moving, moving.mean[0], false, chance * density);
    }

    /// The output is the signal less its count, smeared by the outline. That is linearised over
    /// the doubt in the signal's level, by three sigma points.
    fn in_transit(&self, filter: &Kalman) -> InTransit {
        let mut values = [0.0; MOST_KNOTS];
        let values = &mut values[..self.knots.len()];
        values
            .iter_mut()
            .zip(&self.knots)
            .for_each(|(value, knot)| *value = dot(&knot.0, &filter.mean));
        let spread = filter.variance(&self.halfway).sqrt().max(1e-6);
        let away = 3f64.sqrt() * spread;
        let [low, middle, high] = [-away, 0.0, away].map(|shift| {
            let pieces = values.windows(2).zip(&self.knots);
            pieces
                .map(|(ends, knot)| knot.1 * mean_count(ends[0] + shift, ends[1] + shift))
                .sum::<f64>()
        });
        let (count, gain) = ((low + 4.0 * middle + high) / 6.0, (high - low) / (2.0 * away));
        let weights: Vector = std::array::from_fn(|k| f64::from(k == 0) - gain * self.halfway[k]);
        let offsets = || values.iter().map(|value| value - nearest(values[1]));
        let is_under = |offset: f64| 0.5 + 0.5 * libm::erf((0.5 - offset) / (SQRT_2 * spread));
        let settled = is_under(offsets().fold(f64::MIN, f64::max))
            + is_under(-offsets().fold(f64::MAX, f64::min))
            - 1.0;
        InTransit {
            chance: (1.0 - settled).clamp(SURPRISE, 1.0 - SURPRISE),
            mean: filter.mean[0] - count,
            weights,
            variance: self.setting.misfit.powi(2) + (low - 2.0 * middle + high).powi(2) / 18.0,
        }
    }
}

/// The chance that a sample is in transit, and its linear model if it is.
struct InTransit {
    chance: f64,
    mean: f64,
    weights: Vector,
    variance: f64,
}
