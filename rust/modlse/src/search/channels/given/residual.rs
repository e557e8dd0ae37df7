//! Decodes what a forecast leaves of a row, and carries that verdict over to the row.

use std::ops::Range;

use super::forecast::Forecast;
use super::reference::{REACH, own_predictor};
use crate::converter::{Hypothesis, Intake, Record, Scale, Stretch};
use crate::decode::{Doubt, Doubts, Evidence, Risk, odds_of_a_fold};
use crate::math::{circular_mean, gaussian_nats, is_missing, wrap};
use crate::search::budget::SearchOptions;
use crate::search::develop::settle;
use crate::search::folding::solve_counts;
use crate::search::steps::NARROW;
use crate::verify::Candidate;
use crate::{Result, Sample, repair};

/// The most samples that give the level of a residual, and the fewest that are decoded.
const LEVEL_SAMPLES: usize = 256;
const LEAST_SAMPLES: usize = 16;
/// Odds that are not worth a place among the doubts.
const NEGLIGIBLE: f64 = 1e-9;

/// Unfolded samples in folds, with a verdict that rests on other rows too.
pub(in crate::search::channels) struct Derived<T> {
    pub stretch: Stretch<T>,
    /// How much likelier they are, given those rows, than as uniform noise.
    pub nats: f64,
    pub doubts: Doubts,
    pub global_risk: Risk,
    /// Whether the model was fitted to this very row.
    pub is_fitted: bool,
}

impl<T: Sample> Derived<T> {
    /// Of some `folded` samples, which begin at sample `start` of a row. `None` if they hold no signal.
    pub(super) fn decoded(
        folded: &[T],
        start: usize,
        options: &SearchOptions,
    ) -> Result<Option<Self>> {
        let intake = Intake::new(folded, Some(1.0), true);
        if intake.absent.len() + LEAST_SAMPLES > folded.len() {
            return Ok(None);
        }
        let options =
            SearchOptions { step: Some(1.0), is_calibrated: true, band: None, ..options.clone() };
        // Most residuals never come near a fold, and need no search.
        let as_it_is = (intake.extent.full < NARROW).then(|| {
            settle(
                Hypothesis::no_folds(intake.record(Scale::exact(T::default(), 1.0).calibrated()))
                    .interpolated(),
                usize::MAX,
            )
        });
        let found = match as_it_is.flatten().filter(Candidate::is_reliable) {
            Some(found) => found,
            None => solve_counts(&intake, &options)?.found,
        };
        let local = found.local_doubts().cloned().chain(found.cuts());
        let doubts = Doubts::from_iter(local.map(|doubt| doubt.renumbered(|m| start + m)));
        // No samples are certain, though some are exactly alike.
        let most =
            gaussian_nats(folded.len() * T::PARTS, 0.0, found.record().straightness().variance());
        // The evidence of pieces counts some samples twice, and those between them not at all.
        let is_in_pieces = !found.is_reliable() && found.evidence().lines.is_none();
        let nats = if is_in_pieces { found.signal_score() } else { found.evidence().nats };
        let (nats, centre) = (nats.min(most), found.record().scale().centre);
        let Stretch { samples, glitches, .. } = found.hypothesis().stretch(0..folded.len());
        let stretch = Stretch {
            start,
            samples: samples.into_iter().map(|sample| sample + centre).collect(),
            glitches: glitches.into_iter().map(|m| start + m).collect(),
        };
        let (doubts, global_risk) = (doubts.and(found.diffuse_risk()), found.global_risk());
        Ok(found.has_signal().then_some(Self {
            stretch,
            nats,
            doubts,
            global_risk,
            is_fitted: false,
        }))
    }

