//! The linear predictors of one path: fixed ones, one that is fitted in batches, and adaptive ones.

use super::fixed;
use super::rls::{Projection, Rls};
use crate::Sample;
use crate::converter::Weights;
use crate::math::{Predictor, inner, whole};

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
    slow: Rls<T, 16>,
    fast: Rls<T, 4>,
    loud: Rls<T, 8>,
}

/// What the [`Predictors`] make of the next sample.
#[derive(Debug, Clone)]
pub(super) struct Predictions<T> {
    /// By part.
    means: [[f64; COUNT]; 2],
    /// What each one's variance is multiplied by, for the doubt in its taps.
    pub widening: Lanes,
    slow: Projection<T, 16>,
    fast: Projection<T, 4>,
    loud: Projection<T, 8>,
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
            *square = if sum < MOST { sum } else { MOST };
        }
        squares
    }
}

impl<const ORDERS: usize> Filter<ORDERS> {
    /// The variance of the next row, from the `variances` of one part of each predictor's errors.
    #[inline(always)]
    fn row_variance<T: Sample>(&self, variances: &Lanes) -> f64 {
        let best = variances[self.first].min(variances[self.first + ORDERS - 1]);
        (f64::from(best) + self.least_variance) * T::PARTS as f64
    }

    #[inline(always)]
    fn write<T: Sample, const ORDER: usize>(
        &self,
        seen: &Projection<T, ORDER>,
        variances: &Lanes,
        means: &mut [[f64; COUNT]; 2],
        widening: &mut Lanes,
    ) {
        let row = self.row_variance::<T>(variances);
        for (k, order) in (self.first..).zip(self.orders) {
            widening[k] = (1.0 + seen.leverages[order - 1] / row).min(1e8) as f32;
            let mean = seen.means[order - 1].widen();
            means[0][k] += mean.re;
            means[1][k] += mean.im;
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

    /// The latest samples less the baseline, newest first.
    #[inline(always)]
    fn inputs<const LENGTH: usize>(&self) -> [T; LENGTH] {
        let mut inputs = [self.baseline; LENGTH];
        for (input, &sample) in inputs.iter_mut().zip(&self.past) {
            *input = sample - *input;
        }
        inputs
    }

    /// `variances` are those of one part of each predictor's latest errors.
    #[inline(always)]
    pub fn predict(&self, shared: &Shared<T>, variances: &Lanes) -> Predictions<T> {
        let (slow, fast, loud) = (
            self.slow.project(self.inputs()),
            self.fast.project(self.inputs()),
            self.loud.project(self.inputs()),
        );
        // Each part by name: an index into a sample would send it through memory.
        let level = self.baseline.widen();
        let (mut re, mut im) = ([level.re; COUNT], [level.im; COUNT]);
        for (&sample, taps) in self.past.iter().zip(&*fixed::TABLE) {
            let input = (sample - self.baseline).widen();
            for k in 0..fixed::COUNT {
                re[k] += taps[k] * input.re;
                im[k] += if T::PARTS == 2 { taps[k] * input.im } else { 0.0 };
            }
        }
        let (mut means, mut widening) = ([re, im], [1.0; COUNT]);
        whole(&mut means);
        SLOW.write(&slow, variances, &mut means, &mut widening);
        FAST.write(&fast, variances, &mut means, &mut widening);
        LOUD.write(&loud, variances, &mut means, &mut widening);
        let batch = (inner(&shared.taps, &self.past) + shared.bias).widen();
        [means[0][BATCH], means[1][BATCH]] = [batch.re, batch.im];
        Predictions { means, widening, slow, fast, loud }
    }

    /// Gives `read` what predictor `k` multiplies each past sample by, newest first.
    pub fn with_taps<R>(&self, k: usize, shared: &Shared<T>, read: impl FnOnce(&[T]) -> R) -> R {
        match k {
            0..BATCH => read(&fixed::TABLE.each_ref().map(|taps| T::of(taps[k]))),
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
    pub fn learn(
        &mut self,
        predictions: &Predictions<T>,
        value: T,
        variances: &Lanes,
        spread: f64,
    ) {
        let target = value - self.baseline;
        // A filter learns nothing from a row that begins before the first sample.
        if self.seen >= 16 {
            self.slow.learn(
                (self.inputs(), &predictions.slow),
                (target, SLOW.row_variance::<T>(variances) + spread),
                SLOW.forgetting,
            );
        }
        if self.seen >= 4 {
            self.fast.learn(
                (self.inputs(), &predictions.fast),
                (target, FAST.row_variance::<T>(variances) + spread),
                FAST.forgetting,
            );
        }
        if self.seen >= 8 {
            self.loud.learn(
                (self.inputs(), &predictions.loud),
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
