//! The account that changes of count are edges in a signal that was never folded, such as a square wave.

use crate::Sample;
use crate::converter::Hypothesis;
use crate::decode::stationary_predictor;
use crate::math::{add_multiple, energy, inner, mean, power_about_mean};

/// In folds squared, the variance up to which the rest of the signal is small.
const SMALL: f64 = 0.02;

/// In place of [`folding_nats`](super::folding_nats). The edges may come at any time and have any
/// height, and the rest of the signal is small.
pub(crate) fn edge_nats<T: Sample>(found: &Hypothesis<'_, T>) -> f64 {
    let (counts, samples) = (&found.counts.values, found.unfolded(found.range()));
    let variance = power_about_mean(&samples) / T::PARTS as f64;
    let of_part = |part: usize| {
        let changes =
            |&m: &usize| T::parts(&counts[m - 1..m])[part] != T::parts(&counts[m..=m])[part];
        timing_nats(&Vec::from_iter((1..counts.len()).filter(changes)), counts.len())
    };
    let floor = found.record.straightness().variance();
    let by_height = if variance < SMALL { gain_by_height(samples, counts, floor) } else { 0.0 };
    (0..T::PARTS).map(of_part).sum::<f64>()
        + by_height
        + found.record.scale().relative_std.clamp(1e-6, 1.0).ln()
        - (counts.len() * T::PARTS) as f64 * (variance / SMALL - 1.0).max(0.0)
}

/// The log chance of `edges` at these places among `count` samples: at random, or with each run about
/// as long as the last but one.
fn timing_nats(edges: &[usize], count: usize) -> f64 {
    let rate = (edges.len() as f64 + 0.5) / (count + 1) as f64;
    let at_random = |run: usize| rate.ln() + (run as f64 - 1.0) * (-rate).ln_1p();
    let runs =
        Vec::from_iter(edges.iter().scan(0, |last, &m| Some(m - std::mem::replace(last, m))));
    // The Krichevsky-Trofimov estimate of a run being 1 shorter, as long, 1 longer, or anything.
    let mut seen = [0.5; 4];
    let in_turn = |(k, &run): (usize, &usize)| {
        let Some(like) = k.checked_sub(2).filter(|&k| k > 0) else { return at_random(run) };
        let kind = if run.abs_diff(runs[like]) <= 1 { run + 1 - runs[like] } else { 3 };
        let chance = seen[kind] / seen.iter().sum::<f64>();
        seen[kind] += 1.0;
        f64::ln(chance) + if kind == 3 { at_random(run) } else { 0.0 }
    };
    let rest = (count - edges.last().unwrap_or(&0)) as f64 * (-rate).ln_1p();
    let periodic: f64 = runs.iter().enumerate().map(in_turn).sum();
    rest + periodic.max(runs.iter().map(|&run| at_random(run)).sum())
}

/// The nats that a predictor gains if the edges have the height that fits best. A fold must span the
/// noise on both sides of it, and so leaves a small copy of the edges in the unfolded `samples`.
fn gain_by_height<T: Sample>(mut samples: Vec<T>, counts: &[T], floor: f64) -> f64 {
    let nats = |samples: &[T]| stationary_predictor(samples).evidence(samples.len(), floor);
    let (before, centre) = (nats(&samples), mean(counts));
    let levels = Vec::from_iter(counts.iter().map(|&count| count - centre));
    let share = inner(&levels, &samples).widen().re / energy(&levels).max(1e-9);
    add_multiple(&mut samples, T::of(-share), &levels);
    (nats(&samples) - before).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn edges_that_repeat_cost_far_less_than_those_that_do_not() {
        let even = Vec::from_iter((1..60).map(|k| (7.3 * f64::from(k)) as usize));
        let uneven = Vec::from_iter((1..60).map(|k| 7 * k + k * k % 7));
        assert!(timing_nats(&even, 440) > 0.5 * timing_nats(&uneven, 440));
    }
}
