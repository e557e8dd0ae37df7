//! Grows a seed over the record, forwards and backwards.

use std::ops::Range;

use super::evidence::Evidence;
use super::tracker::Track;
use super::tracker::{MEMORY, Tracker};
use crate::Sample;
use crate::acquire::Seed;
use crate::converter::{Hypothesis, Record, Stretch};
use crate::math::{MOST_ORDER, Predictor, is_missing, mirror, work};

/// The counts as far inside `limits` as lock holds, with the evidence for those beyond the seed.
pub(crate) fn grow<'a, T: Sample>(
    record: Record<'a, T>,
    Seed { mut stretch, predictor, .. }: Seed<T>,
    wanted: Range<usize>,
) -> (Hypothesis<'a, T>, Evidence) {
    let (span, mut evidence) = (record.span(), Evidence::default());
    let limits = wanted.start.max(span.start)..wanted.end.min(span.end);
    if stretch.end() < limits.end {
        evidence = grow_ahead(&mut stretch, predictor.clone(), &record, limits.end);
    }
    if stretch.start > limits.start {
        evidence =
            evidence.and(grow_back(&mut stretch, predictor.mirrored(), &record, limits.start));
    }
    // Beyond the samples that were measured there is no lock to lose.
    if stretch.end() >= limits.end {
        stretch.samples.resize(wanted.end.max(stretch.end()) - stretch.start, T::default());
    }
    if stretch.start <= limits.start && stretch.start > wanted.start {
        stretch.samples.splice(..0, vec![T::default(); stretch.start - wanted.start]);
        stretch.start = wanted.start;
    }
    stretch.glitches.sort_unstable();
    (Hypothesis::new(record, stretch).interpolated(), evidence)
}

/// Goes on from counts that were grown before, as far inside `limits` as they are of use.
pub(crate) fn resume<T: Sample>(
    found: Hypothesis<'_, T>,
    limits: Range<usize>,
) -> (Hypothesis<'_, T>, Evidence) {
    let (record, stretch) = found.into_stretch();
    let latest = &stretch.samples[stretch.samples.len().saturating_sub(MEMORY)..];
    let predictor = Predictor::fit(latest, MOST_ORDER);
    grow(record, Seed { stretch, predictor, score: 0.0 }, limits)
}

/// The counts that the decoder finds if it starts with no seed at one end of those `known`, having
/// learnt from the other. `None` if it loses lock.
pub(crate) fn decode_again<'a, T: Sample>(
    known: &Hypothesis<'a, T>,
    is_backward: bool,
) -> Option<Hypothesis<'a, T>> {
    let (range, record) = (known.range(), known.record.afresh());
    let (mut unfolded, mut folded) =
        (known.as_measured(range.clone()), Vec::from_iter(record.measured(range.clone())));
    if is_backward {
        [&mut unfolded, &mut folded].into_iter().for_each(|samples| mirror(samples));
    }
    let first = unfolded.first().copied().filter(|&first| !is_missing(first))?;
    let weights = match is_backward {
        true => record.weights().back_from(range.end),
        false => record.weights().from(range.start),
    };
    let mut tracker = Tracker::new(vec![first], Predictor::of_last_sample(), record.straightness())
        .weighted(weights)
        .primed_by(&unfolded);
    tracker.may_skip = folded.len() > 8 * MEMORY;
    tracker.run(folded.len(), |from, count| folded[from..folded.len().min(from + count)].to_vec());
    let Track { mut samples, left_out, .. } =
        Some(tracker.finish()).filter(|track| track.samples.len() == folded.len())?;
    let mut glitches = Vec::from_iter(
        left_out.into_iter().map(|m| if is_backward { range.end - 1 - m } else { range.start + m }),
    );
    if is_backward {
        mirror(&mut samples);
        glitches.reverse();
    }
    Some(Hypothesis::new(record, Stretch { start: range.start, samples, glitches }).interpolated())
}

