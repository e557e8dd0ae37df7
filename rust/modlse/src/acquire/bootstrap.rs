//! Starts an unfolding from nothing but a prior spectrum, which gives a block its covariance.

use faer::Mat;

use crate::Sample;
use crate::math::{Covariance, Decorrelation, Predictor, is_missing};

/// A block is dropped if its best filters have a mean squared error, in folds squared a part, near
/// the 1/12 of uniform values.
const UNIFORM_MISFIT: f64 = 0.055;
/// The offset's variance, as a share of the signal's: enough to give every filter a null at 0 Hz.
const OFFSET_SHARE: f64 = 0.1;

/// What decoding needs for one prior. It does not depend on the samples.
#[derive(Debug, Clone)]
pub(crate) struct Bootstrap<T> {
    covariance: Covariance<T>,
    pub block: Decorrelation<T>,
    pub predictor: Predictor<T>,
}

impl<T: Sample> Bootstrap<T> {
    /// The offset is left free.
    pub fn new(covariance: Covariance<T>) -> Option<Self> {
        Self::with_offset(covariance, OFFSET_SHARE)
    }

    /// For samples that have no offset.
    pub fn centred(covariance: Covariance<T>) -> Option<Self> {
        Self::with_offset(covariance, 0.0)
    }

    fn with_offset(covariance: Covariance<T>, share: f64) -> Option<Self> {
        let power = covariance.power();
        let covariance = covariance.with_offset(share * power, 1e-13 * power);
        let lower = covariance.factor(&Vec::from_iter(0..covariance.len()))?;
        let (block, predictor) =
            (Decorrelation::new(lower.as_ref()), Predictor::for_factor(lower.as_ref()));
        Some(Self { covariance, block, predictor })
    }

    pub fn len(&self) -> usize {
        self.covariance.len()
    }

    /// What it took to make, in multiplications.
    pub fn work(&self) -> usize {
        self.block.work
    }

    /// Unfolds one block in place, and fills in what is missing. Returns false, having changed
    /// nothing, if the prior does not fit.
    pub fn unfold_block(&self, block: &mut [T]) -> bool {
        if block.iter().any(|&sample| is_missing(sample)) {
            return self.unfold_with_gaps(block).is_some();
        }
        self.block.round(block, UNIFORM_MISFIT)
    }

    /// The lattice of the samples at some `places` of a block.
    pub fn lattice_at(&self, places: &[usize]) -> Option<Decorrelation<T>> {
        Some(Decorrelation::new(self.covariance.factor(places)?.as_ref()))
    }

    /// The samples that are there have a lattice of their own, which takes as long to reduce.
    fn unfold_with_gaps(&self, block: &mut [T]) -> Option<()> {
        let (places, gaps): (Vec<usize>, Vec<usize>) =
            (0..block.len()).partition(|&m| !is_missing(block[m]));
        let (count, all) = (places.len(), [&places[..], &gaps].concat());
        let lower = (2 * count > block.len()).then(|| self.covariance.factor(&all))??;
        let (known, mut values) =
            (lower.submatrix(0, 0, count, count), Vec::from_iter(places.iter().map(|&m| block[m])));
        Decorrelation::new(known).round(&mut values, UNIFORM_MISFIT).then_some(())?;
        let mut innovations = Mat::from_fn(count, 1, |k, _| values[k]);
        known.solve_lower_triangular_in_place(&mut innovations);
        let expected = lower.submatrix(count, 0, gaps.len(), count) * innovations;
        let filled = values.iter().chain(expected.col_as_slice(0));
        all.iter().zip(filled).for_each(|(&m, &value)| block[m] = value);
        Some(())
    }
}

impl Bootstrap<f64> {
    /// The same plan for either kind of sample.
    pub fn widened<T: Sample>(&self) -> Bootstrap<T> {
        let (block, predictor) = (self.block.widened(), self.predictor.widened());
        Bootstrap { covariance: self.covariance.widened(), block, predictor }
    }
}
