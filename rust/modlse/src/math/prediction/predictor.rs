//! Linear prediction, of samples that are already unfolded.

use faer::{Mat, MatRef};

use super::super::sample::Sample;
use super::super::simd::{inner, slide, vectorized};
use super::super::statistics::gaussian_nats;

/// The highest order that is fitted: twenty real tones, or forty complex ones.
pub(crate) const MOST_ORDER: usize = 40;
/// Predicts a sample from those before it. Reversed and conjugated, a record has the same one.
#[derive(Debug, Clone, Default)]
pub(crate) struct Predictor<T> {
    /// Conjugated, for the oldest sample first.
    pub(super) taps: Vec<T>,
    pub(super) bias: T,
    /// The expected square of the error in one part, on samples that it was not fitted to.
    pub variance: f64,
    /// In nats, what describing the predictor and its first samples costs.
    pub overhead: f64,
}

impl<T: Sample> Predictor<T> {
    /// The best predictor of a block's last sample, from the Cholesky factor of its covariance.
    pub fn for_factor(lower: MatRef<'_, T>) -> Self {
        let order = lower.nrows() - 1;
        let variance = lower[(order, order)].power() / T::PARTS as f64;
        let taps = solve(lower, order, &mut Mat::new()).to_vec();
        Self { taps, bias: T::default(), variance, overhead: 0.0 }
    }

    /// The one that repeats the last sample, with nothing known of its errors.
    pub fn of_last_sample() -> Self {
        Self { taps: vec![T::of(1.0)], bias: T::default(), variance: f64::INFINITY, overhead: 0.0 }
    }

    pub fn order(&self) -> usize {
        self.taps.len()
    }

    /// The predictor of the record reversed and conjugated.
    pub fn mirrored(&self) -> Self {
        Self { bias: self.bias.conjugate(), ..self.clone() }
    }

    /// The sample that follows `past`.
    #[inline(always)]
    pub fn predict(&self, past: &[T]) -> T {
        inner(&self.taps, &past[past.len() - self.taps.len()..]) + self.bias
    }

    /// The errors of prediction, at every sample from the order on.
    pub fn innovations(&self, samples: &[T]) -> Vec<T> {
        let mut errors = Vec::new();
        self.innovations_into(samples, &mut errors);
        errors
    }

    /// The same, in place of what `errors` held.
    pub fn innovations_into(&self, samples: &[T], errors: &mut Vec<T>) {
        let order = self.order().min(samples.len());
        errors.resize(samples.len() - order, T::default());
        vectorized(
            #[inline(always)]
            || {
                self.predict_each(samples, 1, errors);
                errors.iter_mut().zip(&samples[order..]).for_each(|(slot, &y)| *slot = y - *slot);
            },
        );
    }

    /// Sets `guesses[m]` to the sample that follows the window which starts at `m`.
    #[inline(always)]
    pub fn predict_each(&self, samples: &[T], spacing: usize, guesses: &mut [T]) {
        slide(&self.taps, spacing, samples, guesses);
        guesses.iter_mut().for_each(|guess| *guess += self.bias);
    }

    /// The errors that follow when one sample is too high by 1.
    pub fn response(&self) -> Vec<T> {
        [T::of(1.0)].into_iter().chain(self.weights().map(|weight| -weight)).collect()
    }

    /// What it multiplies each past sample by, newest first.
    pub fn weights(&self) -> impl Iterator<Item = T> {
        self.taps.iter().rev().map(|tap| tap.conjugate())
    }

    /// What it adds to those products.
    pub fn bias(&self) -> T {
        self.bias
    }

    /// In nats, how much likelier `count` samples are under this model than as uniform noise.
    /// No variance is under the `floor`.
    pub fn evidence(&self, count: usize, floor: f64) -> f64 {
        gaussian_nats(count * T::PARTS, self.variance, floor) - self.overhead
    }
}

impl Predictor<f64> {
    pub fn widened<T: Sample>(&self) -> Predictor<T> {
        let taps = self.taps.iter().map(|&tap| T::of(tap)).collect();
        Predictor { taps, bias: T::of(self.bias), variance: self.variance, overhead: self.overhead }
    }
}

/// The taps of this `order`, in the order of the rows of `lower`. The last of those is the target's.
pub(super) fn solve<'a, T: Sample>(
    lower: MatRef<'_, T>,
    order: usize,
    taps: &'a mut Mat<T>,
) -> &'a [T] {
    let target = lower.nrows() - 1;
    taps.truncate(0, 0);
    taps.resize_with(order, 1, |k, _| lower[(target, k)].conjugate());
    lower.submatrix(0, 0, order, order).adjoint().solve_upper_triangular_in_place(&mut *taps);
    taps.col_as_slice(0)
}

/// Reverses and conjugates, which turns looking back into looking ahead.
pub(crate) fn mirror<T: Sample>(samples: &mut [T]) {
    samples.reverse();
    samples.iter_mut().for_each(|sample| *sample = sample.conjugate());
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;

    #[test]
    fn a_tone_on_an_offset_is_predicted_in_both_directions() {
        let mut y: Vec<_> =
            (0..700).map(|m| Complex64::cis(0.7 * m as f64) * 50.0 + Complex64::I).collect();
        let predictor = Predictor::fit(&y[..100], 8);
        for predictor in [predictor.clone(), predictor.mirrored()] {
            for (m, error) in (predictor.order()..).zip(predictor.innovations(&y)) {
                assert!(error.norm() < 1e-6);
                assert!((y[m] - predictor.predict(&y[..m]) - error).norm() < 1e-10);
            }

            mirror(&mut y);
        }
    }
}
