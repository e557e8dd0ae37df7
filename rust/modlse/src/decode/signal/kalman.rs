//! A Kalman filter whose state is the errors of the values imputed for samples of low or no weight.

use crate::Sample;

/// What is not known of the samples that the next is predicted from.
#[derive(Debug, Clone, Default)]
pub(super) struct Kalman<T> {
    /// Each imputed value's place in the past, where the newest sample's is 0; falling.
    lags: Vec<usize>,
    /// The covariance of their errors, by rows.
    covariance: Vec<T>,
    /// The covariance of each with the error of the next prediction.
    cross: Vec<T>,
}

impl<T: Sample> Kalman<T> {
    pub fn len(&self) -> usize {
        self.lags.len()
    }

    pub fn clear(&mut self) {
        self.copy_from(&Self::default());
    }

    pub fn copy_from(&mut self, Self { lags, covariance, cross }: &Self) {
        self.lags.clone_from(lags);
        self.covariance.clone_from(covariance);
        self.cross.clone_from(cross);
    }

    /// The power that the imputed values add to the error of a prediction with these `taps`,
    /// newest first. It must be asked before each sample is observed or imputed.
    pub fn spread(&mut self, taps: &[T]) -> f64 {
        let (size, gone) = (self.len(), self.lags.partition_point(|&lag| lag >= taps.len()));
        if gone > 0 {
            let kept = size - gone;
            for row in gone..size {
                self.covariance
                    .copy_within(row * size + gone..(row + 1) * size, (row - gone) * kept);
            }
            self.covariance.truncate(kept * kept);
            self.lags.drain(..gone);
        }
        let taps = || self.lags.iter().map(|&lag| taps[lag]);
        let with_next =
            |row: &[T]| row.iter().zip(taps()).map(|(&p, a)| p * a.conjugate()).sum::<T>();
        self.cross.clear();
        self.cross.extend(self.covariance.chunks(self.lags.len().max(1)).map(with_next));
        self.cross.iter().zip(taps()).map(|(&cross, a)| cross * a).sum::<T>().widen().re.max(0.0)
    }

    /// Corrects the imputed values in `past` by the prediction's `error`, of this expected `power`.
    pub fn observe(&mut self, error: T, power: f64, past: &mut [T]) {
        let rows = self.covariance.chunks_mut(self.cross.len().max(1));
        for ((lag, &cross), row) in self.lags.iter_mut().zip(&self.cross).zip(rows) {
            let gain = cross / power;
            past[*lag] += gain * error;
            row.iter_mut().zip(&self.cross).for_each(|(p, &other)| *p -= gain * other.conjugate());
            *lag += 1;
        }
    }

    /// The prediction, whose error has this expected `power`, is imputed.
    pub fn impute(&mut self, power: f64) {
        self.lags.iter_mut().for_each(|lag| *lag += 1);
        self.append(power, 1.0);
    }

    /// Follows [`Self::observe`] for a sample whose own noise was this `share` of its error. The
    /// prediction, whose error has this expected `power`, makes up that share of its value.
    pub fn append(&mut self, power: f64, share: f64) {
        self.cross.truncate(self.len());
        self.cross.iter_mut().for_each(|cross| *cross = *cross * share);
        let size = self.len();
        self.covariance.resize(size * (size + 1), T::default());
        for (row, &cross) in self.cross.iter().enumerate().rev() {
            self.covariance.copy_within(row * size..(row + 1) * size, row * (size + 1));
            self.covariance[row * (size + 1) + size] = cross;
        }
        self.covariance
            .extend(self.cross.drain(..).map(T::conjugate).chain([T::of(power * share)]));
        self.lags.push(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_random_walk_is_bridged_by_its_textbook_mean_and_variance() {
        let (mut filter, mut past) = (Kalman::default(), [0.0; 3]);
        let taps = [1.0, 0.0, 0.0];
        for gap in 0..2 {
            assert_eq!(filter.spread(&taps), f64::from(gap));
            filter.impute(f64::from(gap) + 1.0);
        }
        let power = filter.spread(&taps) + 1.0;
        filter.observe(6.0, power, &mut past);
        assert_eq!((power, past), (3.0, [4.0, 2.0, 0.0]));
    }

    #[test]
    fn a_random_walk_in_noise_settles_at_its_textbook_variance() {
        let (mut filter, mut past, taps) = (Kalman::default(), [0.0; 3], [1.0, 0.0, 0.0]);
        let mut power = 0.0;
        for _ in 0..30 {
            power = filter.spread(&taps) + 1.0;
            filter.observe(0.0, power + 2.0, &mut past);
            filter.append(power, 2.0 / (power + 2.0));
        }
        // The root of p = 1 + 2p / (p + 2).
        assert!((power - 2.0).abs() < 1e-9);
    }
}
