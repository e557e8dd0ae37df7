//! Eight samples in registers, for straight-line code, which the compiler would take apart lane by lane.

use std::marker::PhantomData;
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
    /// Real samples ignore the second.
    pub parts: [Lanes; 2],
    kind: PhantomData<T>,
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

/// The same on each part of a `vector` and of some `others`.
macro_rules! by_part {
    ($vector:expr, $operation:ident, $others:expr) => {{
        let (Vector { simd, parts: [re, im], .. }, others) = ($vector, $others);
        let im = if T::PARTS == 2 { by_register!(simd, $operation, im, others[1]) } else { im };
        Vector::of(simd, [by_register!(simd, $operation, re, others[0]), im])
    }};
}

impl<S: Simd, T: Sample> Vector<S, T> {
    #[inline(always)]
    pub fn new(simd: S, planes: Planes<T>) -> Self {
        let planes = T::parts(&planes.0).as_chunks().0;
        Self::of(simd, [planes[0], planes[T::PARTS - 1]])
    }

    /// With the same `sample` in each lane.
    #[inline(always)]
    pub fn splat(simd: S, sample: T) -> Self {
        Self::of(simd, [[sample.widen().re; LANES], [sample.widen().im; LANES]])
    }

    #[inline(always)]
    fn of(simd: S, parts: [Lanes; 2]) -> Self {
        Self { simd, parts, kind: PhantomData }
    }

    #[inline(always)]
    pub fn planes(self) -> Planes<T> {
        let mut planes = Planes::default();
        T::parts_mut(&mut planes.0).copy_from_slice(self.parts[..T::PARTS].as_flattened());
        planes
    }

    /// The squared magnitudes.
    #[inline(always)]
    pub fn power(self) -> Vector<S, f64> {
        let squares: Self = by_part!(self, mul_f64s, self.parts);
        let [re, im] = squares.parts;
        let sum = if T::PARTS == 2 { by_register!(self.simd, add_f64s, re, im) } else { re };
        Vector::of(self.simd, [sum; 2])
    }

    #[inline(always)]
    pub fn conjugate(self) -> Self {
        if T::PARTS == 2 { by_part!(self, mul_f64s, [[1.0; LANES], [-1.0; LANES]]) } else { self }
    }

    /// Times real `factors`.
    #[inline(always)]
    pub fn scaled(self, factors: Vector<S, f64>) -> Self {
        by_part!(self, mul_f64s, [factors.parts[0]; 2])
    }
}

impl<S: Simd, T: Sample> Add for Vector<S, T> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        by_part!(self, add_f64s, other.parts)
    }
}

impl<S: Simd, T: Sample> Sub for Vector<S, T> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        by_part!(self, sub_f64s, other.parts)
    }
}

impl<S: Simd, T: Sample> Mul for Vector<S, T> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let (simd, [re, im]) = (self.simd, other.parts);
        let by_re: Self = by_part!(self, mul_f64s, [re; 2]);
        if T::PARTS == 1 {
            return by_re;
        }
        let by_im: Self = by_part!(self, mul_f64s, [im; 2]);
        let re = by_register!(simd, sub_f64s, by_re.parts[0], by_im.parts[1]);
        Self::of(simd, [re, by_register!(simd, add_f64s, by_im.parts[0], by_re.parts[1])])
    }
}

impl<S: Simd> Div for Vector<S, f64> {
    type Output = Self;

    #[inline(always)]
    fn div(self, other: Self) -> Self {
        Self::of(self.simd, [by_register!(self.simd, div_f64s, self.parts[0], other.parts[0]); 2])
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
            assert_eq!(all.planes().at(lane), plain);
        }
    }

    #[test]
    fn each_lane_has_the_plain_result() {
        check::<f64>();
        check::<Complex64>();
    }
}
