//! The density of the next sample, given those before it on one path.

use std::mem::take;
use std::ops::Range;

use pulp::{Arch, Simd, WithSimd};

use super::experts::{Bells, Experts};
use super::flags::Trust;
use super::kalman::Kalman;
use super::predictors::{COUNT, Predictions, Predictors, Shared, lesser};
use crate::Sample;
use crate::converter::FAINT_STD;
use crate::math::{is_missing, largest_part, nearest, work};

/// Two terms make plain unwrapping likely. The first is the weight of an expert whose next sample
/// is about uniform within half a fold of the last. The second is the chance that the signal is of
/// a kind whose differences ever get steep, which is paid as its steepest crosses this range, in folds.
const UNIFORM: f64 = 1e-3;
const STEEP: (f64, Range<f64>) = (0.01, 0.35..0.65);
/// The chance of a glitch at first, the least, and the samples over which it is learnt.
const GLITCH_RATE: (f64, f64) = (1e-3, 1e-4);
const GLITCH_SPAN: f64 = 256.0;
/// What a weight adds to that chance as it falls to where a sample is faint: phase noise has heavy tails.
const NEARLY_FAINT: f64 = 0.3;

#[derive(Debug, Clone)]
pub(crate) struct Mixture<T> {
    predictors: Predictors<T>,
    experts: Experts,
    imputed: Kalman<T>,
    glitch_rate: f64,
    /// In folds, the largest difference of two samples, but within [`STEEP`]'s range.
    steepest: f64,
    trust: Trust,
    /// Whether the next sample is the one that its level was taken from, and so is not predicted.
    is_at_start: bool,
}

/// A [`Mixture`]'s view of the next sample.
#[derive(Debug, Clone, Default)]
pub(crate) struct Forecast<T> {
    predictions: Predictions<T>,
    bells: Bells,
    /// What imputed values and a low weight add to the variance of one part.
    spread: f32,
    /// The heaviest predictor, and the expected power of its error.
    leader: usize,
    pub power: f64,
    /// What a low weight adds to that power.
    excess: f64,
    /// The chance that the sample is a glitch, which has a density of 1.
    pub glitch_chance: f64,
    /// Whether the circuit's fold flag is up, and the sample's value if it has not folded.
    pub flag: Option<(bool, T)>,
}

impl<T: Sample> Forecast<T> {
    /// The heaviest predictor's.
    #[inline(always)]
    pub fn mean(&self) -> T {
        self.predictions.mean(self.leader)
    }

    /// Whether the flag is up, if there is one, and whether the count has changed at this `value`.
    #[inline(always)]
    fn flag_at(&self, value: T) -> Option<(bool, bool)> {
        self.flag.map(|(is_up, unchanged)| (is_up, largest_part(value - unchanged) > 0.5))
    }

    /// The count for `folded` that the most confident predictor gives, of those that give none `tried`.
    #[inline(always)]
    pub fn dissent(&self, folded: T, tried: &[T]) -> Option<T> {
        let mut least = [f32::MAX; COUNT];
        for &count in tried {
            let squares = self.predictions.squared_errors(folded + count);
            for k in 0..COUNT {
                least[k] = lesser(least[k], squares[k]);
            }
        }
        let dissenter = self.bells.highest(&least, 0.25 * T::PARTS as f32)?;
        let count = nearest(self.predictions.mean(dissenter) - folded);
        (!tried.contains(&count)).then_some(count)
    }
}

/// Calls a `method` of a [`Mixture`] with this CPU's best instruction set, and then its `arguments`.
macro_rules! with_simd {
    ($mixture:ident.$method:ident($($argument:ident: $type:ty),*)) => {
        struct Call<'a, T>(&'a mut Mixture<T>, ($($type),*));
        impl<T: Sample> WithSimd for Call<'_, T> {
            type Output = ();

            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) {
                let Self(mixture, ($($argument),*)) = self;
                mixture.$method(simd, $($argument),*);
            }
        }
        Arch::new().dispatch(Call($mixture, ($($argument),*)));
    };
}

