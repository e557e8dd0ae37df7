//! The ways in which a path can take its next sample: with some count, as a glitch, or as absent.

use num_complex::Complex64;

use super::super::signal::{Forecast, Mixture};
use super::trellis::Node;
use crate::Sample;
use crate::converter::Straightness;
use crate::math::{is_missing, largest_part, nearest, work};

/// Past this count, round-off would soon pass for a signal with no noise.
const MOST_COUNT: f64 = 1e11;
/// The most glitches among eight samples. More are a change in the signal.
const MOST_GLITCHES: u32 = 3;

/// In nats, how far a path may lag the first.
const HORIZON: f64 = 11.0;

/// Two paths merge when they have done alike for so many samples.
pub(crate) const MERGING: usize = u32::BITS as usize;

/// Which counts the paths may take.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Counts {
    /// Any.
    Free,
    /// Zeros, as the samples are already unfolded. Paths differ only in the samples they leave out.
    Given,
    /// Any, but the best path with zeros is always kept, and the others are its rivals.
    Contested,
}

/// What a branch takes its sample to be.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) enum Kind {
    #[default]
    Measured,
    Glitch,
    Missing,
    /// Made up by a logger: the first of a run, or a later one of a run that has bent or not.
    RunStart,
    InRun {
        has_bent: bool,
    },
}

/// Where a path is, apart from its model.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct State<T> {
    /// In nats, its code length less that of the first path.
    pub cost: f64,
    pub kind: Kind,
    pub node: Node<T>,
    /// Whether any of its counts differs from the one given.
    has_strayed: bool,
    /// Its last 32 changes of count, four bits each, and which of those samples have no weight.
    changes: u128,
    left_out: u32,
    /// Which of its last eight samples are glitches.
    glitches: u8,
}

/// The next sample, as all paths see it.
#[derive(Clone, Copy)]
pub(super) struct Next<T> {
    pub folded: T,
    /// The sample before it.
    pub last: T,
    /// Whether a straight run begins at it, in samples that were not straight before.
    pub begins_run: bool,
    /// Its bend, if it goes on in a straight line.
    pub bend: Option<usize>,
    pub straightness: Straightness,
}

/// The branches of all paths at one sample.
#[derive(Debug, Clone, Default)]
pub(super) struct Branches<T> {
    pub all: Vec<State<T>>,
    /// The least cost so far of any that is no rival.
    pub least: f64,
}

impl<T: Sample> Branches<T> {
    pub fn clear(&mut self) {
        self.all.clear();
        self.least = f64::MAX;
    }

    /// Whether a branch of this `cost` lags by no more than the horizon.
    #[inline(always)]
    fn admits(&self, cost: f64) -> bool {
        cost <= self.least + HORIZON
    }

    #[inline(always)]
    fn add(&mut self, branch: State<T>, counts: Counts) {
        if !branch.is_rival(counts) {
            self.least = self.least.min(branch.cost);
        }
        if self.admits(branch.cost) {
            self.all.push(branch);
        }
    }

    /// Drops those past the horizon, and puts the best first and the rivals last.
    #[inline(always)]
    pub fn rank(&mut self, counts: Counts) {
        self.all.retain(|branch| branch.cost <= self.least + HORIZON);
        self.all.sort_unstable_by(|a, b| {
            a.is_rival(counts).cmp(&b.is_rival(counts)).then(a.cost.total_cmp(&b.cost))
        });
    }
}

impl<T: Sample> State<T> {
    /// Whether it has left the `counts` that were given.
    #[inline(always)]
    pub fn is_rival(&self, counts: Counts) -> bool {
        counts != Counts::Free && self.has_strayed
    }

    /// Whether the two will do alike from now on, as their models have seen the same recent past.
    #[inline(always)]
    pub fn has_merged_with(&self, other: &Self) -> bool {
        self.changes == other.changes && self.left_out == other.left_out && self.kind == other.kind
    }