fn tracker_for<T: Sample>(
    known: Vec<T>,
    predictor: Predictor<T>,
    record: &Record<'_, T>,
    count: usize,
) -> Tracker<T> {
    /// So few samples are not worth a new fit.
    const FEW: usize = 64;
    /// Over so many, counts that are adrift are not followed to the end.
    const MANY: usize = 2048;
    let mut tracker = Tracker::new(known, predictor, record.straightness());
    tracker.is_wary = count > MANY;
    if count <= FEW { tracker.keeping_predictor() } else { tracker }
}

fn grow_ahead<T: Sample>(
    stretch: &mut Stretch<T>,
    predictor: Predictor<T>,
    record: &Record<'_, T>,
    end: usize,
) -> Evidence {
    let (start, known) = (stretch.start, stretch.samples.len());
    stretch.samples.reserve_exact(end - stretch.end());
    let mut tracker =
        tracker_for(std::mem::take(&mut stretch.samples), predictor, record, end - start - known)
            .weighted(record.weights().from(start));
    tracker.run(end - start, |from, count| {
        work::reach(start + from);
        record.measured(start + from..record.len().min(start + from + count)).collect()
    });
    let track = tracker.finish();
    let evidence = track.evidence((track.samples.len() - known) * T::PARTS, |m| start + m);
    stretch.glitches.extend(track.left_out.iter().map(|m| start + m));
    stretch.samples = track.samples;
    evidence
}

fn grow_back<T: Sample>(
    stretch: &mut Stretch<T>,
    mirrored: Predictor<T>,
    record: &Record<'_, T>,
    limit: usize,
) -> Evidence {
    let known = stretch.samples.len().min(MEMORY);
    let (end, mut samples) = (stretch.start + known, stretch.samples[..known].to_vec());
    mirror(&mut samples);
    let mut tracker = tracker_for(samples, mirrored, record, stretch.start - limit)
        .weighted(record.weights().back_from(end));
    tracker.run(end - limit, |from, count| {
        record
            .measured((end - from).saturating_sub(count)..end - from)
            .rev()
            .map(T::conjugate)
            .collect()
    });
    let track = tracker.finish();
    let (place, new) = (|m: usize| end - 1 - m, &track.samples[known..]);
    stretch.glitches.extend(track.left_out.iter().map(|&m| place(m)));
    stretch.start -= new.len();
    stretch.samples.splice(..0, new.iter().rev().map(|sample| sample.conjugate()));
    track.evidence(new.len() * T::PARTS, place)
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::converter::Scale;
    use crate::math::test_signals::{noise, same_counts, tones, wrapped};

    fn grown<'a>(given: &'a [Complex64], truth: &[Complex64]) -> Hypothesis<'a, Complex64> {
        let seed = Seed::known(Stretch::new(1000, truth[1000..1080].to_vec()), 12);
        grow(Record::new(given, Scale::unit()), seed, 0..given.len()).0
    }

    #[test]
    fn a_seed_grows_both_ways_over_glitches_gaps_and_held_samples() {
        let truth = tones(&[(1.3, 9.0), (-2.0, 4.0)], 4000, 0.01);
        let mut given: Vec<Complex64> = wrapped(&truth);
        [300, 3000].into_iter().for_each(|m| given[m] += 0.45);
        given[2000..2020].fill(f64::NAN.into());
        given[3500..3520].fill(Complex64::ZERO);
        let found = grown(&given, &truth);
        assert!(same_counts(&found.unfolded(0..4000), &truth));
        let left_out = [300..301, 2000..2020, 3000..3001, 3500..3520];
        assert_eq!(found.record.left_out(), Vec::from_iter(left_out.into_iter().flatten()));
    }

    #[test]
    fn it_stops_where_the_signal_does() {
        let truth = [tones(&[(1.3, 9.0)], 1500, 0.01), noise(1, 500, 9.0)].concat();
        let range = grown(&wrapped(&truth), &truth).range();
        assert!(range.start == 0 && (1480..1510).contains(&range.end));
    }
}
