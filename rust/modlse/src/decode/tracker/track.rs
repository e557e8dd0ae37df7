//! What the tracker leaves behind it.

use crate::decode::doubts::Doubt;
use crate::decode::evidence::{Event, Evidence};

/// A path through some samples, and what is known of it. Places count from the first sample.
#[derive(Debug, Clone, Default)]
pub(crate) struct Track<T> {
    /// Unfolded, or imputed.
    pub samples: Vec<T>,
    /// The places of those that were imputed.
    pub left_out: Vec<usize>,
    pub doubts: Vec<Doubt>,
    pub events: Vec<Event>,
    /// How much likelier the samples that were tracked are on this path than as uniform noise.
    pub nats: f64,
    /// The code length of each sample, if no stride was skipped.
    pub costs: Vec<f32>,
}

impl<T> Track<T> {
    /// For `count` samples, which `place` numbers as the record does.
    pub(in crate::decode) fn evidence(
        &self,
        count: usize,
        place: impl Fn(usize) -> usize,
    ) -> Evidence {
        let last = self.samples.len().saturating_sub(1);
        let slips =
            self.doubts.iter().map(|doubt| doubt.renumbered(|m| place(m.min(last)))).collect();
        let events =
            self.events.iter().map(|event| Event { place: place(event.place), ..*event }).collect();
        Evidence { nats: self.nats, parts: count, events, slips, ..Evidence::default() }
    }

    pub(super) fn latest(&self, count: usize) -> &[T] {
        &self.samples[self.samples.len().saturating_sub(count)..]
    }

    /// Whether slips are expected again and again in its latest samples.
    pub(in crate::decode) fn is_adrift(&self) -> bool {
        /// The samples that are looked at, and the slips expected in them.
        const LATEST: usize = 320;
        const SLIPS: f64 = 8.0;
        let latest = self
            .doubts
            .iter()
            .rev()
            .take_while(|doubt| doubt.span.end + LATEST > self.samples.len());
        latest.map(|doubt| doubt.risk().chance()).sum::<f64>() > SLIPS
    }

    /// Forgets the first `count` samples. Places then count from the next.
    pub(super) fn forget(&mut self, count: usize) {
        let place = |m: usize| m.saturating_sub(count);
        self.samples.drain(..count);
        self.doubts.iter_mut().for_each(|doubt| *doubt = doubt.renumbered(place));
        let events = self.events.iter_mut().map(|event| &mut event.place);
        events.chain(&mut self.left_out).for_each(|m| *m = place(*m));
    }

    /// Without the samples from `end` on, and with the `nats` of those that are left.
    pub(in crate::decode) fn cut(mut self, end: usize, nats: f64) -> Self {
        self.samples.truncate(end);
        self.left_out.retain(|&m| m < end);
        self.events.retain(|event| event.place < end);
        self.doubts.retain(|doubt| doubt.span.start < end);
        Self { nats, ..self }
    }
}
