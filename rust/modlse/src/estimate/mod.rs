//! From folded samples to lines: unfold, fit, and round the counts against the fit.

mod conclude;
mod segments;

use std::ops::Range;

pub use conclude::conclude;
pub use segments::estimate_segments;
use segments::{has_sidebands, jump_hints, longest_stretch};

use crate::lines::{Fit, MOST_LINES, find_lines, fit_on_grid, with_line_count};
use crate::options::Checked;
use crate::simd::wrap;
use crate::unfold::glitches::has_outliers;
use crate::unfold::polish::round_against;
use crate::unfold::{Candidate, Folding, Solution, jumps, rivals, step};
use crate::{Options, Result, Sample, Spectrum};

/// Finds the tones in folded samples, told nothing but what `options` holds.
///
/// Samples that cannot be unfolded are no error: the result is then not `reliable`.
pub fn estimate<T: Sample>(samples: &[T], options: &Options) -> Result<Spectrum<T>> {
    let options = options.check(samples)?;
    let mut solution = Solution::find(samples, &options)?;
    let (mut fitted, mut fit);
    let mut looks = 0;
    loop {
        fitted = longest_stretch(&solution.jumps, samples.len());
        fit = fit_stretch(samples, &mut solution.found, fitted.clone());
        let known = solution.jumps.clone();
        if looks < 8 && solution.found.verdict.has_signal() && has_sidebands(&fit) {
            let hints =
                jump_hints(&solution.found.samples[fitted.clone()], &fit).map(|m| fitted.start + m);
            solution.found.verdict.upsets.clear();
            solution.jumps = jumps::find(samples, &mut solution.found, &hints, &solution.jumps);
        }
        looks += 1;
        if solution.jumps == known {
            break;
        }
    }
    for _ in 0..3 {
        if solution.folding != Folding::Folded
            || !correct_step(samples, &mut solution.found, &fitted, &fit)
        {
            break;
        }
        fit = fit_stretch(samples, &mut solution.found, fitted.clone());
    }
    let fit = constrain(&solution.found.samples[fitted.clone()], fit, &options);
    Ok(Spectrum::new(samples, solution, &fit, fitted, &options))
}

/// Applies what the caller knows of the lines.
fn constrain<T: Sample>(samples: &[T], fit: Fit, options: &Checked) -> Fit {
    match (&options.grid, options.lines) {
        (Some(grid), lines) => {
            let mut omegas: Vec<f64> = grid.iter().map(|point| point.omega).collect();
            omegas.sort_by(f64::total_cmp);
            omegas.dedup();
            fit_on_grid(samples, &omegas, &fit, lines)
        }
        (None, Some(lines)) => with_line_count(samples, fit, lines, options.band),
        (None, None) => fit,
    }
}

/// Fits lines to a stretch. Where they describe it, they also mend its counts and its glitches.
fn fit_stretch<T: Sample>(record: &[T], found: &mut Candidate<T>, range: Range<usize>) -> Fit {
    let whole = range.len() == record.len();
    let samples = &found.samples[range.clone()];
    let fit = found
        .fit
        .take()
        .filter(|fit| whole && fit.complete)
        .unwrap_or_else(|| find_lines(samples, MOST_LINES));
    let as_it_stands =
        found.glitches.is_empty() && found.is_reliable() && !has_outliers(samples, &fit);
    if as_it_stands || !found.verdict.has_signal() || fit.variance::<T>() > 0.03 {
        return fit;
    }
    let mut folded = found.scale.all_to_folds(&record[range.clone()]);
    folded.iter_mut().for_each(|sample| *sample = wrap(*sample));
    let polished = round_against(&folded, fit.clone(), |samples| find_lines(samples, MOST_LINES));
    if !polished.verdict.is_sure() {
        return fit;
    }
    found.samples[range.clone()].copy_from_slice(&polished.samples);
    found.glitches.retain(|m| !range.contains(m));
    found.glitches.extend(polished.glitches.iter().map(|m| range.start + m));
    found.glitches.sort_unstable();
    if whole {
        (found.verdict, found.fit) = (polished.verdict, Some(polished.fit.clone()));
        if !found.breaks.is_empty() {
            found.tie = rivals::simplify(&mut found.samples.clone(), &mut 0);
            found.breaks.clear();
        }
    }
    polished.fit
}

/// Measures the step against the lines, which see it more sharply than a predictor does. Returns
/// whether that changed the samples.
fn correct_step<T: Sample>(
    record: &[T],
    found: &mut Candidate<T>,
    range: &Range<usize>,
    fit: &Fit,
) -> bool {
    const ENOUGH: usize = 1 << 15;
    if !fit.complete || !found.verdict.is_sure() {
        return false;
    }
    let (old, range) = (found.scale, range.start..range.end.min(range.start + ENOUGH));
    let glitches: Vec<usize> =
        found.glitches.iter().filter_map(|m| m.checked_sub(range.start)).collect();
    let folded = old.all_to_folds(&record[range.clone()]);
    let new = step::by_lines(old, &folded, &found.samples[range], &glitches, fit);
    let ratio = new.step / old.step;
    if (ratio - 1.0).abs() <= 0.3 * new.doubt && (new.doubt == 0.0) == (old.doubt == 0.0) {
        found.scale.doubt = new.doubt;
        return false;
    }
    let counts =
        step::counts(&old.all_to_folds(record), &found.samples, found.glitches.iter().copied());
    step::rescale(&mut found.samples, &counts, ratio);
    (found.scale, found.fit) = (new, None);
    true
}
