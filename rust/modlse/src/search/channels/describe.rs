//! Fits one set of frequencies to the rows whose counts are trusted, and gains to every row.

use std::ops::Range;

use super::super::budget::SearchOptions;
use super::super::solution::{Description, Folding, Solution};
use super::grid::Grid;
use super::rounds::searched;
use super::row::Row;
use crate::converter::{Hypothesis, Intake, step_by_rows};
use crate::lines::{Constraints, Joint, Model, analyse_rows, is_in_band};
use crate::math::work;
use crate::math::{Sort, energy};

use crate::{Result, Sample};

/// The turns of refitting, while imputed values or the step still move.
const MOST_TURNS: usize = 8;
/// An imputed value has settled when its squared move is under this share of the noise.
const SETTLED: f64 = 0.03;
/// The standard deviations within which a row's own step is the common one.
const SAME_STEP: f64 = 5.0;

/// Each row's description, for rows of one length. Their tones are the same, and in one order:
/// strongest first over the rows. A stretch between jumps must have `least` samples to be fitted.
pub(crate) fn describe_channels<'a, T: Sample>(
    given: &'a [(Intake<'a, T>, SearchOptions)],
    grid: Grid,
    constraints: &Constraints,
    least: usize,
) -> Result<Vec<Description<'a, T>>> {
    let mut bundle = work::reserving(work::left() / 4.0, || searched(given, grid, least))?;
    let members = members(&bundle.rows);
    let sharing: Vec<usize> =
        (0..members.len()).filter(|&k| takes_common_step(&mut bundle.rows[members[k]])).collect();
    let mut omegas = std::mem::take(&mut bundle.omegas);
    let mut solutions: Vec<Solution<'a, T>> =
        bundle.rows.into_iter().flat_map(|row| row.best).collect();
    let mut turns = 0;
    let joint = loop {
        let found: Vec<&Hypothesis<'a, T>> =
            members.iter().map(|&r| solutions[r].found.hypothesis()).collect();
        let samples: Vec<Vec<T>> = found.iter().map(|own| own.unfolded(own.range())).collect();
        let joint =
            analyse_rows(&Vec::from_iter(samples.iter().map(Vec::as_slice)), &omegas, constraints);
        turns += 1;
        let moved = if turns < MOST_TURNS { moved(&found, &joint, &sharing) } else { Vec::new() };
        if moved.is_empty() || !work::is_left() {
            break joint;
        }
        for (k, new) in moved {
            replace(&mut solutions[members[k]], new);
        }
        omegas = joint.lines.omegas().collect();
    };
    work::check()?;
    let order = order(
        &joint,
        members.iter().map(|&r| solutions[r].found.record().scale().step),
        constraints,
    );
    let mut models = members.iter().copied().zip(joint.models).peekable();
    let describe = |(index, solution): (usize, Solution<'a, T>)| {
        let known = solution.found.hypothesis();
        let own = models.next_if(|own| own.0 == index).map(|own| (known.range(), own.1));
        let (range, fit) = own.unwrap_or_else(|| {
            let longest = known.counts.between_jumps().max_by_key(Range::len);
            let range = longest.filter(|own| own.len() >= least).unwrap_or(known.range());
            (range.clone(), joint.lines.model(&known.unfolded(range)))
        });
        let fit = with_tones(fit, &order, || known.unfolded(range.clone()));
        Description { solution, range, fit }
    };
    Ok(solutions.into_iter().enumerate().map(describe).collect())
}

