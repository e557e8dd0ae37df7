//! Block prediction: unfolds a steady signal a vector at a time, which is many times faster.
//!
//! Every eighth or sixteenth sample of some tones is again those tones. So each sample of a block
//! follows from the same place in a few earlier blocks, and none waits for its neighbour.

use crate::Sample;
use crate::acquire::{Lock, Run, calm_limit};
use crate::math::{Fitter, Predictor, SLIDE_WIDTH, nearest, peak, vectorized, whole};

/// The most earlier blocks that are used, and in folds squared the most variance of the errors. A
/// few are quick, and do if they leave a wide margin. With more than the last, single steps would be
/// as fast, and past its variance a block would too often be in doubt.
const TRIES: [(usize, f64); 3] = [(6, 0.0005), (12, 0.0005), (20, 0.0015)];

#[derive(Debug, Clone, Default)]
pub(super) struct BlockPredictor<T> {
    predictor: Predictor<T>,
    /// Whether it has been fitted, and the signal has been steady since.
    pub is_ready: bool,
}

impl<T: Sample> BlockPredictor<T> {
    const BLOCK: usize = SLIDE_WIDTH / T::PARTS;

    /// It is then ready, if the samples are steady enough.
    pub fn fit(&mut self, samples: &[T], fitter: &mut Fitter<T>) {
        self.is_ready = TRIES.into_iter().any(|(longest, most)| {
            fitter.fit(&mut self.predictor, samples, longest, Self::BLOCK);
            self.predictor.variance < most
        });
    }

    /// Unfolds whole blocks from `from` on. `None`, with the samples spoilt, if that leaves any
    /// doubt or any is missing. The run's errors are scaled to those of a predictor with the `usual` variance.
    pub fn unfold(&self, samples: &mut [T], from: usize, usual: f64) -> Option<Run> {
        let predictor = self.is_ready.then_some(&self.predictor)?;
        let first = from.checked_sub(predictor.order() * Self::BLOCK)?;
        let count = Some(samples.len() - from).filter(|count| count.is_multiple_of(Self::BLOCK))?;
        let (squares, tops) = vectorized(
            #[inline(always)]
            || {
                let (mut squares, mut tops) = ([0.0; SLIDE_WIDTH], [0.0; SLIDE_WIDTH]);
                for done in (0..count).step_by(Self::BLOCK) {
                    let mut guesses = [0.0; SLIDE_WIDTH];
                    let slots = bytemuck::cast_slice_mut(&mut guesses);
                    predictor.predict_each(&samples[first + done..], Self::BLOCK, slots);
                    let block = &mut T::parts_mut(&mut samples[from + done..])[..SLIDE_WIDTH];
                    for lane in 0..SLIDE_WIDTH {
                        block[lane] += nearest(guesses[lane] - block[lane]);
                        let square = (guesses[lane] - block[lane]).powi(2);
                        squares[lane] += square;
                        tops[lane] = if square > tops[lane] { square } else { tops[lane] };
                    }
                }
                whole((squares, tops))
            },
        );
        let variance = squares.iter().sum::<f64>() / (count * T::PARTS) as f64;
        let lock = Lock::steady(count, variance * usual / predictor.variance);
        let is_calm = variance.is_finite() && peak(&tops).sqrt() < calm_limit(predictor.variance);
        is_calm.then(|| Run { lock, work: 20 * count, worst: 0.0 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::acquire::predict_and_round;
    use crate::math::test_signals::{tones, wrapped};

    #[test]
    fn blocks_agree_with_single_steps_and_stop_at_a_glitch() {
        let truth: Vec<f64> = tones(&[(1.3, 9.0)], 200 + 18 * 16, 0.01);
        let mut one = [&truth[..200], &wrapped(&truth[200..])].concat();
        let (mut fast, mut glitched) = (one.clone(), one.clone());
        let (predictor, mut blocks) =
            (Predictor::fit(&truth[..200], 12), BlockPredictor::default());
        blocks.fit(&truth[..200], &mut Fitter::default());
        predict_and_round(&predictor, &mut one, 200);
        assert!(blocks.unfold(&mut fast, 200, predictor.variance).is_some());
        assert_eq!(one, fast);
        glitched[250] += 0.45;
        assert!(blocks.unfold(&mut glitched, 200, predictor.variance).is_none());
    }
}
