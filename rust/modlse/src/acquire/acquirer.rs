//! The sources of seeds. Each gives its seeds one by one, so that the search pays only for those
//! that it takes.

use super::bank::Bank;
use super::bootstrap::Bootstrap;
use super::harmonics;
use super::learn::Learner;
use super::prior::Prior;
use super::seed::{Seed, StartPicker};
use super::ties::{self, Tied};
use crate::Sample;
use crate::converter::{Record, Stretch};
use crate::math::{
    Sort, fill_by_prediction, is_missing, largest_part, missing_in, nearest, work, wrap,
};
use std::ops::Range;

/// The samples at the record's start on which a guess or a first prior must hold.
const HEAD: usize = 256;
/// The order of the predictor that tests a guess.
const GUESS_ORDER: usize = 12;
/// In folds, the variance and the largest of the innovations that a guess may leave. A wrong one
/// leaves those of whole folds.
const GUESS_VARIANCE: f64 = 0.025;
const GUESS_PEAK: f64 = 0.42;
/// The samples of a quiet place, the most places that are looked at, and in folds squared the most
/// mean square of its differences.
const QUIET_WINDOW: usize = 24;
const MOST_WINDOWS: usize = 4096;
const QUIET_VARIANCE: f64 = 0.01;
/// Unwrapping is not worth judging if this share of the differences are steep: half as many as in noise.
const MOST_STEEP: f64 = 0.05;
/// The most samples that are unwrapped as one seed.
const LONGEST_UNWRAPPED: usize = 1 << 16;
/// In folds squared, a variance that leaves so wide a margin that no better prior is needed.
const AMPLE_VARIANCE: f64 = 0.012;
/// The seeds taken from a bank, at the start and all over. More mostly repeat the first.
const SEEDS_AT_START: usize = 2;
const SEEDS_ALL_OVER: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Source {
    /// No folds at all or plain unwrapping, if the start is then calm; and the quietest place.
    Guesses,
    /// The spectrum that the signal had a little earlier, if that is known.
    Remembered,
    /// Plain unwrapping of the whole record, and of a few samples at each end.
    Unwrapping,
    /// The first priors under which a `block` of samples at the start unfolds with room to spare.
    PriorsAtStart { block: usize },
    /// The best priors of a `bank`, each tried on a `block` of samples at so many `starts`.
    Priors { bank: Bank, block: usize, starts: usize },
    /// A prior learnt from annihilating filters.
    Annihilators,
    /// A comb of harmonics, if the samples nearly repeat.
    Harmonics,
    /// The sparsest of the rivals that tie, with one tone at their period, or also with `pairs`.
    TiedRivals { pairs: bool },
}

/// What is remembered of one record from try to try.
pub(crate) struct Acquirer<'a, T> {
    picker: StartPicker<'a, T>,
    band: Option<(f64, f64)>,
    remembered: Option<Prior>,
    learner: Learner<T>,
    /// The periods of the ties tried, and whether with pairs of tones.
    ties_tried: Vec<(usize, bool)>,
}

impl<'a, T: Sample> Acquirer<'a, T> {
    /// The signal is known to lie in `band`, if there is one.
    pub fn new(record: Record<'a, T>, band: Option<(f64, f64)>, remembered: Option<Prior>) -> Self {
        Self {
            picker: StartPicker::new(record),
            band,
            remembered,
            learner: Learner::default(),
            ties_tried: Vec::new(),
        }
    }

