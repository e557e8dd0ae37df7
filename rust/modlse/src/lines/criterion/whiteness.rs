//! Whether noise is white.

use std::ops::Range;

/// The bands that are compared: equal ones, with the lowest split again and again by a factor, as
/// most colour is at low frequencies; down to a least number of bins.
const EQUAL_BANDS: usize = 8;
const SPLIT: usize = 4;
const LEAST_BINS: usize = 6;
/// A band's power is the mean of no more bins than this, which give it to 2%.
const MOST_BINS: usize = 2048;
/// White noise fails in one record of 200: this many standard deviations of a Gaussian.
const DEVIATIONS: f64 = 2.58;

/// Tests the `power` at each bin of a record of `count` samples, by the ratio of likelihoods.
pub(crate) fn is_white(power: impl Fn(isize) -> f64, count: usize, is_real: bool) -> bool {
    let sides: &[isize] = if is_real { &[1] } else { &[1, -1] };
    let mut means: Vec<(f64, f64)> = Vec::new();
    for band in bands(count.div_ceil(2)) {
        for side in sides {
            let bins = band.clone().step_by(band.len().div_ceil(MOST_BINS));
            let taken = bins.len() as f64;
            means.push((bins.map(|bin| power(side * bin as isize)).sum::<f64>() / taken, taken));
        }
    }
    let bins: f64 = means.iter().map(|&(_, bins)| bins).sum();
    let level = means.iter().map(|&(mean, bins)| mean * bins).sum::<f64>() / bins;
    let nats: f64 = means.iter().map(|&(mean, bins)| bins * (level / mean).ln()).sum();
    // Twice that is chi-squared, whose cube root is nearly Gaussian.
    let freedom = means.len() as f64 - 1.0;
    let variance = 2.0 / (9.0 * freedom);
    let is_coloured = (2.0 * nats / freedom).cbrt() > 1.0 - variance + DEVIATIONS * variance.sqrt();
    means.len() < 2 || !is_coloured
}

fn bands(bins: usize) -> Vec<Range<usize>> {
    let equal = (bins / LEAST_BINS).clamp(1, EQUAL_BANDS);
    let mut edges: Vec<usize> = (1..=equal).rev().map(|band| band * bins / equal).collect();
    while let Some(lowest) = edges.last().map(|edge| edge / SPLIT).filter(|&edge| edge > LEAST_BINS)
    {
        edges.push(lowest);
    }
    edges.push(1);
    edges.windows(2).map(|pair| pair[1]..pair[0]).filter(|band| !band.is_empty()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::dft;
    use crate::math::test_signals::noise;

    #[test]
    fn white_noise_seldom_fails_and_a_gentle_tilt_always_does() {
        let passes = |memory: f64| {
            let passes = |&seed: &u64| {
                let white: Vec<f64> = noise(seed, 513, 1.0);
                let bins = dft(white.windows(2).map(|pair| pair[1] + memory * pair[0]).collect());
                is_white(|bin| bins[bin as usize].norm_sqr(), 512, true)
            };
            (0..400).filter(passes).count()
        };
        assert!(passes(0.0) >= 394 && passes(0.5) == 0);
    }

    #[test]
    fn too_few_samples_for_two_bands_are_white() {
        assert!((0..12).all(|count| is_white(|bin| (1 + bin * bin) as f64, count, true)));
    }
}
