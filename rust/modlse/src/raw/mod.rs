//! Samples in the types that converters give.

mod counts;

pub(crate) use counts::integer_counts;
use num_complex::{Complex, Complex64};

use crate::Sample;

mod sealed {
    pub trait Sealed {}
}

/// `f64`, `f32`, `i16`, `u16`, `i32` or `u32`, or a [`Complex`] pair of one of those. Each fits a
/// double exactly, and is taken in its own units: the threshold of an `i16` that wraps is 32768.
pub trait Raw: sealed::Sealed + Copy {
    /// `f64` or [`Complex64`], as the results are.
    type Wide;

    /// The same value, in double precision.
    fn widened(self) -> Self::Wide;
}

impl<T: Sample> sealed::Sealed for T {}
impl<T: Sample> Raw for T {
    type Wide = T;

    #[inline(always)]
    fn widened(self) -> T {
        self
    }
}

macro_rules! narrow {
    ($($number:ty),*) => {$(
        impl sealed::Sealed for $number {}
        impl Raw for $number {
            type Wide = f64;

            #[inline(always)]
            fn widened(self) -> f64 {
                self.into()
            }
        }

        impl sealed::Sealed for Complex<$number> {}
        impl Raw for Complex<$number> {
            type Wide = Complex64;

            #[inline(always)]
            fn widened(self) -> Complex64 {
                Complex64::new(self.re.into(), self.im.into())
            }
        }
    )*};
}
narrow!(f32, i16, u16, i32, u32);

/// A record in double precision, for any function that takes one whole. A stream takes its samples as
/// they are, by [`Unfolder::push_into`](crate::Unfolder::push_into).
///
/// ```
/// let wide = |m: i32| (1e6 * (0.9 * f64::from(m)).sin()) as i64;
/// let codes: Vec<i16> = (0..400).map(|m| wide(m) as i16).collect();
/// let found = modlse::unfold(&modlse::widened(&codes), &modlse::Options::new().threshold(32768.0))?;
/// assert_eq!(i64::from(codes[2]) + 65536 * found.integer_counts()[2], wide(2));
/// # Ok::<(), modlse::Error>(())
/// ```
pub fn widened<R: Raw>(samples: &[R]) -> Vec<R::Wide> {
    samples.iter().map(|&sample| sample.widened()).collect()
}
