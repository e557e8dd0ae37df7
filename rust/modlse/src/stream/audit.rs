//! Sets a fresh search against the first counts that were given out after lock was found.
//!
//! On the few samples of one window a search may take up a cycle of folds, and the decoder is sure of
//! it from then on. Only more samples show it.

use std::ops::Range;

use super::ledger::Ledger;
use crate::Sample;
use crate::decode::DEFAULT_MAX_RISK;
use crate::math::work;
use crate::options::Checked;
use crate::pieces::{differ_widely, is_fast};
use crate::search::{SearchOptions, Solution, solve_counts};

/// The fewest samples that show more than a window did, and those after which the audit is due.
pub(super) const AUDITED: Range<usize> = 512..1024;
/// The work of the search, which is enough for its first sources.
const WORK: f64 = 2e7;

/// Whether the search is sure of other counts for many of the latest `count` samples given out.
pub(super) fn fails<T: Sample>(ledger: &Ledger<T>, count: usize, options: &Checked) -> bool {
    let range = ledger.counts.len().saturating_sub(count)..ledger.counts.len();
    let (samples, counts) = (&ledger.samples[range.clone()], &ledger.counts[range]);
    let own = Vec::from_iter(
        samples.iter().zip(counts).map(|(&sample, &count)| sample / ledger.step + count),
    );
    if !is_fast(&own) {
        return false;
    }
    let options =
        Checked { threshold: Some(ledger.step / 2.0), is_calibrated: true, ..options.clone() };
    let (intake, search) = (
        options.intake(samples),
        SearchOptions { effort: 0.0, enough: AUDITED.start, ..options.search_options() },
    );
    let Ok(Solution { found, .. }) = work::within(WORK, || solve_counts(&intake, &search)) else {
        return false;
    };
    let differs = |sure: Range<usize>| {
        sure.len() >= AUDITED.start
            && differ_widely(found.hypothesis().counts.at(sure.clone()), &counts[sure])
    };
    found.undoubted(DEFAULT_MAX_RISK).into_iter().any(differs)
}
