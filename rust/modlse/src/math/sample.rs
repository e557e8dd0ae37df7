//! The two kinds of sample: real and complex.

use std::fmt::Debug;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use num_complex::Complex64;

mod sealed {
    pub trait Sealed {}
    impl Sealed for f64 {}
    impl Sealed for num_complex::Complex64 {}
}

/// A type that depends on the kind of sample.
pub trait Family {
    type Of<T: Sample>;
}

/// `f64` for a real signal or [`Complex64`] for I/Q. No other type can implement it.
pub trait Sample:
    sealed::Sealed
    + bytemuck::Pod
    + faer::traits::ComplexField<Real = f64>
    + Debug
    + Default
    + PartialEq
    + Send
    + Sync
    + Sum
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
{
    /// The real numbers in one sample: 1 or 2.
    const PARTS: usize;

    #[doc(hidden)]
    fn pick<F: Family>(real: F::Of<f64>, complex: F::Of<Complex64>) -> F::Of<Self>;

    /// Drops the imaginary part if `Self` is real.
    #[doc(hidden)]
    fn narrow(value: Complex64) -> Self;

    #[doc(hidden)]
    fn widen(self) -> Complex64;

    /// Applies `f` to the real part, and to the imaginary part if there is one.
    #[doc(hidden)]
    fn map_parts(self, f: impl Fn(f64) -> f64) -> Self;

    #[doc(hidden)]
    fn conjugate(self) -> Self;

    /// The squared magnitude.
    #[doc(hidden)]
    fn power(self) -> f64;

    #[doc(hidden)]
    #[inline(always)]
    fn of(value: f64) -> Self {
        Self::narrow(Complex64::new(value, 0.0))
    }

    /// The samples as real numbers, with I and Q interleaved.
    #[doc(hidden)]
    #[inline(always)]
    fn parts(samples: &[Self]) -> &[f64] {
        bytemuck::cast_slice(samples)
    }

    #[doc(hidden)]
    #[inline(always)]
    fn parts_mut(samples: &mut [Self]) -> &mut [f64] {
        bytemuck::cast_slice_mut(samples)
    }
}

impl Sample for f64 {
    const PARTS: usize = 1;

    fn pick<F: Family>(real: F::Of<f64>, _: F::Of<Complex64>) -> F::Of<Self> {
        real
    }
    #[inline(always)]
    fn narrow(value: Complex64) -> Self {
        value.re
    }
    #[inline(always)]
    fn widen(self) -> Complex64 {
        Complex64::new(self, 0.0)
    }
    #[inline(always)]
    fn map_parts(self, f: impl Fn(f64) -> f64) -> Self {
        f(self)
    }
    #[inline(always)]
    fn conjugate(self) -> Self {
        self
    }
    #[inline(always)]
    fn power(self) -> f64 {
        self * self
    }
}

impl Sample for Complex64 {
    const PARTS: usize = 2;

    fn pick<F: Family>(_: F::Of<f64>, complex: F::Of<Complex64>) -> F::Of<Self> {
        complex
    }
    #[inline(always)]
    fn narrow(value: Complex64) -> Self {
        value
    }
    #[inline(always)]
    fn widen(self) -> Complex64 {
        self
    }
    #[inline(always)]
    fn map_parts(self, f: impl Fn(f64) -> f64) -> Self {
        Complex64::new(f(self.re), f(self.im))
    }
    #[inline(always)]
    fn conjugate(self) -> Self {
        self.conj()
    }
    #[inline(always)]
    fn power(self) -> f64 {
        self.norm_sqr()
    }
}

/// The real parts of the `samples`, and then any imaginary parts.
pub(crate) fn by_part<T: Sample>(samples: &[T]) -> Vec<Vec<f64>> {
    let part =
        |part: usize| T::parts(samples).iter().skip(part).step_by(T::PARTS).copied().collect();
    (0..T::PARTS).map(part).collect()
}
