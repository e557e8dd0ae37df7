//! Unfolds rows that resemble their neighbours, as the chirps of a radar do.
//!
//! The difference of two folded rows is their difference, folded, and what they have in common is
//! gone from it. Unfolded differences chain the rows together. One sure row then fixes the chain;
//! or its mean does, from which all that moves is gone.

use std::ops::Range;

use super::super::budget::SearchOptions;
use super::super::rounds::search;
use super::bundle::{Bundle, Row};
use crate::converter::{Hypothesis, Intake, Scale, Stretch};
use crate::decode::follow_neighbour;
use crate::decode::{Doubt, Doubts, Evidence, Risk};
use crate::math::work;
use crate::math::{add_multiple, nearest, wrap};
use crate::verify::Candidate;
use crate::{Result, Sample};

/// The failures, beyond the successes, after which the rows are taken not to be alike.
const PATIENCE: usize = 3;
/// The fewest samples that two rows must both have for their difference to be searched.
const LEAST_SHARED: usize = 16;
/// The share of the effort that one difference gets.
const LINK_EFFORT: f64 = 0.02;
/// In standard deviations of a difference's innovations, how far off a glitch lies.
const GLITCH: f64 = 6.0;

/// An unfolded difference, or an unfolded mean, with what is known of it.
struct Unfolded<T> {
    stretch: Stretch<T>,
    evidence: Evidence,
    global_risk: Risk,
    is_reliable: bool,
}

pub(super) fn by_neighbours<T: Sample>(bundle: &mut Bundle<'_, T>, share: f64) -> Result<()> {
    let (mut links, mut linked, mut failed) = (Vec::new(), 0, 0);
    for next in 1..=bundle.rows.len() {
        let pair = bundle.rows.get(next - 1..=next).filter(|pair| pair.iter().any(Row::is_open));
        let difference = pair
            .filter(|_| failed <= linked + PATIENCE && work::is_left())
            .and_then(|pair| difference(&pair[0], &pair[1]));
        let mut link = None;
        if let Some(difference) = difference {
            link =
                unfolded(&difference, &bundle.search_options().with_effort(share * LINK_EFFORT))?
                    .filter(|own| own.is_reliable);
            (linked, failed) =
                if link.is_some() { (linked + 1, failed) } else { (linked, failed + 1) };
            work::check()?;
        }
        match link {
            Some(link) => links.push(link),
            None if links.is_empty() => {}
            None => {
                fix_chain(bundle, next - 1 - links.len()..next, &std::mem::take(&mut links), share)?
            }
        }
    }
    Ok(())
}

fn difference<T: Sample>(last: &Row<'_, T>, next: &Row<'_, T>) -> Option<Vec<T>> {
    let (last, next) = (last.record()?, next.record()?);
    let pairs = last.measured(0..last.len()).zip(next.measured(0..next.len()));
    (last.scale().step == next.scale().step).then(|| pairs.map(|(a, b)| wrap(b - a)).collect())
}

/// Of samples in folds, if they unfold in one piece.
fn unfolded<T: Sample>(folded: &[T], options: &SearchOptions) -> Result<Option<Unfolded<T>>> {
    let (intake, options) = (
        Intake::new(folded, Some(1.0), true),
        SearchOptions { step: Some(1.0), ..options.clone() },
    );
    if intake.absent.len() + LEAST_SHARED > folded.len() {
        return Ok(None);
    }
    let found = search(
        &intake,
        &[Scale { is_calibrated: true, ..Scale::exact(T::default(), 1.0) }],
        &options,
    )?;
    let is_whole = |found: &Candidate<'_, T>| {
        let own = found.hypothesis();
        own.is_whole() && own.counts.jumps.is_empty() && found.evidence().has_signal()
    };
    Ok(found.filter(is_whole).map(|found| {
        let is_reliable = found.is_reliable();
        let (found, evidence, global_risk) = found.into_parts();
        let stretch = found.into_stretch().1;
        Unfolded { stretch, evidence, global_risk, is_reliable }
    }))
}

