//! What was learnt of a circuit, in the caller's units.

use num_complex::Complex64;

use super::model::Model;
use crate::Sample;

/// How a folding circuit departs from the ideal one. For I/Q, the real part of each number is that
/// of I's circuit, and the imaginary part that of Q's.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Circuit<T> {
    /// What a fold takes off as the signal rises, in the samples' units.
    pub step_up: T,
    /// What a fold gives back as it falls. If the two differ, the output creeps.
    pub step_down: T,
    /// The fold counts that have an entry of `level_errors`, rising. Empty if the levels are even.
    pub levels: Vec<i64>,
    /// What the circuit takes off at each of those, beyond its steps. Their mean is not known.
    pub level_errors: Vec<T>,
    /// In seconds, from a fold's leaving the old level to its staying within 1% of a step of the
    /// new one; the longer of I's and Q's. Zero if no fold was seen to take time.
    pub settling_time: f64,
    /// In seconds since the signal crossed a level, the times of `response`. Empty if folds are instant.
    pub response_times: Vec<f64>,
    /// How much of a fold is done at each of those times, from 0 to 1.
    pub response: Vec<T>,
    /// The samples that a fold under way has moved by several times the noise.
    pub in_transit: Vec<usize>,
    /// The samples that lie on a rail of the converter, with the signal beyond it.
    pub clipped: Vec<usize>,
}

/// The sample whose parts are what `of` gives for each of the `parts`.
pub(super) fn joined<T: Sample, P>(parts: &[P], of: impl Fn(&P) -> f64) -> T {
    T::narrow(Complex64::new(of(&parts[0]), parts.get(1).map_or(0.0, &of)))
}

impl<T: Sample> Circuit<T> {
    /// From the `models` of each part, whose folds are of this `unit`, and whose counts are too high
    /// by `shift`. It has no samples yet.
    pub(super) fn new(models: &[Model], unit: f64, shift: T, rate: f64) -> Self {
        /// The share of a step within which a fold has settled, and the points of a response in a sample.
        const SETTLED: f64 = 0.01;
        const POINTS: f64 = 32.0;
        let step =
            |sign: f64| joined(models, |own| unit * (1.0 + own.step_error.0 + sign * own.creep));
        let lowest = models.iter().zip(T::parts(&[shift]).to_vec());
        let lowest =
            Vec::from_iter(lowest.map(|(own, shift)| (own, (own.counts.start() - shift) as i64)));
        let uneven = || lowest.iter().filter(|own| own.0.has_uneven_levels());
        let ends = uneven()
            .map(|own| own.1)
            .min()
            .zip(uneven().map(|own| own.1 + own.0.level_errors.len() as i64).max());
        let levels = ends.map_or(Vec::new(), |(first, end)| (first..end).collect());
        let error = |level: &i64| {
            joined(&lowest, |(own, lowest)| {
                let place = usize::try_from(level - lowest).ok();
                unit * place.and_then(|k| own.level_errors.get(k)).unwrap_or(&0.0)
            })
        };
        let responses = || models.iter().flat_map(|own| &own.transit).map(|own| &own.response);
        let span =
            responses().map(|own| own.span()).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
        let points = span.map_or(0..0, |span| {
            (POINTS * span.start).floor() as i32..(POINTS * span.end) as i32 + 2
        });
        let times = points.map(|point| f64::from(point) / POINTS);
        let done = |time: f64| {
            joined(models, |own| {
                own.transit.as_ref().map_or(f64::from(time >= 0.0), |own| own.response.at(time))
            })
        };
        Self {
            step_up: step(1.0),
            step_down: step(-1.0),
            level_errors: levels.iter().map(error).collect(),
            levels,
            settling_time: responses().map(|own| own.settling_time(SETTLED)).fold(0.0, f64::max)
                / rate,
            response_times: times.clone().map(|time| time / rate).collect(),
            response: times.map(done).collect(),
            in_transit: Vec::new(),
            clipped: Vec::new(),
        }
    }
}
