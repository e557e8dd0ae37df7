//! The paths that survive each sample.
//!
//! A path that merges into a better one, or outlives the decision on its sample, leaves its odds
//! behind, as in the soft-output Viterbi algorithm (Hagenauer and Hoeher, 1989).

use std::collections::VecDeque;

use super::super::doubts::Doubt;
use super::super::signal::{Forecast, Mixture, Shared};
use super::branches::{Branches, Counts, Kind, Next, State};
use super::trellis::{Node, Trellis};
use crate::Sample;
use crate::converter::Straightness;
use crate::math::vectorized;

/// The most paths.
const WIDTH: usize = 16;
/// Where no path has predicted anything for two dozen samples, more paths only fit the noise. In nats a
/// part: the most that a sample adds to the strain, the strain that narrows the beam, and the most.
const STRAIN: (f64, f64, f64) = (0.4, 9.0, 12.0);
/// In nats a part, the least that a signal gains over uniform noise.
pub(crate) const DRIFT: f64 = 0.1;
/// A path that finds no room is taken to predict nothing for so many samples, and then to do as
/// well as the first.
const RELOCK: usize = 24;
/// Heavy tails and a running variance forgive a wrong path more than the signal does. Its odds are
/// raised to this power, so that no more answers are wrong than they foretell.
pub(crate) const SHARPNESS: f64 = 1.4;

#[derive(Debug, Clone)]
struct Path<T> {
    model: Box<Mixture<T>>,
    state: State<T>,
}

#[derive(Debug, Clone)]
pub(crate) struct Beam<T> {
    /// The first is the best, or the best of those with the counts given.
    paths: Vec<Path<T>>,
    trellis: Trellis<T>,
    /// The last two samples as they came, newest first; and which of the last eight went straight on.
    recent: ([T; 2], u8),
    /// The first path's code length so far.
    cost: f64,
    /// A CUSUM of that, less the code of uniform noise.
    strain: f64,
    /// The paths that found no room: their place, and the log of their probability there.
    crowded_out: VecDeque<(usize, f64)>,
    /// The rivals that belong to no node.
    pub doubts: Vec<Doubt>,
    scratch: Scratch<T>,
}

#[derive(Debug, Clone, Default)]
struct Scratch<T> {
    forecasts: Vec<Forecast<T>>,
    branches: Branches<T>,
    survivors: Vec<State<T>>,
    parents: Vec<Option<Box<Mixture<T>>>>,
    spare: Vec<Box<Mixture<T>>>,
}

impl<T: Sample> Beam<T> {
    /// One path, with this `model`.
    pub fn new(model: Mixture<T>) -> Self {
        Self {
            paths: vec![Path { model: Box::new(model), state: State::default() }],
            trellis: Trellis::default(),
            recent: none_recent(),
            cost: 0.0,
            strain: 0.0,
            crowded_out: VecDeque::new(),
            doubts: Vec::new(),
            scratch: Scratch::default(),
        }
    }

    /// Keeps only the first path's model, to go on from this `place`.
    pub fn restart(&mut self, place: usize) {
        self.scratch.spare.extend(self.paths.drain(1..).map(|path| path.model));
        (self.paths[0].state, self.recent, self.cost) = (State::default(), none_recent(), 0.0);
        self.trellis.restart(place);
        self.crowded_out.clear();
        self.strain = 0.0;
        self.doubts.clear();
    }

    pub fn models(&mut self) -> impl Iterator<Item = &mut Mixture<T>> {
        self.paths.iter_mut().map(|path| &mut *path.model)
    }

    /// The summed odds of all paths but the first.
    pub fn rivals(&self) -> f64 {
        self.paths[1..].iter().map(|path| (-path.state.cost).exp()).sum()
    }

    /// Lowers every place by `gone`, which none of the undecided samples' is under.
    pub fn renumber(&mut self, gone: usize) {
        self.trellis.renumber(gone);
        self.paths
            .iter_mut()
            .for_each(|path| path.state.node.parted = path.state.node.parted.saturating_sub(gone));
        self.crowded_out.iter_mut().for_each(|lost| lost.0 -= gone);
    }

    pub fn first_model(&mut self) -> &mut Mixture<T> {
        &mut self.paths[0].model
    }

    /// Extends the paths over `samples[..count]`. The rest show whether a straight run begins.
    pub fn advance(
        &mut self,
        samples: &[T],
        count: usize,
        counts: Counts,
        (shared, straightness): (&Shared<T>, Straightness),
    ) {
        vectorized(
            #[inline(always)]
            || {
                for (m, &folded) in samples[..count].iter().enumerate() {
                    let ([last, before], straight) = self.recent;
                    // A corner between two straight lines bends at one sample or at two.
                    let was_straight =
                        straight.trailing_ones() >= 2 || (straight >> 2).trailing_ones() >= 3;
                    let begins_run = !was_straight && straightness.begins_run(last, &samples[m..]);
                    let bend = straightness.bend(folded, last, before);
                    self.branch(
                        Next { folded, last, begins_run, bend, straightness },
                        counts,
                        shared,
                    );
                    self.select(counts);
                    self.extend(shared);
                    self.recent = ([folded, last], straight << 1 | u8::from(bend.is_some()));
                }
            },
        );
    }

    #[inline(always)]
    fn branch(&mut self, next: Next<T>, counts: Counts, shared: &Shared<T>) {
        let Scratch { forecasts, branches, .. } = &mut self.scratch;
        forecasts.resize_with(self.paths.len().max(forecasts.len()), Forecast::default);
        branches.clear();
        let place = self.trellis.end();
        for (parent, Path { model, state }) in self.paths.iter_mut().enumerate() {
            model.forecast(shared, place, &mut forecasts[parent]);
            state.branch((parent, model, &forecasts[parent]), next, counts, branches);
        }
    }

