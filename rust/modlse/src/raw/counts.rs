//! Fold counts as integers.

/// Gives a kind of result `integer_counts`, from the `counts` that it has as samples.
macro_rules! integer_counts {
    ($result:ident, |$found:ident| $counts:expr) => {
        impl $result<f64> {
            /// The fold counts, as integers.
            pub fn integer_counts(&self) -> Vec<i64> {
                let $found = self;
                $counts.iter().map(|&count| count as i64).collect()
            }
        }

        impl $result<num_complex::Complex64> {
            /// The fold counts of I and Q, as integers.
            pub fn integer_counts(&self) -> Vec<num_complex::Complex<i64>> {
                let $found = self;
                $counts
                    .iter()
                    .map(|own| num_complex::Complex::new(own.re as i64, own.im as i64))
                    .collect()
            }
        }
    };
}
pub(crate) use integer_counts;