impl<T: Sample> Mixture<T> {
    /// Knowing only the first sample, which is its `level`. `floor` is the quantiser's variance.
    pub fn new(level: T, floor: f64) -> Self {
        Self {
            predictors: Predictors::new(level),
            experts: Experts::new(floor),
            imputed: Kalman::default(),
            glitch_rate: GLITCH_RATE.0,
            steepest: STEEP.1.start,
            trust: Trust::new(),
            is_at_start: true,
        }
    }

    /// Unlike a clone, this keeps its own memory.
    pub fn copy_from(&mut self, other: &Self) {
        let Self { predictors, experts, imputed, glitch_rate, steepest, trust, is_at_start } =
            other;
        self.predictors = *predictors;
        self.experts = *experts;
        self.imputed.copy_from(imputed);
        (self.glitch_rate, self.steepest, self.trust) = (*glitch_rate, *steepest, *trust);
        self.is_at_start = *is_at_start;
    }

    /// Keeps what it has learnt of the signal's kind, for another part of it that begins at `level`.
    pub fn start_over(&mut self, level: T, floor: f64) {
        self.predictors.past.fill(level);
        self.experts.forget_variances(floor);
        self.imputed.clear();
        self.is_at_start = true;
    }

    /// Passes over unfolded `samples`, and learns nothing from them.
    pub fn skip(&mut self, samples: &[T]) {
        let latest = samples.iter().rev().take(self.predictors.past.len());
        latest.rev().for_each(|&sample| self.predictors.push(sample));
        self.imputed.clear();
    }

    /// Takes in `samples` that are already unfolded. Any that is missing is imputed. The `first`
    /// has this place among the weights.
    pub fn learn(&mut self, samples: &[T], first: usize, shared: &Shared<T>) {
        work::charge(600 * samples.len() * T::PARTS);
        let mut forecast = Forecast::default();
        for (place, &sample) in (first..).zip(samples) {
            self.forecast(shared, place, &mut forecast);
            match is_missing(sample) {
                true => _ = self.impute(&forecast, false),
                false => self.observe(&forecast, sample, shared),
            }
        }
    }

    /// The batch predictor has changed, and is expected to leave this `variance`.
    pub fn expect_of_batch(&mut self, variance: f64) {
        self.experts.expect_of_batch(variance);
    }

    /// The batch predictor has proved itself on samples that this path has not seen.
    pub fn favour_batch(&mut self) {
        self.experts.favour_batch();
    }

    /// The values near which a sample is worth trying, besides the forecast's.
    pub fn anchors(&self) -> [T; 2] {
        [self.predictors.past[0], self.predictors.baseline]
    }

    /// Whether it has seen enough samples to tell damage from the signal.
    pub fn is_warm(&self) -> bool {
        self.predictors.seen >= 8
    }

    /// Sets the `forecast` for the sample at this `place` among the weights. The noise that its weight
    /// stands for is the least error.
    pub fn forecast(&mut self, shared: &Shared<T>, place: usize, forecast: &mut Forecast<T>) {
        with_simd!(self.forecast_with(shared: &'a Shared<T>, place: usize, forecast: &'a mut Forecast<T>));
    }

    #[inline(always)]
    fn forecast_with<S: Simd>(
        &mut self,
        simd: S,
        shared: &Shared<T>,
        place: usize,
        forecast: &mut Forecast<T>,
    ) {
        /// In folds squared. A wider spread would be no better than uniform noise.
        const WIDEST: f64 = 0.3;
        let least = shared.weights.variance(place);
        forecast.flag = shared
            .weights
            .flag::<T>(place)
            .map(|(is_up, moved)| (is_up, self.predictors.past[0] + moved));
        let predictions = &mut forecast.predictions;
        self.predictors.predict(simd, (shared, self.experts.latest_variances()), predictions);
        let (leader, variance) = self.experts.leader();
        let noise = f64::from(variance * predictions.widening[leader]) * T::PARTS as f64;
        let extra =
            if self.imputed.len() > 0 { self.power_of_imputed(leader, shared) } else { 0.0 };
        let excess = (least * T::PARTS as f64 - noise).max(0.0);
        let spread = ((extra + excess) / T::PARTS as f64).min(WIDEST) as f32;
        forecast.bells = self.experts.bells::<T>(&predictions.widening, spread);
        forecast.glitch_chance =
            self.glitch_rate + NEARLY_FAINT * (least / FAINT_STD.powi(2)).min(1.0).powi(3);
        (forecast.spread, forecast.leader) = (spread, leader);
        (forecast.power, forecast.excess) = (noise + extra, excess);
    }

