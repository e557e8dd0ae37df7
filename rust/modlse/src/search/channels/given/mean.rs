//! Finds a start among rows that resemble their neighbours, though none unfolds alone.
//!
//! A copy predicts as well whatever the counts are, so it chains the rows together up to one unknown
//! sequence of folds. Their mean has that too, but little of what moves, and may be easy to unfold.

use super::super::bundle::{Bundle, Tally};
use super::forecast::{Filter, Witnesses};
use super::growth::EFFORT;
use super::reference::Reference;
use super::residual::Derived;
use crate::converter::{Hypothesis, Record, Stretch};
use crate::decode::Risk;
use crate::math::{add_multiple, nearest, work, wrap};
use crate::search::budget::SearchOptions;
use crate::{Result, Sample};

/// Rows that follow one another, with the first as it was folded.
struct Chain<T> {
    rows: usize,
    sum: Vec<T>,
    /// The summed odds of the rivals of all its links.
    risk: Risk,
}

/// Gives counts to the first row of each chain, with this `share` of the effort.
pub(in crate::search::channels) fn by_mean<T: Sample>(
    bundle: &mut Bundle<'_, T>,
    share: f64,
) -> Result<()> {
    let (options, mut tally, mut first) = (bundle.search_options(), Tally::default(), 0);
    while first + 1 < bundle.rows.len() && !tally.is_hopeless() && work::is_left() {
        let lost =
            bundle.rows[first..].iter().take_while(|row| row.has_hope() && row.seams().is_none());
        let mut records = lost.map_while(|row| row.record());
        let Some(record) = records.next().filter(|own| own.missing(0..own.len()).is_empty()) else {
            first += 1;
            continue;
        };
        let chain = Chain::of(&record, records, &options.with_effort(share * EFFORT))?;
        tally.count(chain.rows > 1);
        let effort = share * chain.rows as f64 / bundle.rows.len() as f64;
        let found = chain.first_row(&record, &options.with_effort(effort))?;
        if let Some(found) = found.and_then(|own| own.into_candidate(record)) {
            bundle.rows[first].offer_counts(found);
        }
        // A row is no easier than the mean, which has had the whole effort.
        for row in bundle.rows[first..][..chain.rows].iter_mut().filter(|_| chain.rows > 1) {
            row.is_exhausted |= share > 0.0 && row.best.is_some() && row.has_known_step();
        }
        first += chain.rows;
    }
    Ok(())
}

impl<T: Sample> Chain<T> {
    /// From the `first` record on through the `others`, as far as each follows from the last.
    fn of<'a>(
        first: &Record<'a, T>,
        others: impl Iterator<Item = Record<'a, T>>,
        options: &SearchOptions,
    ) -> Result<Self> {
        let (mut last, step) = (Hypothesis::no_folds(first.clone()), first.scale().step);
        let mut chain = Self { rows: 1, sum: last.unfolded(last.range()), risk: Risk::default() };
        for record in others.take_while(|own| own.scale().step == step && work::is_left()) {
            let reference = Reference::as_it_is(&last, step);
            let witnesses = Witnesses { rows: vec![&reference], shifted: Vec::new(), gain: 1.0 };
            let folded = Vec::from_iter(record.measured(0..record.len()));
            let Some(forecast) = witnesses.forecast(&folded, Filter::Copy) else { break };
            let risk = |link: &Derived<T>| link.doubts.risk().and(link.global_risk);
            let link = Derived::given(&folded, forecast, options)?;
            let Some(link) = link.filter(|link| risk(link).doubt().is_none()) else { break };
            (chain.rows, chain.risk) = (chain.rows + 1, chain.risk.and(risk(&link)));
            add_multiple(&mut chain.sum, T::of(1.0), &link.stretch.samples);
            last = Hypothesis::new(record, link.stretch);
        }
        Ok(chain)
    }

    /// The `first` record, with the counts that unfold the mean.
    fn first_row(
        &self,
        first: &Record<'_, T>,
        options: &SearchOptions,
    ) -> Result<Option<Derived<T>>> {
        let mean = Vec::from_iter(self.sum.iter().map(|&sum| sum / self.rows as f64));
        let folded = Vec::from_iter(mean.iter().map(|&value| wrap(value)));
        let found = if self.rows > 1 { Derived::decoded(&folded, 0, options)? } else { None };
        Ok(found.map(|found| {
            let each = first.measured(0..first.len()).zip(found.stretch.samples.iter().zip(mean));
            let samples = each.map(|(sample, (&new, old))| sample + nearest(new - old)).collect();
            let glitches = found.stretch.glitches.clone();
            let found = found.doubting_glitches_at(&glitches);
            Derived {
                stretch: Stretch::new(0, samples),
                doubts: found.doubts.and(self.risk),
                ..found
            }
        }))
    }
}
