//! Grows a seed over the record, relearning its predictor on the way.

use std::ops::Range;

use super::tracker::{Calm, LOOKAHEAD, MEMORY, Tracker};
use crate::Sample;
use crate::acquire::Seed;
use crate::converter::{Hypothesis, Record, Stretch};
use crate::math::work;
use crate::math::{MOST_ORDER, Predictor, mirror};

/// In samples. A smaller gain could be luck, and means that lock is lost.
const LEAST_GAIN: usize = 16;

/// The counts as far inside `limits` as lock holds.
pub(crate) fn grow<'a, T: Sample>(
    record: Record<'a, T>,
    seed: Seed<T>,
    limits: Range<usize>,
) -> Hypothesis<'a, T> {
    grow_noting_calm(record, seed, limits).0
}

fn grow_noting_calm<'a, T: Sample>(
    record: Record<'a, T>,
    Seed { mut stretch, mut predictor, .. }: Seed<T>,
    limits: Range<usize>,
) -> (Hypothesis<'a, T>, Vec<Calm>) {
    let (span, mut calms) = (record.span(), Vec::new());
    let (wanted, limits) = (limits.clone(), limits.start.max(span.start)..limits.end.min(span.end));
    if stretch.end() < limits.end {
        calms = grow_ahead(&mut stretch, &mut predictor, &record, &limits);
    }
    if stretch.start > limits.start {
        grow_back(&mut stretch, predictor.mirrored(), &record, limits.start);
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
    (Hypothesis::new(record, stretch).interpolated(), calms)
}

/// Goes on from counts that were grown before, over all of the record that it can. Also gives
/// the stretches ahead that need no second look.
pub(crate) fn resume<'a, T: Sample>(found: Hypothesis<'a, T>) -> (Hypothesis<'a, T>, Vec<Calm>) {
    let (record, stretch) = found.into_stretch();
    let latest = &stretch.samples[stretch.samples.len().saturating_sub(MEMORY)..];
    let (predictor, everywhere) = (Predictor::fit(latest, MOST_ORDER), 0..record.len());
    grow_noting_calm(record, Seed { stretch, predictor, score: 0.0 }, everywhere)
}

fn grow_ahead<T: Sample>(
    stretch: &mut Stretch<T>,
    predictor: &mut Predictor<T>,
    record: &Record<'_, T>,
    limits: &Range<usize>,
) -> Vec<Calm> {
    let end = stretch.end();
    let ahead = |part: Range<usize>| record.measured(end + part.start..end + part.end).collect();
    stretch.samples.reserve_exact(limits.len().saturating_sub(stretch.samples.len()));
    let (glitches, mut calms) = extend(&mut stretch.samples, predictor, ahead, limits.end - end);
    stretch.glitches.extend(glitches.iter().map(|m| stretch.start + m));
    calms.iter_mut().for_each(|calm| calm.range = end + calm.range.start..end + calm.range.end);
    calms
}

fn grow_back<T: Sample>(
    stretch: &mut Stretch<T>,
    mut mirrored: Predictor<T>,
    record: &Record<'_, T>,
    limit: usize,
) {
    let (start, known) = (stretch.start, stretch.samples.len().min(MEMORY));
    let behind = |part: Range<usize>| {
        record.measured(start - part.end..start - part.start).rev().map(T::conjugate).collect()
    };
    let mut samples = stretch.samples[..known].to_vec();
    mirror(&mut samples);
    let (glitches, _) = extend(&mut samples, &mut mirrored, behind, start - limit);
    stretch.glitches.extend(glitches.iter().map(|m| start + known - 1 - m));
    stretch.start -= samples.len() - known;
    stretch.samples.splice(..0, samples[known..].iter().rev().map(|sample| sample.conjugate()));
}

/// Appends up to `count` samples while lock holds, taking the folded ones from `ahead` a part at a
/// time. Returns the glitches' places, and the calm stretches among the new samples.
fn extend<T: Sample>(
    samples: &mut Vec<T>,
    predictor: &mut Predictor<T>,
    ahead: impl Fn(Range<usize>) -> Vec<T>,
    count: usize,
) -> (Vec<usize>, Vec<Calm>) {
    let mut tracker = Tracker::for_only(count, predictor.clone());
    let (mut glitches, mut calms, mut done) = (Vec::new(), Vec::<Calm>::new(), 0);
    while done < count && work::is_left() {
        let stride = tracker.stride(samples.len());
        let folded = ahead(done..count.min(done + stride + LOOKAHEAD));
        let progress = tracker.advance(samples, &folded, stride);
        glitches.extend(progress.glitches);
        let range = done..done + progress.taken;
        done = range.end;
        match (progress.calm, calms.last_mut()) {
            (Some(_), Some(last)) if last.range.end == range.start => last.range.end = done,
            (variance, _) => calms.extend(variance.map(|variance| Calm { range, variance })),
        }
        if progress.taken < stride.min(LEAST_GAIN) {
            break;
        }
    }
    *predictor = tracker.predictor;
    (glitches, calms)
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::converter::Scale;
    use crate::math::test_signals::{noise, same_counts, tones, wrapped};

    fn grown<'a>(given: &'a [Complex64], truth: &[Complex64]) -> Hypothesis<'a, Complex64> {
        let seed = Seed::known(Stretch::new(1000, truth[1000..1080].to_vec()), 12);
        grow(Record::new(given, Scale::unit()), seed, 0..given.len())
    }

    #[test]
    fn a_seed_grows_both_ways_over_glitches() {
        let truth = tones(&[(1.3, 9.0), (-2.0, 4.0)], 4000, 0.01);
        let mut given: Vec<Complex64> = wrapped(&truth);
        [300, 3000].into_iter().for_each(|m| given[m] += 0.45);
        let found = grown(&given, &truth);
        assert!(same_counts(&found.unfolded(0..4000), &truth));
        assert_eq!(found.record.left_out(), [300, 3000]);
    }

    #[test]
    fn it_stops_where_the_signal_does() {
        let truth = [tones(&[(1.3, 9.0)], 1500, 0.01), noise(1, 500, 9.0)].concat();
        let range = grown(&wrapped(&truth), &truth).range();
        assert!(range.start == 0 && (1480..1510).contains(&range.end));
    }
}
