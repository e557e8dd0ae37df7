//! Judges counts by how well each sample follows from its neighbours.

use std::f64::consts::{E, TAU};

use super::evidence::{Evidence, SPARE};
use super::risk::Rival;
use super::rivals::{Errors, quiet_variance, slips, steps};
use crate::Sample;
use crate::converter::{Hypothesis, Stretch};
use crate::math::{MOST_ORDER, Predictor, energy, mirror, peak, vectorized};
use crate::track::Calm;

/// The samples that one predictor judges.
const BLOCK: usize = 1024;
/// With more of those, a short predictor is worth its speed.
const MANY_BLOCKS: usize = 16;
/// The glitches at which the level is checked. More are a habit of the converter, and no events.
const MOST_GLITCHES: usize = 8;

/// The predictor of the first block.
pub(crate) fn first_predictor<T: Sample>(found: &Hypothesis<'_, T>) -> Predictor<T> {
    let (start, length) = (found.range().start, found.len() / (found.len() / BLOCK).max(1));
    Predictor::fit(&found.unfolded(start..start + length), MOST_ORDER.min(length / SPARE))
}

/// A far shorter one, if it leaves nothing but calm noise and a wide margin. Its evidence is lower,
/// and so of no use against another unfolding's.
pub(crate) fn quick_predictor<T: Sample>(found: &Hypothesis<'_, T>) -> Option<Predictor<T>> {
    /// The taps of complex samples, and in folds squared the most variance.
    const ORDER: usize = 12;
    const AMPLE: f64 = 0.0008;
    /// The fewest samples, under which the search goes on to other unfoldings.
    const LEAST: usize = 200;
    /// In standard deviations, the largest error.
    const CALM: f64 = 4.2;
    let is_short = (LEAST..2 * BLOCK).contains(&found.len());
    let samples =
        (is_short && found.record.left_out_count() == 0).then(|| found.unfolded(found.range()))?;
    let predictor =
        Some(Predictor::fit(&samples, 2 * ORDER / T::PARTS)).filter(|own| own.variance < AMPLE)?;
    (peak(&predictor.innovations(&samples)) < CALM * predictor.variance.sqrt()).then_some(predictor)
}

/// Whether the [`first_predictor`] meets an error so far beyond the noise, and so large, that it is
/// likelier a wrong count than the signal's own.
pub(crate) fn has_slipped<T: Sample>(found: &Hypothesis<'_, T>, predictor: &Predictor<T>) -> bool {
    /// In folds, and in standard deviations.
    const LARGE: (f64, f64) = (0.3, 7.0);
    let mut samples = found.unfolded(found.range());
    let mut errors = predictor.innovations(&samples);
    // The first samples have no past, and are seen from the other side.
    samples.truncate(2 * predictor.order());
    mirror(&mut samples);
    errors.extend(predictor.mirrored().innovations(&samples));
    let largest = peak(&errors);
    largest > LARGE.0 && largest > LARGE.1 * quiet_variance(&errors, predictor.variance).sqrt()
}

/// `predictor` is the [`first_predictor`].
pub(crate) fn by_prediction<T: Sample>(
    found: &Hypothesis<'_, T>,
    predictor: Predictor<T>,
) -> Evidence {
    by_prediction_beside(found, predictor, &[])
}

