//! Searches for filters again and again, in one record or in rows that share them, and makes priors of them.

use std::rc::Rc;

use fastrand::Rng;

use super::super::bootstrap::Bootstrap;
use super::super::seed::{Seed, StartPicker};
use super::annihilators;
use super::filter::Annihilator;
use super::readings::{OF_A_RECORD, OF_ROWS, Reading, SURE_READINGS};
use super::shapes::Shapes;
use crate::Sample;
use crate::math::{Covariance, Sort, is_missing, largest_part, work};

/// The samples that filters are sought on. More would cost time, and let the signal change.
const WINDOW: usize = 1024;
/// For signals that change, one search in `ROAM_EVERY` takes a short window at random: of this many
/// parts and a filter's length, on a record of at least `LEAST_TO_ROAM` samples.
const ROAM_EVERY: usize = 3;
const ROAM_PARTS: usize = 384;
const LONGEST_FILTER: usize = 64;
const LEAST_TO_ROAM: usize = 640;
/// The most filters that shape a prior.
const POOL: usize = 10;
/// A pool must gain this factor, in the sum of its filters' precisions, to be worth a new prior.
const NOTABLE: f64 = 1.04;
/// The places at which a prior is tried, and how many of its own best filters are.
const STARTS: usize = 24;
const OWN_FILTERS: usize = 16;

/// In parts. A block is otherwise at least half as long again as the filters.
const LONGEST_BLOCK: usize = 112;

/// What the searches for filters have found in one record, or in one set of rows.
#[derive(Default)]
pub(crate) struct Learner<T> {
    searches: usize,
    /// For the usual searches, and for those that roam.
    shapes: [Shapes; 2],
    pool: Vec<Annihilator<T>>,
}

/// One search for filters, and how they are to be read.
struct Lesson<T> {
    /// One row, or several with a gap after each; and the length of a row.
    folded: Vec<T>,
    length: usize,
    /// Whether it keeps apart from the other searches, and teaches them nothing.
    roams: bool,
    /// In samples, the longest filter and the longest block.
    longest: (usize, usize),
    readings: &'static [Reading],
    bootstrap: fn(Covariance<T>) -> Option<Bootstrap<T>>,
}

