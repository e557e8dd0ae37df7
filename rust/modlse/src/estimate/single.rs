//! From folded samples to lines.

use num_complex::Complex64;

use crate::lines::{Fit, Line, MOST_LINES, Model, middle};
use crate::math::{Sort, energy, mean};
use crate::options::{Checked, GridPoint, LEAST_SAMPLES};
use crate::search::{Room, describe, review};
use crate::{Error, Options, Result, Sample, Spectrum};

/// Finds the tones in folded samples, told nothing but what `options` holds.
///
/// Samples that cannot be unfolded are no error: the result is then not `reliable`.
pub fn estimate<T: Sample>(samples: &[T], options: &Options) -> Result<Spectrum<T>> {
    let options = options.check(samples)?;
    options.metered(samples.len(), || spectrum_of(samples, &options))
}

/// [`estimate`] for samples that are checked, on the caller's meter.
pub(super) fn spectrum_of<T: Sample>(samples: &[T], options: &Checked) -> Result<Spectrum<T>> {
    compiled!(solve, fn(&[T], &Checked) -> Result<Spectrum<T>>)(samples, options)
}

fn solve<T: Sample>(samples: &[T], options: &Checked) -> Result<Spectrum<T>> {
    let (intake, room) = (options.weighed(samples)?, Room::default());
    let (solution, mending) = options.solved(&intake, &room)?;
    let mut described = describe(solution, LEAST_SAMPLES);
    // Lines may have given other counts a verdict of their own, from the same corrected samples.
    if let Some(mending) =
        mending.as_ref().filter(|_| described.solution.found.diffuse_risk().doubt().is_none())
    {
        described.solution.found = described.solution.found.having_beaten(mending.risk());
    }
    if options.lines.is_some() || options.grid.is_some() {
        let weights =
            described.solution.found.record().weights_across_gaps(described.range.clone());
        described = described.refitted(|unfolded, fit| {
            options.constraints().apply_weighted(unfolded, &weights, fit)
        });
    }
    Ok(Spectrum::new(described, mending, &intake, options))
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
    compiled!(concluded, fn(&[T], &[T], Option<&[Complex64]>, &Options) -> Result<Spectrum<T>>)(
        samples, guess, amplitudes, options,
    )
}

fn concluded<T: Sample>(
    samples: &[T],
    guess: &[T],
    amplitudes: Option<&[Complex64]>,
    options: &Options,
) -> Result<Spectrum<T>> {
    options.require_no_hints("conclude")?;
    let options = options.check(samples)?;
    let threshold =
        options.threshold.ok_or_else(|| Error::argument("threshold", "given, and finite"))?;
    if guess.len() != samples.len()
        || T::parts(guess).iter().any(|part| (part / threshold).abs() > 1e12 || part.is_nan())
    {
        return Err(Error::argument("guess", "as long as the samples, and within 1e12 thresholds"));
    }
    let (grid, step) = (options.grid.as_deref().unwrap_or_default(), 2.0 * threshold);
    if amplitudes.is_some_and(|all| all.len() != grid.len() || !all.iter().all(|a| a.is_finite())) {
        return Err(Error::argument("amplitudes", "finite, and one for each point of the grid"));
    }
    let (constraints, search) = (options.constraints(), options.search_options());
    let intake = options.intake(samples);
    let mut reviewed = options.metered(samples.len(), || {
        review(&intake, (guess, step), amplitudes.is_none(), &constraints, &search)
    })?;
    if let Some(amplitudes) = amplitudes {
        reviewed = reviewed.refitted(|unfolded, _| as_given(unfolded, grid, amplitudes, step));
    }
    Ok(Spectrum::new(reviewed, None, &intake, &options))
}

/// The lines with these `amplitudes`, and the offset that suits them best.
fn as_given<T: Sample>(
    samples: &[T],
    grid: &[GridPoint],
    amplitudes: &[Complex64],
    step: f64,
) -> Model {
    let mut lines = vec![Line::pinned(0.0)];
    for (point, &amplitude) in
        grid.iter().zip(amplitudes).filter(|(point, a)| point.omega != 0.0 && a.norm() > 0.0)
    {
        let amplitude = if point.mirrored { amplitude.conj() } else { amplitude };
        let gain = amplitude / step * Complex64::cis(point.omega * middle(samples.len()));
        lines.push(Line { gain, ..Line::pinned(point.omega) });
    }
    lines[1..].sort_falling(|own| own.gain.norm_sqr());
    lines.truncate(1 + 4 * MOST_LINES);
    let mut fit =
        Fit { lines, energy: 0.0, peak: f64::INFINITY, count: samples.len(), complete: true };
    fit.lines[0].gain = mean(&fit.residual(samples)).widen();
    fit.energy = energy(&fit.residual(samples));
    Model::steady::<T>(&fit)
}
