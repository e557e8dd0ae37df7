//! Unfolds stride after stride: along one path while the signal is calm, and else along many.

use std::mem::{swap, take};

use super::blocks::BlockPredictor;
use super::monitor::{EventTest, LockTest};
use super::track::Track;
use crate::decode::beam::{Beam, Counts, MERGING, Node, SHARPNESS};
use crate::decode::calm::is_calm;
use crate::decode::doubts::{Doubt, Doubts};
use crate::decode::evidence::Event;
use crate::decode::signal::{Mixture, Shared, quiet};

use crate::Sample;
use crate::acquire::{first_outlier, predict_and_round};
use crate::converter::{Straightness, Weights};
use crate::math::{
    Fitter, MOST_ORDER, Predictor, energy, gaussian_nats, interpolate, is_missing, missing_in, work,
};

/// The batch predictor is fitted to no more than this many of the latest samples: twenty a tap.
pub(crate) const MEMORY: usize = 768;
/// The samples past a stride that show whether a straight run begins in it.
pub(crate) const LOOKAHEAD: usize = Straightness::LEAST_RUN;
/// The beam decides a sample when it has seen this many more.
pub(crate) const DECISION_DELAY: usize = 64;
/// In samples, the shortest and the longest stride between refits; and the longest when steady.
const STRIDES: (usize, usize) = (16, 256);
const STEADY_STRIDE: usize = 4096;
/// Errors are as expected up to this many times the variance, which a stride measures to a tenth.
const AS_EXPECTED: f64 = 1.3;
/// After this many samples as predictable as expected, whole blocks are predicted.
const STEADY: usize = 512;
/// The most samples that a mixture learns from before it is used.
const PRIMING: usize = 384;
/// In variances, a squared error that is an event.
const OUTLIER: f64 = 30.0;
/// The beam is put aside only if the odds of its other paths are under this.
const SETTLED: f64 = 1e-3;

#[derive(Debug, Clone)]
pub(crate) struct Tracker<T> {
    pub track: Track<T>,
    /// The samples that are decided. Those after them are the best path's so far.
    pub decided: usize,
    pub(in crate::decode) counts: Counts,
    /// Whether calm strides skip the mixture, whose code for them may be shorter.
    pub(in crate::decode) may_skip: bool,
    /// Whether it stops where slips come too thick for its counts to be of use.
    pub(in crate::decode) is_wary: bool,
    straightness: Straightness,
    predictor: Predictor<T>,
    /// The samples that the predictor was fitted to; zero if it should be fitted again.
    taught: usize,
    /// The samples that there were then.
    fitted_at: usize,
    /// How many samples in a row have been as predictable as expected.
    steady: usize,
    /// Fitted once the signal has been steady for a while.
    blocks: BlockPredictor<T>,
    beam: Option<Beam<T>>,
    /// The beam when it was last put aside, and the samples that it had seen.
    resting: Option<(Beam<T>, usize)>,
    shared: Shared<T>,
    lock: LockTest,
    /// The samples up to the last at which lock was firm, and the nats that they gained.
    held: (usize, f64),
    event_test: EventTest,
    /// The summed odds of the rivals so far.
    odds: f64,
    scratch: Scratch<T>,
}

/// Memory that each stride uses again.
#[derive(Debug, Clone, Default)]
struct Scratch<T> {
    fitter: Fitter<T>,
    fitted: Predictor<T>,
    errors: Vec<T>,
    nodes: Vec<Node<T>>,
}

impl<T: Sample> Tracker<T> {
    /// It goes on from the `known` samples, if there are any, for which the `predictor` holds.
    pub fn new(known: Vec<T>, predictor: Predictor<T>, straightness: Straightness) -> Self {
        Self {
            decided: known.len(),
            lock: LockTest::default(),
            held: (known.len(), 0.0),
            track: Track { samples: known, ..Track::default() },
            counts: Counts::Free,
            may_skip: true,
            is_wary: false,
            straightness,
            shared: Shared::new(straightness.variance()),
            predictor,
            taught: 0,
            fitted_at: 0,
            steady: 0,
            blocks: BlockPredictor::default(),
            beam: None,
            resting: None,
            event_test: EventTest::default(),
            odds: 0.0,
            scratch: Scratch::default(),
        }
    }

    /// With the `weights` of all its samples, the known ones too.
    pub(in crate::decode) fn weighted(mut self, weights: Weights) -> Self {
        self.shared.weights = weights;
        self
    }

