//! The linear predictors of one path: fixed ones, one that is fitted in batches, and adaptive ones.

use pulp::Simd;

use super::fixed;
use super::rls::{Projection, Rls};
use crate::Sample;
use crate::converter::Weights;
use crate::math::{LANES, Planes, Predictor, Vector, inner, whole};

pub(super) const COUNT: usize = 32;
/// The samples that a path remembers, which is as many as any seed's predictor reads.
const PAST: usize = 112;
/// The samples over which the baseline is averaged.
const BASELINE_SPAN: usize = 1024;

/// An adaptive filter, of whose orders some are predictors.
struct Filter<const ORDERS: usize> {
    /// The place of the first among all the predictors.
    first: usize,
    orders: [usize; ORDERS],
    forgetting: f64,
    /// In folds squared, the least variance that a row is taken to have. Samples far quieter than
    /// its square root teach the filter little.
    least_variance: f64,
}

/// The place of the predictor that is fitted in batches, and shared by all paths.
pub(super) const BATCH: usize = fixed::COUNT;
/// For steady tones, for a tone that moves, and for the loud part of a signal that bursts.
const SLOW: Filter<3> =
    Filter { first: BATCH + 1, orders: [4, 8, 16], forgetting: 0.992, least_variance: 1e-4 };
const FAST: Filter<2> =
    Filter { first: BATCH + 4, orders: [2, 4], forgetting: 0.92, least_variance: 1e-5 };
const LOUD: Filter<2> =
    Filter { first: BATCH + 6, orders: [4, 8], forgetting: 0.999, least_variance: 0.03 };

/// One value for each predictor. Single precision is ample for a density.
pub(super) type Lanes = [f32; COUNT];

/// What all paths have in common.
#[derive(Debug, Clone)]
pub(crate) struct Shared<T> {
    /// The taps of the batch predictor, newest first and conjugated; and its bias.
    taps: Vec<T>,
    bias: T,
    /// In folds squared, the least variance of one part: the quantiser's.
    pub floor: f64,
    /// By the tracker's places.
    pub weights: Weights,
}

impl<T: Sample> Shared<T> {
    pub fn new(floor: f64) -> Self {
        Self { taps: Vec::new(), bias: T::default(), floor, weights: Weights::default() }
    }

