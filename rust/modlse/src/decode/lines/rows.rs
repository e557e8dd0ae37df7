//! Unfolds one row of several with what the others have shown.

use super::rounding::{Rounded, carry_lines};
use crate::Sample;
use crate::acquire::{Bootstrap, predict_and_round};
use crate::converter::{Record, Stretch};
use crate::lines::SharedLines;

/// The whole row, if a block at its start fits the prior and lock then holds to its end.
pub(crate) fn follow_prior<T: Sample>(
    record: &Record<'_, T>,
    prior: &Bootstrap<T>,
) -> Option<Stretch<T>> {
    predicted_on(record, block_at(record, prior, 0)?, prior).ok()
}

/// The whole row, from a block at `start`. The `prior` is that of the `lines`.
pub(crate) fn follow_shared_lines<T: Sample>(
    record: &Record<'_, T>,
    (lines, prior): (&SharedLines, &Bootstrap<T>),
    start: usize,
) -> Option<Rounded<T>> {
    // Prediction is quicker, but a glitch or heavy noise misleads it.
    let known =
        predicted_on(record, block_at(record, prior, start)?, prior).unwrap_or_else(|block| block);
    carry_lines(record, &known, |samples| lines.rough_model(samples))
}

fn block_at<T: Sample>(
    record: &Record<'_, T>,
    prior: &Bootstrap<T>,
    start: usize,
) -> Option<Stretch<T>> {
    let mut samples: Vec<T> = record.measured(start..start + prior.len()).collect();
    prior.unfold_block(&mut samples).then(|| Stretch::new(start, samples))
}

/// The whole row, or else the `block` back.
fn predicted_on<T: Sample>(
    record: &Record<'_, T>,
    mut block: Stretch<T>,
    prior: &Bootstrap<T>,
) -> Result<Stretch<T>, Stretch<T>> {
    /// In folds. After an error this large, the next may have been a whole fold.
    const WORST: f64 = 0.42;
    if block.start > 0 {
        return Err(block);
    }
    block.samples.extend(record.measured(prior.len()..record.len()));
    let run = predict_and_round(&prior.predictor, &mut block.samples, prior.len());
    if run.lock.is_lost() || run.worst > WORST {
        block.samples.truncate(prior.len());
        return Err(block);
    }
    Ok(block)
}
