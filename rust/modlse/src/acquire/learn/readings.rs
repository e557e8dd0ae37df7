//! Seeds under a prior that is learnt from the folded samples.

use super::super::bootstrap::Bootstrap;
use super::super::prior::{Nulls, Prior};
use super::super::seed::{Seed, StartPicker};
use super::annihilators;
use super::filter::Annihilator;
use super::shapes::Shapes;
use crate::Sample;
use crate::math::{is_missing, largest_part, work};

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
pub(super) const OWN_FILTERS: usize = 16;

/// One way to make a prior from the pool.
#[derive(Clone, Copy)]
struct Reading {
    /// In samples. A block is also half as long again as the filters, up to `LONGEST_BLOCK`.
    block: usize,
    /// In bins, how wide each tooth is taken to be.
    width: f64,
    nulls: Nulls,
}

const fn reading(block: usize, width: f64, nulls: Nulls) -> Reading {
    Reading { block, width, nulls }
}

/// In parts.
const LONGEST_BLOCK: usize = 112;
/// Cheapest first. After the first `SURE_READINGS`, they go on only while the pool improves.
const READINGS: [Reading; 6] = [
    reading(16, 0.1, Nulls::Inexact),
    reading(40, 0.3, Nulls::None),
    reading(40, 0.02, Nulls::All),
    reading(56, 0.1, Nulls::None),
    reading(48, 0.6, Nulls::Inexact),
    reading(64, 0.1, Nulls::Inexact),
];
const SURE_READINGS: usize = 3;

/// What the searches for filters have found in one record.
#[derive(Default)]
pub(crate) struct Learner<T> {
    searches: usize,
    /// For the searches on the usual window, and for those that roam.
    shapes: [Shapes; 2],
    pool: Vec<Annihilator<T>>,
}

impl<T: Sample> Learner<T> {
    /// Searches for filters once more, and decodes under their prior, and that of the earlier ones.
    /// That prior's own best filters may be better still, and sharpen it in turn.
    pub fn seeds<'s>(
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
        let folded: Vec<T> = picker.record.measured(start..start + length).collect();
        let shapes = &mut self.shapes[usize::from(roams)];
        let longest = if roams { LONGEST_FILTER / T::PARTS } else { length / 3 };
        let shape = shapes.next(overshoot(&folded), &mut picker.random).within::<T>(longest);
        let mut fresh = annihilators::search(&folded, shape, &mut picker.random);
        let least_block = (3 * shape.span::<T>() / 2).min(LONGEST_BLOCK / T::PARTS);
        let (mut kept, mut own) = ((!roams).then_some(&mut self.pool), Vec::new());
        let mut readings = READINGS.into_iter().enumerate();
        let mut last: Option<Bootstrap<T>> = None;
        std::iter::from_fn(move || {
            let pool = kept.as_deref_mut().unwrap_or(&mut own);
            for (turn, Reading { block, width, nulls }) in readings.by_ref() {
                if let Some(last) = last.take() {
                    let filters = last.block.filters.iter().take(OWN_FILTERS);
                    fresh = filters.map(|taps| Annihilator::new(taps, &folded)).collect();
                    work::charge(OWN_FILTERS * last.len() * length * T::PARTS);
                }
                let must_improve = turn == 0 || turn >= SURE_READINGS && !fresh.is_empty();
                if !admit(pool, std::mem::take(&mut fresh)) && must_improve {
                    return None;
                }
                let outputs = pool.iter().map(|filter| (&filter.taps[..], filter.output.clone()));
                let prior = Prior::from_outputs(&outputs.collect::<Vec<_>>());
                if turn == 0 && !roams {
                    shapes.learn(shape, prior.noise::<T>());
                }
                let prior = prior.trusting(nulls);
                let size = picker.block_size(block.max(least_block));
                last = Bootstrap::new(prior.covariance(size, width));
                let Some(bootstrap) = &last else { continue };
                work::charge(bootstrap.work() + 100 * pool.len() * length);
                if let Some(seed) = picker.best_seed(bootstrap, start..start + length, STARTS) {
                    return Some(seed);
                }
            }
            None
        })
    }
}

/// In folds, how far the samples pass the fold, but for a glitch or two.
pub(super) fn overshoot<T: Sample>(folded: &[T]) -> f64 {
    const GLITCHES: usize = 2;
    let sizes = folded.iter().filter(|&&own| !is_missing(own)).map(|&own| largest_part(own) - 0.5);
    let mut beyond: Vec<f64> = sizes.filter(|&excess| excess > 0.0).collect();
    beyond.sort_by(|a, b| b.total_cmp(a));
    beyond.get(GLITCHES).copied().unwrap_or(0.0)
}

/// Keeps the best filters that differ. Returns whether the pool is notably better for it.
pub(super) fn admit<T: Sample>(pool: &mut Vec<Annihilator<T>>, found: Vec<Annihilator<T>>) -> bool {
    let worth =
        |pool: &[Annihilator<T>]| pool.iter().map(|filter| filter.variance().recip()).sum::<f64>();
    let before = worth(pool);
    for filter in found.into_iter().filter(Annihilator::is_real) {
        if pool.iter().all(|known| (known.concentration - filter.concentration).abs() > 1e-12) {
            pool.push(filter);
        }
    }
    pool.sort_by(|a, b| b.concentration.total_cmp(&a.concentration));
    pool.truncate(POOL);
    worth(pool) > NOTABLE * before
}
