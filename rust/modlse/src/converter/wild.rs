//! Samples far outside the converter's range, such as a logger's -9999. They would hide that range.

use super::extent::Extent;
use crate::Sample;
use crate::math::{Sort, is_missing, largest_part};

/// A wild sample lies outside the rest by this share of their range.
const FAR: f64 = 0.75;
/// In a record under this length, so large a share at one end of the range may be wild.
const SHORT: usize = 400;
const MOST_WILD: f64 = 0.1;
/// It is alone if no more than `COMPANIONS` within so many samples each way are anywhere near.
const NEIGHBOURS: usize = 4;
const COMPANIONS: usize = 1;

/// In order. `step` is the one given, inside which nothing is wild. The `extent` is that of the
/// samples that are `moving`, if some are held.
pub(super) fn wild_samples<T: Sample>(
    samples: &[T],
    moving: Option<&[T]>,
    extent: &Extent<T>,
    step: Option<f64>,
) -> Vec<usize> {
    let least = |bulk: f64| (0.5 + FAR) * bulk.max(step.unwrap_or(0.0));
    let is_short = samples.len() < SHORT;
    if moving.is_none() && extent.full < least(if is_short { 0.0 } else { extent.bulk }) {
        return Vec::new();
    }
    let extent = if is_short {
        Extent::without_tails(moving.unwrap_or(samples), MOST_WILD)
    } else {
        *extent
    };
    let least = least(extent.bulk);
    let size = |m: usize| {
        if is_missing(samples[m]) { 0.0 } else { largest_part(samples[m] - extent.centre) }
    };
    let mut far: Vec<usize> = (0..samples.len()).filter(|&m| size(m) > least).collect();
    // The largest size that its neighbours, but for a companion, keep up with.
    let company = |&m: &usize| {
        let around = m.saturating_sub(NEIGHBOURS)..samples.len().min(m + NEIGHBOURS + 1);
        let other = |k: usize| if k != m && samples[k] == samples[m] { 0.0 } else { size(k) };
        let mut sizes: Vec<f64> = around.map(other).collect();
        sizes.sort_falling(|&own| own);
        sizes[COMPANIONS + 1]
    };
    let reach = far.iter().map(company).fold(0.0, f64::max);
    far.retain(|&m| size(m) > (1.0 + 2.0 * FAR) * reach);
    far
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::{noise, tones, wrapped};

    fn folded() -> Vec<f64> {
        wrapped(&tones(&[(0.07, 4.0)], 1000, 0.01))
    }

    #[test]
    fn a_lone_sample_is_wild_and_a_loud_passage_is_not() {
        let wild = |samples: &[f64]| wild_samples(samples, None, &Extent::of(samples), None);
        let mut samples = folded();
        (samples[7], samples[8], samples[500]) = (1.6, -9999.0, 3.0);
        assert_eq!(wild(&samples), [7, 8, 500]);
        let mut short = folded()[..100].to_vec();
        [9, 30, 50, 80].into_iter().for_each(|m| short[m] = -9999.0);
        assert_eq!(wild(&short), [9, 30, 50, 80]);
        let mut quiet: Vec<f64> = noise(1, 5000, 0.001);
        quiet[2000..2060].copy_from_slice(&noise(2, 60, 1.0));
        assert!(wild(&quiet).is_empty());
    }
}
