//! Carries an unfolding forward along many paths at once, so that it survives a slip or a glitch.

use num_complex::Complex64;

use super::decode::{Lock, Run, step_work};
use super::predictor::Predictor;
use crate::Sample;
use crate::simd::{nearest, vectorized};

/// Paths this many nats behind the best are dropped.
const HORIZON: f64 = 13.0;
/// In nats, how unlikely a glitch is held to be.
const GLITCH_RARITY: f64 = 6.0;

#[derive(Clone, Copy)]
struct Branch<T> {
    /// The sum of squared errors along the path.
    cost: f64,
    value: T,
    misfit: f32,
    parent: u16,
    glitch: bool,
}

/// Unfolds `samples[from..]` in place, keeping up to `width` paths, until lock is lost.
pub(super) fn beam<T: Sample>(
    predictor: &Predictor<T>,
    samples: &mut [T],
    from: usize,
    width: usize,
) -> Run {
    vectorized(
        #[inline(always)]
        || {
            let (order, parts) = (predictor.order().max(1), T::PARTS as f64);
            let mut pasts = samples[from - order..from].to_vec();
            let mut next_pasts = Vec::with_capacity(width * order);
            let root =
                Branch { cost: 0.0, value: T::default(), misfit: 0.0, parent: 0, glitch: false };
            let (mut tree, mut level) = (vec![root], 0);
            let mut levels = Vec::with_capacity(samples.len() - from);
            let (mut branches, mut misses) =
                (Vec::with_capacity(4 * width), Vec::with_capacity(width));
            let (mut recent, mut watch) = (predictor.variance, Lock::default());
            for &folded in &samples[from..] {
                let variance = recent.max(predictor.variance).max(1e-5);
                let glitch_cost = variance
                    * (2.0 * GLITCH_RARITY - parts * (std::f64::consts::TAU * variance).ln());
                branches.clear();
                misses.clear();
                for (parent, (path, past)) in
                    tree[level..].iter().zip(pasts.chunks(order)).enumerate()
                {
                    let guess = predictor.predict(past);
                    let value = folded + nearest(guess - folded);
                    let error = guess - value;
                    // A path that predicts like a better one has merged with it.
                    if misses.iter().any(|&other: &T| (other - error).power() < 1e-14) {
                        continue;
                    }
                    misses.push(error);
                    let mut add = |value: T, cost: f64, glitch: bool| {
                        let misfit = if glitch { 0.1 } else { cost / parts } as f32;
                        branches.push(Branch {
                            cost: path.cost + cost,
                            value,
                            misfit,
                            parent: parent as u16,
                            glitch,
                        });
                    };
                    add(value, error.power(), false);
                    let away = error.map_parts(f64::signum).widen();
                    for &flip in
                        &[Complex64::new(away.re, 0.0), Complex64::new(0.0, away.im)][..T::PARTS]
                    {
                        add(value + T::narrow(flip), (error - T::narrow(flip)).power(), false);
                    }
                    if error.power() > 0.6 * glitch_cost && variance < 0.01 {
                        add(guess, glitch_cost, true);
                    }
                }
                let least = branches.iter().map(|branch| branch.cost).fold(f64::MAX, f64::min);
                branches.retain(|branch| branch.cost <= least + 2.0 * HORIZON * variance);
                branches.sort_unstable_by(|a, b| a.cost.total_cmp(&b.cost));
                branches.truncate(width);
                let Some(best) = branches.first() else { break };
                let rise = (least - tree[level].cost) / parts;
                recent += (rise.min(9.0 * variance) - recent) / 24.0;
                next_pasts.clear();
                for branch in &branches {
                    next_pasts
                        .extend_from_slice(&pasts[usize::from(branch.parent) * order..][1..order]);
                    next_pasts.push(branch.value);
                }
                std::mem::swap(&mut pasts, &mut next_pasts);
                levels.push(level);
                level = tree.len();
                tree.extend_from_slice(&branches);
                if !watch.holds(if best.glitch { 0.1 } else { rise }) {
                    break;
                }
            }
            let mut run = Run { work: tree.len() * 3 * step_work(predictor), ..Run::default() };
            let mut path = Vec::with_capacity(levels.len());
            for &start in levels.iter().rev() {
                path.push(tree[level]);
                level = start + usize::from(tree[level].parent);
            }
            for (m, branch) in (from..).zip(path.iter().rev()) {
                samples[m] = branch.value;
                run.lock.holds(f64::from(branch.misfit));
                if branch.glitch {
                    run.glitches.push(m);
                } else {
                    run.worst = run.worst.max(f64::from(branch.misfit).sqrt());
                }
            }
            if watch.is_lost() && !run.lock.is_lost() {
                run.lock = watch;
            }
            run
        },
    )
}
