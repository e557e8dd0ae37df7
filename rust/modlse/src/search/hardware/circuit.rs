//! The account that the converter's circuit is not ideal. It is kept if it pays its price.

use std::cell::OnceCell;
use std::ops::Range;

use log::debug;

use super::super::budget::SearchOptions;
use super::super::cover::completed;
use super::super::develop::settle;
use super::super::solution::{Folding, Solution};
use crate::circuit::{
    BLOCK, Guess, Known, Look, Mending, Step, fit_each, has_spikes, shows_faults, shows_transits,
};
use crate::converter::{Intake, Scale, Stretch};
use crate::decode::{Risk, Rival};
use crate::math::{busiest, by_part, work};
use crate::verify::{Candidate, Likelihood, unit_nats};
use crate::{Result, Sample, pieces};

/// The fewest samples in which a circuit is sought.
const LEAST_SAMPLES: usize = 128;
/// A step that was measured within this share of the one given may be off only by the circuit's doing.
const NEAR: f64 = 0.12;
/// Samples that span less than this share of the step were not folded, however slowly.
const LEAST_SPAN: f64 = 0.45;

/// A solution, with what it makes of the circuit if that has faults.
pub(crate) type Solved<'a, T> = (Solution<'a, T>, Option<Mending<T>>);

/// Where the mended samples of each try are kept.
pub(crate) type Room<'a, T> = [OnceCell<Intake<'a, T>>; 2];

/// What the search for an `ideal` converter finds in an `intake`, or a likelier circuit with faults.
pub(crate) fn or_with_circuit<'a, 'b, T: Sample>(
    ideal: impl Fn() -> Result<Solution<'a, T>>,
    intake: &'a Intake<'b, T>,
    room: &'a Room<'b, T>,
    options: &SearchOptions,
) -> Result<Solved<'a, T>> {
    /// In multiplications, fixed and for each sample, a glance at an ideal converter.
    const GLANCE: (f64, f64) = (1e8, 1e5);
    let is_open = !options.is_unfolded
        && intake.weights.given().is_none()
        && intake.given.len() >= LEAST_SAMPLES
        && intake.extent.full > LEAST_SPAN * options.step.unwrap_or(0.0);
    if !is_open {
        return Ok((ideal()?, None));
    }
    // Samples in transit would keep that search at work for seconds.
    if looks_slow(intake, options) {
        let limit = (GLANCE.0 + GLANCE.1 * intake.given.len() as f64).min(work::left() / 4.0);
        let glanced = work::within(limit, &ideal)?;
        let (solution, mending) =
            work::within(work::left() / 2.0, || likelier(glanced, intake, &room[0], options))?;
        if mending.is_some() && solution.found.is_sure() {
            return Ok((solution, mending));
        }
    }
    likelier(ideal()?, intake, &room[1], options)
}

/// By the first part of the middle of the record.
fn looks_slow<T: Sample>(intake: &Intake<'_, T>, options: &SearchOptions) -> bool {
    const WINDOW: usize = 512;
    let scale = Scale::new(intake.extent.centre, options.step.unwrap_or(intake.extent.full));
    let middle =
        intake.samples[intake.given.len().saturating_sub(WINDOW) / 2..].iter().take(WINDOW);
    let folded = Vec::from_iter(middle.map(|&sample| scale.to_folds(sample).widen().re));
    has_spikes(&folded) && shows_transits(&folded)
}

/// The `ideal` solution, or a likelier one whose mended samples are kept in `room`.
fn likelier<'a, 'b, T: Sample>(
    ideal: Solution<'a, T>,
    intake: &'a Intake<'b, T>,
    room: &'a OnceCell<Intake<'b, T>>,
    options: &SearchOptions,
) -> Result<Solved<'a, T>> {
    let learn = || (ideal.folding != Folding::Plain).then(|| learnt(&ideal, intake, options))?;
    let other = work::within(work::left() / 2.0, learn);
    work::check()?;
    let Some((mending, mended)) = other else { return Ok((ideal, None)) };
    let lead = score_of(&mending, intake) - ideal.found.signal_score();
    debug!("a circuit with faults leads by {lead:.1} nats");
    // The verdict on folded counts has weighed their rivals, but not that there are no folds at all.
    let is_rival = !ideal.found.hypothesis().has_folds();
    let beaten = Risk::of(Rival::Threshold, f64::from(is_rival) * (-lead.abs()).exp());
    if lead <= 0.0 {
        return Ok((Solution::new(ideal.found.having_beaten(beaten), ideal.folding), None));
    }
    let found = work::within(work::left() / 2.0, || {
        let mended = room.get_or_init(|| mended);
        let found = completed(
            mended,
            settle(mending.counts(mended), options.enough_of(mended.given.len()))?,
            options,
            0,
            &mut options.carried(),
        );
        Some(pieces::jumps_by_prediction(&found).unwrap_or(found))
    });
    work::check()?;
    let Some(found) = found else { return Ok((ideal, None)) };
    let found = found.having_beaten(beaten.and(mending.risk()));
    Ok((Solution::new(found, Folding::Folded), Some(mending)))
}