    #[cold]
    fn power_of_imputed(&mut self, leader: usize, shared: &Shared<T>) -> f64 {
        work::charge(8 * (self.imputed.len() + 8).pow(2) * T::PARTS);
        self.predictors.with_taps(leader, shared, |taps| self.imputed.spread(taps))
    }

    /// The density of a measured sample at `value`, in folds.
    #[inline(always)]
    pub fn density(&self, forecast: &Forecast<T>, value: T) -> f64 {
        /// Few signals keep up a slope that aliases, and a wrong slope looks just so. These are the
        /// samples over which a slope is taken, the one that is too steep, and what it then costs.
        const RUNAWAY: (usize, f64, f64) = (16, 0.45, 0.9);
        let past = &self.predictors.past;
        let difference = largest_part(value - past[0]);
        if self.is_at_start {
            return f64::from(difference <= 0.5);
        }
        let density = f64::from(
            self.experts.density::<T>(&forecast.bells, &forecast.predictions.squared_errors(value)),
        );
        let runs_away = largest_part(value - past[RUNAWAY.0 - 1]) > RUNAWAY.1 * RUNAWAY.0 as f64;
        let density = if runs_away { density * RUNAWAY.2 } else { density };
        let by_flag = forecast
            .flag_at(value)
            .map_or(1.0, |(is_up, has_changed)| self.trust.odds(is_up, has_changed));
        let density = (density + self.uniform(difference)) * by_flag;
        let excess = difference.min(STEEP.1.end) - self.steepest;
        if excess > 0.0 {
            density * STEEP.0.powf(excess / (STEEP.1.end - STEEP.1.start))
        } else {
            density
        }
    }

    /// A bound on the density at every value that is whole folds from this one.
    #[inline(always)]
    pub fn most_density_beside(&self, forecast: &Forecast<T>, value: T) -> f64 {
        if self.is_at_start {
            return 1.0;
        }
        let squares = forecast.predictions.nearest_squares_beside(value);
        let difference = (1.0 - largest_part(value - self.predictors.past[0])).max(0.0);
        f64::from(self.experts.density::<T>(&forecast.bells, &squares)) + self.uniform(difference)
    }

    /// The weighted density of the uniform expert at this `difference`. Its edges are soft.
    #[inline(always)]
    fn uniform(&self, difference: f64) -> f64 {
        if self.steepest.max(difference) < 0.5 {
            UNIFORM * (1.0 - (2.0 * difference).powi(6)).powi(2)
        } else {
            0.0
        }
    }

    /// Takes in a measured sample.
    pub fn observe(&mut self, forecast: &Forecast<T>, value: T, shared: &Shared<T>) {
        with_simd!(self.observe_with(forecast: &'a Forecast<T>, value: T, shared: &'a Shared<T>));
    }

