//! The waveform of an ideal converter, with its glitches and short gaps filled in.

use crate::Sample;
use crate::math::{fill_by_prediction, in_order, missing_in};

/// The most samples in a row that are filled in.
const LONGEST_FILLED: usize = 32;
/// The samples at a time that have one predictor, and those on each side that it also reads.
const BLOCK: usize = 2048;
const SIDE: usize = 256;

/// The `unfolded` samples, with what their neighbours foretell in place of the `glitches` and of those
/// that are no numbers. A run of over 32 stays as it is.
#[doc(hidden)]
pub fn filled<T: Sample>(unfolded: &[T], glitches: &[usize]) -> Vec<T> {
    compiled!(fill, fn(&[T], &[usize]) -> Vec<T>)(unfolded, glitches)
}

fn fill<T: Sample>(unfolded: &[T], glitches: &[usize]) -> Vec<T> {
    let glitches = glitches.iter().copied().filter(|&m| m < unfolded.len());
    let places = in_order(glitches.chain(missing_in(unfolded)));
    let wanted = Vec::from_iter(by_filling(&places).filter(|own| own.1).map(|own| own.0));
    let mut samples = unfolded.to_vec();
    for group in wanted.chunk_by(|a, b| a / BLOCK == b / BLOCK) {
        let first = group[0] / BLOCK * BLOCK;
        let near = first.saturating_sub(SIDE)..unfolded.len().min(first + BLOCK + SIDE);
        let [from, to] = [near.start, near.end].map(|end| places.partition_point(|&m| m < end));
        let mut own = unfolded[near.clone()].to_vec();
        fill_by_prediction(
            &mut own,
            &Vec::from_iter(places[from..to].iter().map(|m| m - near.start)),
        );
        group.iter().for_each(|&m| samples[m] = own[m - near.start]);
    }
    samples
}

/// Each of the `places`, which are in order, and whether its run is short enough to be filled in.
pub(crate) fn by_filling(places: &[usize]) -> impl Iterator<Item = (usize, bool)> {
    let runs = places.chunk_by(|a, b| b - a == 1);
    runs.flat_map(|run| run.iter().map(|&m| (m, run.len() <= LONGEST_FILLED)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::tones;

    #[test]
    fn glitches_and_short_gaps_are_filled_in_and_a_long_gap_stays() {
        let truth: Vec<f64> = tones(&[(0.9, 5.0)], 5000, 0.01);
        let mut samples = truth.clone();
        samples[2040..2060].fill(f64::NAN);
        samples[3000..3100].fill(f64::NAN);
        samples[4999] += 1.0;
        let mended = filled(&samples, &[4999]);
        let is_right = |m: usize| (mended[m] - truth[m]).abs() < 0.05;
        assert!((0..5000).all(|m| is_right(m) != (3000..3100).contains(&m)));
    }
}