/// The same, but for the `cleared` stretches, which rise.
pub(crate) fn by_prediction_beside<T: Sample>(
    found: &Hypothesis<'_, T>,
    mut predictor: Predictor<T>,
    cleared: &[Calm],
) -> Evidence {
    let (first, count) = (found.range().start, found.len());
    let blocks = (count / BLOCK).max(1);
    let edge = |block: usize| first + block * count / blocks;
    let mut all = Evidence::default();
    let mut is_fresh = true;
    for block in 0..blocks {
        let (from, length) = (edge(block), edge(block + 1) - edge(block));
        let calm = cleared.get(cleared.partition_point(|calm| calm.range.end < from + length));
        if let Some(Calm { variance, .. }) =
            calm.filter(|calm| calm.range.start + 2 * MOST_ORDER <= from)
        {
            all.nats -= 0.5 * (length * T::PARTS) as f64 * (TAU * E * variance).ln();
            all.variance += variance * length as f64 / count as f64;
            continue;
        }
        if blocks > MANY_BLOCKS && block > 0 && std::mem::take(&mut is_fresh) {
            predictor = shortened(predictor, &found.unfolded(edge(block - 1)..edge(block)));
        }
        let piece =
            found.stretch(edge(block).saturating_sub(2 * MOST_ORDER).max(first)..edge(block + 1));
        let own = judge(&piece, length, &predictor, block > 0).unwrap_or_else(|| {
            (predictor, is_fresh) = (Predictor::fit(&piece.samples, MOST_ORDER), true);
            judge(&piece, length, &predictor, false).expect("a fresh predictor always judges")
        });
        all.variance += own.variance * length as f64 / count as f64;
        all = all.joined(own);
    }
    let left_out = found.record.left_out();
    let mut events: Vec<usize> = all.bursts.iter().copied().chain(long_runs(&left_out)).collect();
    let mut slips = all.slips.and(steps(found, events.clone()));
    // A glitch may be an event too, but if it is not, it must not cut short the sides of one.
    let glitches = found.record.glitches();
    if !glitches.is_empty() && slips.doubt().is_none() {
        events.extend(glitches.into_iter().take(MOST_GLITCHES));
        slips = slips.and(steps(found, events));
    }
    Evidence { bursts: all.bursts, slips, ..Evidence::new(all.nats, all.variance, None) }
}

/// A predictor of the same `samples` with a third of the taps, if that leaves a wide margin.
fn shortened<T: Sample>(long: Predictor<T>, samples: &[T]) -> Predictor<T> {
    /// Its variance may be so many times the long one's, and so many folds squared.
    const MOST: (f64, f64) = (3.0, 0.001);
    let short = (long.variance < MOST.1).then(|| Predictor::fit(samples, MOST_ORDER / 3));
    short.filter(|short| short.variance < (MOST.0 * long.variance).min(MOST.1)).unwrap_or(long)
}

/// The evidence of the last `length` samples of `piece`. `None` if the predictor `may_be_stale`,
/// and is not as good as it was.
fn judge<T: Sample>(
    piece: &Stretch<T>,
    length: usize,
    predictor: &Predictor<T>,
    may_be_stale: bool,
) -> Option<Evidence> {
    let (start, order, count) = (piece.start, predictor.order(), piece.samples.len());
    let left_out: Vec<usize> = piece.glitches.iter().map(|m| m - start).collect();
    let errors = Errors::new(predictor, &piece.samples, &left_out);
    let weighed = (!left_out.is_empty()).then(|| errors.weighed());
    let weighed = weighed.as_ref().unwrap_or(&errors.values);
    // Stand-ins flatter the predictor that was fitted to them.
    let variance = match left_out.is_empty() {
        true => predictor.variance,
        false => predictor.variance.max(energy(weighed) / (weighed.len().max(1) * T::PARTS) as f64),
    };
    let calm = is_calm(weighed, 1.3 * predictor.variance);
    if may_be_stale && !calm {
        return None;
    }
    let kept = length - left_out.iter().filter(|&&m| m + length >= count).count();
    let inflation = 0.5 * (kept * T::PARTS) as f64 * (variance / predictor.variance).ln();
    let mut own =
        Evidence { nats: predictor.evidence(kept) - inflation, variance, ..Evidence::default() };
    own.nats += if calm { 0.0 } else { gain_by_bursts(weighed, variance) };
    own.bursts.extend(bursts(&errors.values, variance).map(|m| start + order + m));
    let is_plain = calm && left_out.is_empty();
    if !is_plain {
        own.slips = slips(&errors, variance, (&piece.samples, &left_out), |m| start + m);
    }
    if !is_plain || length == count {
        let mut mirrored =
            piece.samples[..if is_plain { count.min(2 * MOST_ORDER) } else { count }].to_vec();
        mirror(&mut mirrored);
        let (predictor, last) = (predictor.mirrored(), mirrored.len() - 1);
        let left_out: Vec<usize> = left_out.iter().rev().map(|m| last - m).collect();
        let errors = Errors::new(&predictor, &mirrored, &left_out);
        // The first samples have no past, and are seen only from this side.
        let seen = errors.values.len().saturating_sub(if length == count { order } else { 0 });
        own.bursts.extend(
            bursts(&errors.values[seen..], variance).map(|m| start + last - order - seen - m),
        );
        own.slips =
            own.slips.and(slips(&errors, variance, (&mirrored, &left_out), |m| start + last - m));
    }
    Some(own)
}

