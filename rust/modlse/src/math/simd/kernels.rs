//! Loops over slices, which the compiler turns into vector instructions.

use num_complex::Complex64;

use crate::math::sample::Sample;
use crate::math::work;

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

#[inline(always)]
pub(crate) fn sum<T: Sample>(values: &[T]) -> T {
    let (blocks, mut sums) = (T::parts(values).as_chunks::<LANES>().0, [0.0; LANES]);
    for block in blocks {
        sums.iter_mut().zip(block).for_each(|(sum, part)| *sum += part);
    }
    let (even, odd) = even_and_odd(sums);
    let first =
        if T::PARTS == 1 { T::of(even + odd) } else { T::narrow(Complex64::new(even, odd)) };
    values[blocks.len() * LANES / T::PARTS..].iter().fold(first, |sum, &value| sum + value)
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
    if T::PARTS == 2 {
        (straight, crossed) = whole((straight, crossed));
    }
    let (even, odd) = even_and_odd(crossed);
    let mut sum = T::narrow(Complex64::new(total(straight), even - odd));
    let done = a_lanes.len() * LANES / T::PARTS;
    for (&a, &b) in a[done..].iter().zip(&b[done..]) {
        sum += a.conjugate() * b;
    }
    sum
}

/// The parts of an output that [`slide`] makes at once.
pub(crate) const SLIDE_WIDTH: usize = 2 * LANES;

/// Sets `output[m]` to the sum of `conj(taps[k]) * samples[m + k * spacing]`.
#[inline(always)]
pub(crate) fn slide<T: Sample>(taps: &[T], spacing: usize, samples: &[T], output: &mut [T]) {
    let blocks = T::parts_mut(output).as_chunks_mut::<SLIDE_WIDTH>().0;
    let done = blocks.len() * SLIDE_WIDTH / T::PARTS;
    for (index, block) in blocks.iter_mut().enumerate() {
        let (mut straight, mut crossed) = ([0.0; SLIDE_WIDTH], [0.0; SLIDE_WIDTH]);
        let parts = &T::parts(samples)[index * SLIDE_WIDTH..];
        for (lag, tap) in taps.iter().map(|tap| tap.widen()).enumerate() {
            let window = &parts[lag * spacing * T::PARTS..][..SLIDE_WIDTH];
            for lane in 0..SLIDE_WIDTH {
                straight[lane] += tap.re * window[lane];
                crossed[lane] += tap.im * window[lane];
            }
        }
        *block = straight;
        if T::PARTS == 2 {
            for (pair, crossed) in block.as_chunks_mut().0.iter_mut().zip(whole(crossed).chunks(2))
            {
                *pair = [pair[0] + crossed[1], pair[1] - crossed[0]];
            }
        }
    }
    for (m, slot) in output.iter_mut().enumerate().skip(done) {
        let spaced = taps.iter().zip(samples[m..].iter().step_by(spacing));
        *slot = spaced.map(|(tap, &sample)| tap.conjugate() * sample).sum();
    }
}

/// Hides how sums are used, or the compiler splits their vectors to suit what comes after.
#[inline(always)]
pub(crate) fn whole<S>(sums: S) -> S {
    std::hint::black_box(sums)
}

/// The largest part of any value, in size.
#[inline(always)]
pub(crate) fn peak<T: Sample>(values: &[T]) -> f64 {
    // The bits of sizes have the order of their values, and whole numbers vectorize.
    f64::from_bits(T::parts(values).iter().fold(0, |peak, part| part.abs().to_bits().max(peak)))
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

/// Takes the span of an orthonormal `basis` out of the `vector`, by Gram-Schmidt. The newest two go twice,
/// which is enough even where they take nearly all of it.
pub(crate) fn orthogonalise<T: Sample>(vector: &mut [T], basis: &[Vec<T>]) {
    work::charge(2 * vector.len() * basis.len() * T::PARTS * T::PARTS);
    vectorized(
        #[inline(always)]
        || {
            for unit in basis.iter().rev().take(2).chain(basis) {
                add_multiple(vector, -inner(unit, vector), unit);
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inner_and_sum_equal_the_plain_sums_at_every_length() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in 0..40 {
            let mut draw = || -> Vec<_> {
                (0..length).map(|_| Complex64::new(random.f64(), random.f64() - 0.5)).collect()
            };
            let (a, b) = (draw(), draw());
            let plain: Complex64 = a.iter().zip(&b).map(|(a, b)| a.conj() * b).sum();
            assert!((vectorized(|| inner(&a, &b)) - plain).norm() < 1e-12);
            assert!((sum(&a) - a.iter().sum::<Complex64>()).norm() < 1e-12);
            let (a, b) = (Complex64::parts(&a), Complex64::parts(&b));
            assert!((sum(&a[..length]) - a[..length].iter().sum::<f64>()).abs() < 1e-12);
            assert!((vectorized(|| inner(a, b)) - plain.re).abs() < 1e-12);
        }
    }

    fn check_slide<T: Sample>() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut draw = |_| T::narrow(Complex64::new(random.f64(), random.f64() - 0.7));
        let values: Vec<T> = (0..60).map(&mut draw).collect();
        let taps: Vec<T> = (0..7).map(draw).collect();
        let mut output = vec![T::default(); 54];
        vectorized(|| slide(&taps, 1, &values, &mut output));
        for (window, &fast) in values.windows(7).zip(&output) {
            let plain: T =
                taps.iter().zip(window).map(|(tap, &value)| tap.conjugate() * value).sum();
            assert!((fast - plain).power() < 1e-26);
        }
        assert_eq!(
            peak(&output),
            output.iter().map(|&value| largest_part(value)).fold(0.0, f64::max)
        );
    }

    #[test]
    fn slide_and_peak_equal_the_plain_loops() {
        check_slide::<f64>();
        check_slide::<Complex64>();
    }

    #[test]
    fn nearest_rounds_like_the_library() {
        for value in [-1e15, -2.5, -0.51, 0.0, 0.49, 1.5, 7.2, 1e15 + 0.25] {
            assert_eq!(nearest(value), f64::round_ties_even(value));
        }
    }
}
