//! Fits lines to a solution. Where they describe it, they also mend it: its counts, its jumps in
//! time, and its step.

use std::ops::Range;

use super::solution::{Description, Folding, Solution};
use crate::converter::Hypothesis;
use crate::decode::GRAVE;
use crate::lines::{MOST_LINES, Model, analyse, fill, find_lines, has_outliers};
use crate::math::work;
use crate::verify::{Candidate, better};
use crate::{Sample, pieces, repair};

/// Each look finds a jump or two in the longest stretch; more than these are seen by prediction.
const MOST_LOOKS: usize = 8;
/// The turns of measuring the step and refitting. Each gains a factor of ten or more.
const MOST_CORRECTIONS: usize = 3;
/// In folds squared. Lines that leave more are never sure of their counts, so trying is no use.
const MOST_VARIANCE: f64 = 0.03;

/// A candidate, with the lines of this range of it.
type Fitted<'a, T> = (Candidate<'a, T>, Range<usize>, Model);

/// The lines are those of the longest piece that has at least `least` samples.
pub(crate) fn describe<T: Sample>(solution: Solution<'_, T>, least: usize) -> Description<'_, T> {
    let Solution { found, folding } = solution;
    if folding == Folding::Plain {
        let range = found.hypothesis().range();
        let (found, fit) = fit_across_gaps(found, range.clone());
        return Description { solution: Solution::new(found, folding), range, fit };
    }
    let (mut found, mut range, mut fit) = fit_longest(found, least);
    for _ in (0..MOST_LOOKS).take_while(|_| work::is_left()) {
        let Some(rejoined) = pieces::jumps_by_lines(&found, range.clone(), &fit) else { break };
        (found, range, fit) = fit_longest(rejoined, least);
    }
    for _ in (0..MOST_CORRECTIONS).filter(|_| folding == Folding::Folded && work::is_left()) {
        let (old, Some(scale)) =
            (found.record().scale(), repair::step_by_fit(&found, range.clone(), &fit))
        else {
            break;
        };
        if scale.step == old.step {
            found = found.refined(|own| own.with_scale(scale));
            break;
        }
        if old.is_measured() {
            (found, range, fit) = fit_longest(repair::with_step(found, scale), least);
            continue;
        }
        // The step given is overruled only by a better score, with the lines as a model of each.
        let other = fit_longest(repair::with_step(found.clone(), scale), least);
        let with_lines = |(found, range, fit): &Fitted<'_, T>| {
            let (own, is_whole) = (found.clone(), range.len() == found.record().len());
            if is_whole {
                own.or_lines(found.hypothesis().clone(), fit.clone()).score()
            } else {
                own.score()
            }
        };
        let given = (found, range, fit);
        let stands = with_lines(&given) >= with_lines(&other);
        (found, range, fit) = if stands { given } else { other };
        if stands {
            break;
        }
    }
    let folding = if folding == Folding::Never && found.hypothesis().has_folds() {
        Folding::Folded
    } else {
        folding
    };
    Description { solution: Solution::new(found, folding), range, fit }
}

/// The lines of `range`, which also give the values imputed for its gaps.
fn fit_across_gaps<T: Sample>(
    mut found: Candidate<'_, T>,
    range: Range<usize>,
) -> (Candidate<'_, T>, Model) {
    let weights = found.record().weights_across_gaps(range.clone());
    if weights.is_empty() {
        let fit = found.with_unfolded(|samples| analyse(&samples[range], MOST_LINES));
        return (found, fit);
    }
    let mut stretch = found.hypothesis().stretch(range);
    let fit = fill(&mut stretch.samples, &weights, MOST_LINES);
    (found.refined(|own| own.with_stretch(stretch)), fit)
}

/// Pieces that no jump in time parts are fitted as one, if the same lines describe them about as well.
fn fit_longest<T: Sample>(found: Candidate<'_, T>, least: usize) -> Fitted<'_, T> {
    /// The most samples that are fitted as one on the chance of that, and the steady lines that are tried on more.
    const SHORT: usize = 4096;
    const FEW: usize = 16;
    /// The most that the variance may then grow by.
    const AS_WELL: f64 = 4.0;
    let counts = &found.hypothesis().counts;
    let longest = counts.between_jumps().max_by_key(Range::len);
    let all = longest.filter(|range| range.len() >= least).unwrap_or(counts.range());
    let is_parted =
        found.local_doubts().any(|doubt| doubt.odds >= GRAVE) || !counts.lost.is_empty();
    let sections = if is_parted { pieces::sections_of(&found) } else { Vec::new() };
    let piece = sections
        .into_iter()
        .max_by_key(|piece| piece.len() - found.record().missing(piece.clone()).len())
        .filter(|piece| piece.len() + pieces::LEAST_PIECE < all.len());
    let Some(piece) = piece else { return fit_and_round(found, all) };
    let (found, of_piece) = fit_across_gaps(found, piece.clone());
    let most = AS_WELL * of_piece.variance::<T>();
    let is_hopeful = all.len() <= SHORT
        || find_lines(&found.hypothesis().unfolded(all.clone()), FEW).variance::<T>() < most;
    let as_one = is_hopeful.then(|| fit_and_round(found.clone(), all));
    as_one
        .filter(|(found, _, fit)| found.is_sure() || fit.variance::<T>() < most)
        .unwrap_or((found, piece, of_piece))
}

/// The lines of `range`, with the counts rounded against them where that is the better answer.
fn fit_and_round<T: Sample>(found: Candidate<'_, T>, range: Range<usize>) -> Fitted<'_, T> {
    let (mut found, fit) = fit_across_gaps(found, range.clone());
    let is_clean = found.record().left_out_count() == 0
        && found.is_sure()
        && !found.with_unfolded(|samples| has_outliers(&samples[range.clone()], &fit));
    if is_clean || !found.has_signal() || fit.variance::<T>() > MOST_VARIANCE {
        return (found, range, fit);
    }
    let weights = found.record().weights_across_gaps(range.clone());
    let refit = |samples: &[T]| fill(&mut samples.to_vec(), &weights, MOST_LINES);
    let Some((rounded, refitted)) = repair::round_again(&found, range.clone(), fit.clone(), refit)
    else {
        return (found, range, fit);
    };
    let (glitches, counts): (_, Hypothesis<'_, T>) =
        (rounded.record().left_out(), rounded.hypothesis().clone());
    let kept = if found.has_counts_of(&counts) && rounded.evidence().nats >= found.evidence().nats {
        rounded
    } else {
        better(Some(found), rounded)
    };
    let is_rounded = kept.record().left_out() == glitches && kept.has_counts_of(&counts);
    (kept, range, if is_rounded { refitted } else { fit })
}
