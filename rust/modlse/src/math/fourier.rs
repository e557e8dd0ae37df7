//! Fourier transforms in double precision, and the cache of all plans.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::sync::Arc;

use num_complex::Complex64;
use realfft::RealFftPlanner;
use rustfft::{Fft, FftPlanner};

use super::sample::Sample;

/// A thread keeps this many plans, so that ever new lengths do not fill the memory.
const KEPT_PLANS: usize = 32;
/// Besides the newest, they hold no more points than this.
const KEPT_POINTS: usize = 1 << 25;

/// Its type, its size and itself.
type Plan = (TypeId, usize, Box<dyn Any>);

thread_local! {
    // One cache a thread: a shared lock could be held at a `fork`.
    static PLANS: RefCell<Vec<Plan>> = const { RefCell::new(Vec::new()) };
}

/// The plan of this type for `size` points, made only if it is not kept.
pub(super) fn planned<P: Any + Clone>(size: usize, make: impl FnOnce() -> P) -> P {
    PLANS.with_borrow_mut(|plans| {
        let mut same_size =
            plans.iter().filter(|plan| plan.0 == TypeId::of::<P>() && plan.1 == size);
        if let Some(plan) = same_size.find_map(|plan| plan.2.downcast_ref::<P>()) {
            return plan.clone();
        }
        while plans.len() == KEPT_PLANS
            || plans.iter().map(|plan| plan.1).sum::<usize>() > KEPT_POINTS
        {
            plans.remove(0);
        }
        let plan = make();
        plans.push((TypeId::of::<P>(), size, Box::new(plan.clone())));
        plan
    })
}

pub(crate) fn fft(size: usize) -> Arc<dyn Fft<f64>> {
    planned(size, || FftPlanner::new().plan_fft_forward(size))
}

/// The distinct bins of the DFT: up to Nyquist for real samples, else the whole circle.
pub(crate) fn dft<T: Sample>(mut samples: Vec<T>) -> Vec<Complex64> {
    let size = samples.len();
    if T::PARTS == 2 {
        fft(size).process(bytemuck::cast_slice_mut(&mut samples));
        return bytemuck::cast_vec(samples);
    }
    let plan = planned(size, || RealFftPlanner::<f64>::new().plan_fft_forward(size));
    let mut bins = plan.make_output_vec();
    plan.process(T::parts_mut(&mut samples), &mut bins).expect("the plan sized the buffers");
    bins
}

/// The `size` samples whose [`dft`] is these `bins`, times that size.
pub(crate) fn inverse_dft<T: Sample>(mut bins: Vec<Complex64>, size: usize) -> Vec<T> {
    if T::PARTS == 2 {
        fft(size).process(&mut bins);
        bins[1..].reverse();
        return bytemuck::cast_vec(bins);
    }
    let plan = planned(size, || RealFftPlanner::<f64>::new().plan_fft_inverse(size));
    let mut samples = plan.make_output_vec();
    // Its only complaint is of an imaginary part at either end, which it then ignores.
    _ = plan.process(&mut bins, &mut samples);
    bytemuck::cast_vec(samples)
}

/// The greatest even number up to `size` with no prime factor over 31, at which an FFT is quick.
pub(crate) fn quick_size(size: usize) -> usize {
    let is_smooth = |&(mut rest): &usize| {
        for prime in [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31] {
            while rest % prime == 0 {
                rest /= prime;
            }
        }
        rest == 1
    };
    2 * (1..=size / 2).rev().find(is_smooth).unwrap_or(1)
}

/// The `first`, and each after it one `turn` further on. It is far quicker than a cosine for each.
#[inline]
pub(crate) fn phasors(first: Complex64, turn: Complex64) -> impl Iterator<Item = Complex64> {
    std::iter::successors(Some(first), move |last| Some(last * turn))
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::super::test_signals::noise;
    use super::*;

    fn check<T: Sample>(size: usize) {
        let samples: Vec<T> = noise(1, size, 1.0);
        for (k, bin) in dft(samples.clone()).into_iter().enumerate() {
            let turn = |m: usize| Complex64::cis(-TAU * (k * m) as f64 / size as f64);
            let plain: Complex64 = (0..size).map(|m| samples[m].widen() * turn(m)).sum();
            assert!((bin - plain).norm() < 1e-11);
        }
    }

    #[test]
    fn equals_the_plain_transform() {
        for size in [16, 37, 100] {
            check::<f64>(size);
            check::<Complex64>(size);
        }
    }

    #[test]
    fn a_quick_size_is_near() {
        assert_eq!([quick_size(1_000_003), quick_size(94_803)], [1_000_000, 94_770]);
    }
}
