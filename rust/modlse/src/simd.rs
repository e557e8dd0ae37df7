//! Kernels on arrays of eight lanes, compiled for each instruction set and chosen at run time.
//!
//! The lane count is fixed and nothing is fused, so every CPU gives the same bits.

use num_complex::Complex64;

use crate::Sample;

pub(crate) const LANES: usize = 8;
pub(crate) type Lanes = [f64; LANES];

/// Runs `work` with the best instructions of this CPU. Only what is inlined into it benefits.
#[inline(always)]
pub(crate) fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// The nearest whole number, for values under 2^51. Unlike `round`, it is never a library call.
#[inline(always)]
pub(crate) fn nearest<T: Sample>(value: T) -> T {
    const SHIFT: f64 = (3u64 << 51) as f64;
    value.map_parts(|part| (part + SHIFT) - SHIFT)
}

/// What is left after the nearest whole number.
#[inline(always)]
pub(crate) fn wrap<T: Sample>(value: T) -> T {
    value - nearest(value)
}

/// The larger of a sample's parts, in size.
#[inline(always)]
pub(crate) fn largest_part<T: Sample>(value: T) -> f64 {
    let value = value.widen();
    let (re, im) = (value.re.abs(), value.im.abs());
    if re > im { re } else { im }
}

#[inline(always)]
pub(crate) fn total(lanes: Lanes) -> f64 {
    let (even, odd) = even_and_odd(lanes);
    even + odd
}

#[inline(always)]
fn even_and_odd(l: Lanes) -> (f64, f64) {
    ((l[0] + l[4]) + (l[2] + l[6]), (l[1] + l[5]) + (l[3] + l[7]))
}

/// The sum of `conj(a) * b`.
#[inline(always)]
pub(crate) fn inner<T: Sample>(a: &[T], b: &[T]) -> T {
    let b = &b[..a.len()];
    let (mut straight, mut crossed) = ([0.0; LANES], [0.0; LANES]);
    let (a_lanes, b_lanes) =
        (T::parts(a).as_chunks::<LANES>().0, T::parts(b).as_chunks::<LANES>().0);
    for (a, b) in a_lanes.iter().zip(b_lanes) {
        for lane in 0..LANES {
            straight[lane] += a[lane] * b[lane];
        }
        if T::PARTS == 2 {
            for lane in 0..LANES {
                crossed[lane] += a[lane] * b[lane ^ 1];
            }
        }
    }
    let (even, odd) = even_and_odd(crossed);
    let mut sum = T::narrow(Complex64::new(total(straight), even - odd));
    let done = a_lanes.len() * LANES / T::PARTS;
    for (&a, &b) in a[done..].iter().zip(&b[done..]) {
        sum += a.conjugate() * b;
    }
    sum
}

/// `target += factor * source`.
#[inline(always)]
pub(crate) fn add_multiple<T: Sample>(target: &mut [T], factor: T, source: &[T]) {
    for (target, &source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

/// The sum of squared magnitudes.
#[inline(always)]
pub(crate) fn energy<T: Sample>(values: &[T]) -> f64 {
    inner(T::parts(values), T::parts(values))
}

pub(crate) fn mean<T: Sample>(values: &[T]) -> T {
    values.iter().copied().sum::<T>() / values.len().max(1) as f64
}

/// The value that `share` of `values` lie under. Reorders them.
pub(crate) fn quantile(values: &mut [f64], share: f64) -> f64 {
    let rank = ((values.len() - 1) as f64 * share).round() as usize;
    *values.select_nth_unstable_by(rank, f64::total_cmp).1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inner_equals_the_plain_sum_at_every_length() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in 0..40 {
            let mut draw = || -> Vec<_> {
                (0..length).map(|_| Complex64::new(random.f64(), random.f64() - 0.5)).collect()
            };
            let (a, b) = (draw(), draw());
            let plain: Complex64 = a.iter().zip(&b).map(|(a, b)| a.conj() * b).sum();
            assert!((vectorized(|| inner(&a, &b)) - plain).norm() < 1e-12);
            let (a, b) = (Complex64::parts(&a), Complex64::parts(&b));
            assert!((vectorized(|| inner(a, b)) - plain.re).abs() < 1e-12);
        }
    }

    #[test]
    fn nearest_rounds_like_the_library() {
        for value in [-1e15, -2.5, -0.51, 0.0, 0.49, 1.5, 7.2, 1e15 + 0.25] {
            assert_eq!(nearest(value), f64::round_ties_even(value));
        }
    }
}
