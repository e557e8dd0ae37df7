//! The one score by which any two answers are compared: the log density of the caller's samples,
//! plus the log prior of what was assumed of the converter. It is in nats.

use crate::Sample;
use crate::converter::{Counts, Extent, Hypothesis, Record};
use crate::decode::{Code, FEW_LINES, nats_of, stationary_predictor};
use crate::lines::{Model, find_lines};
use crate::math::{Predictor, is_missing};

/// The most samples on which lines and a stationary predictor are fitted for the score alone.
const SHORT: usize = 8192;
/// In nats, the prior odds against a given threshold being wrong. If none is given, there is as
/// likely to be one as not.
const OVERRULING_PRICE: f64 = 5.0;

/// How likely the samples are with some counts, under each model that is cheap to fit. Every answer
/// gets the same models, however it was found.
#[derive(Debug, Clone)]
pub(crate) struct Likelihood {
    by_mixture: Code,
    /// In nats over uniform noise, the best of the models that are fitted to the whole record.
    by_fits: f64,
}

impl Likelihood {
    pub fn of<T: Sample>(found: &Hypothesis<'_, T>) -> Self {
        let by_mixture = Code::of(found);
        if found.len() > SHORT || found.record.left_out_count() > 0 || !found.is_whole() {
            return Self { by_mixture, by_fits: f64::MIN };
        }
        let (samples, _, by_predictor) = by_predictor(found, &by_mixture);
        let floor = found.record.straightness().variance();
        let by_lines = nats_of::<T>(&Model::steady::<T>(&find_lines(&samples, FEW_LINES)), floor);
        Self { by_mixture, by_fits: by_lines.max(by_predictor) }
    }

    /// With the `nats` of one more model of the whole record.
    pub fn or(self, nats: f64) -> Self {
        Self { by_fits: self.by_fits.max(nats), ..self }
    }

    /// Over uniform noise.
    pub fn nats(&self) -> f64 {
        self.by_mixture.nats().max(self.by_fits)
    }

    /// The nats that are gained if the samples of `found` were folded into a range of this `width`
    /// about zero, by counts that are not known.
    pub fn gain_by_confining<T: Sample>(&self, found: &Hypothesis<'_, T>, width: f64) -> f64 {
        /// The samples of a passage that is either uniform in that range or as the mixture says.
        const PASSAGE: usize = 64;
        let passage = |start: usize| {
            let range = start..found.range().end.min(start + PASSAGE);
            let measured = range.len() - found.record.missing(range.clone()).len();
            self.by_mixture.nats_of(range).max(-((measured * T::PARTS) as f64) * width.ln())
        };
        let by_passages: f64 = found.range().step_by(PASSAGE).map(passage).sum();
        let by_predictor = if found.len() > SHORT || found.record.left_out_count() > 0 {
            f64::MIN
        } else {
            let (samples, predictor, nats) = by_predictor(found, &self.by_mixture);
            nats - log_chance_inside(&samples, &predictor, width)
        };
        by_passages.max(by_predictor) - self.nats()
    }

    /// Its lead in nats over the `other`, at the same step. The `counts` are its own and the other's.
    pub fn lead_over<T: Sample>(&self, other: &Self, counts: [&Counts<T>; 2]) -> f64 {
        let is_local = [self, other].iter().all(|own| own.by_mixture.nats() > own.by_fits);
        match counts[0].partings(counts[1]).filter(|_| is_local) {
            Some(partings) => self.by_mixture.lead_over(&other.by_mixture, &partings),
            None => self.nats() - other.nats(),
        }
    }
}

/// The unfolded samples, a stationary predictor of them, and their nats under it.
fn by_predictor<T: Sample>(found: &Hypothesis<'_, T>, code: &Code) -> (Vec<T>, Predictor<T>, f64) {
    let (samples, floor) = (found.unfolded(found.range()), found.record.straightness().variance());
    let predictor = stationary_predictor(&samples);
    // The predictor says nothing of the samples that it starts from, which hold all of a cycle.
    let first = found.range().start..found.range().start + predictor.order();
    let nats = predictor.evidence(samples.len() - first.len(), floor) + code.nats_of(first);
    (samples, predictor, nats)
}

