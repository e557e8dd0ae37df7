//! Puts each piece on its likeliest level, and keeps the guesses between them from running away.

use std::ops::Range;

use log::debug;

use super::patchwork::{Link, Patchwork, Piece};
use crate::Sample;
use crate::ambiguity::level_of;
use crate::decode::{Doubt, Risk, Rival, stationary_predictor};
use crate::math::{cauchy, energy, fill_by_prediction, is_missing, mean, nearest, peak, work};

/// The samples that show the baseline well; four times as many are read at each end of a piece.
const SIDE: usize = 512;
/// In folds squared, the variance past which a signal has no baseline to speak of.
const UNSTEADY: f64 = 0.25;

/// The odds that a slip is yet to be undone, at a seam that has little doubt of its own.
pub(crate) const EARLIER: f64 = 0.1;

/// The level that a signal swings about, as a Kalman filter follows it from piece to piece.
#[derive(Debug, Clone, Copy)]
pub struct Baseline<T> {
    /// In folds.
    pub level: T,
    /// That of its error, in folds squared.
    pub variance: f64,
    /// The variance of short pieces' levels about it, beyond their own errors.
    pub scatter: f64,
}

impl<T: Sample> Baseline<T> {
    /// As these unfolded `samples` alone show it.
    pub(crate) fn of(samples: &[T]) -> Self {
        let (level, variance) = if samples.len() < 16 {
            (mean(samples), UNSTEADY + swing(samples).powi(2))
        } else {
            level_of(samples)
        };
        Self { level, variance: variance.max(1e-6), scatter: 0.0 }
    }

    /// After so many more `samples`, in which it may have wandered.
    pub(crate) fn later(self, samples: usize) -> Self {
        /// In folds squared a sample.
        const WANDER: f64 = 1e-6;
        Self { variance: self.variance + WANDER * samples as f64, ..self }
    }

    pub(crate) fn moved(self, by: T) -> Self {
        Self { level: self.level + by, ..self }
    }

    /// What it foretells of so many `samples`, if it is steady enough to.
    fn course(self, samples: usize) -> Option<Vec<T>> {
        (self.variance < UNSTEADY).then(|| vec![self.level; samples])
    }

    /// With a new `reading`. One that is far off shows that the baseline has moved.
    pub(crate) fn updated(self, reading: Self) -> Self {
        let gap = reading.level - self.level;
        let known =
            self.variance + (gap.power() - 4.0 * (self.variance + reading.variance)).max(0.0);
        let gain = known / (known + reading.variance);
        Self { level: self.level + gap * gain, variance: gain * reading.variance, ..self }
    }

    /// With the `reading` of a short piece. If that is far off, it is likelier on a wrong level than
    /// the baseline is, so it pulls no more than one that is half a fold off.
    pub(crate) fn refined(self, reading: Self) -> Self {
        /// How many pieces the scatter is a mean of.
        const MEMORY: f64 = 6.0;
        let gap = (reading.level - self.level).map_parts(|part| part.clamp(-0.5, 0.5));
        let scatter =
            self.scatter + ((gap.power() - reading.variance).max(0.0) - self.scatter) / MEMORY;
        if self.variance > UNSTEADY {
            return self.updated(reading);
        }
        let gain = self.variance / (self.variance + reading.variance + scatter);
        Self { level: self.level + gap * gain, variance: (1.0 - gain) * self.variance, scatter }
    }

    /// The whole folds to add to what has the `next` baseline. Any one such slip has these `odds`,
    /// if it is within about `reach` folds.
    pub(crate) fn shift_for(self, next: Self, odds: f64, reach: f64) -> T {
        let (gap, deviation) =
            (self.level - next.level, (self.variance + self.scatter + next.variance).sqrt());
        /// The odds that the baseline has moved, and not stayed.
        const MOVES: f64 = 0.15;
        let density = |gap: T| cauchy(gap, deviation) + MOVES * cauchy(gap, deviation.max(1.0));
        let shift = nearest(gap);
        let prior = odds * cauchy(shift, reach) / cauchy(T::default(), reach);
        if prior * density(gap - shift) > density(gap) { shift } else { T::default() }
    }

    /// In folds, how far a signal with these `samples` may move while so many `others` are lost.
    pub(crate) fn reach(samples: &[T], others: usize) -> f64 {
        2.0 + step_size(samples) * (1.0 + others as f64).sqrt()
    }
}

/// The root mean square of the differences.
fn step_size<T: Sample>(samples: &[T]) -> f64 {
    let steps = Vec::from_iter(samples.windows(2).map(|pair| pair[1] - pair[0]));
    (energy(&steps) / steps.len().max(1) as f64).sqrt()
}