    /// Adds to `branches` each way to take the `next` sample. `parent` is this path's place in the beam.
    #[inline(always)]
    pub fn branch(
        &self,
        (parent, model, forecast): (usize, &Mixture<T>, &Forecast<T>),
        next: Next<T>,
        counts: Counts,
        branches: &mut Branches<T>,
    ) {
        /// A glitch is not tried if its density is under this share of the best.
        const UNLIKELY: f64 = 0.01;
        let (Next { folded, straightness, .. }, keeps_zero) =
            (next, counts != Counts::Free && !self.has_strayed);
        let add = |branches: &mut Branches<T>, kind: Kind, count: T, density: f64| {
            branches.add(self.child(parent, folded, count, kind, density), counts)
        };
        let likeliest = if keeps_zero { T::default() } else { nearest(forecast.mean() - folded) };
        match (self.kind, next.bend) {
            _ if is_missing(folded) => return add(branches, Kind::Missing, self.node.count, 1.0),
            (Kind::RunStart, _) => {
                let density = straightness.second_density(folded, next.last);
                return add(branches, Kind::InRun { has_bent: false }, likeliest, density);
            }
            (Kind::InRun { has_bent }, Some(bend)) => {
                let density = straightness.density::<T>(bend, has_bent);
                let kind = Kind::InRun { has_bent: has_bent || bend > 0 };
                return add(branches, kind, likeliest, density);
            }
            _ => {}
        }
        let mut best = model.density(forecast, folded + likeliest);
        let beside = (counts != Counts::Given).then(
            #[inline(always)]
            || model.most_density_beside(forecast, folded + likeliest),
        );
        add(branches, Kind::Measured, likeliest, best);
        work::charge(800 * T::PARTS);
        // Mostly no other count could survive, and that is quicker to show than to try each.
        if beside.is_some_and(|most| branches.admits(self.cost - f64::from((most as f32).ln()))) {
            let mut tried = Tried::default();
            tried.add(likeliest);
            tried.add_likely(model, forecast, folded);
            for &count in &tried.all()[1..] {
                let density = model.density(forecast, folded + count);
                best = density.max(best);
                add(branches, Kind::Measured, count, density);
            }
            work::charge(150 * tried.size * T::PARTS);
        }
        if !model.is_warm() {
            return;
        }
        if forecast.glitch_chance > UNLIKELY * best && self.glitches.count_ones() < MOST_GLITCHES {
            add(branches, Kind::Glitch, likeliest, forecast.glitch_chance);
        }
        // A straight run is no sign of a logger in a signal that can be predicted to a code.
        if next.begins_run && parent == 0 && forecast.power > 2.0 * straightness.resolution.powi(2)
        {
            add(branches, Kind::RunStart, likeliest, Straightness::CHANCE);
        }
    }

    #[inline(always)]
    fn child(&self, parent: usize, folded: T, count: T, kind: Kind, density: f64) -> Self {
        let (change, has_weight) = ((count - self.node.count).widen(), kind == Kind::Measured);
        let symbol = (change.re as i64 & 3) | (change.im as i64 & 3) << 2;
        let is_possible = density > 0.0 && largest_part(count) < MOST_COUNT;
        let cost = -(if is_possible { density as f32 } else { 0.0 })
            .clamp(f32::MIN_POSITIVE, f32::MAX)
            .ln();
        Self {
            cost: self.cost + f64::from(cost),
            kind,
            node: Node {
                value: folded + count,
                count,
                has_weight,
                cost,
                odds: 0.0,
                parted: 0,
                parent,
            },
            has_strayed: self.has_strayed || count != T::default(),
            changes: self.changes << 4 | symbol as u128,
            left_out: self.left_out << 1 | u32::from(!has_weight),
            glitches: self.glitches << 1 | u8::from(kind == Kind::Glitch),
        }
    }
}

/// The counts that a path tries for one sample, with none twice.
#[derive(Default)]
struct Tried<T> {
    counts: [T; 11],
    size: usize,
}

impl<T: Sample> Tried<T> {
    #[inline(always)]
    fn all(&self) -> &[T] {
        &self.counts[..self.size]
    }

    #[inline(always)]
    fn add(&mut self, count: T) {
        if !self.all().contains(&count) {
            (self.counts[self.size], self.size) = (count, self.size + 1);
        }
    }

    /// Those on each side of the forecast, those that hold the level or the flag, and those of other predictors.
    #[inline(always)]
    fn add_likely(&mut self, model: &Mixture<T>, forecast: &Forecast<T>, folded: T) {
        const DISSENTS: usize = 2;
        let gap = forecast.mean() - folded;
        let away = (gap - nearest(gap)).map_parts(f64::signum).widen();
        let flips =
            [Complex64::ZERO, away, Complex64::new(away.re, 0.0), Complex64::new(0.0, away.im)];
        flips[..2 * T::PARTS].iter().for_each(|&flip| self.add(nearest(gap) + T::narrow(flip)));
        let unchanged = forecast.flag.filter(|flag| !flag.0).map(|flag| flag.1);
        model
            .anchors()
            .into_iter()
            .chain(unchanged)
            .for_each(|anchor| self.add(nearest(anchor - folded)));
        for _ in 0..DISSENTS {
            let Some(count) = forecast.dissent(folded, self.all()) else { break };
            self.add(count);
        }
    }
}
