//! Shortens a long record by the means of blocks, which keep exponentials exact and white noise white.

use num_complex::Complex64;

use super::super::envelope::exponential;
use crate::Sample;
use crate::math::{inner, mean, work};

/// The most points that a start is sought in.
pub(super) const MOST_POINTS: usize = 1 << 14;

/// The samples in each block of a record of `count`.
pub(super) fn block_length(count: usize) -> usize {
    count.div_ceil(MOST_POINTS)
}

/// The mean of each whole block, once the samples have lost their own and are mixed down by `omega`
/// radians a sample.
pub(super) fn block_means<T: Sample>(samples: &[T], omega: f64) -> Vec<Complex64> {
    let (length, centre) = (block_length(samples.len()), mean(samples));
    let mut carrier = vec![Complex64::ZERO; length];
    exponential([Complex64::I * omega, Complex64::ZERO], 0.0, 1.0, &mut carrier);
    work::charge(8 * samples.len());
    let mut widened = carrier.clone();
    let of_block = |(index, block): (usize, &[T])| {
        widened.iter_mut().zip(block).for_each(|(slot, &sample)| *slot = (sample - centre).widen());
        let turn = if omega == 0.0 {
            Complex64::ONE
        } else {
            Complex64::cis(-omega * (index * length) as f64)
        };
        inner(&carrier, &widened) * turn / length as f64
    };
    samples.chunks_exact(length).enumerate().map(of_block).collect()
}