/// The most that any part of the `samples` lies from their mean.
fn swing<T: Sample>(samples: &[T]) -> f64 {
    let level = mean(samples);
    peak(&Vec::from_iter(samples.iter().map(|&sample| sample - level)))
}

/// The variance that the mean of so `few` samples has within a `longer` piece, if they are few. They
/// cannot show that themselves, as they may be part of one slow swing.
fn scatter_of_means<T: Sample>(longer: &[T], few: usize) -> f64 {
    if 4 * few > longer.len().min(SIDE) {
        return 0.0;
    }
    let level = mean(longer);
    let means = Vec::from_iter(longer.chunks_exact(few).map(|own| mean(own) - level));
    energy(&means) / means.len() as f64
}

fn unfolded<T: Sample>(patchwork: &Patchwork<'_, T>, range: Range<usize>) -> Vec<T> {
    patchwork.part(range.clone()).unfolded(range)
}

/// The first and the last samples of a `piece`.
fn ends(piece: &Piece) -> [Range<usize>; 2] {
    let (Range { start, end }, length) = (piece.range.clone(), piece.range.len().min(4 * SIDE));
    [start..start + length, end - length..end]
}

/// Forgets each guess that has taken up a ramp of whole folds. Says whether there was any.
pub(super) fn drop_runaways<T: Sample>(patchwork: &mut Patchwork<'_, T>, pieces: &[Piece]) -> bool {
    /// A guess has run away if its swing is over so many times that of the pieces beside it, and
    /// over so many of its own steps, and so many folds, and so many folds a sample.
    const LIMITS: [f64; 4] = [4.0, 8.0, 12.0, 0.05];
    /// Or if it is over so many times that of any piece, where one swings by so many folds.
    const BEYOND: (f64, f64) = (8.0, 2.0);
    let swings = pieces.iter().flat_map(ends).map(|end| swing(&unfolded(patchwork, end)));
    let (widest, mut has_run_away) = (swings.fold(0.0, f64::max), false);
    for seam in patchwork.seams(pieces) {
        let next = pieces.partition_point(|piece| piece.range.start < seam.end);
        let before = next.checked_sub(1).map(|last| ends(&pieces[last])[1].clone());
        let sides = before.into_iter().chain(pieces.get(next).map(|piece| ends(piece)[0].clone()));
        let guess = unfolded(patchwork, seam.clone());
        let usual = sides.map(|side| swing(&unfolded(patchwork, side))).fold(0.0, f64::max);
        let scales = [usual, step_size(&guess), 1.0, seam.len().min(SIDE) as f64];
        let own = swing(&guess);
        if scales.iter().zip(LIMITS).all(|(scale, limit)| own > limit * scale)
            || widest > BEYOND.1 && own > BEYOND.0 * widest
        {
            patchwork.forget(seam);
            has_run_away = true;
        } else if widest > 0.0 {
            drop_noise(patchwork, seam);
        }
    }
    has_run_away
}

/// The decoder follows noise for a while before it loses lock. So its guess on each side of a loss in
/// this `seam` is forgotten, if that is no likelier than noise.
fn drop_noise<T: Sample>(patchwork: &mut Patchwork<'_, T>, seam: Range<usize>) {
    /// The fewest samples that can show that.
    const LEAST: usize = 32;
    let Some(last) = patchwork.junction(&seam) else { return };
    let first = (seam.start..last).find(|&m| patchwork.links[m] == Link::Unknown).unwrap_or(last);
    for run in [seam.start..first, last..seam.end].into_iter().filter(|run| run.len() >= LEAST) {
        let guess = unfolded(patchwork, run.clone());
        if stationary_predictor(&guess).evidence(guess.len(), 0.0) <= 0.0 {
            patchwork.forget(run);
        }
    }
}

