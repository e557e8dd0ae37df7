//! The map between the samples' own units and folds.

use num_complex::Complex64;

use crate::simd::{LANES, largest_part, quantile, vectorized};
use crate::{Error, Result, Sample};

/// The map from samples to folds.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Scale<T> {
    pub centre: T,
    pub step: f64,
    /// The step's relative standard deviation; zero while it is the one given.
    pub doubt: f64,
    /// The step that was given, if any. It stands unless the samples surely show another.
    pub nominal: Option<f64>,
}

impl<T: Sample> Scale<T> {
    /// A centre near zero is taken as zero, where a symmetric ADC has it exactly.
    pub fn new(centre: T, step: f64) -> Self {
        let centre = centre.map_parts(|part| if part.abs() < 0.12 * step { 0.0 } else { part });
        Self::exact(centre, step)
    }

    /// A step that is only a guess, to be measured; `nominal` is the one given.
    pub fn guessed(centre: T, step: f64, nominal: Option<f64>) -> Self {
        Self { doubt: 0.05, nominal, ..Self::new(centre, step) }
    }

    pub fn exact(centre: T, step: f64) -> Self {
        Self { centre, step, doubt: 0.0, nominal: Some(step) }
    }

    #[inline(always)]
    pub fn to_folds(self, sample: T) -> T {
        (sample - self.centre) * self.step.recip()
    }

    pub fn all_to_folds(&self, samples: &[T]) -> Vec<T> {
        samples.iter().map(|&sample| self.to_folds(sample)).collect()
    }
}

/// Where the samples lie.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Extent<T> {
    pub centre: T,
    /// The width, if they are spread evenly, of all but a few glitches.
    pub bulk: f64,
    /// From the least to the greatest.
    pub full: f64,
}

impl<T: Sample> Extent<T> {
    pub fn of(samples: &[T]) -> Self {
        let (mut centre, mut bulk, mut full) = ([0.0; 2], 0.0f64, 0.0f64);
        let ends = vectorized(
            #[inline(always)]
            || ends(samples),
        );
        // Drawn at random, since a stride could beat with a tone.
        let mut random = fastrand::Rng::with_seed(0);
        let drawn = samples.len().min(4096);
        for part in 0..T::PARTS {
            let mut place =
                |m: usize| if drawn < samples.len() { random.usize(..samples.len()) } else { m };
            let mut values: Vec<f64> =
                (0..drawn).map(|m| T::parts(samples)[place(m) * T::PARTS + part]).collect();
            let (low, high) = (quantile(&mut values, 0.02), quantile(&mut values, 0.98));
            centre[part] = low / 2.0 + high / 2.0;
            bulk = bulk.max((high - low) / 0.96);
            full = full.max(ends[part][1] - ends[part][0]);
        }
        Self { centre: T::narrow(Complex64::new(centre[0], centre[1])), bulk, full }
    }

    /// The short period with which the samples repeat, if any. They then take too few values to
    /// fill their range or to show their step.
    pub fn cycle(&self, samples: &[T]) -> Option<usize> {
        let head = &samples[..samples.len().min(512)];
        let repeats_after = |lag: usize| {
            let differs = |(a, b): &(&T, &T)| largest_part(**a - **b) > 0.12 * self.full;
            head.iter().zip(&head[lag..]).filter(differs).nth((head.len() - lag) / 6).is_none()
        };
        let period = (1..=24.min(head.len() / 3)).find(|&period| repeats_after(period))?;
        (period > 1 && repeats_after((head.len() / 2).next_multiple_of(period))).then_some(period)
    }

    pub fn require_folded_by(&self, step: f64) -> Result<()> {
        // Heavy noise added after the fold can double the span.
        if self.bulk > 2.6 * step {
            return Err(Error::NotFolded { span: self.full, threshold: step / 2.0 });
        }
        Ok(())
    }
}

/// The least and the greatest value of each part.
#[inline(always)]
fn ends<T: Sample>(samples: &[T]) -> [[f64; 2]; 2] {
    let (mut least, mut greatest) = ([f64::MAX; LANES], [f64::MIN; LANES]);
    let mut widen = |parts: &[f64]| {
        for ((least, greatest), &part) in least.iter_mut().zip(&mut greatest).zip(parts) {
            *least = if part < *least { part } else { *least };
            *greatest = if part > *greatest { part } else { *greatest };
        }
    };
    let (blocks, rest) = T::parts(samples).as_chunks::<LANES>();
    blocks.iter().for_each(|block| widen(block));
    widen(rest);
    [0, 1].map(|part| {
        let lanes = (part..LANES).step_by(T::PARTS);
        lanes.fold([f64::MAX, f64::MIN], |[low, high], lane| {
            [low.min(least[lane]), high.max(greatest[lane])]
        })
    })
}