/// Gives counts to the rows of a `chain`, which has one of the `links` between each two.
fn fix_chain<T: Sample>(
    bundle: &mut Bundle<'_, T>,
    chain: Range<usize>,
    links: &[Unfolded<T>],
    share: f64,
) -> Result<()> {
    let (options, weight) =
        (bundle.search_options(), chain.len() as f64 / bundle.rows.len() as f64);
    let rows = &mut bundle.rows[chain];
    let sure = rows.iter().enumerate().find_map(|(k, row)| {
        let found = &row.best.as_ref().filter(|_| row.is_sure())?.found;
        let own = found.hypothesis().clone().with_scale(row.scale?);
        let (evidence, global_risk) = (found.evidence().clone(), found.global_risk());
        Some((
            k,
            Unfolded { stretch: own.into_stretch().1, evidence, global_risk, is_reliable: true },
        ))
    });
    let anchor = match sure {
        Some(sure) => Some(sure),
        None => by_mean(rows, links, &options.with_effort(share * weight))?,
    };
    let Some((first, anchor)) = anchor else { return Ok(()) };
    let risk: Risk =
        links.iter().map(|link| link.evidence.slips.risk().and(link.global_risk)).sum();
    let gain = links.iter().map(|link| link.evidence.nats).sum::<f64>() / links.len() as f64;
    let Evidence { nats, slips, .. } = anchor.evidence;
    let evidence = Evidence {
        nats: nats + gain,
        slips: slips.and(risk),
        lines: None,
        events: Vec::new(),
        ..anchor.evidence
    };
    for (stretch, row) in along(rows, links, first, anchor.stretch).into_iter().zip(rows) {
        let Some(record) = row.record().filter(|_| row.is_open()) else { continue };
        // A row is no easier than the mean, which has had the whole effort.
        row.is_exhausted |= share > 0.0 && !record.scale().is_measured();
        row.offer_counts(Candidate::new(
            Hypothesis::new(record, stretch),
            evidence.clone(),
            anchor.global_risk,
        ));
    }
    Ok(())
}

/// A row that lacks no sample, with the counts that the mean of all gives it.
fn by_mean<T: Sample>(
    rows: &[Row<'_, T>],
    links: &[Unfolded<T>],
    options: &SearchOptions,
) -> Result<Option<(usize, Unfolded<T>)>> {
    let complete = |(k, row): (usize, &Row<'_, T>)| {
        let record = row.record().filter(|own| own.missing(0..own.len()).is_empty())?;
        Some((k, record.measured(0..record.len()).collect::<Vec<T>>()))
    };
    let Some((first, mut samples)) = rows.iter().enumerate().find_map(complete) else {
        return Ok(None);
    };
    let mut mean = vec![T::default(); samples.len()];
    for row in along(rows, links, first, Stretch::new(0, samples.clone())) {
        add_multiple(&mut mean, T::of((rows.len() as f64).recip()), &row.samples);
    }
    let folded: Vec<T> = mean.iter().map(|&value| wrap(value)).collect();
    Ok(unfolded(&folded, options)?.map(|mut found| {
        let counts = found.stretch.samples.iter().zip(mean).map(|(&new, old)| nearest(new - old));
        samples.iter_mut().zip(counts).for_each(|(sample, count)| *sample += count);
        // One wrong count in the mean is wrong in every row.
        found.evidence.slips = found.evidence.slips.times(rows.len() as f64);
        // A glitch in the mean is one at the same place in every row, and so is likelier the signal's own.
        let doubts = found
            .stretch
            .glitches
            .iter()
            .map(|&sample| Doubt::slip(sample..sample + 1, rows.len() as f64));
        found.evidence.slips = found.evidence.slips.and(Doubts::from_iter(doubts));
        (first, Unfolded { stretch: Stretch::new(0, samples), ..found })
    }))
}

/// Every row, outwards from the one at `first`, which is `known`.
fn along<T: Sample>(
    rows: &[Row<'_, T>],
    links: &[Unfolded<T>],
    first: usize,
    known: Stretch<T>,
) -> Vec<Stretch<T>> {
    let mut all = vec![known; rows.len()];
    let onwards = (first + 1..rows.len()).map(|k| (k, k - 1, 1.0));
    for (to, from, sign) in onwards.chain((0..first).rev().map(|k| (k, k + 1, -1.0))) {
        let (link, mut expected) = (&links[to.min(from)], all[from].samples.clone());
        add_multiple(&mut expected, T::of(sign), &link.stretch.samples);
        let guessed = (&link.stretch.glitches[..], GLITCH * link.evidence.variance().sqrt());
        if let Some(record) = rows[to].record() {
            all[to] = follow_neighbour(&record, expected, guessed);
        }
    }
    all
}