    /// Keeps the best branches that have not merged.
    #[inline(always)]
    fn select(&mut self, counts: Counts) {
        let Scratch { branches, survivors, .. } = &mut self.scratch;
        branches.rank(counts);
        let least = branches.least;
        self.trellis.begin_sample();
        survivors.clear();
        let mut crowded_out = 0.0;
        let cost = (least / T::PARTS as f64 + DRIFT).min(STRAIN.0);
        self.strain = (self.strain + cost).clamp(0.0, STRAIN.2);
        let width = if self.strain > STRAIN.1 { WIDTH / 4 } else { WIDTH };
        for &(mut state) in &branches.all {
            state.cost -= least;
            // Paths with the counts given leave most of the room to their rivals.
            let room =
                if counts == Counts::Free || state.is_rival(counts) { width } else { width / 4 };
            if let Some(winner) = survivors.iter_mut().find(|other| other.has_merged_with(&state)) {
                let Some(place) = self.trellis.parting(winner.node, state.node) else { continue };
                let odds = odds_of(SHARPNESS * (state.cost - winner.cost)) as f32;
                winner.node.parted =
                    if odds > winner.node.odds { place } else { winner.node.parted };
                winner.node.odds += odds;
            } else if survivors.len() < room {
                survivors.push(state);
            } else if room == width {
                crowded_out += odds_of(state.cost);
            }
        }
        self.cost += least;
        let place = self.trellis.end() - 1;
        if crowded_out > 0.0 {
            self.crowded_out.push_back((place, crowded_out.ln() - self.cost));
        }
        self.weigh_crowded_out(place.saturating_sub(RELOCK));
    }

    /// Adds the odds of the paths that found no room before `place`.
    fn weigh_crowded_out(&mut self, place: usize) {
        while let Some(&(at, log)) = self.crowded_out.front().filter(|lost| lost.0 < place) {
            self.doubts.push(Doubt::slip(at..at + RELOCK / 2, odds_of(-log - self.cost)));
            self.crowded_out.pop_front();
        }
    }

    /// Gives each survivor a model that has seen its sample. The last child takes its parent's.
    #[inline(always)]
    fn extend(&mut self, shared: &Shared<T>) {
        let Scratch { forecasts, survivors, parents, spare, .. } = &mut self.scratch;
        parents.extend(self.paths.drain(..).map(|path| Some(path.model)));
        for (index, &(mut state)) in survivors.iter().enumerate() {
            let parent = state.node.parent;
            let is_last = survivors[index + 1..].iter().all(|other| other.node.parent != parent);
            let mut model = match (&parents[parent], is_last) {
                (Some(model), false) => copy_of(model, spare.pop()),
                _ => parents[parent].take().expect("only the last child takes the model"),
            };
            match state.kind {
                Kind::Measured => model.observe(&forecasts[parent], state.node.value, shared),
                kind => state.node.value = model.impute(&forecasts[parent], kind == Kind::Glitch),
            }
            self.trellis.push(state.node);
            self.paths.push(Path { model, state });
        }
        spare.extend(parents.drain(..).flatten());
    }

    /// Sets `nodes` to the first path's samples that are not yet decided, oldest first.
    pub fn pending(&self, nodes: &mut Vec<Node<T>>) {
        nodes.clear();
        nodes.extend(self.back_from(0).map(|(_, node)| node));
        nodes.reverse();
    }

    fn back_from(&self, path: usize) -> impl Iterator<Item = (Option<usize>, Node<T>)> {
        self.trellis
            .back_from(self.paths[path].state.node)
            .take(self.trellis.end() - self.trellis.first)
    }

    /// Decides all but the `newest` samples for the first path, and drops the paths that disagree.
    pub fn decide(&mut self, newest: usize) {
        let count = (self.trellis.end() - self.trellis.first).saturating_sub(newest);
        if count == 0 {
            return;
        }
        let ancestor = |path: usize| {
            self.back_from(path).nth(newest).and_then(|(index, _)| index).unwrap_or(path)
        };
        let first = ancestor(0);
        let agrees: [bool; WIDTH] =
            std::array::from_fn(|path| path < self.paths.len() && ancestor(path) == first);
        for (path, _) in self.paths.iter().zip(&agrees).filter(|(_, agrees)| !**agrees) {
            let place = self.trellis.parting(self.paths[0].state.node, path.state.node);
            let odds = odds_of(SHARPNESS * path.state.cost);
            self.doubts.extend(place.map(|place| Doubt::slip(place..place + RELOCK, odds)));
        }
        // The newest nodes are found by their paths' places, so they are written again.
        let mut agrees = agrees.into_iter();
        let dropped = self.paths.extract_if(.., |_| agrees.next() == Some(false));
        self.scratch.spare.extend(dropped.map(|path| path.model));
        for (index, path) in self.paths.iter().enumerate() {
            *self.trellis.newest(index) = path.state.node;
        }
        self.trellis.release(count);
        self.weigh_crowded_out(self.trellis.first);
    }
}

fn none_recent<T: Sample>() -> ([T; 2], u8) {
    ([T::of(f64::NAN); 2], 0)
}

/// The odds of a path whose code is longer by this `excess`, in nats; within single precision.
fn odds_of(excess: f64) -> f64 {
    (-excess).min(60.0).exp()
}

/// In the `spare` box, if there is one.
fn copy_of<T: Sample>(model: &Mixture<T>, spare: Option<Box<Mixture<T>>>) -> Box<Mixture<T>> {
    let Some(mut copy) = spare else { return Box::new(model.clone()) };
    copy.copy_from(model);
    copy
}