    /// Its mixture learns first from the far end of these `samples`, which are all that it will take
    /// and are unfolded as well as is known. So it meets their first event as it does the others.
    pub(in crate::decode) fn primed_by(mut self, samples: &[T]) -> Self {
        let measured = |samples: &[T]| samples.iter().copied().find(|&sample| !is_missing(sample));
        let lesson = &samples[samples.len() - MEMORY.min(samples.len() / 2)..];
        if let (true, Some(first), Some(level)) =
            (lesson.len() >= PRIMING, measured(lesson), measured(samples))
        {
            self.shared.use_batch(&self.predictor);
            let mut model = Mixture::new(first, self.shared.floor);
            model.learn(lesson, samples.len() - lesson.len(), &self.shared);
            model.start_over(level, self.shared.floor);
            self.resting = Some((Beam::new(model), 0));
        }
        self
    }

    /// The predictor is not fitted again until there are more samples.
    pub(in crate::decode) fn keeping_predictor(self) -> Self {
        Self { taught: MEMORY, ..self }
    }

    /// From here on it takes these `counts`, whatever doubts the samples so far have left.
    pub(in crate::decode) fn take_afresh(&mut self, counts: Counts) {
        (self.counts, self.lock, self.odds) = (counts, LockTest::default(), 0.0);
    }

    /// How many samples the next call should take.
    pub fn stride(&self) -> usize {
        let known = self.track.samples.len();
        let usual = if self.beam.is_some() || !self.may_skip { known / 2 } else { known };
        usual
            .clamp(STRIDES.0, STRIDES.1)
            .max(self.steady.min(STEADY_STRIDE) / STRIDES.1 * STRIDES.1)
    }

    /// Takes up to `count` of the samples `ahead`, and says whether lock holds. The caller goes on
    /// from the end of the track.
    pub fn advance(&mut self, ahead: &[T], count: usize) -> bool {
        self.refit();
        let is_settled = self.beam.as_ref().is_none_or(|beam| beam.rivals() < SETTLED);
        let may_skip = self.may_skip && is_settled;
        if may_skip && self.take_calmly(&ahead[..count]) {
            return true;
        }
        (self.steady, self.blocks.is_ready) = (0, false);
        self.taught *= usize::from(self.track.samples.len() < MEMORY && !self.may_skip);
        if count > STRIDES.1 || may_skip && self.take_quietly(ahead, count) {
            return true;
        }
        let count = if self.may_skip { count.min(DECISION_DELAY) } else { count };
        self.shared.use_batch(&self.predictor);
        let mut beam = self.beam.take().unwrap_or_else(|| self.wake(ahead));
        let (mut taken, mut lock) = (0, self.lock);
        while taken < count && (self.counts != Counts::Free || !lock.is_lost()) {
            let piece = (count - taken).min(2 * STRIDES.0);
            beam.advance(&ahead[taken..], piece, self.counts, (&self.shared, self.straightness));
            taken += piece;
            if self.counts == Counts::Free {
                beam.pending(&mut self.scratch.nodes);
                let costs =
                    self.scratch.nodes.iter().map(|node| f64::from(node.cost) / T::PARTS as f64);
                lock = costs.filter(|&cost| cost != 0.0).fold(self.lock, LockTest::with);
            }
        }
        self.beam = Some(beam);
        self.decide(DECISION_DELAY);
        self.stop_if_hopeless();
        self.counts != Counts::Free || !lock.is_lost()
    }

    /// Counts that are lost, or surely wrong, are not worth the search for more rivals.
    fn stop_if_hopeless(&mut self) {
        /// The summed odds of rivals that settle it.
        const HOPELESS: f64 = 1e3;
        if self.counts == Counts::Contested && (self.lock.is_lost() || self.odds > HOPELESS) {
            let rest = self.held.0..Doubts::EVERYWHERE.end;
            self.track.doubts.push(Doubt::slip(rest, self.lock.odds().max(1.0)));
            self.counts = Counts::Given;
        }
    }

