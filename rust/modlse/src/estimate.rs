//! From folded samples to lines: unfold, fit, and round the counts against the fit.

use std::ops::Range;

use num_complex::Complex64;

use crate::lines::{self, Fit, MOST_LINES, find_lines, fit_on_grid, with_line_count};
use crate::options::{Checked, LEAST_SAMPLES};
use crate::simd::{energy, mean, nearest, wrap};
use crate::unfold::glitches::outliers;
use crate::unfold::polish::round_against;
use crate::unfold::scale::{Extent, Scale};
use crate::unfold::verdict::Verdict;
use crate::unfold::{Candidate, Folding, Solution, jumps, rivals, step};
use crate::{Error, Options, Result, Sample, Spectrum};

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
        let known = solution.jumps.len();
        if looks < 8 && solution.found.verdict.has_signal() && has_sidebands(&fit) {
            let hints =
                jump_hints(&solution.found.samples[fitted.clone()], &fit).map(|m| fitted.start + m);
            solution.found.verdict.upsets.clear();
            solution.jumps = jumps::find(&mut solution.found, &hints, &solution.jumps);
        }
        looks += 1;
        if solution.jumps.len() == known {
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

/// One result for each continuous stretch of a record that may jump in time.
pub fn estimate_segments<T: Sample>(samples: &[T], options: &Options) -> Result<Vec<Spectrum<T>>> {
    let whole = estimate(samples, options)?;
    if whole.jumps.is_empty() {
        return Ok(vec![whole]);
    }
    let options =
        whole.threshold.map_or(options.clone(), |threshold| options.clone().threshold(threshold));
    let mut spectra = Vec::new();
    for stretch in stretches(&whole.jumps, samples.len()) {
        let part = &samples[stretch.clone()];
        let found = estimate_segments(part, &options)
            .unwrap_or_else(|error| vec![Spectrum::refused(part, whole.threshold, error)]);
        spectra.extend(
            found
                .into_iter()
                .map(|spectrum| Spectrum { start: stretch.start + spectrum.start, ..spectrum }),
        );
    }
    Ok(spectra)
}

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
    let refit = |samples: &[T]| constrain(samples, find_lines(samples, MOST_LINES), &options);
    let mut found = Candidate { held: samples.len(), ..Candidate::unchanged(scale, unfolded) };
    let mut fit = refit(&found.samples);
    found.verdict = Verdict::by_lines(&fit.residual(&found.samples), &fit);
    match amplitudes {
        Some(amplitudes) => fit = as_given(&found.samples, amplitudes, scale.step, &options)?,
        None => {
            let polished = round_against(&folded, fit, refit);
            (found.samples, found.glitches, found.verdict, fit) =
                (polished.samples, polished.glitches, polished.verdict, polished.fit);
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

fn stretches(jumps: &[usize], count: usize) -> impl Iterator<Item = Range<usize>> {
    let ends = jumps.iter().copied().chain([count]);
    std::iter::once(0).chain(jumps.iter().copied()).zip(ends).map(|(start, end)| start..end)
}

fn longest_stretch(jumps: &[usize], count: usize) -> Range<usize> {
    stretches(jumps, count)
        .max_by_key(Range::len)
        .filter(|stretch| stretch.len() >= LEAST_SAMPLES)
        .unwrap_or(0..count)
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
    let residual = fit.residual(samples);
    let sure = found.is_reliable();
    let as_it_stands = found.glitches.is_empty() && sure && outliers(&residual).is_empty();
    if as_it_stands || !found.verdict.has_signal() || fit.variance::<T>() > 0.03 {
        return fit;
    }
    drop(residual);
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

/// Whether the fit looks like one made across a small jump.
fn has_sidebands(fit: &Fit) -> bool {
    let Some(strongest) = fit.strongest() else { return false };
    let beside =
        |line: &&lines::Line| lines::bins_apart(line.omega, strongest.omega, fit.count) < 3.0;
    !fit.complete || fit.tones().iter().filter(beside).count() > 2
}

/// Where the strongest line fits worst, and where its miss changes most, as at a step in phase.
fn jump_hints<T: Sample>(samples: &[T], fit: &Fit) -> [usize; 2] {
    const REACH: usize = 12;
    let strongest = fit.strongest().copied();
    let apart = |line: &&lines::Line| {
        strongest.is_some_and(|top| lines::bins_apart(line.omega, top.omega, fit.count) > 6.0)
    };
    let lines =
        fit.lines[..1].iter().chain(&strongest).chain(fit.tones().iter().filter(apart).take(16));
    let residual = Fit::near(samples, lines.copied().collect()).residual(samples);
    let omega = strongest.map_or(0.0, |line| line.omega);
    let turns: Vec<Complex64> = (0..2 * REACH).map(|m| Complex64::cis(-omega * m as f64)).collect();
    let top = |score: &dyn Fn(&[T]) -> f64| {
        let scores = residual.windows(2 * REACH).map(score).enumerate();
        scores.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(start, _)| start + REACH)
    };
    let change = |window: &[T]| {
        let term = |(m, (sample, turn)): (usize, (&T, &Complex64))| {
            sample.widen() * turn * if m < REACH { -1.0 } else { 1.0 }
        };
        window.iter().zip(&turns).enumerate().map(term).sum::<Complex64>().norm_sqr()
    };
    [top(&|window| energy(window)), top(&change)]
}
