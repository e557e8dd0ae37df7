//! The step, from what lines leave.

use std::ops::Range;

use super::super::hypothesis::Hypothesis;
use super::super::scale::Scale;
use super::bracket::{Bracket, NEGLIGIBLE, SAMPLES_A_TAP, SURE, SUSPECT, Sums};
use crate::Sample;
use crate::lines::{Line, Model, refit};
use crate::math::{MOST_ORDER, Predictor, energy, inner, wrap};

/// In folds, the size of line that a step some percent off can leave. A smaller error leaves
/// less than itself.
const LARGEST_SPUR: f64 = 0.03;
/// The samples at a time that lines are compared with.
const BLOCK: usize = 1 << 15;

/// The scale whose step, as one more linear parameter, lets `model` do best on `range`, where it
/// starts. A step that would hardly move stays as it is.
pub(crate) fn step_by_lines<T: Sample>(
    found: &Hypothesis<'_, T>,
    range: Range<usize>,
    model: &Model,
) -> Scale<T> {
    let (scale, is_short) = (found.record.scale(), range.len() <= BLOCK);
    let mut regression = Regression::default();
    regression.add(found, range.clone(), model, is_short && !scale.is_measured());
    let Some(new) = regression.bracket().map(|bracket| bracket.apply(scale)) else { return scale };
    let stays = (new.step / scale.step - 1.0).abs() <= NEGLIGIBLE * new.relative_std
        && new.is_measured() == scale.is_measured();
    if stays { scale.with_step(scale.step, new.relative_std) } else { new }
}

/// The same for `rows` whose steps are all off by one factor, which is worth so many `independent`
/// rows. It gives what corrects the scale of any such row.
pub(crate) fn step_by_rows<T: Sample>(
    rows: &[(&Hypothesis<'_, T>, &Model)],
    independent: f64,
) -> impl Fn(Scale<T>) -> Scale<T> + use<T> {
    let mut regression = Regression::default();
    rows.iter().for_each(|(found, model)| regression.add(found, found.range(), model, false));
    let copies = (rows.len() as f64 / independent).max(1.0);
    let widened = |own: Bracket| Bracket { deviation: own.deviation * copies.sqrt(), ..own };
    let bracket = regression.bracket().map(widened);
    move |scale| bracket.map_or(scale, |bracket| bracket.apply(scale))
}

/// That of what lines leave of the samples on what they leave of the counts.
#[derive(Default)]
struct Regression {
    sums: Sums,
    by_instrument: [f64; 2],
}

impl Regression {
    /// If it `may_glance`, it adds nothing of samples that raise no suspicion.
    fn add<T: Sample>(
        &mut self,
        found: &Hypothesis<'_, T>,
        range: Range<usize>,
        model: &Model,
        may_glance: bool,
    ) {
        // A wrong step leaves spurs, and a line fitted to one would hide the error.
        let (scale, mut strong) = (found.record.scale(), model.clone());
        let error = if scale.is_measured() { SURE * scale.relative_std } else { f64::MAX };
        strong.tones.retain(|tone| tone.gain.norm() > error.min(LARGEST_SPUR));
        let lines: Vec<Line> =
            strong.steady_lines().iter().map(|line| Line::pinned(line.omega)).collect();
        let blocks = range.len().div_ceil(BLOCK);
        for block in 0..blocks {
            let edge = |block: usize| range.start + block * range.len() / blocks;
            let stretch = found.stretch(edge(block)..edge(block + 1));
            let without_glitches = |mut left: Vec<T>| {
                stretch.glitches.iter().for_each(|&m| left[m - stretch.start] = T::default());
                left
            };
            let left = strong.residual_at(&stretch.samples, stretch.start - range.start);
            let counts = found.counts.at(stretch.range());
            let folded: Vec<T> = stretch.samples.iter().zip(counts).map(|(&y, &n)| y - n).collect();
            if may_glance && is_unsuspected(&without_glitches(left.clone()), &folded) {
                return;
            }
            let left_of =
                |values: &[T]| without_glitches(refit(values, lines.clone()).residual(values));
            let errors = left_of(&left);
            let jumps = errors.iter().zip(left_of(&folded)).map(|(&error, x)| error - x).collect();
            let instrument =
                stretch.samples.iter().zip(&left).map(|(&y, &rest)| wrap(y - rest)).collect();
            let order = if model.colour.is_empty() {
                0
            } else {
                MOST_ORDER.min(errors.len() / SAMPLES_A_TAP)
            };
            let whitener = Predictor::fit(&errors, order);
            let [errors, mut jumps, instrument] =
                [errors, jumps, instrument].map(|values| whitener.innovations(&values));
            self.sums.add(&errors, &mut jumps, counts, model.parameters::<T>());
            for (sum, values) in self.by_instrument.iter_mut().zip([errors, jumps]) {
                *sum += inner(T::parts(&values), T::parts(&instrument));
            }
        }
    }

    fn bracket(&self) -> Option<Bracket> {
        let best = 1.0 - self.by_instrument[0] / self.by_instrument[1];
        let placed = |own: Bracket| Bracket { best: Some(best.max(own.low).min(own.high)), ..own };
        self.sums.bracket(1.0).map(placed)
    }
}

/// A quick look, in which the folded samples stand in for the counts' residual.
fn is_unsuspected<T: Sample>(residual: &[T], folded: &[T]) -> bool {
    /// Half the variance of evenly folded samples, as a signal may not fill its range.
    const FOLDED_VARIANCE: f64 = 1.0 / 24.0;
    let cross = inner(T::parts(residual), T::parts(folded)) - energy(residual);
    cross.powi(2) < SUSPECT.powi(2) * energy(residual) * FOLDED_VARIANCE
}
