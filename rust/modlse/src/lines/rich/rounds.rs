//! Fits a whole record: round after round, learn the noise, look for new lines, and choose each
//! group's model again.

use std::ops::Range;

use super::bins::Bins;
use super::groups::{groups, window_bins};
use super::local::{Freedom, Move, Trial, Window, choose};
use super::noise::Noise;
use super::scan::peaks;
use super::wide::{joined, sweeps, unexplained_hills};
use crate::Sample;
use crate::lines::source::Source;
use crate::math::{Allowance, Sort, work};

const MOST_ROUNDS: usize = 12;
/// The passes, before all else, in which lines gain only decays and chirps.
const SHAPING_PASSES: usize = 2;
/// The rounds in which leakage is expected to clear.
const PATIENT_ROUNDS: usize = 3;
/// The quantiles that show the noise: at first, when lines may fill most bins, and from then on.
const FIRST_SHARE: f64 = 0.25;
const LATER_SHARE: f64 = 0.5;
/// A group is looked at again when its misfit has changed by this share since it was last, and by
/// this many times the noise in a bin.
const DISTURBED: (f64, f64) = (0.3, 4.0);
/// A peak that came to nothing is tried again within this many bins only at so many times the power.
const RETRY: (f64, f64) = (2.0, 2.0);
/// The bins are brought up to date before a window into which this share of its misfit may leak.
const STALE: f64 = 0.01;

/// In noise powers, a gain in misfit that is not worth updating the bins for.
const NEGLIGIBLE: f64 = 0.02;

/// A change that the bins do not show yet.
struct Change {
    old: Vec<Source>,
    new: Vec<Source>,
    centre: f64,
    energy: f64,
}

pub(crate) struct Fitter {
    pub bins: Bins,
    pub noise: Noise,
    pub sources: Vec<Source>,
    changes: Vec<Change>,
    /// For each group that has settled: its sources, the misfit that they left, and the blur then.
    settled: Vec<(Vec<Source>, f64, f64)>,
    /// The frequency and the power of each peak that was tried.
    tried: Vec<(f64, f64)>,
}

impl Fitter {
    /// From a level baseline and any long sweeps, with no more than `most` lines.
    pub fn new<T: Sample>(samples: &[T], most: usize) -> Self {
        let (mut bins, mut sources) = (Bins::new(samples), vec![Source::baseline()]);
        bins.remove_mean();
        sources.extend(sweeps(&bins).into_iter().take(most));
        let noise = Noise::fit(&bins, &sources, FIRST_SHARE);
        let (changes, settled, tried) = Default::default();
        Self { bins, noise, sources, changes, settled, tried }
    }

    pub fn lines(&self) -> usize {
        self.sources.len() - 1
    }

    /// Goes on until nothing changes, with up to `most` lines and the `allowance`. Says whether it did.
    pub fn run(&mut self, most: usize, allowance: Allowance, whole: &dyn Fn() -> Bins) -> bool {
        for round in 0..MOST_ROUNDS {
            let seeded = self.seed(most, if round == 0 { FIRST_SHARE } else { LATER_SHARE });
            let mut changed = false;
            if round == 0 {
                // Until its neighbours have their decays, a series would fit their leakage.
                let shape = Freedom { moves: &[Move::Shape], room: 0, may_drop: false };
                for _ in 0..SHAPING_PASSES {
                    self.each_group(|_, own, window| Some(choose(window, own.to_vec(), shape)));
                    self.refresh();
                }
                self.noise.refit(&self.bins, &self.sources, LATER_SHARE);
            }
            self.each_group(|fitter, own, window| {
                let is_same = |(known, misfit, blur): &(Vec<Source>, f64, f64)| {
                    let allowed = (DISTURBED.0 * misfit).max(DISTURBED.1);
                    let is_kept = known.len() == own.len()
                        && known.iter().zip(own).all(|(a, b)| a.has_form_of(b));
                    is_kept
                        && (window.misfit - misfit).abs() < allowed
                        && blur - window.blur < allowed
                };
                if allowance.is_spent() && own[0].hill().is_none()
                    || fitter.settled.iter().any(is_same)
                {
                    return None;
                }
                // A line that cannot be seen for the blur may still be there.
                let may_drop = !window.is_blurred(0.0) || round >= PATIENT_ROUNDS;
                if own[0].hill().is_some() {
                    return Some(Trial::new(window, own.to_vec(), f64::INFINITY));
                }
                let room = most.saturating_sub(fitter.lines());
                let best =
                    choose(window, own.to_vec(), Freedom { moves: &Move::ALL, room, may_drop });
                changed |= !may_drop
                    || window.misfit - best.misfit > DISTURBED.1
                    || best.sources.len() != own.len();
                let mut sources = best.sources.clone();
                sources.sort_rising(|own| own.bins);
                fitter.settled.push((sources, best.misfit, window.blur));
                Some(best)
            });
            self.refresh();
            self.noise.refit(&self.bins, &self.sources, LATER_SHARE);
            let is_settled = allowance.is_spent() || !changed && !seeded && round > 0;
            let is_due = is_settled || round >= PATIENT_ROUNDS;
            let has_new_bands = round + 1 < MOST_ROUNDS && self.make_bands(most, is_due, whole);
            if is_settled && !has_new_bands || !work::is_left() {
                break;
            }
        }
        let prune = Freedom { moves: &[Move::Simplify], room: 0, may_drop: true };
        self.each_group(|_, own, window| {
            own[0].hill().is_none().then(|| choose(window, own.to_vec(), prune))
        });
        self.refresh();
        self.noise.refit(&self.bins, &self.sources, LATER_SHARE);
        !allowance.is_spent()
    }

