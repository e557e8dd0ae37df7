//! Watches the code length of each sample that is decided, for events and for the loss of lock.

use crate::decode::beam::DRIFT;
use crate::decode::evidence::Event;

/// The samples over which the usual code length is averaged, and within which two events are one.
const SPAN: usize = 16;

/// Page's CUSUM test of whether the code is still shorter than that of uniform noise.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct LockTest {
    excess: f64,
}

impl LockTest {
    /// With one more sample, whose code has this `cost` in nats a part.
    pub fn with(self, cost: f64) -> Self {
        /// In nats, the most that one sample counts for.
        const MOST: f64 = 2.0;
        if self.is_lost() {
            self
        } else {
            Self { excess: (self.excess + cost.min(MOST) + DRIFT).max(0.0) }
        }
    }

    pub fn is_lost(self) -> bool {
        /// In nats, enough to ride out the start of a burst.
        const PATIENCE: f64 = 20.0;
        self.excess > PATIENCE
    }

    /// The odds that the samples since lock was last firm are noise, once it is lost.
    pub fn odds(self) -> f64 {
        if self.is_lost() { self.excess.exp() } else { 0.0 }
    }

    pub fn is_firm(self) -> bool {
        self.excess == 0.0
    }
}

/// A CUSUM test of whether the code has become far longer than usual.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct EventTest {
    /// In nats, the running mean of a sample's code length.
    pub usual: f64,
    excess: f64,
    /// The most nats by which uniform noise codes any run of the latest samples better.
    surprise: f64,
    /// Where that run began.
    start: usize,
}

impl EventTest {
    /// Takes the `cost` of the sample at `place`, and adds to the `events` if it is in one. A
    /// sample of no weight is no event by itself.
    pub fn take(&mut self, place: usize, (cost, has_weight): (f64, bool), events: &mut Vec<Event>) {
        /// In nats: the excess of one sample that chance gives, and the sum past that which is an event.
        const SLACK: f64 = 1.5;
        const LIMIT: f64 = 6.5;
        self.start = if self.surprise > 0.0 { self.start } else { place };
        self.surprise = self.surprise.max(0.0) + cost;
        if !has_weight {
            return;
        }
        self.excess = (self.excess + cost - self.usual - SLACK).max(0.0);
        self.usual += (cost - self.usual) / SPAN as f64;
        let is_event = self.excess > LIMIT && place >= SPAN;
        match events.last_mut().filter(|last| place.abs_diff(last.place) < SPAN) {
            Some(last) => last.nats = last.nats.max(self.surprise),
            None => events.extend(is_event.then_some(Event {
                place: self.start.clamp(place.saturating_sub(SPAN / 2), place),
                nats: self.surprise,
            })),
        }
        self.excess *= f64::from(!is_event);
    }
}