    /// `tied` is the best unfolding so far, if rivals of some period tie with it.
    pub fn seeds<'s>(
        &'s mut self,
        source: Source,
        tied: Option<Tied<T>>,
    ) -> Box<dyn Iterator<Item = Seed<T>> + 's> {
        match source {
            Source::Guesses => Box::new(self.guesses()),
            Source::Remembered => Box::new(self.as_remembered().into_iter()),
            Source::Unwrapping => Box::new(self.unwrappings()),
            Source::PriorsAtStart { block } => Box::new(self.at_start(block)),
            Source::Priors { bank, block, starts } => Box::new(self.all_over(bank, block, starts)),
            Source::Annihilators => Box::new(self.learner.seeds(&mut self.picker)),
            Source::Harmonics => Box::new(harmonics::seeds(&mut self.picker)),
            Source::TiedRivals { pairs } => {
                let untried = tied.and_then(|tied| {
                    let paired = pairs && self.ties_tried.contains(&(tied.period, false));
                    let is_new = !self.ties_tried.contains(&(tied.period, paired));
                    self.ties_tried.extend(is_new.then_some((tied.period, paired)));
                    is_new.then(|| ties::seeds(tied, paired))
                });
                Box::new(untried.into_iter().flatten())
            }
        }
    }

    fn guesses(&self) -> impl Iterator<Item = Seed<T>> + use<'a, T> {
        let record = self.picker.record.clone();
        let (start, end) = (record.span().start, record.span().end);
        let plain: Vec<T> = record.measured(start..end.min(start + HEAD)).collect();
        let unwrapped = unwrapped(plain.clone());
        let is_same = |(&a, &b): (&T, &T)| is_missing(a) || a == b;
        let guesses = if plain.iter().zip(&unwrapped).all(is_same) {
            vec![plain]
        } else {
            vec![plain, unwrapped]
        };
        let holds = |Seed { stretch, predictor, .. }: &Seed<T>| {
            let is_calm = |&error: &T| largest_part(error) < GUESS_PEAK;
            predictor.variance < GUESS_VARIANCE
                && predictor.innovations(&stretch.samples).iter().all(is_calm)
        };
        let quietest = std::iter::once_with(move || quietest(&record, QUIET_VARIANCE));
        guesses
            .into_iter()
            .map(move |own| guessed(start, own))
            .filter(holds)
            .chain(quietest.flatten())
    }

    fn unwrappings(&self) -> impl Iterator<Item = Seed<T>> + use<'a, T> {
        let (record, span) = (self.picker.record.clone(), self.picker.record.span());
        let few = QUIET_WINDOW.min(span.len()) / 4;
        let whole = span.start..span.end.min(span.start + LONGEST_UNWRAPPED);
        let ends = [span.start..span.start + few, span.end - few..span.end].into_iter();
        let middle = quietest(&record, GUESS_VARIANCE * 2.0);
        let is_hopeful = middle.is_some() && few > 0;
        let ranges = ends
            .filter(move |_| is_hopeful)
            .chain((steep_share(&record, whole.clone()) < MOST_STEEP).then_some(whole));
        let seed = move |range: Range<usize>| {
            guessed(range.start, unwrapped(record.measured(range).collect()))
        };
        middle.into_iter().chain(ranges.map(seed))
    }

    fn as_remembered(&mut self) -> Option<Seed<T>> {
        /// In samples, the block and the stride between tries; in bins, how far the peaks may have moved.
        const BLOCK: usize = 24;
        const STRIDE: usize = 12;
        const WIDTH: f64 = 0.3;
        let prior = self.remembered.take()?;
        let covariance =
            prior.covariance(self.picker.block_size(prior.block.unwrap_or(BLOCK)), WIDTH);
        let (bootstrap, count) = (Bootstrap::new(covariance)?, self.picker.record.len());
        work::charge(bootstrap.work());
        self.picker.best_seed(&bootstrap, 0..count, count.div_ceil(STRIDE))
    }

    fn at_start(&self, block: usize) -> impl Iterator<Item = Seed<T>> {
        let (record, size) = (&self.picker.record, self.picker.block_size(block));
        let is_ample = |seed: &Seed<T>| {
            seed.stretch.end() >= record.len().min(HEAD) && seed.predictor.variance < AMPLE_VARIANCE
        };
        let is_complete = (0..size).all(|m| !record.lacks(m));
        let plans = is_complete.then(|| Bank::Wide.plans(self.band, size)).into_iter().flatten();
        let seeds = plans.filter_map(|plan| Seed::bootstrapped(&plan, record, 0..record.len()));
        seeds.filter(is_ample).take(SEEDS_AT_START)
    }

    fn all_over(
        &mut self,
        bank: Bank,
        block: usize,
        starts: usize,
    ) -> impl Iterator<Item = Seed<T>> + use<T> {
        let (size, everywhere) = (self.picker.block_size(block), 0..self.picker.record.len());
        let plans = bank.plans(self.band, size).take_while(|_| work::is_left());
        let best = |plan: std::rc::Rc<_>| self.picker.best_seed(&plan, everywhere.clone(), starts);
        let mut seeds: Vec<Seed<T>> = plans.filter_map(best).collect();
        seeds.sort_falling(|own| own.score);
        seeds.into_iter().take(SEEDS_ALL_OVER)
    }
}