    /// Takes the samples along one path, if they leave no doubt.
    fn take_calmly(&mut self, folded: &[T]) -> bool {
        let (samples, expected) = (&mut self.track.samples, self.predictor.variance);
        let from = samples.len();
        if from < self.predictor.order().max(1) || !is_calm(0.0, expected) {
            return false;
        }
        let load = |samples: &mut Vec<T>| {
            samples.truncate(from);
            samples.extend_from_slice(folded);
        };
        load(samples);
        let run = self.blocks.unfold(samples, from, expected).or_else(|| {
            load(samples);
            missing_in(folded).is_empty().then(|| predict_and_round(&self.predictor, samples, from))
        });
        work::charge(run.as_ref().map_or(0, |run| run.work));
        let is_kept = self.counts == Counts::Free || samples[from..] == *folded;
        let Some(run) = run.filter(|run| {
            is_kept && !run.lock.is_lost() && is_calm(run.worst, run.lock.variance())
        }) else {
            samples.truncate(from);
            return false;
        };
        let variance = run.lock.variance();
        if run.worst.powi(2) > OUTLIER * variance.max(self.straightness.variance()) {
            let outlier = first_outlier(
                &self.predictor,
                &samples[from - self.predictor.order()..],
                0.9 * run.worst,
            );
            self.track.events.extend(outlier.map(|m| Event::harmless(from + m)));
        }
        self.accept(
            from,
            gaussian_nats(folded.len() * T::PARTS, variance, self.straightness.variance()),
        );
        self.note_variance(variance, folded.len());
        true
    }

    /// Takes the first of so many samples `ahead` along one path, as far as a lone expert has no doubt.
    /// Says whether those were enough to be worth it.
    fn take_quietly(&mut self, ahead: &[T], count: usize) -> bool {
        /// In samples: what shows the latest variance, what may have led to an error that is in doubt,
        /// and the fewest for which the beam is put aside.
        const BEFORE: usize = 16;
        const LEAD: usize = 12;
        const WORTH_A_REST: usize = 32;
        /// In folds squared, a variance at which few errors leave no doubt.
        const NOISY: f64 = 0.02;
        /// The share of a rival that the beam would not keep either.
        const NEGLIGIBLE: f64 = 1e-5;
        let (samples, order) = (&mut self.track.samples, self.predictor.order());
        let (from, floor) = (samples.len(), self.straightness.variance());
        if from < order + BEFORE || self.predictor.variance > NOISY {
            return false;
        }
        let seen = ahead.iter().take(count + LOOKAHEAD).take_while(|&&own| !is_missing(own));
        samples.extend(seen);
        if self.counts == Counts::Free {
            work::charge(predict_and_round(&self.predictor, samples, from).work);
        }
        let errors = &mut self.scratch.errors;
        self.predictor.innovations_into(&samples[from - order - BEFORE..], errors);
        let (before, errors) = errors.split_at(BEFORE);
        let variances = (self.predictor.variance, floor);
        let mut found = quiet(before, errors, variances);
        let is_all = found.count == ahead.len().min(count + LOOKAHEAD);
        let taken = if is_all { count } else { found.count.saturating_sub(LEAD).min(count) };
        let least = if self.beam.is_some() { WORTH_A_REST.min(count) } else { 1 };
        if taken < least {
            samples.truncate(from);
            return false;
        }
        found = quiet(before, &errors[..taken], variances);
        samples.truncate(from + taken);
        let variance = energy(&errors[..taken]) / (taken * T::PARTS) as f64;
        let largest =
            (from..).zip(&errors[..taken]).max_by(|a, b| a.1.power().total_cmp(&b.1.power()));
        let outlier =
            largest.filter(|own| own.1.power() > OUTLIER * variances.0.min(variance).max(floor));
        self.track.events.extend(outlier.map(|own| Event::harmless(own.0)));
        // After a slip, only a predictor of the last sample would be of use for a while.
        let steps = samples[from - 1..].windows(2).map(|pair| (pair[1] - pair[0]).power());
        let relock = (variance * (taken * T::PARTS) as f64 / steps.sum::<f64>()).min(1.0);
        let (share, place) =
            (found.closest.0 * relock.powi(T::PARTS as i32), from + found.closest.1);
        let doubt = Doubt::slip(place..place + 1, share.powf(SHARPNESS));
        self.accept(from, found.nats);
        self.track.doubts.extend((share > NEGLIGIBLE).then_some(doubt));
        true
    }