    #[inline(always)]
    fn observe_with<S: Simd>(
        &mut self,
        simd: S,
        forecast: &Forecast<T>,
        value: T,
        shared: &Shared<T>,
    ) {
        let difference = largest_part(value - self.predictors.past[0]);
        // The mixture's density can be zero, and its weights are divided by it.
        let uniform = self.uniform(difference) as f32 + 1e-30;
        self.steepest = self.steepest.max(difference.min(STEEP.1.end));
        if let Some((is_up, has_changed)) = forecast.flag_at(value) {
            self.trust.learn(is_up, has_changed);
        }
        let Self { predictors, experts, imputed, .. } = self;
        let (squares, seen) = (forecast.predictions.squared_errors(value), predictors.seen);

        // The more noise a signal has, the less likely it is to lose all of it at once.
        let stilling =
            ((shared.floor / forecast.power) as f32).sqrt().min(1.0).powi(T::PARTS as i32);
        if !take(&mut self.is_at_start) {
            experts.reweigh::<T>(&forecast.bells, &squares, seen, uniform, stilling);
            experts.learn_variances::<T>(
                &squares,
                (&forecast.predictions.widening, forecast.spread),
                seen,
                shared.floor as f32,
            );
        }
        predictors.learn(
            simd,
            &forecast.predictions,
            value,
            experts.latest_variances(),
            f64::from(forecast.spread),
        );
        let (error, power) = (value - forecast.mean(), forecast.power + forecast.excess);
        if imputed.len() > 0 {
            imputed.observe(error, power, &mut predictors.past);
        }
        // Milder noise than the prediction's own error is not worth a place in the filter.
        if forecast.excess > forecast.power {
            imputed.append(forecast.power, forecast.excess / power);
            predictors.push(value - error * (forecast.excess / power));
        } else {
            predictors.push(value);
        }
        self.glitch_rate += (GLITCH_RATE.1 - self.glitch_rate) / GLITCH_SPAN;
    }

    /// Passes over a sample of no weight, and returns the value imputed for it.
    pub fn impute(&mut self, forecast: &Forecast<T>, is_glitch: bool) -> T {
        /// In folds squared, an error past which a prediction would only run away.
        const HOPELESS: f64 = 100.0;
        let is_hopeless = forecast.power > HOPELESS;
        if is_hopeless || self.imputed.len() == 0 {
            self.imputed.clear();
        }
        self.imputed.impute(forecast.power.min(HOPELESS));
        self.glitch_rate += f64::from(is_glitch) * (1.0 - self.glitch_rate) / GLITCH_SPAN;
        let value = if is_hopeless { self.predictors.baseline } else { forecast.mean() };
        self.predictors.push(value);
        value
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::math::test_signals::{noise, tones};

    /// Shows `look` a model before each sample of a tone whose noise comes and goes.
    fn along_a_signal<T: Sample>(mut look: impl FnMut(&Mixture<T>, &Forecast<T>, T)) {
        let (shared, mut forecast) = (Shared::new(1e-8), Forecast::default());
        let mut model = Mixture::new(T::default(), shared.floor);
        let each = tones::<T>(&[(0.1, 2.0)], 600, 0.003).into_iter().zip(noise::<T>(2, 600, 0.2));
        for (m, (tone, noise)) in each.enumerate() {
            let sample = tone + noise * f64::from(m % 200 > 150);
            model.forecast(&shared, m, &mut forecast);
            look(&model, &forecast, sample);
            model.observe(&forecast, sample, &shared);
        }
    }

    fn check_bound<T: Sample>() {
        let mut tight = 0;
        along_a_signal(|model, forecast, sample: T| {
            for value in [sample, sample + T::of(1.0), sample + T::of(0.4)] {
                let most = model.most_density_beside(forecast, value);
                let counts =
                    (0..25).map(|k| Complex64::new(f64::from(k % 5 - 2), f64::from(k / 5 - 2)));
                for count in counts.map(T::narrow).filter(|&count| count != T::default()) {
                    assert!(model.density(forecast, value + count) <= 1.001 * most);
                }
                tight += usize::from(most < 1e-5 * model.density(forecast, value));
            }
        });
        assert!(tight > 100, "{tight}");
    }

    #[test]
    fn no_other_count_passes_the_bound_which_often_rules_all_out() {
        check_bound::<f64>();
        check_bound::<Complex64>();
    }

    #[test]
    fn plain_instructions_give_the_same_bits() {
        let (shared, mut own) = (Shared::new(1e-8), Forecast::default());
        let mut plain = Mixture::new(Complex64::ZERO, shared.floor);
        along_a_signal(|model, forecast, sample| {
            plain.forecast_with(pulp::Scalar, &shared, 0, &mut own);
            assert_eq!(own.mean(), forecast.mean());
            assert_eq!(plain.density(&own, sample), model.density(forecast, sample));
            plain.observe_with(pulp::Scalar, &own, sample, &shared);
        });
    }
}