    /// Makes one line of each hill that the sources on it do not explain. Says whether there were any.
    fn make_bands(&mut self, most: usize, settled: bool, whole: &dyn Fn() -> Bins) -> bool {
        let mut is_any = false;
        for hill in unexplained_hills(&self.bins, &self.noise, &self.sources, settled, whole) {
            let hill = joined(hill, &self.noise, self.bins.count);
            let is_on = |source: &&Source| hill.level(source.bins, self.bins.count).is_some();
            let old: Vec<Source> = self.sources.iter().filter(is_on).cloned().collect();
            if self.lines() < most + old.len() {
                let band = Source::band(hill.first, hill.first + hill.levels.len() as isize - 1);
                self.record(Change { old, new: vec![band], centre: 0.0, energy: 0.0 });
                self.noise.add(hill);
                is_any = true;
            }
        }
        self.refresh();
        is_any
    }

    /// Adds a steady line at each new peak. Says whether there were any.
    fn seed(&mut self, most: usize, share: f64) -> bool {
        let mut found = if self.lines() < most {
            peaks(&self.bins, &self.noise, &self.sources, share)
        } else {
            Vec::new()
        };
        let is_spent = |bins: f64, power: f64| {
            self.tried
                .iter()
                .any(|old| self.bins.apart(old.0, bins) < RETRY.0 && power < RETRY.1 * old.1)
        };
        found.retain(|peak| !is_spent(peak.source.bins, peak.power));
        found.truncate(most.saturating_sub(self.lines()));
        work::charge(40 * self.bins.count);
        self.tried.extend(found.iter().map(|peak| (peak.source.bins, peak.power)));
        let is_any = !found.is_empty();
        if is_any {
            self.replace(&[], found.into_iter().map(|peak| peak.source).collect());
            self.noise.refit(&self.bins, &self.sources, LATER_SHARE);
        }
        is_any
    }

    /// Takes `old` out of the sources and puts `new` in, at once.
    pub fn replace(&mut self, old: &[Source], new: Vec<Source>) {
        self.record(Change { old: old.to_vec(), new, centre: 0.0, energy: 0.0 });
        self.refresh();
    }

    fn record(&mut self, change: Change) {
        self.sources.retain(|source| !change.old.contains(source));
        self.sources.extend_from_slice(&change.new);
        self.changes.push(change);
    }

    /// Shows `visit` each group, the worst fitted first as it leaks most, and takes the fit that it returns.
    pub fn each_group(
        &mut self,
        mut visit: impl FnMut(&mut Self, &[Source], &Window) -> Option<Trial>,
    ) {
        let places: Vec<Range<usize>> = groups(&mut self.sources, &self.bins);
        let groups = places.into_iter().map(|own| self.sources[own].to_vec());
        let left = |source: &Source| {
            let (centre, reach) = (source.bins.round() as isize, source.reach() as isize + 1);
            (centre - reach..=centre + reach).map(|bin| self.bins.at(bin).norm_sqr()).sum::<f64>()
        };
        let mut groups: Vec<(f64, Vec<Source>)> =
            groups.map(|own| (own.iter().map(left).sum(), own)).collect();
        groups.sort_falling(|own| own.0);
        for (_, own) in groups.into_iter().take_while(|_| !work::is_interrupted()) {
            let (window, centre) = self.window(&own);
            let best = visit(self, &own, &window);

            let differs = |best: &Trial| {
                let has_form = |new: &Source| own.iter().any(|old| old.has_form_of(new));
                window.misfit - best.misfit > NEGLIGIBLE
                    || best.sources.len() != own.len()
                    || !best.sources.iter().all(has_form)
            };
            if let Some(best) = best.filter(|best| !best.is_forbidden() && differs(best)) {
                let energy = (window.misfit - best.misfit).abs() * self.noise.at(centre);
                self.record(Change { old: own, new: best.sources, centre, energy });
            }
        }
    }

    /// The window of a group, and its centre.
    fn window(&mut self, own: &[Source]) -> (Window, f64) {
        let bins =
            window_bins(own, self.sources.iter().filter(|other| !own.contains(other)), &self.bins);
        let (centre, half) =
            ((bins.start() + bins.end()) as f64 / 2.0, bins.clone().count() as f64 / 2.0);
        let leak = |change: &Change| {
            // Only the curvature of a far change's tail gets past the window's straight line.
            let nearness = half / self.bins.apart(change.centre, centre).max(half);
            change.energy * nearness.powi(6) / half
        };
        let left: f64 = bins.clone().map(|bin| self.bins.tapered(bin).norm_sqr()).sum();
        if self.changes.iter().map(leak).sum::<f64>() > STALE * left {
            self.refresh();
        }
        (Window::new(&self.bins, &self.noise, bins, own), centre)
    }

    pub fn refresh(&mut self) {
        let changes = std::mem::take(&mut self.changes);
        let (old, new): (Vec<_>, Vec<_>) =
            changes.into_iter().map(|change| (change.old, change.new)).unzip();
        let (old, new) = (old.concat(), new.concat());
        if !old.is_empty() || !new.is_empty() {
            work::charge((40 + 20 * (old.len() + new.len())) * self.bins.count);
            self.bins.exchange(&old, &new);
        }
    }
}
