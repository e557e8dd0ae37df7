//! Eight samples in registers, for straight-line code, which the compiler would take apart lane by lane.

use std::ops::{Add, Div, Mul, Sub};

use num_complex::Complex64;
use pulp::Simd;

use super::kernels::{LANES, Lanes};
use crate::math::sample::Sample;

/// Eight samples in memory: their real parts, and then any imaginary parts.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct Planes<T>([T; LANES]);

impl<T: Sample> Planes<T> {
    /// Of the `sample` in each lane.
    #[inline(always)]
    pub fn from_fn(sample: impl Fn(usize) -> T) -> Self {
        let mut planes = Self::default();
        (0..LANES).for_each(|lane| planes.set(lane, sample(lane)));
        planes
    }

    #[inline(always)]
    pub fn at(&self, lane: usize) -> T {
        let parts = T::parts(&self.0);
        T::narrow(Complex64::new(parts[lane], parts[(T::PARTS - 1) * LANES + lane]))
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, sample: T) {
        let parts = T::parts_mut(&mut self.0);
        parts[(T::PARTS - 1) * LANES + lane] = sample.widen().im;
        parts[lane] = sample.widen().re;
    }
}

/// [`Planes`] with the instruction set that works on them. Each operation is lane by lane.
#[derive(Clone, Copy)]
pub(crate) struct Vector<S, T> {
    simd: S,
    pub planes: Planes<T>,
}

/// The `operation` of an instruction set on two [`Lanes`], in as many registers as those take.
macro_rules! by_register {
    ($simd:expr, $operation:ident, $a:expr, $b:expr) => {{
        let (mut a, b): (Lanes, Lanes) = ($a, $b);
        for (a, &b) in S::as_mut_simd_f64s(&mut a).0.iter_mut().zip(S::as_simd_f64s(&b).0) {
            *a = $simd.$operation(*a, b);
        }
        a
    }};
}

impl<S: Simd, T: Sample> Vector<S, T> {
    #[inline(always)]
    pub fn new(simd: S, planes: Planes<T>) -> Self {
        Self { simd, planes }
    }

    /// With the same `sample` in each lane.
    #[inline(always)]
    pub fn splat(simd: S, sample: T) -> Self {
        let part = |value: f64| {
            let mut lanes = [0.0; LANES];
            S::as_mut_simd_f64s(&mut lanes).0.fill(simd.splat_f64s(value));
            lanes
        };
        Self::of(simd, [part(sample.widen().re), part(sample.widen().im)])
    }

    #[inline(always)]
    fn of(simd: S, parts: [Lanes; 2]) -> Self {
        let mut planes = Planes::default();
        T::parts_mut(&mut planes.0).copy_from_slice(parts[..T::PARTS].as_flattened());
        Self { simd, planes }
    }

    /// For real samples both are the real parts.
    #[inline(always)]
    pub fn parts(self) -> [Lanes; 2] {
        let planes = T::parts(&self.planes.0).as_chunks().0;
        [planes[0], planes[T::PARTS - 1]]
    }

    /// The squared magnitudes.
    #[inline(always)]
    pub fn power(self) -> Vector<S, f64> {
        let [re, im] = self.parts().map(|part| Vector::of(self.simd, [part; 2]));
        if T::PARTS == 1 { re * re } else { re * re + im * im }
    }

    #[inline(always)]
    pub fn conjugate(self) -> Self {
        let [re, im] = self.parts();
        Self::of(self.simd, [re, by_register!(self.simd, sub_f64s, [0.0; LANES], im)])
    }

    /// Times real `factors`.
    #[inline(always)]
    pub fn scaled(self, factors: Vector<S, f64>) -> Self {
        let (simd, [re, im], [factors, _]) = (self.simd, self.parts(), factors.parts());
        let re = by_register!(simd, mul_f64s, re, factors);
        Self::of(simd, [re, by_register!(simd, mul_f64s, im, factors)])
    }
}

macro_rules! by_part {
    ($trait:ident for $sample:ty, $method:ident, $operation:ident $(, $generic:ident)?) => {
        impl<S: Simd $(, $generic: Sample)?> $trait for Vector<S, $sample> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let (simd, a, b) = (self.simd, self.parts(), other.parts());
                let re = by_register!(simd, $operation, a[0], b[0]);
                Self::of(simd, [re, by_register!(simd, $operation, a[1], b[1])])
            }
        }
    };
}

by_part!(Add for T, add, add_f64s, T);
by_part!(Sub for T, sub, sub_f64s, T);
by_part!(Div for f64, div, div_f64s);

impl<S: Simd, T: Sample> Mul for Vector<S, T> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let (simd, [re, im]) = (self.simd, other.parts());
        let by_re = self.scaled(Vector::of(simd, [re; 2]));
        if T::PARTS == 1 {
            return by_re;
        }
        let (by_re, by_im) = (by_re.parts(), self.scaled(Vector::of(simd, [im; 2])).parts());
        let re = by_register!(simd, sub_f64s, by_re[0], by_im[1]);
        Self::of(simd, [re, by_register!(simd, add_f64s, by_im[0], by_re[1])])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::noise;

    fn check<T: Sample>() {
        let [a, b] = [1, 2].map(|seed| noise::<T>(seed, LANES, 1.0));
        let [x, y] =
            [&a, &b].map(|own| Vector::new(pulp::Scalar, Planes::from_fn(|lane| own[lane])));
        let all = (x * y.conjugate() - Vector::splat(pulp::Scalar, b[0]) + y)
            .scaled(x.power() / y.power());
        for (lane, (&x, &y)) in a.iter().zip(&b).enumerate() {
            let plain = (x * y.conjugate() - b[0] + y) * (x.power() / y.power());
            assert_eq!(all.planes.at(lane), plain);
        }
    }

    #[test]
    fn each_lane_has_the_plain_result() {
        check::<f64>();
        check::<Complex64>();
    }
}
