//! Where the samples lie, which is all that is known of the step before they are unfolded.

use num_complex::Complex64;

use crate::math::{LANES, is_missing, quantile, vectorized, whole};
use crate::{Error, Result, Sample};

/// The samples drawn to find the bulk, which they place to a third of a percent.
const DRAWN: usize = 4096;
/// The share of the samples, at each end, that may be glitches.
const TAIL: f64 = 0.02;
/// In steps, the widest bulk of folded samples. Heavy noise added after the fold can double it.
const WIDEST: f64 = 2.6;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Extent<T> {
    /// The middle of the bulk, and that of the full range.
    pub centre: T,
    pub middle: T,
    /// The width, if they are spread evenly, of all but a few glitches.
    pub bulk: f64,
    /// From the least to the greatest.
    pub full: f64,
}

impl<T: Sample> Extent<T> {
    pub fn of(samples: &[T]) -> Self {
        Self::without_tails(samples, TAIL)
    }

    /// With this `share` of the samples at each end taken for glitches.
    pub(super) fn without_tails(samples: &[T], share: f64) -> Self {
        let (mut centre, mut bulk, mut full) = ([0.0; 2], 0.0f64, 0.0f64);
        let ends = vectorized(
            #[inline(always)]
            || ends(samples),
        );
        // Drawn at random, since a stride could beat with a tone.
        let mut random = fastrand::Rng::with_seed(0);
        let mut draw = |m: usize| {
            samples[if DRAWN < samples.len() { random.usize(..samples.len()) } else { m }]
        };
        let drawn: Vec<T> = (0..samples.len().min(DRAWN)).map(&mut draw).collect();
        if drawn.is_empty() || drawn.iter().any(|&sample| is_missing(sample)) {
            let present: Vec<T> = samples.iter().copied().filter(|&own| !is_missing(own)).collect();
            let nothing = [T::default()];
            return Self::without_tails(
                if present.is_empty() { &nothing } else { &present },
                share,
            );
        }
        for part in 0..T::PARTS {
            let mut values: Vec<f64> =
                T::parts(&drawn).iter().skip(part).step_by(T::PARTS).copied().collect();
            let (low, high) = (quantile(&mut values, share), quantile(&mut values, 1.0 - share));
            centre[part] = low / 2.0 + high / 2.0;
            bulk = bulk.max((high - low) / (1.0 - 2.0 * share));
            full = full.max(ends[part][1] - ends[part][0]);
        }
        let [centre, middle] = [centre, ends.map(|[low, high]| low / 2.0 + high / 2.0)]
            .map(|own| T::narrow(Complex64::new(own[0], own[1])));
        Self { centre, middle, bulk, full }
    }

    pub fn is_flat(&self) -> bool {
        self.full < f64::MIN_POSITIVE
    }

    /// The range of the integer type, of 8 bits or more, that the samples fill from end to end.
    pub fn type_range(&self, samples: &[T]) -> Option<f64> {
        /// A signal that wraps comes within this share of the range's ends.
        const FILLED: f64 = 0.9;
        let range = (self.full + 1.0).log2().ceil().exp2();
        let parts = || T::parts(samples).iter().filter(|part| part.is_finite());
        let holds = |low: f64| {
            parts().all(|&part| part.fract() == 0.0 && (low..low + range).contains(&part))
        };
        (range >= 256.0 && self.full > FILLED * range && (holds(-range / 2.0) || holds(0.0)))
            .then_some(range)
    }

    pub fn require_folded_by(&self, step: f64) -> Result<()> {
        if self.bulk > WIDEST * step {
            return Err(Error::NotFolded { span: self.full, threshold: step / 2.0 });
        }
        Ok(())
    }
}

/// The least and the greatest value of each part.
#[inline(always)]
fn ends<T: Sample>(samples: &[T]) -> [[f64; 2]; 2] {
    let (mut least, mut greatest) = ([f64::MAX; LANES], [f64::MIN; LANES]);
    let (blocks, rest) = T::parts(samples).as_chunks::<LANES>();
    let mut last = [f64::NAN; LANES];
    last[..rest.len()].copy_from_slice(rest);
    for blocks in [blocks, &[last]] {
        for block in blocks {
            for lane in 0..LANES {
                let part = block[lane];
                least[lane] = if part < least[lane] { part } else { least[lane] };
                greatest[lane] = if part > greatest[lane] { part } else { greatest[lane] };
            }
        }
    }
    let (least, greatest) = whole((least, greatest));
    [0, 1].map(|part| {
        let lanes = (part..LANES).step_by(T::PARTS);
        lanes.fold([f64::MAX, f64::MIN], |[low, high], lane| {
            [low.min(least[lane]), high.max(greatest[lane])]
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::{tones, wrapped};

    #[test]
    fn the_bulk_is_the_step_in_spite_of_a_wild_sample() {
        let mut samples: Vec<f64> = wrapped(&tones(&[(0.7, 30.0)], 2000, 0.0));
        samples[9] = 50.0;
        let extent = Extent::of(&samples);
        assert!((extent.bulk - 1.0).abs() < 0.02 && extent.full > 50.0);
        assert!(extent.require_folded_by(1.0).is_ok() && extent.require_folded_by(0.3).is_err());
    }
}