    /// Decides the samples `from` this one on, which were taken along one path and gained these `nats`.
    fn accept(&mut self, from: usize, nats: f64) {
        if self.beam.is_some() {
            self.rest(from);
        }
        self.decided = self.track.samples.len();
        (self.track.nats, self.event_test.usual) =
            (self.track.nats + nats, -nats / (self.decided - from) as f64);
        (self.lock, self.held) = (LockTest::default(), (self.decided, self.track.nats));
    }

    /// Puts the beam aside, as the samples `from` this one on were calm.
    fn rest(&mut self, from: usize) {
        let mut calm = take(&mut self.scratch.errors);
        calm.clear();
        calm.extend(self.track.samples.drain(from..));
        self.decide(0);
        self.resting = self.beam.take().map(|beam| (beam, from));
        self.track.samples.append(&mut calm);
        self.scratch.errors = calm;
    }

    /// Keeps track of how steady the signal is, after `count` calm samples.
    fn note_variance(&mut self, variance: f64, count: usize) {
        let (expected, was_steady) = (self.predictor.variance, self.steady >= STEADY);
        let as_expected = variance < AS_EXPECTED * expected + 1e-8;
        self.steady = if as_expected { self.steady + count } else { 0 };
        if was_steady != (self.steady >= STEADY) {
            self.blocks.is_ready = false;
            if as_expected {
                self.blocks.fit(self.track.latest(2 * MEMORY), &mut self.scratch.fitter);
            }
        }
        if !as_expected {
            (self.taught, self.predictor.variance) = (0, variance);
        }
    }

    /// Fits the batch predictor again, if it fell short or there are a third more samples.
    fn refit(&mut self) {
        let count = self.track.latest(MEMORY).len();
        let is_fresh = self.track.samples.len() < self.fitted_at + (count / 4).min(STRIDES.1 / 2);
        if 4 * self.taught > 3 * count || count < STRIDES.0 || is_fresh {
            return;
        }
        (self.taught, self.fitted_at) = (count, self.track.samples.len());
        let Scratch { fitter, fitted, errors, .. } = &mut self.scratch;
        fitter.fit(fitted, self.track.latest(MEMORY), MOST_ORDER, 1);
        // A predictor is judged by its latest errors, and not by its old merits.
        if self.beam.is_some() {
            self.predictor
                .innovations_into(self.track.latest(self.predictor.order() + count / 2), errors);
            let latest = energy(errors) / (errors.len() * T::PARTS) as f64;
            self.predictor.variance = latest.max(self.predictor.variance);
        }
        if fitted.variance < self.predictor.variance {
            self.beam.iter_mut().flat_map(Beam::models).for_each(|model| {
                model.expect_of_batch(fitted.variance.max(self.straightness.variance()))
            });
            swap(&mut self.predictor, fitted);
        }
    }

    /// A beam of one path, whose mixture has learnt from the latest samples.
    fn wake(&mut self, ahead: &[T]) -> Beam<T> {
        let (end, samples, shared) = (self.decided, &self.track.samples, &self.shared);
        let first = end.saturating_sub(PRIMING);
        let (mut beam, first, is_stale) = match self.resting.take() {
            Some((beam, seen)) if seen >= first => (beam, seen, false),
            Some((mut beam, _)) => {
                beam.first_model().skip(&samples[..first]);
                (beam, first, true)
            }
            None => {
                let start = samples[first..].iter().chain(ahead).find(|&&own| !is_missing(own));
                let model = Mixture::new(start.copied().unwrap_or_default(), shared.floor);
                (Beam::new(model), first, end > 0)
            }
        };
        beam.restart(end);
        let model = beam.first_model();
        model.learn(&samples[first..], first, shared);
        if is_stale {
            model.expect_of_batch(self.predictor.variance.max(shared.floor));
            model.favour_batch();
        }
        beam
    }