    pub fn use_batch(&mut self, predictor: &Predictor<T>) {
        self.taps.clear();
        self.taps.reserve(PAST);
        self.taps.extend(predictor.weights().take(PAST).map(T::conjugate));
        self.bias = predictor.bias();
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Predictors<T> {
    /// Newest first.
    pub past: [T; PAST],
    /// The running mean, about which the predictors work.
    pub baseline: T,
    /// How many samples of any weight they have learnt from.
    pub seen: usize,
    slow: Rls<T, 16, 2>,
    fast: Rls<T, 4, 1>,
    loud: Rls<T, 8, 1>,
}

/// What the [`Predictors`] make of the next sample.
#[derive(Debug, Clone, Default)]
pub(super) struct Predictions<T> {
    /// By part.
    means: [[f64; COUNT]; 2],
    /// What each one's variance is multiplied by, for the doubt in its taps.
    pub widening: Lanes,
    slow: Projection<T, 2>,
    fast: Projection<T, 1>,
    loud: Projection<T, 1>,
}

impl<T: Sample> Predictions<T> {
    #[inline(always)]
    pub fn mean(&self, k: usize) -> T {
        T::narrow(num_complex::Complex64::new(self.means[0][k], self.means[1][k]))
    }

    #[inline(always)]
    pub fn squared_errors(&self, value: T) -> Lanes {
        /// A limit that keeps the products of squares in single precision.
        const MOST: f32 = 1e10;
        let (mut squares, value) = ([0.0; COUNT], value.widen());
        for (k, square) in squares.iter_mut().enumerate() {
            let [re, im] =
                [(value.re - self.means[0][k]) as f32, (value.im - self.means[1][k]) as f32];
            let sum = if T::PARTS == 1 { re * re } else { re * re + im * im };
            *square = lesser(sum, MOST);
        }
        squares
    }

    /// The least squared error of each at any value that is whole folds from this one.
    #[inline(always)]
    pub fn nearest_squares_beside(&self, value: T) -> Lanes {
        let (mut squares, value) = ([0.0; COUNT], value.widen());
        for (k, square) in squares.iter_mut().enumerate() {
            let [re, im] =
                [(value.re - self.means[0][k]) as f32, (value.im - self.means[1][k]) as f32];
            let worst = if T::PARTS == 1 { re.abs() } else { greater(re.abs(), im.abs()) };
            *square = greater(1.0 - worst, 0.0).powi(2);
        }
        squares
    }
}

/// Unlike `f32::max` and `f32::min`, these are one instruction each.
#[inline(always)]
pub(super) fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[inline(always)]
pub(super) fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

impl<const ORDERS: usize> Filter<ORDERS> {
    /// The variance of the next row, from the `variances` of one part of each predictor's errors.
    #[inline(always)]
    fn row_variance<T: Sample>(&self, variances: &Lanes) -> f64 {
        let best = variances[self.first].min(variances[self.first + ORDERS - 1]);
        (f64::from(best) + self.least_variance) * T::PARTS as f64
    }

    #[inline(always)]
    fn write<T: Sample, const GROUPS: usize>(
        &self,
        seen: &Projection<T, GROUPS>,
        (baseline, variances): (T, &Lanes),
        means: &mut [[f64; COUNT]; 2],
        widening: &mut Lanes,
    ) {
        let row = self.row_variance::<T>(variances);
        for (k, order) in (self.first..).zip(self.orders) {
            let (mean, leverage) = seen.of_order(order);
            let mean = (baseline + mean).widen();
            widening[k] = (1.0 + leverage / row).min(1e8) as f32;
            [means[0][k], means[1][k]] = [mean.re, mean.im];
        }
    }
}

impl<T: Sample> Predictors<T> {
    /// Knowing only that the signal lies about `level`.
    pub fn new(level: T) -> Self {
        Self {
            past: [level; PAST],
            baseline: level,
            seen: 0,
            slow: Rls::new(),
            fast: Rls::new(),
            loud: Rls::new(),
        }
    }

    /// Sets the `predictions`. `variances` are those of one part of each predictor's latest errors.
    #[inline(always)]
    pub fn predict<S: Simd>(
        &self,
        simd: S,
        (shared, variances): (&Shared<T>, &Lanes),
        predictions: &mut Predictions<T>,
    ) {
        let (Predictions { means, widening, slow, fast, loud }, level) =
            (predictions, Vector::splat(simd, self.baseline));
        let mut inputs = [Planes::default(); fixed::TAPS / LANES];
        for (group, past) in inputs.iter_mut().zip(self.past.as_chunks::<LANES>().0) {
            *group = (Vector::new(simd, Planes::from_fn(|lane| past[lane])) - level).planes();
        }
        self.slow.project(simd, [inputs[0], inputs[1]], slow);
        let mut few = inputs[0];
        (FAST.orders[1]..LANES).for_each(|lane| few.set(lane, T::default()));
        self.fast.project(simd, [few], fast);
        self.loud.project(simd, [inputs[0]], loud);
        let mut sums = [level; fixed::COUNT / LANES];
        for (inputs, table) in whole(&inputs).iter().zip(fixed::TABLE.as_chunks::<LANES>().0) {
            for (lane, taps) in table.iter().enumerate() {
                let input = Vector::splat(simd, inputs.at(lane));
                for (sum, &taps) in sums.iter_mut().zip(taps) {
                    *sum = *sum + input.scaled(Vector::new(simd, taps));
                }
            }
        }
        for (group, sum) in sums.into_iter().enumerate() {
            for (means, part) in means.iter_mut().zip(sum.parts).take(T::PARTS) {
                means.as_chunks_mut().0[group] = part;
            }
        }
        *widening = [1.0; COUNT];
        SLOW.write(slow, (self.baseline, variances), means, widening);
        FAST.write(fast, (self.baseline, variances), means, widening);
        LOUD.write(loud, (self.baseline, variances), means, widening);
        let batch = (inner(&shared.taps, &self.past) + shared.bias).widen();
        [means[0][BATCH], means[1][BATCH]] = [batch.re, batch.im];
    }

    /// Gives `read` what predictor `k` multiplies each past sample by, newest first.
    pub fn with_taps<R>(&self, k: usize, shared: &Shared<T>, read: impl FnOnce(&[T]) -> R) -> R {
        match k {
            0..BATCH => {
                read(&fixed::TABLE.each_ref().map(|taps| T::of(taps[k / LANES].at(k % LANES))))
            }
            BATCH => {
                let mut taps = [T::default(); PAST];
                taps.iter_mut().zip(&shared.taps).for_each(|(tap, own)| *tap = own.conjugate());
                read(&taps[..shared.taps.len()])
            }
            _ if k < FAST.first => self.slow.with_taps(SLOW.orders[k - SLOW.first], read),
            _ if k < LOUD.first => self.fast.with_taps(FAST.orders[k - FAST.first], read),
            _ => self.loud.with_taps(LOUD.orders[k - LOUD.first], read),
        }
    }

    /// Adapts to the sample of these `predictions`. Imputed values add `spread` to each variance.
    #[inline(always)]
    pub fn learn<S: Simd>(
        &mut self,
        simd: S,
        predictions: &Predictions<T>,
        value: T,
        variances: &Lanes,
        spread: f64,
    ) {
        let target = value - self.baseline;
        // A filter learns nothing from a row that begins before the first sample.
        if self.seen >= 16 {
            self.slow.learn(
                simd,
                &predictions.slow,
                (target, SLOW.row_variance::<T>(variances) + spread),
                SLOW.forgetting,
            );
        }
        if self.seen >= 4 {
            self.fast.learn(
                simd,
                &predictions.fast,
                (target, FAST.row_variance::<T>(variances) + spread),
                FAST.forgetting,
            );
        }
        if self.seen >= 8 {
            self.loud.learn(
                simd,
                &predictions.loud,
                (target, LOUD.row_variance::<T>(variances) + spread),
                LOUD.forgetting,
            );
        }
        self.seen += 1;
        self.baseline += target / self.seen.min(BASELINE_SPAN) as f64;
    }

    #[inline(always)]
    pub fn push(&mut self, value: T) {
        self.past.copy_within(..PAST - 1, 1);
        self.past[0] = value;
    }
}