    /// Of all the `folded` samples of a row, given a `forecast` of them.
    pub(super) fn given(
        folded: &[T],
        forecast: Forecast<T>,
        options: &SearchOptions,
    ) -> Result<Option<Self>> {
        let Forecast { mut samples, spread, mut odds, risk, misfit, price, .. } = forecast;
        let Some(range) = well_foretold(&spread, misfit) else { return Ok(None) };
        let left = |m: usize, samples: &[T]| wrap(folded[m] - samples[m]);
        let some = range.clone().step_by(range.len().div_ceil(LEVEL_SAMPLES));
        let centre = circular_mean(&Vec::from_iter(
            some.map(|m| left(m, &samples)).filter(|&own| !is_missing(own)),
        ));
        samples.iter_mut().for_each(|sample| *sample += centre);
        let residual = Vec::from_iter(range.clone().map(|m| left(m, &samples)));
        let Some(found) = Self::decoded(&residual, range.start, options)? else { return Ok(None) };
        for m in 0..samples.len() {
            let nearest = m.clamp(range.start, range.end - 1);
            samples[m] += found.stretch.samples[nearest - range.start];
            let error = left(m, &samples);
            if m != nearest && !is_missing(error) {
                let variance = spread[m] + misfit * m.abs_diff(nearest) as f64;
                samples[m] += error;
                odds[m] = odds[m].max(odds_of_a_fold(error, variance));
            }
        }
        Ok(Some(Self {
            stretch: Stretch { start: 0, samples, ..found.stretch },
            nats: found.nats - price,
            doubts: found.doubts.and(Self::doubts_of(&odds)),
            global_risk: found.global_risk.and(risk),
            is_fitted: price > 0.0,
        }))
    }

    /// One for each run of samples whose `odds` are alike.
    pub fn doubts_of(odds: &[f64]) -> Doubts {
        let size = |odds: f64| (odds > NEGLIGIBLE).then(|| odds.min(1.0).log10().floor());
        let mut start = 0;
        let doubt = |run: &[f64]| {
            start += run.len();
            let most = run.iter().copied().fold(0.0, f64::max);
            (most > NEGLIGIBLE).then(|| Doubt::slip(start - run.len()..start, most))
        };
        odds.chunk_by(|a, b| a == b || size(*a) == size(*b)).filter_map(doubt).collect()
    }

    /// A glitch that is also at one of these `places` in other rows is likelier the signal's own.
    pub(super) fn doubting_glitches_at(self, places: &[usize]) -> Self {
        let shared = self.stretch.glitches.iter().filter(|m| places.binary_search(m).is_ok());
        let doubts = Doubts::from_iter(shared.map(|&m| Doubt::slip(m..m + 1, 1.0)));
        Self { doubts: self.doubts.and(doubts), ..self }
    }

    /// For the row of this `record`. If it predicts itself, it weighs ramps and cycles alone too: all of
    /// them if a fitted model could imitate one, and else the one that its witnesses left open, which
    /// would otherwise pass on the word of the luckiest copy. `None` if it finds a likelier unfolding.
    pub fn into_candidate(self, record: Record<'_, T>) -> Option<Candidate<'_, T>> {
        /// In nats a part, what half the noise is worth.
        const NEARLY: f64 = std::f64::consts::LN_2;
        let Self { stretch, nats, doubts, mut global_risk, is_fitted } = self;
        let (parts, floor) = (record.len() * T::PARTS, record.straightness().variance());
        let alone = own_predictor(&stretch.samples).evidence(record.len(), floor);
        let may_imitate = is_fitted && alone > nats - NEARLY * parts as f64;
        let found = Hypothesis::new(record, stretch);
        if alone > 0.0 && (may_imitate || !global_risk.is_negligible()) {
            let (simplest, risk) = repair::simplest(found.clone());
            let has_a_say = may_imitate || risk.likeliest() == global_risk.likeliest();
            (!has_a_say || simplest.counts.digest() == found.counts.digest()).then_some(())?;
            global_risk =
                if has_a_say && risk.odds() > global_risk.odds() { risk } else { global_risk };
        }
        let evidence =
            Evidence { nats, parts, slips: doubts, is_given_rows: true, ..Evidence::default() };
        Some(Candidate::new(found, evidence, global_risk))
    }
}

/// All but the samples at each end whose forecast rests on guesses, and so errs by more than usual.
fn well_foretold(spread: &[f64], misfit: f64) -> Option<Range<usize>> {
    let is_clear = |run: &[f64]| run.iter().all(|&variance| variance <= misfit);
    let runs = || spread.windows(2 * REACH + 1);
    Some(runs().position(is_clear)?..runs().rposition(is_clear)? + 2 * REACH + 1)
}