/// The place, counted from the predictor's order, at which rivals are likeliest, if too likely.
pub(crate) fn likeliest_slip<T: Sample>(
    predictor: &Predictor<T>,
    samples: &[T],
    left_out: &[usize],
) -> Option<usize> {
    // The newest samples always look risky, having nothing after them yet.
    const NEWEST: usize = 4;
    let errors = Errors::new(predictor, samples, left_out);
    match slips(&errors, predictor.variance, (samples, left_out), |m| m).doubt()? {
        Rival::Slip(m) if m + NEWEST < samples.len() => Some(m.saturating_sub(predictor.order())),
        _ => None,
    }
}

/// The samples that are left out side by side, across which the signal may do anything.
fn long_runs(left_out: &[usize]) -> impl Iterator<Item = usize> {
    const LEAST: usize = 4;
    left_out.chunk_by(|a, b| b - a == 1).filter(|run| run.len() >= LEAST).flatten().copied()
}

/// In nats, how much likelier the errors are if a few short blocks have a variance of their own.
fn gain_by_bursts<T: Sample>(errors: &[T], variance: f64) -> f64 {
    /// In nats, what naming such a block and its variance costs.
    const BURST_PRICE: f64 = 7.0;
    let quiet = quiet_variance(errors, variance).max(1e-6 * variance);
    let each = |block: &[f64]| {
        let (parts, energy) = (block.len() as f64, energy(block));
        let cost = |variance: f64| 0.5 * (parts * (TAU * variance).ln() + energy / variance);
        let own = 0.5 * parts * (TAU * E * (energy / parts).max(quiet)).ln() + BURST_PRICE;
        0.5 * parts * (TAU * E * variance).ln() - cost(quiet).min(own)
    };
    (T::parts(errors).chunks(8).map(each).sum::<f64>() - BURST_PRICE).max(0.0)
}

/// The starts of short blocks with more energy than noise gives once in a million.
fn bursts<T: Sample>(errors: &[T], variance: f64) -> impl Iterator<Item = usize> {
    let starts = T::parts(errors).as_chunks::<8>().0.iter().enumerate();
    starts
        .filter(move |(_, block)| energy(&block[..]) > 43.0 * variance + 1e-12)
        .map(|(index, _)| 8 * index / T::PARTS)
}

/// Whether the errors are noise of about this `variance`, and too small for any rival.
fn is_calm<T: Sample>(errors: &[T], variance: f64) -> bool {
    /// In folds squared, the most variance; and in folds, an error that is harmless even as an
    /// event, and one that is harmless as noise of up to so many standard deviations.
    const MOST_VARIANCE: f64 = 0.004;
    const HARMLESS: (f64, f64, f64) = (0.05, 0.25, 5.0);
    vectorized(
        #[inline(always)]
        || {
            let (parts, (event, noise, deviations)) = (T::parts(errors), HARMLESS);
            peak(parts) <= (deviations * variance.sqrt()).clamp(event, noise)
                && energy(parts) <= (variance + 1e-8).min(MOST_VARIANCE) * parts.len() as f64
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::{noise, tones, wrapped};

    fn judged(samples: &[f64]) -> Evidence {
        let given = wrapped(samples);
        let found = Hypothesis::of(&given, samples);
        by_prediction(&found, first_predictor(&found))
    }

    #[test]
    fn right_counts_are_sure_and_a_slip_is_placed() {
        let mut samples = tones(&[(0.9, 5.0)], 3000, 0.01);
        assert!(judged(&samples).is_sure());
        samples[2222..].iter_mut().for_each(|sample| *sample += 1.0);
        assert_eq!(judged(&samples).slips.doubt(), Some(Rival::Slip(2222)));
    }

    #[test]
    fn folded_noise_has_no_signal() {
        assert!(!judged(&wrapped(&noise(1, 500, 5.0))).has_signal());
    }
}
