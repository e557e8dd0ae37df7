//! The weighted fit.
//!
//! Steady lines are fitted exactly. For shapes and colour, each sample of low weight is drawn towards
//! the model, on which it then pulls less, and the two are refined in turn.

use std::f64::consts::TAU;

use super::super::analyse::analyse;
use super::super::exact::{Problem, closed_up};
use super::super::model::Model;
use super::super::source::{Anchor, Source};
use super::super::steady::{Fit, Line, most_work, refit};
use super::fringes::Fringes;
use super::pursuit::pursue;
use crate::Sample;
use crate::math::{Allowance, energy, smooth_by_prediction, whiten};

/// The turns of refitting shapes.
const MOST_TURNS: usize = 4;

/// No more than `most` lines, for `weights` whose mean is 1 where they are not 0. With no weights,
/// each is 1. The samples of no weight are replaced by what is expected of them.
pub(crate) fn fill<T: Sample>(samples: &mut [T], weights: &[f64], most: usize) -> Model {
    if weights.is_empty() {
        return analyse(samples, most);
    }
    samples
        .iter_mut()
        .zip(weights)
        .filter(|own| *own.1 == 0.0)
        .for_each(|own| *own.0 = T::default());
    let (problem, fringes) = (Problem::new(samples, weights), Fringes::of(weights));
    let steady = pursue(&problem, &fringes, most);
    let mut model =
        Model { complete: steady.complete, ..fringes.model(&problem, &steady.solution) };
    if !steady.is_plain(&problem) {
        let mut start = evened(samples, weights, &model);
        if !model.complete {
            start.copy_from_slice(samples);
            smooth_by_prediction(&mut start, weights);
        }
        let shaped = reweighted(with_shapes(samples, weights, start, most), samples, weights);
        let cost = |model: &Model| {
            model.cost_of(&closed_up(model.residual_at(samples, 0), weights), samples)
        };
        let whole = problem.solve(vec![Source::baseline()]).energy();
        model = if shaped.leaves_more_than(whole) || model.complete && cost(&model) < cost(&shaped)
        {
            model
        } else {
            shaped
        };
    }
    let expected = evened(samples, weights, &model);
    (0..samples.len()).filter(|&m| weights[m] == 0.0).for_each(|m| samples[m] = expected[m]);
    model
}

/// The best fit near `lines`, whose first is the offset. No line is added or dropped.
pub(crate) fn refit_weighted<T: Sample>(
    samples: &[T],
    weights: &[f64],
    mut lines: Vec<Line>,
) -> Fit {
    if weights.is_empty() {
        return refit(samples, lines);
    }
    let count = samples.len();
    let source = |line: &Line| Source {
        anchor: if line.free { Anchor::Free } else { Anchor::Pinned(line.omega) },
        ..Source::steady(line.omega / TAU * count as f64, line.gain)
    };
    let sources = [Source::baseline()].into_iter().chain(lines[1..].iter().map(source));
    let solution = Problem::new(samples, weights).solve(sources.collect());
    for (line, source) in lines.iter_mut().zip(&solution.sources) {
        (line.omega, line.gain) = (source.omega(count), source.weights[0]);
    }
    Fit { lines, energy: solution.energy(), peak: f64::INFINITY, count, complete: false }
}

/// The model of the samples once they are [`evened`] by itself, from those at the `start`.
fn with_shapes<T: Sample>(samples: &[T], weights: &[f64], mut start: Vec<T>, most: usize) -> Model {
    let (allowance, mut model) = (Allowance::of(most_work(samples.len())), analyse(&start, most));
    for _ in 0..MOST_TURNS {
        let next = evened(samples, weights, &model);
        start.iter_mut().zip(&next).for_each(|(old, &new)| *old -= new);
        if energy(&start) < model.variance::<T>() || allowance.is_spent() {
            break;
        }
        (model, start) = (analyse(&next, most), next);
    }
    model
}

/// The samples with each of a weight under 1 drawn towards the `model`, so that they can be fitted
/// as if their weights were equal.
pub(crate) fn evened<T: Sample>(samples: &[T], weights: &[f64], model: &Model) -> Vec<T> {
    let left = model.residual_at(samples, 0);
    let mut kept = left.clone();
    if model.colour.is_empty() {
        whiten(&mut kept, &Vec::from_iter(weights.iter().map(|weight| weight.min(1.0))));
    } else {
        // A sample's neighbours also tell some of its noise.
        smooth_by_prediction(&mut kept, weights);
    }
    (0..samples.len()).map(|m| samples[m] + (kept[m] - left[m])).collect()
}

/// A `model` of the [`evened`] samples, with the error bars of the real ones. It is fitted to those
/// again, exactly, if its noise is white and no line wavers.
pub(crate) fn reweighted<T: Sample>(mut model: Model, samples: &[T], weights: &[f64]) -> Model {
    let problem = Problem::new(samples, weights);
    let is_exact = model.colour.is_empty()
        && model.complete
        && problem.can_afford(model.parameters::<T>(), most_work(samples.len()));
    if let Some(sources) = model.sources().filter(|_| is_exact) {
        let fringes = Fringes::of(weights);
        let solution = problem.in_band(fringes.chosen(&problem, problem.solve(sources)));
        return Model { complete: true, ..fringes.model(&problem, &solution) };
    }
    let imputed =
        weights.iter().enumerate().filter(|own| *own.1 < 1.0).map(|(m, weight)| (m, 1.0 - weight));
    let mut left = model.residual_at(samples, 0);
    let weighted: T = left.iter().zip(weights).map(|(&left, &weight)| left * weight).sum();
    let shift = weighted / weights.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    model.baseline.legendre[0] += shift.widen();
    left.iter_mut().for_each(|left| *left -= shift);
    let left = closed_up(left, weights);
    Model {
        energy: energy(&left),
        missing: samples.len() - left.len(),
        ..model.widened(&Vec::from_iter(imputed))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::{noise, tones};

    #[test]
    fn a_weak_line_is_found_across_half_a_record_of_gaps() {
        let truth: Vec<f64> = tones(&[(0.9, 5.0), (0.97, 0.02)], 1000, 0.01);
        let weights =
            Vec::from_iter((0..1000).map(|m| f64::from(m % 7 != 3 && !(300..700).contains(&m))));
        let mut samples = Vec::from_iter(truth.iter().zip(&weights).map(|(y, weight)| y / weight));
        let model = fill(&mut samples, &weights, 16);
        assert!(model.is_plain() && model.tones.len() == 2);
        assert!((model.variance::<f64>() / 1e-4 - 1.0).abs() < 0.15);
        assert!(samples.iter().zip(&truth).all(|(a, b)| (a - b).abs() < 0.05));
    }

    #[test]
    fn a_line_in_uneven_noise_has_the_error_bar_of_the_weighted_bound() {
        let weights =
            Vec::from_iter((0..1000).map(|m| if m / 50 % 2 == 0 { 1.999 } else { 0.001 }));
        let each =
            tones::<f64>(&[(0.9, 1.0)], 1000, 0.0).into_iter().zip(noise::<f64>(4, 1000, 0.01));
        let mut samples =
            Vec::from_iter(each.zip(&weights).map(|((y, x), w)| y + x / f64::sqrt(*w)));
        let [tone] = &fill(&mut samples, &weights, 16).tones[..] else { panic!("not one line") };
        let bound = 0.01 * (2.0f64 / 1000.0).sqrt();
        assert!(
            (tone.spread.size / bound - 1.0).abs() < 0.1
                && (tone.gain.norm() - 1.0).abs() < 4.0 * bound
        );
    }
}
