//! Fits each part's circuit from each start that is worth a try, and keeps the likeliest.

use super::balance::balance;
use super::fit::{Fit, Guess, Known, MOSTLY};
use super::model::Step;
use super::outline::Outline;
use super::screen::may_hide_folds;
use super::transit::{decode_transits, tone_in_transit};
use crate::math::nearest;
use crate::verify::gain_by_overfitting;

/// How an ideal converter's counts look.
#[derive(Clone, Copy)]
pub(crate) struct Look {
    /// They have folds, and show the marks of a fault.
    pub is_suspect: bool,
    /// They have folds, and are in no doubt.
    pub is_sure: bool,
}

/// The circuit of each of the `parts`, from an ideal converter's `guesses` at them.
pub(crate) fn fit_each<'a>(
    parts: &'a [Vec<f64>],
    guesses: &[Guess],
    look: Look,
    known: Known,
) -> Option<Vec<Fit<'a>>> {
    let each = parts.iter().zip(guesses).map(|(part, guess)| likeliest(part, guess, look, known));
    let mut fits = each.collect::<Option<Vec<_>>>()?;
    if let [i, q] = &mut fits[..] {
        balance([i, q]);
    }
    Some(fits)
}

/// Instant folds and brief ones start from the `guess` of an ideal converter, and slow ones have starts
/// of their own. `None` if nothing is worth a fit.
fn likeliest<'a>(folded: &'a [f64], guess: &Guess, look: Look, known: Known) -> Option<Fit<'a>> {
    /// With more folds a sample than this, the samples cannot place any of them.
    const MOST_FOLDS: f64 = 1.5;
    let instant = || Fit::of(folded, guess, known, None);
    let mut best = look.is_suspect.then(instant).flatten();
    let errs_at_folds = best.as_ref().is_some_and(Fit::errs_at_folds);
    let may_be_slow = (errs_at_folds || !look.is_sure) && may_hide_folds(folded);
    for start in [decode_transits, tone_in_transit].into_iter().filter(|_| may_be_slow) {
        if best.as_ref().is_some_and(|own| !own.is_instant() && own.share_under_way() < MOSTLY) {
            break;
        }
        if let Some((guess, outline)) = start(folded) {
            best = likelier(best.or_else(instant), in_transit(folded, &guess, known, outline));
        }
    }
    let folds: f64 =
        guess.signal.windows(2).map(|pair| (nearest(pair[1]) - nearest(pair[0])).abs()).sum();
    let may_be_brief = errs_at_folds
        && folds < MOST_FOLDS * folded.len() as f64
        && best.as_ref().is_none_or(Fit::is_instant);
    likelier(best, may_be_brief.then(|| in_transit(folded, guess, known, Outline::BRIEF)).flatten())
}

/// Where folds follow one another closely, another step with a tail on the response gives nearly the
/// same samples. So the step that was given stands, unless a measured one is clearly likelier.
fn in_transit<'a>(
    folded: &'a [f64],
    guess: &Guess,
    known: Known,
    outline: Outline,
) -> Option<Fit<'a>> {
    let free = Fit::of(folded, guess, known, Some(outline))?;
    let overrules = known.step == Step::Given
        && free.model.step_error.0 != 0.0
        && free.share_under_way() > MOSTLY / 2.0;
    let held = || Fit::of(folded, guess, Known { step: Step::Calibrated, ..known }, Some(outline));
    let stands = |held: &Fit<'_>| held.nats() + gain_by_overfitting(folded.len()) > free.nats();
    Some(overrules.then(held).flatten().filter(stands).unwrap_or(free))
}

fn likelier<'a>(a: Option<Fit<'a>>, b: Option<Fit<'a>>) -> Option<Fit<'a>> {
    a.into_iter().chain(b).max_by(|a, b| a.nats().total_cmp(&b.nats()))
}
