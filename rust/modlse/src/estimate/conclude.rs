//! The last steps of an estimate, for fold counts that another method found.

use num_complex::Complex64;

use super::constrain;
use crate::lines::{self, Fit, MOST_LINES, find_lines};
use crate::options::Checked;
use crate::simd::{energy, mean, nearest};
use crate::unfold::polish::{Polished, round_against};
use crate::unfold::scale::{Extent, Scale};
use crate::unfold::verdict::Verdict;
use crate::unfold::{Candidate, Folding, Solution, rivals};
use crate::{Error, Options, Result, Sample, Spectrum};

/// Gives another method's answer the result type and the verdict of [`estimate`], with no search.
///
/// `guess` is that method's unfolded signal, up to a constant, and the counts are rounded against
/// it. `amplitudes`, one for each point of the grid, are reported as they are. Without them, lines
/// are fitted afresh and the counts rounded again until they stand. The threshold must be given.
pub fn conclude<T: Sample>(
    samples: &[T],
    guess: &[T],
    amplitudes: Option<&[Complex64]>,
    options: &Options,
) -> Result<Spectrum<T>> {
    let options = options.check(samples)?;
    let threshold = options.threshold.ok_or_else(|| Error::argument("threshold", "given"))?;
    if guess.len() != samples.len()
        || T::parts(guess).iter().any(|part| (part / threshold).abs() > 1e12 || part.is_nan())
    {
        return Err(Error::argument("guess", "as long as the samples, and within 1e12 thresholds"));
    }
    let extent = Extent::of(samples);
    extent.require_folded_by(2.0 * threshold)?;
    let scale = Scale::new(extent.centre, 2.0 * threshold);
    let folded = scale.all_to_folds(samples);
    let gaps: Vec<T> =
        folded.iter().zip(guess).map(|(&x, &guess)| guess / scale.step - x).collect();
    let constant = rivals::circular_mean(&gaps);
    let unfolded: Vec<T> =
        folded.iter().zip(&gaps).map(|(&x, &gap)| x + nearest(gap - constant)).collect();
    let free = |samples: &[T]| find_lines(samples, MOST_LINES);
    let constrained = |samples: &[T]| constrain(samples, free(samples), &options);
    let mut found = Candidate { held: samples.len(), ..Candidate::unchanged(scale, unfolded) };
    let mut fit = constrained(&found.samples);
    found.verdict = Verdict::by_lines(&fit.residual(&found.samples), &fit);
    if let Some(amplitudes) = amplitudes {
        fit = as_given(&found.samples, amplitudes, scale.step, &options)?;
    } else {
        // What the caller says of the lines may be wrong, and must not spoil the counts.
        let is_sure = |polished: &Polished<T>| polished.verdict.is_sure();
        let polished = Some(round_against(&folded, fit.clone(), constrained))
            .filter(is_sure)
            .or_else(|| Some(round_against(&folded, free(&found.samples), free)).filter(is_sure));
        if let Some(Polished { samples, glitches, verdict, .. }) = polished {
            fit = constrained(&samples);
            (found.samples, found.glitches, found.verdict) = (samples, glitches, verdict);
        }
    }
    if !found.verdict.is_sure() {
        found.verdict = Some(Verdict::by_prediction(&found.samples))
            .filter(Verdict::is_sure)
            .unwrap_or(found.verdict);
    }
    let mut simplest = found.samples.clone();
    found.tie = rivals::simplify(&mut simplest, &mut 0);
    if simplest != found.samples
        || extent.full < 1.6 * threshold && folded_by_own_range(samples, &options)
    {
        found.verdict.risk = 1.0;
    }
    let solution = Solution { found, folding: Folding::Folded, jumps: Vec::new() };
    Ok(Spectrum::new(samples, solution, &fit, 0..samples.len(), &options))
}

/// Whether samples that stay well inside the threshold given were folded by a smaller one.
fn folded_by_own_range<T: Sample>(samples: &[T], options: &Checked) -> bool {
    Solution::find(samples, options).is_ok_and(|solution| solution.folding != Folding::Never)
}

fn as_given<T: Sample>(
    samples: &[T],
    amplitudes: &[Complex64],
    step: f64,
    options: &Checked,
) -> Result<Fit> {
    let grid = options.grid.as_deref().unwrap_or_default();
    if grid.len() != amplitudes.len() || !amplitudes.iter().all(|amplitude| amplitude.is_finite()) {
        return Err(Error::argument("amplitudes", "finite, and one for each point of the grid"));
    }
    let mut lines = vec![lines::Line::pinned(0.0)];
    for (point, &amplitude) in
        grid.iter().zip(amplitudes).filter(|(point, a)| point.omega != 0.0 && a.norm() > 0.0)
    {
        let amplitude = if point.mirrored { amplitude.conj() } else { amplitude };
        let gain = amplitude / step * Complex64::cis(point.omega * lines::middle(samples.len()));
        lines.push(lines::Line { gain, ..lines::Line::pinned(point.omega) });
    }
    lines[1..].sort_by(|a, b| b.gain.norm_sqr().total_cmp(&a.gain.norm_sqr()));
    lines.truncate(1 + 4 * MOST_LINES);
    let mut fit = Fit { lines, energy: 0.0, count: samples.len(), complete: true, work: 0 };
    fit.lines[0].gain = mean(&fit.residual(samples)).widen();
    fit.energy = energy(&fit.residual(samples));
    Ok(fit)
}
