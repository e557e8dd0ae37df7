//! What the folded differences say of the noise, with no unfolding.

use std::f64::consts::PI;

use crate::error::require_positive;
use crate::{Result, Sample, difference};

const MOST_ORDER: usize = 8;

/// The order, up to 8, whose folded differences lie closest to zero.
pub fn safest_order<T: Sample>(samples: &[T], threshold: f64) -> Result<usize> {
    let spreads = spreads(samples, threshold)?;
    Ok((1..=spreads.len()).min_by(|a, b| spreads[a - 1].total_cmp(&spreads[b - 1])).unwrap_or(1))
}

/// The standard deviation of white noise in one real channel of an oversampled signal.
///
/// What is left of the signal in the differences makes it err high. It is `None` if every
/// folded difference looks uniform.
pub fn difference_noise<T: Sample>(samples: &[T], threshold: f64) -> Result<Option<f64>> {
    let chance = 4.0 / ((samples.len() * T::PARTS) as f64).sqrt();
    let (mut gain, mut least) = (1.0, None::<f64>);
    for (index, spread) in spreads(samples, threshold)?.into_iter().enumerate() {
        gain *= 4.0 - 2.0 / (index + 1) as f64;
        if 1.0 - spread > chance.min(0.7) {
            // A wrapped Gaussian angle has a mean cosine of exp(-variance / 2).
            let noise = threshold / PI * (-2.0 * (-spread).ln_1p() / gain).sqrt();
            least = Some(least.map_or(noise, |least| least.min(noise)));
        }
    }
    Ok(least)
}

/// For each order from 1, the mean of `1 - cos` of the differences, with a fold as one turn.
fn spreads<T: Sample>(samples: &[T], threshold: f64) -> Result<Vec<f64>> {
    require_positive("threshold", threshold)?;
    let mut values = samples.to_vec();
    let spread = |_| {
        values = difference(&values, 1)?;
        let parts = T::parts(&values);
        let sum: f64 = parts.iter().map(|part| (PI / 2.0 * (part / threshold)).sin().powi(2)).sum();
        Ok(2.0 * sum / parts.len() as f64)
    };
    (0..(samples.len() / 2).clamp(1, MOST_ORDER)).map(spread).collect()
}
