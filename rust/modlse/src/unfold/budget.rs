//! Shares a fixed amount of work among the searches at several fold steps.

use super::candidate::Candidate;
use super::scale::Scale;
use super::search::Search;
use crate::options::Checked;
use crate::{Error, Result, Sample};

/// The work that an effort of 1 buys, in multiplications: about a second.
const WORK: f64 = 1.2e9;
/// What each sample adds to that, since a long record takes long to follow.
const WORK_A_SAMPLE: f64 = 1e4;

/// The first scale gets most of the work. The search ends early once an unfolding has taken in
/// nearly all of the record, since more work will seldom remove its doubts.
pub(super) fn share_work<T: Sample>(
    record: &[T],
    scales: &[Scale<T>],
    options: &Checked,
) -> Result<Option<Candidate<T>>> {
    const QUICK_WORK: usize = 8_000_000;
    const WORK_A_POLL: f64 = 5e7;
    let budget = options.effort * (WORK + WORK_A_SAMPLE * record.len() as f64);
    let (band, mut poll) = (options.prior_band(), WORK_A_POLL);
    let mut searches = vec![Search::new(record, scales[0], band)];
    let mut limit = budget;
    loop {
        if searches.len() < scales.len() && searches[0].work > QUICK_WORK * searches.len() {
            searches.push(Search::new(record, scales[searches.len()], band));
        }
        let share = |index: usize| {
            searches[index].work.saturating_sub(QUICK_WORK) * if index == 0 { 1 } else { 8 }
        };
        let next = (0..searches.len()).rev().min_by_key(|&index| share(index)).unwrap_or(0);
        searches[next].advance();
        let work = searches.iter().map(|search| search.work as f64).sum::<f64>();
        let is_whole = |best: &&Candidate<T>| {
            10 * best.held > 9 * record.len() && best.verdict.evidence > 0.2 * best.held as f64
        };
        if let Some(best) = searches[next].best.as_ref().filter(is_whole) {
            limit = limit.min(work + budget * if best.tie.is_some() { 0.25 } else { 0.08 });
        }
        if work > poll {
            poll = work + WORK_A_POLL;
            if options.interrupt.is_raised() {
                return Err(Error::Interrupted);
            }
        }
        // The rounds before the filter search are always tried.
        if searches[next].is_done() || work > limit && searches[0].round > 2 {
            let found = searches
                .into_iter()
                .filter_map(|search| search.best)
                .filter(|best| best.verdict.evidence > 0.0);
            return Ok(found.reduce(|best, next| if next.beats(&best) { next } else { best }));
        }
    }
}
