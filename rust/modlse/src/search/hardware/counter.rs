//! The account that the low bits of the circuit's fold counter are right.
//!
//! Put back into the samples, they give those of a converter whose step is so many times as large.
//! A wrong reading is then a glitch like any other.

use log::debug;

use super::super::budget::SearchOptions;
use super::super::folding::solve;
use super::super::solution::{Folding, Solution};
use crate::converter::{Counter, Hypothesis, Intake, Scale, Stretch, step_by_prediction};
use crate::decode::{Risk, Rival, first_predictor};
use crate::math::work;
use crate::{Result, Sample};

/// The effort for the account that the counter is of no use, if the other is sure.
const GLANCE: f64 = 0.02;

/// As [`solve`], with the `counter` as evidence, for a circuit of this `step`.
pub(crate) fn solve_with_counter<'a, T: Sample>(
    intake: &'a Intake<'_, T>,
    (counter, step): (&Counter, f64),
    options: &SearchOptions,
) -> Result<Solution<'a, T>> {
    let readings: Vec<T> = counter.readings(intake.given.len());
    let each = intake.samples.iter().zip(&readings);
    let samples = each.map(|(&sample, &reading)| sample + reading * step).collect();
    let coarse = intake.with_samples(samples, intake.weights.without_flags());
    let wider = SearchOptions {
        step: Some(counter.range() * step),
        is_calibrated: true,
        ..options.clone()
    };
    let with = solve(&coarse, &wider)?.found;
    let without = solve(intake, &options.with_effort(if with.is_sure() { GLANCE } else { 1.0 }))?;
    let lead = with.signal_score() - without.found.signal_score() + counter.code_length(&readings);
    debug!("the counter leads by {lead:.1} nats");
    if lead < 0.0 {
        return Ok(without);
    }
    let (old, scale) = (with.record().scale(), Scale::new(intake.extent.centre, step));
    let scale = Scale { is_calibrated: options.is_calibrated, ..scale };
    let Stretch { start, mut samples, glitches } =
        with.hypothesis().stretch(with.hypothesis().range());
    samples.iter_mut().for_each(|value| *value = scale.to_folds(*value * old.step + old.centre));
    let mut fine = Hypothesis::new(intake.record(scale), Stretch { start, samples, glitches });
    (fine.counts.lost, fine.counts.jumps) =
        (with.hypothesis().counts.lost.clone(), with.hypothesis().counts.jumps.clone());
    let mut misread = Risk::default();
    if with.is_sure() {
        let measured = step_by_prediction(&fine, &first_predictor(&fine));
        (fine, misread) = without_misreadings(fine.with_scale(measured));
    }
    let folding = if fine.has_folds() { Folding::Folded } else { Folding::Never };
    Ok(Solution::new(with.for_same_signal(fine).having_beaten(misread), folding))
}

/// With each sample left out whose reading is likelier off by one than right, and the odds that
/// another is. Where the noise hides that, the counter is taken at its word, unless it is seen to err.
fn without_misreadings<T: Sample>(found: Hypothesis<'_, T>) -> (Hypothesis<'_, T>, Risk) {
    /// The prior odds that a counter ever errs, and the share of its readings that are then wrong.
    const FAULTY: (f64, f64) = (0.001, 0.005);
    let predictor = first_predictor(&found);
    let mut stretch = found.stretch(found.range());
    let (mut nats, mut worst) = (0.0, (0.0, 0));
    for m in predictor.order()..stretch.samples.len() {
        let expected = predictor.predict(&stretch.samples[..m]);
        let off_by_one =
            |error: &f64| ((error.abs() - 0.5) / predictor.variance).min(60.0).exp() / 2.0;
        let odds = FAULTY.1
            * T::parts(&[stretch.samples[m] - expected]).iter().map(off_by_one).sum::<f64>();
        if odds > 1.0 / FAULTY.1 {
            stretch.samples[m] = expected;
            stretch.glitches.push(stretch.start + m);
        } else {
            nats += odds.ln_1p();
            worst = if odds > worst.0 { (odds, stretch.start + m) } else { worst };
        }
    }
    work::charge(stretch.samples.len() * (predictor.order() + 30) * T::PARTS);
    stretch.glitches.sort_unstable();
    stretch.glitches.dedup();
    let (readings, found) =
        ((stretch.samples.len() * T::PARTS) as f64, found.with_stretch(stretch));
    let prior =
        if found.record.glitches().is_empty() { FAULTY.0.ln() - FAULTY.1 * readings } else { 0.0 };
    (found, Risk::of(Rival::Slip(worst.1), (prior + nats).min(60.0).exp() - prior.exp()))
}