/// The rows that have a say in the frequencies: the sure ones. If none of those folded, they may
/// be only the dead ones, and doubtful rows join them.
fn members<T: Sample>(rows: &[Row<'_, T>]) -> Vec<usize> {
    let those = |holds: &dyn Fn(&Solution<'_, T>) -> bool| {
        let is_member =
            |row: &Row<'_, T>| !row.intake.extent.is_flat() && row.best.as_ref().is_some_and(holds);
        Vec::from_iter((0..rows.len()).filter(|&r| is_member(&rows[r])))
    };
    let folded = those(&|own| own.found.is_reliable() && !own.folding.is_never());
    let chosen = match folded.is_empty() {
        true => those(&|own| own.found.has_signal()),
        false => those(&|own| own.found.is_reliable()),
    };
    if chosen.is_empty() { Vec::from_iter(0..rows.len()) } else { chosen }
}

/// Whether the row is folded at the step that was measured for all. If so, it gets just that.
fn takes_common_step<T: Sample>(row: &mut Row<'_, T>) -> bool {
    let is_sure = row.is_sure();
    let (Some(common), Some(best)) = (row.scale.filter(|own| own.is_measured()), &mut row.best)
    else {
        return false;
    };
    let own = best.found.record().scale();
    let reach = SAME_STEP * own.relative_std.hypot(common.relative_std);
    let takes =
        is_sure && best.folding == Folding::Folded && (own.step / common.step - 1.0).abs() <= reach;
    if takes {
        let scale =
            own.with_step(common.step, own.relative_std.min(common.relative_std).max(f64::EPSILON));
        replace(best, best.found.hypothesis().clone().with_scale(scale));
    }
    takes
}

/// The rows, by their place in `found`, that the `joint` fit gives other imputed values; or another
/// step, if they are `sharing` one.
fn moved<'a, T: Sample>(
    found: &[&Hypothesis<'a, T>],
    joint: &Joint,
    sharing: &[usize],
) -> Vec<(usize, Hypothesis<'a, T>)> {
    /// In standard deviations, a change of the step that is not worth a refit.
    const NEGLIGIBLE: f64 = 0.5;
    let fitted: Vec<_> = sharing.iter().map(|&k| (found[k], &joint.models[k])).collect();
    let correct = step_by_rows(&fitted, joint.lines.independent.max(1.0));
    let of_row = |(k, (&own, model)): (usize, (&&Hypothesis<'a, T>, &Model))| {
        let (old, mut new) = (own.record.scale(), None);
        let scale = if sharing.binary_search(&k).is_ok() { correct(old) } else { old };
        if own.record.left_out_count() > 0 {
            let mut stretch = own.stretch(own.range());
            let residual = model.residual_at(&stretch.samples, 0);
            let moves: Vec<T> = stretch.glitches.iter().map(|&m| residual[m]).collect();
            stretch.glitches.iter().for_each(|&m| stretch.samples[m] -= residual[m]);
            let is_moving = energy(&moves) > SETTLED * model.variance::<T>() * moves.len() as f64;
            new = is_moving.then(|| own.clone().with_stretch(stretch));
        }
        let is_news = (scale.step / old.step - 1.0).abs() > NEGLIGIBLE * scale.relative_std
            || scale.relative_std < NEGLIGIBLE * old.relative_std;
        if is_news {
            new = Some(new.unwrap_or_else(|| own.clone()).with_scale(scale));
        }
        new.map(|new| (k, new))
    };
    found.iter().zip(&joint.models).enumerate().filter_map(of_row).collect()
}

/// The counts are the same, so the verdict stands.
fn replace<'a, T: Sample>(solution: &mut Solution<'a, T>, new: Hypothesis<'a, T>) {
    solution.found = solution.found.clone().refined(|_| new);
}

/// The lines to report, by their power over rows with these `steps`.
fn order(joint: &Joint, steps: impl Iterator<Item = f64>, constraints: &Constraints) -> Vec<usize> {
    let omegas: Vec<f64> = joint.lines.omegas().collect();
    let mut sizes = vec![0.0f64; omegas.len()];
    for (model, step) in joint.models.iter().zip(steps) {
        sizes
            .iter_mut()
            .zip(&model.tones)
            .for_each(|(sum, own)| *sum = sum.hypot(own.gain.norm() * step));
    }
    let (mut order, mut inside) = (Vec::from_iter(0..omegas.len()), 0);
    order.sort_falling(|&own| sizes[own]);
    order.retain(|&k| {
        let counts = is_in_band(omegas[k], constraints.band, joint.lines.count);
        inside += usize::from(counts);
        !counts || constraints.count.is_none_or(|count| inside <= count)
    });
    order
}

/// With only the tones in `order`. Any others have already kept those unbiased.
fn with_tones<T: Sample>(fit: Model, order: &[usize], samples: impl FnOnce() -> Vec<T>) -> Model {
    let is_whole = order.len() == fit.tones.len();
    let fit = Model { tones: order.iter().map(|&k| fit.tones[k].clone()).collect(), ..fit };
    if is_whole { fit } else { Model { complete: false, ..fit.measured(&samples()) } }
}
