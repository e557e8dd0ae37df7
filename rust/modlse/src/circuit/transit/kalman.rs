//! A Kalman filter for a smooth signal: its level and first three derivatives, in folds and samples.

const ORDER: usize = 4;
pub(super) type Vector = [f64; ORDER];

#[derive(Debug, Clone, Copy)]
pub(super) struct Kalman {
    pub mean: Vector,
    covariance: [Vector; ORDER],
}

/// What gives the signal so many samples later from the state.
pub(super) fn later(time: f64) -> Vector {
    [1.0, time, time * time / 2.0, time * time * time / 6.0]
}

pub(super) fn dot(a: &Vector, b: &Vector) -> f64 {
    (0..ORDER).map(|k| a[k] * b[k]).sum()
}

impl Kalman {
    /// Knowing only that the signal is near this `level`, and that its fourth derivative is about `drive`.
    pub fn new(level: f64, drive: f64) -> Self {
        /// In folds, the size of a usual tone; and the most that is expected of any entry of the state.
        const SIZES: (f64, f64) = (3.0, 0.25);
        let omega = (drive / SIZES.0).powf(0.25);
        let variance = |k: usize| (SIZES.0 * omega.powi(k as i32)).min(SIZES.1).powi(2);
        let covariance =
            std::array::from_fn(|i| std::array::from_fn(|j| f64::from(i == j) * variance(i)));
        Self { mean: [level, 0.0, 0.0, 0.0], covariance }
    }

    /// A sample later, with a white fourth derivative of this standard deviation.
    pub fn advanced(&self, drive: f64) -> Self {
        const KICK: Vector = [1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0];
        let step = |[y, slope, bend, jerk]: Vector| {
            [y + slope + bend / 2.0 + jerk / 6.0, slope + bend + jerk / 2.0, bend + jerk, jerk]
        };
        let half = self.covariance.map(step);
        let row = |i: usize| {
            let moved = step(half.map(|row| row[i]));
            std::array::from_fn(|j| moved[j] + drive * drive * KICK[i] * KICK[j])
        };
        Self { mean: step(self.mean), covariance: std::array::from_fn(row) }
    }

    /// The same state, for going back in time.
    pub fn reversed(&self) -> Self {
        let sign = |k: usize| [1.0, -1.0][k % 2];
        let row = |i: usize| std::array::from_fn(|j| sign(i + j) * self.covariance[i][j]);
        Self {
            mean: std::array::from_fn(|k| sign(k) * self.mean[k]),
            covariance: std::array::from_fn(row),
        }
    }

    /// That of the product of the state with these `weights`.
    pub fn variance(&self, weights: &Vector) -> f64 {
        dot(weights, &self.covariance.map(|row| dot(&row, weights))).max(0.0)
    }

    /// After a measurement of that product, in this `noise`, that was off by this `error`.
    pub fn updated(&self, weights: &Vector, error: f64, noise: f64) -> Self {
        let with = self.covariance.map(|row| dot(&row, weights));
        let variance = dot(weights, &with).max(0.0) + noise;
        let gain = with.map(|own| own / variance);
        let row = |i: usize| std::array::from_fn(|j| self.covariance[i][j] - gain[i] * with[j]);
        Self {
            mean: std::array::from_fn(|k| self.mean[k] + gain[k] * error),
            covariance: std::array::from_fn(row),
        }
    }

    /// Whether the `other` has the same level and slope, to within this one's error.
    pub fn is_like(&self, other: &Self) -> bool {
        (0..2).all(|k| (self.mean[k] - other.mean[k]).powi(2) < 0.25 * self.covariance[k][k])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cubic_is_learnt_and_followed_both_ways() {
        let cubic = |time: f64| 0.1 * time - 0.004 * time * time + 1e-4 * time.powi(3);
        let mut filter = Kalman::new(0.0, 1e-3);
        for time in (1..=30).map(f64::from) {
            let next = filter.advanced(0.0);
            filter = next.updated(&later(0.0), cubic(time) - next.mean[0], 1e-10);
        }
        assert!((dot(&later(2.5), &filter.mean) - cubic(32.5)).abs() < 1e-6);
        assert!((filter.reversed().advanced(0.0).mean[0] - cubic(29.0)).abs() < 1e-6);
    }
}