impl<T: Sample> Learner<T> {
    /// Searches a record once more, and decodes under the priors of those filters and the earlier ones.
    pub(in crate::acquire) fn seeds<'s>(
        &'s mut self,
        picker: &'s mut StartPicker<'_, T>,
    ) -> impl Iterator<Item = Seed<T>> {
        self.searches += 1;
        let count = picker.record.len();
        let roams = count >= LEAST_TO_ROAM && self.searches.is_multiple_of(ROAM_EVERY);
        let length = count.min(if roams { ROAM_PARTS / T::PARTS + LONGEST_FILTER } else { WINDOW });
        let start =
            if roams { picker.random.usize(..=count - length) } else { (count - length) / 2 };
        let start = picker.window(start, length);
        let filter = if roams { LONGEST_FILTER / T::PARTS } else { length / 3 };
        let lesson = Lesson {
            folded: picker.record.measured(start..start + length).collect(),
            length,
            roams,
            longest: (filter, picker.block_size(usize::MAX)),
            readings: &OF_A_RECORD,
            bootstrap: Bootstrap::new,
        };
        self.priors(lesson, &mut picker.random)
            .filter_map(move |prior| picker.best_seed(&prior, start..start + length, STARTS))
    }

    /// Searches once more in rows of this `length`, which are `joined` with a gap after each. One filter
    /// annihilates them all, so every row adds outputs to its lattice. Each may have an offset, unless
    /// they `are_centred`.
    pub fn for_rows(
        &mut self,
        (joined, length): (Vec<T>, usize),
        are_centred: bool,
        random: &mut Rng,
    ) -> impl Iterator<Item = Rc<Bootstrap<T>>> + use<'_, T> {
        /// The outputs, in parts, that are enough for a search. Many rows give them with long filters.
        const OUTPUTS: usize = 400;
        let spare = OUTPUTS.div_ceil(joined.len() / (length + 1) * T::PARTS);
        let filter = (length + 1).saturating_sub(spare).max(2 * length / 3);
        let bootstrap = if are_centred { Bootstrap::centred } else { Bootstrap::new };
        // The rows are others each time.
        self.pool.clear();
        let (longest, readings) = ((filter, length), &OF_ROWS[..]);
        self.priors(
            Lesson { folded: joined, length, roams: false, longest, readings, bootstrap },
            random,
        )
    }

    /// A prior's own best filters may be better than those that gave it, and sharpen the next.
    fn priors(
        &mut self,
        lesson: Lesson<T>,
        random: &mut Rng,
    ) -> impl Iterator<Item = Rc<Bootstrap<T>>> + use<'_, T> {
        let Lesson { folded, length, roams, longest, readings, bootstrap } = lesson;
        let shapes = &mut self.shapes[usize::from(roams)];
        let shape = shapes.next(overshoot(&folded), random).within::<T>(longest.0);
        let mut fresh = annihilators::search(&folded, shape, random);
        let least_block = (3 * shape.span::<T>() / 2).min(LONGEST_BLOCK / T::PARTS);
        let (mut kept, mut own) = ((!roams).then_some(&mut self.pool), Vec::new());
        let (mut readings, mut last) = (readings.iter().enumerate(), None::<Rc<Bootstrap<T>>>);
        std::iter::from_fn(move || {
            let pool = kept.as_deref_mut().unwrap_or(&mut own);
            for (turn, reading) in readings.by_ref() {
                if let Some(last) = last.take() {
                    let filters = last.block.filters.iter().take(OWN_FILTERS);
                    fresh = filters.map(|taps| Annihilator::new(taps, &folded)).collect();
                    work::charge(OWN_FILTERS * last.len() * folded.len() * T::PARTS);
                }
                let must_improve = turn == 0 || turn >= SURE_READINGS && !fresh.is_empty();
                if !admit(pool, std::mem::take(&mut fresh)) && must_improve {
                    return None;
                }
                let size = reading.block.max(least_block).min(longest.1);
                let Some((covariance, noise)) = reading.of(pool, length, size) else { continue };
                if turn == 0 && !roams {
                    shapes.learn(shape, noise);
                }
                last = bootstrap(covariance).map(Rc::new);
                if let Some(prior) = &last {
                    work::charge(prior.work() + 100 * pool.len() * length);
                    return last.clone();
                }
            }
            None
        })
    }
}

/// In folds, how far the samples pass the fold, but for a glitch or two.
fn overshoot<T: Sample>(folded: &[T]) -> f64 {
    const GLITCHES: usize = 2;
    let sizes = folded.iter().filter(|&&own| !is_missing(own)).map(|&own| largest_part(own) - 0.5);
    let mut beyond: Vec<f64> = sizes.filter(|&excess| excess > 0.0).collect();
    beyond.sort_falling(|&own| own);
    beyond.get(GLITCHES).copied().unwrap_or(0.0)
}

/// Keeps the best filters that differ. Returns whether the pool is notably better for it.
fn admit<T: Sample>(pool: &mut Vec<Annihilator<T>>, found: Vec<Annihilator<T>>) -> bool {
    let worth =
        |pool: &[Annihilator<T>]| pool.iter().map(|filter| filter.variance().recip()).sum::<f64>();
    let before = worth(pool);
    for filter in found.into_iter().filter(Annihilator::is_real) {
        if pool.iter().all(|known| (known.concentration - filter.concentration).abs() > 1e-12) {
            pool.push(filter);
        }
    }
    pool.sort_falling(|own| own.concentration);
    pool.truncate(POOL);
    worth(pool) > NOTABLE * before
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::math::test_signals::{same_counts, tones, wrapped};

    #[test]
    fn rows_of_24_samples_give_a_prior_that_unfolds_them() {
        let long: Vec<Complex64> = tones(&[(2.3, 4.0), (-0.9, 3.0)], 240, 0.005);
        let gap = [Complex64::new(f64::NAN, 0.0)];
        let joined: Vec<_> =
            wrapped(&long).chunks(24).flat_map(|row| [row, &gap].concat()).collect();
        let unfolds = |prior: Rc<Bootstrap<Complex64>>| {
            let mut row = wrapped(&long[..24]);
            prior.unfold_block(&mut row) && same_counts(&row, &long[..24])
        };
        assert!(
            Learner::default().for_rows((joined, 24), false, &mut Rng::with_seed(0)).any(unfolds)
        );
    }
}
