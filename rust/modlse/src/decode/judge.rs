//! The evidence for counts that are given, wherever they came from.
//!
//! The mixture is causal, so it starts cold. It is run both ways: the shorter code speaks for the
//! record, but for its own first samples, which the other knows better.

use std::ops::Range;

use super::beam::Counts;
use super::calm::if_calm;
use super::doubts::Doubt;
use super::evidence::Evidence;
use super::tracker::Track;
use super::tracker::Tracker;
use crate::Sample;
use crate::converter::{Hypothesis, Record, Stretch, Weights};
use crate::math::{Predictor, mirror};

/// A stretch of more samples is judged forwards only, and its calm strides skip the mixture.
const LONG: usize = 8192;
/// The samples that a mixture needs before its odds can be trusted.
const COLD: usize = 128;
/// The samples past a cold start on which the other direction has a say too.
const MARGIN: usize = 32;

/// What the mixture is asked of some counts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Asked {
    /// Their code length and the odds of their rivals.
    Rivals,
    /// Only which samples to leave out, and the code length then.
    Glitches,
}

/// The same counts with the samples left out that the mixture would, and their evidence.
pub(crate) fn judge<'a, T: Sample>(
    mut found: Hypothesis<'a, T>,
    predictor: Option<&Predictor<T>>,
    asked: Asked,
) -> (Hypothesis<'a, T>, Evidence) {
    let (straightness, mut all) = (found.record.straightness(), Evidence::default());
    for piece in found.measured_pieces() {
        let samples = found.as_measured(piece.clone());
        let is_whole = found.record.left_out_count() == 0 && samples.len() <= LONG;
        if let Some(calm) = predictor
            .filter(|_| is_whole)
            .and_then(|own| if_calm(&samples, own, straightness.variance()))
        {
            all = all.and(calm);
            continue;
        }
        let (mut stretch, evidence) = both_ways(samples, piece, &found.record, asked);
        stretch.glitches.sort_unstable();
        (found, all) = (found.with_stretch(stretch), all.and(evidence));
    }
    (found.interpolated(), all)
}

fn both_ways<T: Sample>(
    mut samples: Vec<T>,
    piece: Range<usize>,
    record: &Record<'_, T>,
    asked: Asked,
) -> (Stretch<T>, Evidence) {
    let (count, is_long) = (samples.len(), samples.len() > LONG);
    let cold = (count / 2).min(COLD);
    let run = |samples: &[T], weights: Weights| {
        let mut tracker =
            Tracker::new(Vec::new(), Predictor::of_last_sample(), record.straightness())
                .weighted(weights);
        tracker.may_skip = is_long;
        let contested = if asked == Asked::Rivals { cold } else { samples.len() };
        let last = samples.len().saturating_sub(cold + MARGIN).max(contested);
        for (counts, end) in [
            (Counts::Given, contested),
            (Counts::Contested, last),
            (Counts::Contested, samples.len()),
        ] {
            tracker.take_afresh(counts);
            tracker.run(end, |from, count| samples[from..samples.len().min(from + count)].to_vec());
            // The next part is contested afresh.
            tracker
                .track
                .doubts
                .iter_mut()
                .for_each(|doubt| doubt.span.end = doubt.span.end.min(end));
        }
        tracker.finish()
    };
    let forward = run(&samples, record.weights().from(piece.start));
    samples.truncate(if is_long { 4 * cold } else { count });
    mirror(&mut samples);
    let last = samples.len() - 1;
    let mut backward = run(&samples, record.weights().back_from(piece.start + samples.len()));
    mirror(&mut backward.samples);
    backward.doubts.iter_mut().for_each(|doubt| *doubt = doubt.renumbered(|m| last - m.min(last)));
    let places = backward.events.iter_mut().map(|event| &mut event.place);
    places.chain(&mut backward.left_out).for_each(|m| *m = last - *m);
    let (best, other, start): (Track<T>, _, _) = match !is_long && backward.nats > forward.nats {
        true => (backward, forward, count - cold..count),
        false => (forward, backward, 0..cold),
    };
    let mut track = best;

    if !is_long {
        corroborate(
            &mut track.doubts,
            &other.doubts,
            if start.start == 0 { 0..count - cold } else { cold..count },
        );
    }
    track.doubts.extend(
        other
            .doubts
            .iter()
            .filter(|doubt| {
                doubt.place() + MARGIN >= start.start && doubt.place() < start.end + MARGIN
            })
            .cloned(),
    );
    track.events.retain(|event| !start.contains(&event.place));
    track.events.extend(other.events.iter().filter(|event| start.contains(&event.place)));
    track.left_out.retain(|m| !start.contains(m));
    track.left_out.extend(other.left_out.iter().filter(|m| start.contains(m)));
    let evidence = track.evidence(count * T::PARTS, |m| piece.start + m);
    track.samples.resize(count, T::default());
    start.zip(0..).for_each(|(m, _): (usize, usize)| {
        track.samples[m] = other.samples.get(m).copied().unwrap_or_default()
    });
    let glitches = track.left_out.iter().map(|m| piece.start + m).collect();
    (Stretch { start: piece.start, samples: track.samples, glitches }, evidence)
}

/// Gives the other direction a say in the odds of the `doubts` where it has `looked`. Its say is
/// small, since a rival that it has not found may only have been crowded out.
fn corroborate(doubts: &mut Vec<Doubt>, others: &[Doubt], looked: Range<usize>) {
    /// Its weight in a geometric mean, and the least and the most that this may multiply the odds by.
    const SAY: f64 = 0.25;
    const LIMITS: (f64, f64) = (0.1, 2.0);
    /// The odds that are taken for a rival which only the other direction has found.
    const UNSEEN: f64 = 1e-5;
    let sums = |doubts: &[Doubt]| {
        let mut sums = vec![0.0; looked.end / MARGIN + 3];
        for doubt in doubts.iter().filter(|doubt| doubt.place() < looked.end) {
            sums[doubt.place() / MARGIN..][..3].iter_mut().for_each(|sum| *sum += doubt.odds);
        }
        sums
    };
    let (by_own, by_others) = (sums(doubts), sums(others));
    for doubt in
        doubts.iter_mut().filter(|doubt| looked.contains(&doubt.place()) && doubt.odds > 0.0)
    {
        let block = doubt.place() / MARGIN + 1;
        doubt.odds *= (by_others[block] / by_own[block]).powf(SAY).clamp(LIMITS.0, LIMITS.1);
    }
    let strong = others.iter().filter(|doubt| looked.contains(&doubt.place()) && doubt.odds > 1.0);
    let weakened = |doubt: &Doubt| Doubt {
        odds: doubt.odds.powf(SAY) * UNSEEN.powf(1.0 - SAY),
        ..doubt.clone()
    };
    doubts.extend(strong.map(weakened));
}