fn guessed<T: Sample>(start: usize, mut samples: Vec<T>) -> Seed<T> {
    let missing = missing_in(&samples);
    fill_by_prediction(&mut samples, &missing);
    Seed::known(Stretch::new(start, samples), GUESS_ORDER)
}

/// The share of the wrapped differences in `range` that lie in the steepest tenth of their range.
fn steep_share<T: Sample>(record: &Record<'_, T>, range: Range<usize>) -> f64 {
    let pairs = record.measured(range.clone()).zip(record.measured(range.clone()).skip(1));
    pairs.filter(|&(a, b)| crate::math::largest_part(wrap(b - a)) > 0.45).count() as f64
        / (range.len() * T::PARTS) as f64
}

/// The window whose wrapped differences are least, unwrapped, if their mean square is under `most`.
fn quietest<T: Sample>(record: &Record<'_, T>, most: f64) -> Option<Seed<T>> {
    let stride = (record.len() / MOST_WINDOWS).max(QUIET_WINDOW / 2);
    let square = |start: usize| (record.roughness(start..start + QUIET_WINDOW), start);
    let windows = (0..=record.len().checked_sub(QUIET_WINDOW)?).step_by(stride).map(square);
    let (_, start) = windows
        .filter(|own| own.0 < most && record.missing(own.1..own.1 + QUIET_WINDOW).is_empty())
        .min_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(guessed(start, unwrapped(record.measured(start..start + QUIET_WINDOW).collect())))
}

/// With each sample brought nearest to the last one that is not missing.
fn unwrapped<T: Sample>(mut samples: Vec<T>) -> Vec<T> {
    let mut last = samples[0];
    for sample in samples.iter_mut().filter(|sample| !is_missing(**sample)) {
        *sample += nearest(last - *sample);
        last = *sample;
    }
    samples
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::converter::Scale;
    use crate::math::test_signals::{noise, same_counts, tones, wrapped};

    /// Whether the first seed from `source` is right; `None` if there is none.
    fn first_seed(source: Source, truth: &[f64]) -> Option<bool> {
        let given = wrapped(truth);
        let mut acquirer = Acquirer::new(Record::new(&given, Scale::unit()), None, None);
        let stretch = acquirer.seeds(source, None).next()?.stretch;
        Some(same_counts(&stretch.samples, &truth[stretch.range()]))
    }

    #[test]
    fn each_source_reaches_a_faster_tone_than_the_last() {
        let sources = [Source::Guesses, Source::PriorsAtStart { block: 40 }, Source::Annihilators];
        for (reach, omega) in [0.02, 0.4, 2.7].into_iter().enumerate() {
            let truth = tones(&[(omega, 15.0)], 400, 0.005);
            for (rank, source) in sources.into_iter().enumerate() {
                assert_eq!(first_seed(source, &truth) == Some(true), rank >= reach, "{source:?}");
            }
        }
    }

    #[test]
    fn noise_gives_no_seed() {
        for source in [Source::Guesses, Source::PriorsAtStart { block: 40 }, Source::Annihilators] {
            assert_eq!(first_seed(source, &noise(1, 400, 5.0)), None);
        }
    }
}
