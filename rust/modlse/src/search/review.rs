//! Judges the counts that another method found, with no search for better ones.

use super::budget::SearchOptions;
use super::folding::solve;
use super::solution::{Description, Folding, Solution};
use super::steps::NARROW;
use crate::ambiguity::{self, Rivals};
use crate::converter::{Hypothesis, Intake, Record, Scale, Stretch};
use crate::decode::{Risk, Rival, by_lines, round_against};
use crate::lines::{Constraints, MOST_LINES, Model, fill};
use crate::math::{circular_mean, fill_by_prediction, is_missing, missing_in, nearest};
use crate::verify::Candidate;
use crate::{Result, Sample};

/// `guess` is that method's signal, up to a constant, and the counts are rounded against it. If it
/// may `refit`, they are rounded again until they stand. The fit obeys the `constraints`.
pub(crate) fn review<'a, T: Sample>(
    intake: &'a Intake<'_, T>,
    (guess, step): (&[T], f64),
    refit: bool,
    constraints: &Constraints,
    options: &SearchOptions,
) -> Result<Description<'a, T>> {
    let (extent, range) = (intake.extent, 0..intake.samples.len());
    extent.require_folded_by(step)?;
    let record = intake.record(Scale::new(extent.centre, step));
    let weights = record.weights_across_gaps(range.clone());
    let free = |samples: &[T]| fill(&mut samples.to_vec(), &weights, MOST_LINES);
    let constrained = |samples: &[T]| constraints.apply_weighted(samples, &weights, free(samples));
    let mut found = Hypothesis::new(record.clone(), nearest_to(guess, &record));
    let mut fit = found.with_unfolded(constrained);
    if refit {
        let round = |fit: Model, refit: &dyn Fn(&[T]) -> Model| {
            let rounded = round_against(&record, range.clone(), fit, refit);
            let rounded_found = Hypothesis::new(record.clone(), rounded.stretch);
            by_lines(&rounded_found, rounded.fit).is_sure().then_some(rounded_found)
        };
        // What the caller says of the lines may be wrong, and must not spoil the counts.
        let freely = || round(free(&found.unfolded(range.clone())), &free);
        if let Some(rounded) = round(fit.clone(), &constrained).or_else(freely) {
            found = rounded;
            fit = found.with_unfolded(constrained);
        }
    }
    let Rivals { simpler, risk, odds, .. } = ambiguity::rivals(&found);
    // The method's counts stand as they are, so the decoder has a say on their risk alone.
    let evidence = Candidate::with_lines(found.clone(), fit.clone(), risk).into_parts().1;
    let mut found = Candidate::new(found, evidence, risk);
    if simpler.is_some() {
        found = found.having_beaten(Risk::of(Rival::Simpler, odds));
    }
    let mut folding = Folding::Folded;
    if extent.full < NARROW * step && !options.is_calibrated {
        let other = solve(intake, options)?;
        let likely = match other.folding {
            Folding::Narrow(likely) => Some(likely),
            _ => Some(other.found.record().scale().step / 2.0)
                .filter(|&own| 2.0 * own < NARROW * step),
        };
        if let Some(likely) = likely {
            let odds =
                other.found.risk().odds().recip().max((other.found.score() - found.score()).exp());
            (found, folding) =
                (found.having_beaten(Risk::of(Rival::Threshold, odds)), Folding::Narrow(likely));
        }
    }
    Ok(Description { solution: Solution::new(found, folding), range, fit })
}

fn nearest_to<T: Sample>(guess: &[T], record: &Record<'_, T>) -> Stretch<T> {
    let (folded, step) = (|| record.measured(0..record.len()), record.scale().step);
    let gaps: Vec<T> = folded().zip(guess).map(|(x, &guess)| guess / step - x).collect();
    let measured: Vec<T> = gaps.iter().copied().filter(|&gap| !is_missing(gap)).collect();
    let (constant, missing) = (circular_mean(&measured), missing_in(&gaps));
    let mut samples: Vec<T> =
        folded().zip(&gaps).map(|(x, &gap)| x + nearest(gap - constant)).collect();
    fill_by_prediction(&mut samples, &missing);
    Stretch { start: 0, samples, glitches: missing }
}
