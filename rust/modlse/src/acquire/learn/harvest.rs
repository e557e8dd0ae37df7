//! Scores a lattice's short vectors, and their sums and differences, on outputs that they have not
//! seen. Only an output's fraction matters, so the sums are of whole numbers that wrap with it.

use super::filter::least_concentration;
use crate::math::{Lattice, Sort, peak, vectorized, work};

/// The outputs that score a sum. It must first reach `GLANCE_SHARE` of the least on a few.
pub(super) const MOST_OUTPUTS: usize = 512;
const GLANCE: usize = 128;
const GLANCE_SHARE: f64 = 0.6;
/// The shortest vectors that are paired.
const MOST_VECTORS: usize = 32;
/// Larger taps would show the rounding of the outputs' fractions.
const LARGEST_TAP: f64 = 1e7;
/// A faint concentration shows as this share of itself in nearness: 8/π².
const NEARNESS: f64 = 0.81;

/// A value modulo 1, in units of 2⁻³².
pub(super) type Fraction = i32;

pub(super) fn fraction(value: f64) -> Fraction {
    // The last bits of this sum are in those units.
    (value + (3u64 << 19) as f64).to_bits() as Fraction
}

pub(super) fn value(fraction: Fraction) -> f64 {
    f64::from(fraction) / (1u64 << 32) as f64
}

/// The `most` best sums that chance could not have given, each with its nearness. `features` has
/// the outputs of each of the lattice's first basis vectors.
pub(super) fn harvest(
    lattice: &Lattice<f64>,
    features: &[&[Fraction]],
    most: usize,
) -> Vec<(f64, Vec<f64>)> {
    let count = features[0].len().min(MOST_OUTPUTS);
    let (glance, least) = (GLANCE.min(count), NEARNESS * least_concentration(count));
    let is_filter = |vector: &[f64]| (1.0..LARGEST_TAP).contains(&peak(vector));
    let vectors = (0..lattice.len()).map(|k| lattice.coordinates(k));
    let vectors: Vec<&[f64]> = vectors.filter(|own| is_filter(own)).take(MOST_VECTORS).collect();
    let (mut found, mut scored) = (Vec::new(), 0);
    vectorized(
        #[inline(always)]
        || {
            let (mut outputs, mut sums) = (vec![0; vectors.len() * count], vec![0; count]);
            for (output, vector) in outputs.chunks_mut(count).zip(&vectors) {
                combine(features, vector, &mut sums);
                output.iter_mut().zip(&sums).for_each(|(slot, sum)| *slot = (sum >> 16) as i16);
            }
            for (i, a) in outputs.chunks(count).enumerate() {
                for (j, b) in outputs.chunks(count).enumerate().take(i + 1) {
                    for &sign in if i == j { &[0][..] } else { &[1, -1] } {
                        if nearness(&a[..glance], b, sign) > GLANCE_SHARE * least {
                            let nearness = nearness(a, b, sign);
                            found.extend((nearness > least).then_some((nearness, i, j, sign)));
                            scored += 1;
                        }
                    }
                }
            }
        },
    );
    work::charge(vectors.len() * (features.len() * count / 4 + 40 * vectors.len()) + scored * 150);
    found.sort_falling(|own| own.0);
    let sum = |(nearness, i, j, sign): (f64, usize, usize, i16)| {
        let pairs = vectors[i].iter().zip(vectors[j]);
        (nearness, pairs.map(|(a, b)| a + f64::from(sign) * b).collect::<Vec<f64>>())
    };
    found.into_iter().map(sum).filter(|own| is_filter(&own.1)).take(most).collect()
}

#[inline(always)]
fn combine(features: &[&[Fraction]], multiples: &[f64], sums: &mut [Fraction]) {
    sums.fill(0);
    for (feature, &multiple) in features.iter().zip(multiples).filter(|own| *own.1 != 0.0) {
        for (sum, value) in sums.iter_mut().zip(*feature) {
            *sum = sum.wrapping_add(value.wrapping_mul(multiple as Fraction));
        }
    }
}

/// How near whole numbers the sums `a + sign * b` lie, in units of 2⁻¹⁶: 0 by chance, and at most 1.
#[inline(always)]
fn nearness(a: &[i16], b: &[i16], sign: i16) -> f64 {
    // Sizes of 8 bits leave room to sum a glance of them in 16.
    let size = |(&a, &b): (&i16, &i16)| a.wrapping_add(b.wrapping_mul(sign)).unsigned_abs() >> 7;
    let mut sum = 0;
    for (a, b) in a.chunks(GLANCE).zip(b.chunks(GLANCE)) {
        sum += u32::from(a.iter().zip(b).map(size).fold(0u16, u16::wrapping_add));
    }
    1.0 - f64::from(sum) / (127.5 * a.len() as f64)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::noise;
    use crate::math::wrap;

    #[test]
    fn whole_numbers_score_a_sum_as_doubles_do() {
        let [a, b]: [Vec<f64>; 2] = [1, 2].map(|seed| noise(seed, 300, 0.03));
        let [own, other] =
            [&a, &b].map(|own| Vec::from_iter(own.iter().map(|x| fraction(x + 7.0))));
        let mut sums = vec![0; 300];
        combine(&[&own, &other], &[5.0, -3.0], &mut sums);
        let sums: Vec<i16> = sums.iter().map(|sum| (sum >> 16) as i16).collect();
        let sizes: f64 = a.iter().zip(&b).map(|(a, b)| wrap(10.0 * a - 6.0 * b).abs()).sum();
        assert!((nearness(&sums, &sums, 1) - (1.0 - 4.0 * sizes / 300.0)).abs() < 0.01);
    }
}
