//! Fits lines to a solution. Where they describe it, they also mend it: its counts, its jumps in
//! time, and its step.

use std::ops::Range;

use super::solution::{Description, Folding, Solution};
use crate::converter::Hypothesis;
use crate::lines::{MOST_LINES, Model, analyse, fill, has_outliers};
use crate::math::work;
use crate::verify::{Candidate, Evidence};
use crate::{Sample, repair};

/// Each look finds a jump or two in the longest stretch; more than these are seen by prediction.
const MOST_LOOKS: usize = 8;
/// The turns of measuring the step and refitting. Each gains a factor of ten or more.
const MOST_CORRECTIONS: usize = 3;
/// In folds squared. Lines that leave more are never sure of their counts, so trying is no use.
const MOST_VARIANCE: f64 = 0.03;

/// The lines are those of the longest stretch between jumps that has at least `least` samples.
pub(crate) fn describe<T: Sample>(solution: Solution<'_, T>, least: usize) -> Description<'_, T> {
    let Solution { found, folding, .. } = solution;
    if folding == Folding::Plain {
        return as_they_are(found);
    }
    let (mut found, mut range, mut fit) = fit_longest(found, least);
    for _ in (0..MOST_LOOKS).take_while(|_| work::is_left()) {
        let Some(rejoined) = repair::jumps_by_lines(&found, range.clone(), &fit) else { break };
        (found, range, fit) = fit_longest(rejoined, least);
    }
    for _ in (0..MOST_CORRECTIONS).filter(|_| folding == Folding::Folded && work::is_left()) {
        let step = found.record().scale().step;
        found = repair::correct_step_by_lines(found, range.clone(), &fit);
        if found.record().scale().step == step {
            break;
        }
        (found, range, fit) = fit_longest(found, least);
    }
    Description { solution: Solution::new(found, folding), range, fit }
}

fn as_they_are<T: Sample>(found: Candidate<'_, T>) -> Description<'_, T> {
    let (known, evidence, lasting) = found.into_parts();
    let (range, missing) = (known.range(), known.record.missing(known.range()));
    let (record, mut stretch) = known.into_stretch();
    let fit = fill(&mut stretch.samples, &missing, MOST_LINES);
    let found = Candidate::new(Hypothesis::new(record, stretch), evidence, lasting);
    Description { solution: Solution::new(found, Folding::Plain), range, fit }
}

fn fit_longest<T: Sample>(
    mut found: Candidate<'_, T>,
    least: usize,
) -> (Candidate<'_, T>, Range<usize>, Model) {
    let (counts, refit) =
        (&found.hypothesis().counts, |samples: &[T]| analyse(samples, MOST_LINES));
    let longest = counts.between_jumps().max_by_key(Range::len);
    let range = longest.filter(|range| range.len() >= least).unwrap_or(counts.range());
    let missing = found.record().missing(range.clone());
    if !missing.is_empty() {
        return fit_with_gaps(found, range, &missing);
    }
    let is_clean =
        found.record().left_out_count() == 0 && found.verdict().is_reliable_between_jumps();
    let (fit, stands) = found.with_unfolded(|samples| {
        let fit = refit(&samples[range.clone()]);
        let stands = is_clean && !has_outliers(&samples[range.clone()], &fit);
        (fit, stands)
    });
    if stands {
        return (found, range, fit);
    }
    let may_help = found.evidence().has_signal() && fit.variance::<T>() <= MOST_VARIANCE;
    let rounded = may_help.then(|| repair::round_again(&found, range.clone(), fit.clone(), refit));
    // Lines do not follow a pulse, and must not undo its folds.
    let is_kept = |(new, _): &(Candidate<'_, T>, Model)| {
        !is_clean || new.hypothesis().is_smooth() || !found.hypothesis().is_smooth()
    };
    let (found, fit) = rounded.flatten().filter(is_kept).unwrap_or_else(|| {
        // If all the lines are not sure of the counts, a few of them vouch for no glitch.
        let (found, evidence, lasting) = found.into_parts();
        (Candidate::new(found, Evidence { lines: None, ..evidence }, lasting), fit)
    });
    (found, range, fit)
}

/// As [`fit_longest`], with stand-ins from the lines themselves for the `missing` samples.
fn fit_with_gaps<'a, T: Sample>(
    found: Candidate<'a, T>,
    range: Range<usize>,
    missing: &[usize],
) -> (Candidate<'a, T>, Range<usize>, Model) {
    let refit = |samples: &[T]| fill(&mut samples.to_vec(), missing, MOST_LINES);
    let mut stretch = found.hypothesis().stretch(range.clone());
    let fit = fill(&mut stretch.samples, missing, MOST_LINES);
    let (known, evidence, lasting) = found.into_parts();
    let found = Candidate::new(known.with_stretch(stretch), evidence, lasting);
    let may_help = found.evidence().has_signal() && fit.variance::<T>() <= MOST_VARIANCE;
    let rounded = may_help.then(|| repair::round_again(&found, range.clone(), fit.clone(), refit));
    let (found, fit) = rounded.flatten().unwrap_or((found, fit));
    (found, range, fit)
}
