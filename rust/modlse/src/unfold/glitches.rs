//! Finds lone samples that fit nothing, such as those caught in the middle of a reset.

use std::ops::Range;

use super::predictor::Predictor;
use crate::Sample;
use crate::lines::Fit;
use crate::simd::{add_multiple, energy, inner, largest_part, peak, quantile, vectorized};

/// The standard deviation of all but the largest values.
pub(super) fn typical(parts: &[f64]) -> f64 {
    // An odd stride takes I and Q alike.
    let stride = (parts.len() / 4096) | 1;
    let mut sizes: Vec<f64> = parts.iter().step_by(stride).map(|part| part.abs()).collect();
    quantile(&mut sizes, 0.8) / 1.28
}

/// The samples that lie too far from a fit to be noise, and are few and alone, in order.
pub(crate) fn outliers<T: Sample>(residual: &[T]) -> Vec<usize> {
    let blocks = blocks(residual.len());
    blocks
        .flat_map(|block| outliers_in(&residual[block.clone()], block.start, residual.len()))
        .collect()
}

/// Whether there are any, with no copy of a long record.
pub(crate) fn has_outliers<T: Sample>(samples: &[T], fit: &Fit) -> bool {
    blocks(samples.len()).any(|block| {
        let residual = fit.residual_at(&samples[block.clone()], block.start);
        !outliers_in(&residual, block.start, samples.len()).is_empty()
    })
}

fn blocks(count: usize) -> impl Iterator<Item = Range<usize>> {
    let blocks = count.div_ceil(1 << 15);
    (0..blocks).map(move |block| block * count / blocks..(block + 1) * count / blocks)
}

/// For the part at `start` of a residual of `count` samples.
fn outliers_in<T: Sample>(residual: &[T], start: usize, count: usize) -> Vec<usize> {
    /// In folds. A smaller miss may be round-off.
    const LEAST: f64 = 1e-6;
    let parts = T::parts(residual);
    // One clean record in ten thousand has a sample this many deviations out.
    let reach = (2.0 * ((count * T::PARTS) as f64 * 1e4).ln()).sqrt();
    let limit = (reach * typical(parts)).max(LEAST);
    if vectorized(
        #[inline(always)]
        || peak(parts),
    ) <= limit
    {
        return Vec::new();
    }
    let is_alone = |&m: &usize| {
        // Where the fit itself is poor, the neighbours are off as well.
        let around = T::parts(&residual[m.saturating_sub(12)..residual.len().min(m + 13)]);
        largest_part(residual[m]) > 0.7 * reach * typical(around)
    };
    let large = (0..residual.len()).filter(|&m| largest_part(residual[m]) > limit);
    large.filter(is_alone).map(|m| start + m).collect()
}

/// The first of some glitches that are neighbours, or closer than chance would put them among `count` samples.
pub(super) fn bunch(glitches: &[usize], count: usize) -> Option<usize> {
    let rate = glitches.len() as f64 / count as f64;
    let is_bunch = |group: &&[usize]| {
        let span = group[group.len() - 1] - group[0];
        let chance: f64 = (1..group.len()).map(|k| span as f64 * rate / k as f64).product();
        // Two stand-ins side by side can smooth over a slip.
        span <= 3 || span < 8 * group.len() && chance * (glitches.len() as f64) < 0.02
    };
    (2..=6).find_map(|size| glitches.windows(size).find(is_bunch)).map(|group| group[0])
}

/// Replaces each glitch by what its neighbours on both sides predict, and returns their places.
///
/// A glitch leaves the predictor's own taps in the errors, which an event in the signal does not.
pub(super) fn mend<T: Sample>(samples: &mut [T], predictor: &Predictor<T>) -> Vec<usize> {
    /// In folds. A smaller glitch misleads nothing.
    const LEAST: f64 = 0.02;
    const LARGE: f64 = 4.2;
    let (order, mut errors) = (predictor.order(), predictor.errors(samples));
    if peak(&errors) < (LARGE * predictor.variance.sqrt()).max(LEAST) {
        return Vec::new();
    }
    let (noise, response) = (typical(T::parts(&errors)), predictor.response());
    let limit = (LARGE * noise).max(LEAST);
    let mut mended = Vec::new();
    for index in 0..if noise < 0.055 { errors.len().saturating_sub(2) } else { 0 } {
        if largest_part(errors[index]) < limit {
            continue;
        }
        // A glitch among the first samples shows only the tail of the response.
        let shown = |m: usize| {
            let trace = &response[order.saturating_sub(m)..];
            let first = m.saturating_sub(order);
            (first, &trace[..trace.len().min(errors.len() - first)])
        };
        let weigh = |m: usize| {
            let (first, trace) = shown(m);
            let size = inner(trace, &errors[first..]) / energy(trace).max(0.05);
            (m, size, size.power() * energy(trace))
        };
        let earliest = if index < order { index } else { index + order - order.min(4) };
        let best = (earliest..=index + order).map(weigh).max_by(|a, b| a.2.total_cmp(&b.2));
        let Some((m, size, _)) = best.filter(|best| best.2 > (6.5 * noise).powi(2)) else {
            continue;
        };
        let (first, trace) = shown(m);
        add_multiple(&mut errors[first..], -size, trace);
        let after = &errors[index..errors.len().min(index + 8)];
        if energy(after) < 3.5 * (after.len() * T::PARTS) as f64 * noise * noise {
            samples[m] -= size;
            mended.push(m);
        } else {
            add_multiple(&mut errors[first..], size, trace);
        }
    }
    mended
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn glitches_are_mended_and_a_step_is_not() {
        let mut random = fastrand::Rng::with_seed(8);
        let truth: Vec<f64> =
            (0..400).map(|m| 3.0 * (0.3 * m as f64).cos() + 0.03 * random.f64()).collect();
        let predictor = Predictor::fit(&truth, 16);
        let mut samples = truth.clone();
        (samples[90], samples[200]) = (samples[90] + 0.3, samples[200] - 0.2);
        assert_eq!(mend(&mut samples, &predictor), [90, 200]);
        assert!(samples.iter().zip(&truth).all(|(found, truth)| (found - truth).abs() < 0.04));
        samples[300..].iter_mut().for_each(|sample| *sample += 0.3);
        assert!(mend(&mut samples, &predictor).is_empty());
    }
}
