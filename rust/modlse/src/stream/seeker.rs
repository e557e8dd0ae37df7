//! Paces the searches of a stream that has no lock: quick ones of the latest samples, and beside them
//! a long one that is carried on from window to window.

use std::task::Poll;

use super::errand::Errand;
use crate::Sample;
use crate::acquire::Prior;
use crate::options::Checked;
use crate::pieces::work_a_sample;
use crate::search::{SearchOptions, solve_counts};

/// The samples that show a stretch's level, and that end the search for one.
pub(super) const ENOUGH: usize = 192;
/// In multiplications at an effort of 1: the rounds of a quick search, and of the long ones by turns.
const QUICK: f64 = 4e6;
const LONG: [f64; 2] = [3e7, 3e8];
/// The shares of what lost samples pay that go to the quick searches and to the long ones.
const SHARES: (f64, f64) = (0.3, 0.7);
/// In multiplications, what quick searches may owe. It lets every window be searched for a while.
const CREDIT: f64 = 1e8;

/// What a long search has found in samples that have since been given out.
#[derive(Debug, Clone)]
pub(super) struct Finding {
    pub spectrum: Prior,
    pub step: f64,
}

#[derive(Debug, Default)]
pub(super) struct Seeker {
    /// The samples since there was lock.
    lost: usize,
    /// What quick searches have spent in vain, and lost samples have not yet paid for.
    owed: f64,
    /// The long search, and how many have begun.
    errand: Option<Errand<Finding>>,
    errands: usize,
    /// What the last has found, until a quick search has tried it.
    pub finding: Option<Finding>,
}

/// A copy begins its long search again.
impl Clone for Seeker {
    fn clone(&self) -> Self {
        Self { errand: None, finding: self.finding.clone(), ..*self }
    }
}

impl Seeker {
    /// The multiplications for the rounds of a quick search at this `effort`, if one is due.
    pub fn quick_work(&self, effort: f64) -> Option<f64> {
        (self.owed <= CREDIT || self.finding.is_some()).then_some(QUICK * effort)
    }

    /// After so many `samples` were lost, on which a quick search has `wasted` some work. A long
    /// search that begins now takes the `latest`.
    pub fn go_on<T: Sample>(
        &mut self,
        (samples, wasted): (usize, f64),
        latest: &[T],
        options: &Checked,
    ) {
        let paid = work_a_sample(self.lost, options.effort) * samples as f64;
        self.owed = (self.owed + wasted - SHARES.0 * paid).max(0.0);
        (self.lost, self.finding) = (self.lost.saturating_add(samples), None);
        if self.errand.is_none() && options.effort > 0.0 {
            let work = LONG[self.errands % LONG.len()] * options.effort;
            let (samples, options) = (latest.to_vec(), options.clone());
            let allowed = options.allowed(samples.len());
            self.errand = Errand::new(allowed, move || long_search(&samples, &options, work));
            self.errands += 1;
        }
        let slice = SHARES.1 * paid;
        if let Some(Poll::Ready(finding)) = self.errand.as_mut().map(|own| own.go_on(slice)) {
            (self.errand, self.finding) = (None, finding);
        }
    }
}

/// Searches the `samples` with rounds of so many `multiplications`.
fn long_search<T: Sample>(
    samples: &[T],
    options: &Checked,
    multiplications: f64,
) -> Option<Finding> {
    let intake = options.intake(samples);
    let search =
        SearchOptions { enough: ENOUGH, ..options.search_options().with_work(multiplications) };
    (samples.len() >= ENOUGH + intake.absent.len()).then_some(())?;
    let found = solve_counts(&intake, &search).ok()?.found;
    let sure = found.undoubted(options.max_risk).into_iter().find(|own| own.len() >= ENOUGH)?;
    let spectrum = Prior::for_long_blocks(&found.hypothesis().unfolded(sure));
    Some(Finding { spectrum, step: found.record().scale().step })
}
