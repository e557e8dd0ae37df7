//! Judges the counts that another method found, with no search for better ones.

use super::budget::Brief;
use super::folding::{NARROW, solve};
use super::solution::{Description, Folding, Solution};
use crate::converter::{Hypothesis, Intake, Record, Scale, Stretch};
use crate::lines::{Constraints, MOST_LINES, Model, analyse};
use crate::math::{circular_mean, fill_by_prediction, is_missing, missing_in, nearest};
use crate::verify::{Candidate, Reason, Risk, Rivals};
use crate::{Error, Result, Sample, repair, verify};

/// `guess` is that method's signal, up to a constant, and the counts are rounded against it. If it
/// may `refit`, they are rounded again until they stand. The fit obeys the `constraints`.
pub(crate) fn review<'a, T: Sample>(
    intake: &'a Intake<'_, T>,
    (guess, step): (&[T], f64),
    refit: bool,
    constraints: &Constraints,
    brief: &Brief,
) -> Result<Description<'a, T>> {
    let (given, extent) = (&*intake.samples, intake.extent);
    let range = 0..given.len();
    extent.require_folded_by(step)?;
    let record = Record::new(given, Scale::new(extent.centre, step));
    let stretch = nearest_to(guess, &record);
    let free = |samples: &[T]| analyse(samples, MOST_LINES);
    let constrained = |samples: &[T]| constraints.apply(samples, free(samples));
    let mut fit = constrained(&stretch.samples);
    let evidence = verify::by_lines(&record, &stretch, fit.clone());
    let mut found = Candidate::new(Hypothesis::new(record, stretch), evidence, Risk::default());
    if refit {
        let round = |fit: Model, refit: &dyn Fn(&[T]) -> Model| {
            repair::round_again(&found, range.clone(), fit, refit).map(|(rounded, _)| rounded)
        };
        // What the caller says of the lines may be wrong, and must not spoil the counts.
        let freely = || round(free(&found.hypothesis().unfolded(range.clone())), &free);
        if let Some(rounded) = round(fit.clone(), &constrained).or_else(freely) {
            found = rounded;
            fit = found.with_unfolded(constrained);
        }
    }
    let (found, mut evidence, _) = found.into_parts();
    if !evidence.is_sure() {
        let predicted = verify::by_prediction(&found, verify::first_predictor(&found));
        evidence = if predicted.is_sure() { predicted } else { evidence };
    }
    let Rivals { simpler, risk } = verify::rivals(&found);
    let likely =
        (extent.full < NARROW * step).then(|| own_threshold(intake, brief)).transpose()?.flatten();
    let mut solution = Solution::new(Candidate::new(found, evidence, risk), Folding::Folded);
    solution.verdict = (solution.verdict)
        .with(simpler.map(|_| Reason::SimplerRival))
        .with(likely.map(|likely| Reason::NarrowRange { likely }));
    Ok(Description { solution, range, fit })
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

/// The smaller threshold that folded samples which stay well inside the one given, if any did.
fn own_threshold<T: Sample>(intake: &Intake<'_, T>, brief: &Brief) -> Result<Option<f64>> {
    let Solution { found, folding, .. } = match solve(intake, brief) {
        Err(Error::Interrupted) => return Err(Error::Interrupted),
        Err(_) => return Ok(None),
        Ok(solution) => solution,
    };
    Ok(match folding {
        Folding::Never | Folding::Plain => None,
        Folding::Narrow(likely) => Some(likely),
        Folding::Folded => Some(found.record().scale().step / 2.0),
    })
}