/// The log density of the samples that the `mending` was fitted to, as [`Candidate::signal_score`] has it.
fn score_of<T: Sample>(mending: &Mending<T>, intake: &Intake<'_, T>) -> f64 {
    let record = intake.record(mending.scale);
    // A clipped sample is certain to be on its rail, where any other has a density.
    let on_rails = -(mending.clipped.len() as f64) * record.straightness().resolution.ln();
    mending.nats + unit_nats(&record) + on_rails
}

/// The faults of the circuit, if it shows any, and the samples without them.
fn learnt<'b, T: Sample>(
    ideal: &Solution<'_, T>,
    intake: &Intake<'b, T>,
    options: &SearchOptions,
) -> Option<(Mending<T>, Intake<'b, T>)> {
    let found = &ideal.found;
    let has_folds = found.hypothesis().has_folds() && found.has_signal();
    let (counts, length) = (&found.hypothesis().counts.values, intake.given.len());
    let window =
        match has_folds.then(|| counts.iter().position(|&count| count != counts[0])).flatten() {
            Some(first) => first.min(length.saturating_sub(BLOCK))..length.min(first + BLOCK),
            None => busiest(&intake.samples, BLOCK),
        };
    let is_suspect =
        has_folds && shows_faults(found.hypothesis(), window.clone(), found.predictor());
    let is_sure = has_folds && found.is_sure();
    (is_suspect || !is_sure).then_some(())?;
    let measured = has_folds.then(|| found.record().scale().step);
    let given =
        options.step.filter(|given| measured.is_none_or(|own| (own / given - 1.0).abs() < NEAR));
    let step = match given {
        Some(_) if options.is_calibrated => Step::Calibrated,
        Some(_) => Step::Given,
        None => Step::Guessed,
    };
    let scale = Scale::new(intake.extent.centre, given.or(measured).unwrap_or(intake.extent.full));
    let known = Known { step, floor: intake.record(scale).straightness().variance() };
    let parts_in = |range: Range<usize>| by_part(&scale.all_to_folds(&intake.samples[range]));
    let (of_window, whole) = (parts_in(window.clone()), OnceCell::new());
    let fitted = |parts, range: Range<usize>| {
        let look = Look { is_suspect, is_sure };
        let fits = fit_each(parts, &guesses(found, range, scale), look, known)?;
        Some((Mending::new(&fits, scale, step)?, fits))
    };
    // A long record is fitted only if a fault pays in its window.
    let (mut mending, mut fits) = fitted(&of_window, window.clone())?;
    if window.len() < length {
        let part = intake.part(window.clone());
        let if_ideal = Likelihood::of(&found.hypothesis().within(window)).nats()
            + unit_nats(&part.record(found.record().scale()));
        (score_of(&mending, &part) > if_ideal).then_some(())?;
        (mending, fits) = fitted(whole.get_or_init(|| parts_in(0..length)), 0..length)?;
    }
    let mended = mending.ideal(&fits, intake);
    Some((mending, mended))
}

/// For each part, the signal that the counts `found` give in `range` at another `scale`.
fn guesses<T: Sample>(
    found: &Candidate<'_, T>,
    range: Range<usize>,
    scale: Scale<T>,
) -> Vec<Guess> {
    let (own, counts) = (found.record().scale(), found.hypothesis().counts.at(range.clone()));
    let Stretch { start, mut samples, glitches } = found.hypothesis().stretch(range);
    for (value, &count) in samples.iter_mut().zip(counts) {
        *value = count + scale.to_folds((*value - count) * own.step + own.centre);
    }
    let left_out = Vec::from_iter(glitches.into_iter().map(|m| m - start));
    by_part(&samples)
        .into_iter()
        .map(|signal| Guess { signal, left_out: left_out.clone() })
        .collect()
}

#[cfg(test)]
mod tests {
    use crate::math::test_signals::noise;
    use crate::{Options, estimate};

    #[test]
    fn a_reset_of_two_samples_is_measured_and_taken_out() {
        let tone = |time: f64| 4.2 * (0.037 * time).sin();
        let taken = |time: f64| {
            (0..200).map(|k| tone(time - 0.01 * f64::from(k)).round()).sum::<f64>() / 200.0
        };
        let each = (0..).map(f64::from).zip(noise::<f64>(1, 1000, 0.002));
        let samples = Vec::from_iter(each.map(|(time, noise)| tone(time) - taken(time) + noise));
        let found = estimate(&samples, &Options::new().threshold(0.5)).unwrap();
        assert!(found.reliable && found.lines.len() == 1);
        assert!((0..).zip(found.mended()).all(|(m, own)| (own - tone(f64::from(m))).abs() < 0.01));
        assert!((found.circuit.unwrap().settling_time - 2.0).abs() < 0.1);
    }
}