    /// Decides all but the `newest` samples of the beam, and puts its best path on the track.
    pub fn decide(&mut self, newest: usize) {
        let Some(beam) = &mut self.beam else { return };
        beam.pending(&mut self.scratch.nodes);
        let (nodes, track, first) = (&self.scratch.nodes, &mut self.track, self.decided);
        beam.decide(newest);
        let known = track.doubts.len();
        track.doubts.append(&mut beam.doubts);
        track.samples.truncate(first);
        track.samples.extend(nodes.iter().map(|node| node.value));
        self.decided = first + nodes.len().saturating_sub(newest);
        for (m, node) in (first..self.decided).zip(nodes) {
            let cost = f64::from(node.cost);
            track.nats -= cost;
            track.costs.extend((!self.may_skip).then_some(node.cost));
            track.left_out.extend((!node.has_weight).then_some(m));
            let apart = || node.parted..(m + 1).saturating_sub(MERGING).max(node.parted + 1);
            track
                .doubts
                .extend((node.odds > 0.0).then(|| Doubt::slip(apart(), f64::from(node.odds))));
            if cost == 0.0 {
                continue;
            }
            self.event_test.take(m, (cost, node.has_weight), &mut track.events);
            self.lock = self.lock.with(cost / T::PARTS as f64);
            self.held = if self.lock.is_firm() { (m + 1, track.nats) } else { self.held };
        }
        self.odds += track.doubts[known..].iter().map(|doubt| doubt.odds).sum::<f64>();
        // Values that are imputed from both sides mislead the next fit less.
        let start = first.saturating_sub(MOST_ORDER);
        let imputed = Vec::from_iter(
            (first - start..).zip(nodes).filter(|own| !own.1.has_weight).map(|own| own.0),
        );
        if !imputed.is_empty() && 2 * imputed.len() < nodes.len() {
            interpolate(&self.predictor, &mut track.samples[start..], &imputed);
        }
    }

    /// The place up to which lock held, if it has been lost.
    pub fn lost_at(&self) -> Option<usize> {
        (self.counts == Counts::Free && self.lock.is_lost()).then_some(self.held.0)
    }

    /// The track, as far as lock held.
    pub(in crate::decode) fn finish(mut self) -> Track<T> {
        self.decide(0);
        match self.lost_at() {
            Some(held) => self.track.cut(held, self.held.1),
            None => self.track,
        }
    }

    /// Takes samples up to the place `end`, or until lock is lost. `ahead` gives those in a range.
    pub(in crate::decode) fn run(&mut self, end: usize, ahead: impl Fn(usize, usize) -> Vec<T>) {
        while self.track.samples.len() < end
            && (work::is_left() || self.counts != Counts::Free && !work::is_interrupted())
        {
            let (from, stride) = (self.track.samples.len(), self.stride());
            let holds = self.advance(&ahead(from, stride + LOOKAHEAD), stride.min(end - from));
            if !holds || self.is_wary && self.track.is_adrift() {
                break;
            }
        }
    }

    /// Forgets all but the latest samples, and returns how many went. Places count from what is left.
    pub fn shorten(&mut self) -> usize {
        let gone = self.decided.saturating_sub(2 * MEMORY);
        if gone < 2 * MEMORY {
            return 0;
        }
        self.track.forget(gone);
        self.decided -= gone;
        self.fitted_at = self.fitted_at.saturating_sub(gone);
        self.held.0 = self.held.0.saturating_sub(gone);
        self.resting.iter_mut().for_each(|(_, seen)| *seen = seen.saturating_sub(gone));
        self.beam.iter_mut().for_each(|beam| beam.renumber(gone));
        gone
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::{noise, same_counts, tones, wrapped};

    #[test]
    fn skipping_the_mixture_on_noise_that_swells_saves_work_and_changes_no_count() {
        let swell = |(m, own): (i32, f64)| own * (1.3 * (f64::from(m) / 30.0).sin()).exp();
        let each =
            (0..).zip(noise(1, 6000, 0.008)).map(swell).zip(tones::<f64>(&[(1.3, 9.0)], 6000, 0.0));
        let truth = Vec::from_iter(each.map(|(noise, tone)| noise + tone));
        let folded = wrapped(&truth);
        let [(fast, saving), (plain, whole)] = [true, false].map(|may_skip| {
            let (known, before) = (&truth[..600], work::spent());
            let (predictor, exact) = (Predictor::fit(known, 24), Straightness { resolution: 1e-6 });
            let mut tracker =
                Tracker { may_skip, ..Tracker::new(known.to_vec(), predictor, exact) };
            tracker.run(6000, |from, count| folded[from..6000.min(from + count)].to_vec());
            (tracker.finish(), work::spent() - before)
        });
        for track in [&fast, &plain] {
            assert!(track.samples.len() == 6000 && same_counts(&track.samples, &truth));
            assert!(track.doubts.iter().map(|doubt| doubt.odds).sum::<f64>() < 1e-3);
        }
        assert!(
            (fast.nats / plain.nats - 1.0).abs() < 0.15 && 2 * saving < whole,
            "{saving} {whole}"
        );
    }
}