/// Moves each piece by the whole folds that make its baseline likeliest, and puts the samples that
/// nothing has unfolded about that baseline.
pub(super) fn level<T: Sample>(patchwork: &mut Patchwork<'_, T>, pieces: &[Piece]) {
    let seams =
        Vec::from_iter(pieces.windows(2).map(|pair| pair[0].range.end..pair[1].range.start));
    // The baseline is counted from the latest count.
    let (risks, mut baseline) = (patchwork.risks(&seams), None::<Baseline<T>>);
    let total = |patchwork: &Patchwork<'_, T>, range: Range<usize>| {
        patchwork.changes[range].iter().copied().sum::<T>()
    };
    let mut longer = Vec::new();
    for (index, piece) in pieces.iter().enumerate() {
        let [head, tail] = ends(piece);
        let first = unfolded(patchwork, head.clone());
        let mut now = Baseline::of(&first);
        now.variance += scatter_of_means(&longer, first.len());
        if let Some(known) = baseline {
            let (seam, risk): (_, Risk) = (&seams[index - 1], risks[index - 1]);
            let known = known.later(seam.len());
            let (place, odds) = match (patchwork.junction(seam), risk.likeliest()) {
                (Some(junction), _) => (junction, 1.0),
                (None, Some(Rival::Slip(place))) => {
                    (place.clamp(seam.start, seam.end), 0.5 * risk.chance())
                }
                _ => (seam.start.midpoint(seam.end), 0.5 * risk.chance()),
            };
            let carried = total(patchwork, seam.clone());
            let shift = known.shift_for(
                now.moved(carried),
                if head.len() < SIDE / 4 { odds } else { odds.max(EARLIER) },
                Baseline::reach(&first, seam.len()),
            );
            debug!("the piece {:?} is moved by {shift:?}", piece.range);
            patchwork.changes[place] += shift;
            patchwork.grave.extend((shift != T::default()).then(|| Doubt::slip(seam.clone(), 1.0)));
            let sides = pieces[index - 1].range.start.max(seam.start.saturating_sub(SIDE))
                ..head.end.min(seam.end + SIDE);
            let expected =
                interpolated(patchwork, seam, sides).or_else(|| known.course(seam.len()));
            fill(patchwork, seam.clone(), expected);
            // From here on it is counted from the count before the piece, which the fill may have moved.
            let moved = total(patchwork, seam.clone());
            now = known.refined(now.moved(carried + shift)).moved(-moved);
        }
        if tail.start >= head.end {
            let before = total(patchwork, head.start..tail.start);
            let last = Baseline::of(&unfolded(patchwork, tail.clone())).moved(before);
            now = now.later(tail.start - head.end).updated(last);
        }
        baseline = Some(now.moved(-total(patchwork, piece.range.clone())));
        longer = if first.len() >= SIDE.min(longer.len()) { first } else { longer };
    }
    if let (Some(last), Some(baseline)) = (pieces.last(), baseline) {
        let seam = last.range.end..patchwork.record.len();
        fill(patchwork, seam.clone(), baseline.course(seam.len()));
    }
    if let Some(first) = pieces.first().filter(|first| first.range.start > 0) {
        let seam = 0..first.range.start;
        let now = Baseline::of(&unfolded(patchwork, ends(first)[0].clone()));
        fill(patchwork, seam.clone(), now.moved(total(patchwork, seam.clone())).course(seam.len()));
    }
}

/// What the samples on the two `sides` of a short `seam` foretell of it, if it has a junction;
/// counted from the count before it.
fn interpolated<T: Sample>(
    patchwork: &Patchwork<'_, T>,
    seam: &Range<usize>,
    sides: Range<usize>,
) -> Option<Vec<T>> {
    (seam.len() <= SIDE && work::is_left()).then(|| patchwork.junction(seam))??;
    let inside = seam.start - sides.start..seam.end - sides.start;
    let before: T = patchwork.changes[sides.start..seam.start].iter().copied().sum();
    let mut samples = unfolded(patchwork, sides);
    fill_by_prediction(&mut samples, &Vec::from_iter(inside.clone()));
    Some(samples[inside].iter().map(|&sample| sample - before).collect())
}

/// Brings each run of guesses in a `seam` that is tied to neither side nearest to what is
/// `expected`, which is counted from the count before the seam. The counts after the seam stay.
fn fill<T: Sample>(patchwork: &mut Patchwork<'_, T>, seam: Range<usize>, expected: Option<Vec<T>>) {
    let is_loose = |m: usize| m == patchwork.record.len() || patchwork.links[m] == Link::Unknown;
    let starts = Vec::from_iter((seam.start..=seam.end).filter(|&m| is_loose(m)));
    let (Some(&first), Some(expected)) = (starts.first(), expected) else { return };
    let mut count: T = patchwork.changes[seam.start..first].iter().copied().sum();
    for run in starts.windows(2).map(|pair| pair[0]..pair[1]) {
        let (mut inside, mut sum) = (count, T::default());
        for (m, folded) in run.clone().zip(patchwork.record.measured(run.clone())) {
            inside += patchwork.changes[m];
            sum += expected[m - seam.start]
                - if is_missing(folded) { inside } else { inside + folded };
        }
        let shift = nearest(sum / run.len() as f64);
        patchwork.changes[run.start] += shift;
        patchwork.changes.get_mut(run.end).into_iter().for_each(|change| *change -= shift);
        count = inside + shift;
    }
}