/// The log chance that the `predictor` gives to all the `samples` staying in a range of this `width`.
/// For their own range it is about -2, unless something has kept them there.
fn log_chance_inside<T: Sample>(samples: &[T], predictor: &Predictor<T>, width: f64) -> f64 {
    /// A sample that is foretold to lie far outside is a glitch, and no sign of a fold.
    const LEAST: f64 = 0.1;
    let (errors, scale) = (predictor.innovations(samples), (2.0 * predictor.variance).sqrt());
    let inside = |(sample, error): (&f64, &f64)| {
        let [low, high] =
            [-0.5, 0.5].map(|side| libm::erf((side * width - (sample - error)) / scale));
        (0.5 * (high - low)).max(LEAST).ln()
    };
    let foretold = T::parts(&samples[samples.len() - errors.len()..]);
    foretold.iter().zip(T::parts(&errors)).map(inside).sum()
}

/// In nats, what a step can gain on so many `parts` by making up for the faults of a model.
pub(crate) fn gain_by_overfitting(parts: usize) -> f64 {
    /// So many nats, and so many for each part.
    const MARGIN: (f64, f64) = (20.0, 0.05);
    MARGIN.0 + MARGIN.1 * parts as f64
}

/// What turns nats over uniform noise into a density in the caller's units.
pub(crate) fn unit_nats<T: Sample>(record: &Record<'_, T>) -> f64 {
    let measured = record.len() - record.missing(0..record.len()).len();
    -((measured * T::PARTS) as f64) * record.scale().step.ln()
}

/// The log prior of the record's step, and the log chance that a converter with that step gives
/// these samples: it keeps them within one step, but for noise that is added after the fold.
pub(crate) fn folding_nats<T: Sample>(record: &Record<'_, T>) -> f64 {
    let scale = record.scale();
    let is_overruled = scale.nominal.is_some_and(|given| given != scale.step);
    let overruling = if is_overruled { OVERRULING_PRICE } else { 0.0 };
    // A measured step could have been anywhere within a factor of about e.
    let naming = if scale.is_measured() { -scale.relative_std.clamp(1e-6, 1.0).ln() } else { 0.0 };
    in_range_nats(record) - overruling - naming
}

/// With the converter's centre and the overshoot of its noise at their likeliest.
fn in_range_nats<T: Sample>(record: &Record<'_, T>) -> f64 {
    /// The samples that are looked at, and the chance of a glitch outside the range.
    const ENOUGH: usize = 2048;
    const OUTSIDE: f64 = 1e-3;
    /// In folds, the standard deviation of the prior of the overshoot.
    const USUAL_OVERSHOOT: f64 = 0.1;
    let (all, stride) =
        (record.measured(0..record.len()).collect::<Vec<T>>(), record.len().div_ceil(ENOUGH));
    let mut random = fastrand::Rng::with_seed(0);
    // A held sample is no new draw, and a stride could beat with a tone.
    let drawn = (0..all.len() / stride).map(|k| k * stride + random.usize(..stride));
    let drawn: Vec<T> = drawn
        .filter(|&m| m == 0 || all[m] != all[m - 1])
        .map(|m| all[m])
        .filter(|&own| !is_missing(own))
        .collect();
    let Extent { centre, middle, .. } = Extent::of(&drawn);
    let nats = |(centre, overshoot): (T, f64)| {
        let chance = |sample: &T| {
            let of_part = |part: &f64| {
                let inside = ((0.5 - part.abs()) / overshoot).clamp(-1.0, 1.0);
                (0.5 + inside * (0.75 - 0.25 * inside * inside)).max(OUTSIDE)
            };
            T::parts(&[*sample - centre]).iter().map(of_part).product::<f64>()
        };
        drawn.chunks(32).map(|chunk| chunk.iter().map(chance).product::<f64>().ln()).sum::<f64>()
    };
    let overshoots = [1e-9, 0.002, 0.005, 0.01, 0.02, 0.04, 0.07, 0.11, 0.16, 0.23, 0.32, 0.45];
    let tries = [centre, middle].into_iter().flat_map(|centre| overshoots.map(|own| (centre, own)));
    let score = |own: (T, f64)| stride as f64 * nats(own) - 0.5 * (own.1 / USUAL_OVERSHOOT).powi(2);
    tries.map(score).fold(f64::MIN, f64::max)
}
