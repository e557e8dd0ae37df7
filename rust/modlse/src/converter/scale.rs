//! The map between the samples' own units and folds.

use crate::Sample;

/// In steps. A centre this near zero is taken as zero, where a symmetric ADC has it exactly.
const NEAR_ZERO: f64 = 0.12;
/// How far off, as a share of itself, a step is that comes from the samples' range alone.
const GUESS_STD: f64 = 0.05;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Scale<T> {
    pub centre: T,
    pub step: f64,
    /// The step's standard deviation, as a share of it; zero while it is the one given.
    pub relative_std: f64,
    /// The step that was given, if any. It stands unless the samples surely show another.
    pub nominal: Option<f64>,
    /// Whether the step is exact, and so is never measured.
    pub is_calibrated: bool,
}

impl<T: Sample> Scale<T> {
    /// For a `step` that was given, and samples about `centre`.
    pub fn new(centre: T, step: f64) -> Self {
        let snap = |part: f64| if part.abs() < NEAR_ZERO * step { 0.0 } else { part };
        Self::exact(centre.map_parts(snap), step)
    }

    /// A step that is only a guess, to be measured; `nominal` is the one given.
    pub fn guessed(centre: T, step: f64, nominal: Option<f64>) -> Self {
        Self { relative_std: GUESS_STD, nominal, ..Self::new(centre, step) }
    }

    pub fn exact(centre: T, step: f64) -> Self {
        Self { centre, step, relative_std: 0.0, nominal: Some(step), is_calibrated: false }
    }

    #[cfg(test)]
    pub fn unit() -> Self {
        Self::exact(T::default(), 1.0)
    }

    pub fn with_step(self, step: f64, relative_std: f64) -> Self {
        Self { step, relative_std, ..self }
    }

    /// With the step taken as exact from now on.
    pub fn calibrated(self) -> Self {
        Self { is_calibrated: true, ..Self::exact(self.centre, self.step) }
    }

    /// Whether the step comes from the samples.
    pub fn is_measured(&self) -> bool {
        self.relative_std > 0.0
    }

    #[inline(always)]
    pub fn to_folds(self, sample: T) -> T {
        (sample - self.centre) * self.step.recip()
    }

    pub fn all_to_folds(&self, samples: &[T]) -> Vec<T> {
        samples.iter().map(|&sample| self.to_folds(sample)).collect()
    }
}
