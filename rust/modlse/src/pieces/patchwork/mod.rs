//! The best guess at each count of a record, on which patch after patch is laid.

mod strip;

use std::ops::Range;

use log::debug;
use strip::Strip;

use super::patch::{LEAST_PIECE, Patch};
use crate::Sample;
use crate::converter::{Hypothesis, Record, Stretch};
use crate::decode::{Doubt, Doubts, Event, Evidence, GRAVE, Risk};
use crate::math::{is_missing, nearest, work};
use crate::repair::simplest;
use crate::verify::{Candidate, MARGIN, complement, of_glitches};

/// A range whose counts hold together.
#[derive(Debug, Clone)]
pub(super) struct Piece {
    pub range: Range<usize>,
    /// The mild doubts in it.
    pub doubts: Vec<Doubt>,
    /// The summed odds of the rivals that could differ anywhere in it.
    pub risk: Risk,
    /// Whether the decoder may have come to it through a seam, and not from a seed inside it.
    pub came_through: bool,
}

/// What is known of how a sample's count differs from the one before it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Link {
    Unknown,
    Decoded,
}

/// It holds the changes of count, so that a patch is laid without moving all that follows.
pub(super) struct Patchwork<'a, T> {
    pub record: Record<'a, T>,
    pub changes: Strip<T>,
    pub links: Strip<Link>,
    is_left_out: Strip<bool>,
    /// The doubts that have made seams, in no order.
    pub grave: Vec<Doubt>,
    pub events: Vec<usize>,
    nats: f64,
    /// The first samples, whose counts are known to hold no ramp or cycle.
    pub vouched: usize,
}

impl<'a, T: Sample> Patchwork<'a, T> {
    /// With nothing laid, for the record and the step of the `first` counts.
    pub fn new(first: &Candidate<'a, T>, vouched: usize) -> Self {
        let (record, count) = (first.record().afresh(), first.record().len());
        Self {
            record,
            changes: Strip::filled(T::default(), count),
            links: Strip::filled(Link::Unknown, count),
            is_left_out: Strip::filled(false, count),
            grave: Vec::new(),
            events: Vec::new(),
            nats: 0.0,
            vouched,
        }
    }

    /// The samples that it is for: all of the record's, unless it is a copy of some.
    pub fn range(&self) -> Range<usize> {
        self.changes.range()
    }

    /// One for the samples of `range` alone, which is later [put](Self::put) back.
    pub fn copy_of(&self, range: Range<usize>) -> Self {
        Self {
            record: self.record.clone(),
            changes: self.changes.copy_of(range.clone()),
            // A patch that ends with the range unties the sample after it.
            links: self.links.copy_of(range.start..self.record.len().min(range.end + 1)),
            is_left_out: self.is_left_out.copy_of(range.clone()),
            grave: Vec::new(),
            events: self.events.iter().copied().filter(|place| range.contains(place)).collect(),
            nats: 0.0,
            vouched: self.vouched,
        }
    }

    /// Takes back a `part`, after those that come before it.
    pub fn put(&mut self, mut part: Self) {
        let range = part.range();
        if self.links[range.start] == Link::Unknown {
            part.links[range.start] = Link::Unknown;
        }
        self.changes.put(&part.changes);
        self.links.put(&part.links);
        self.is_left_out.put(&part.is_left_out);
        self.grave.append(&mut part.grave);
        self.events.retain(|place| !range.contains(place));
        self.events.append(&mut part.events);
        self.nats += part.nats;
    }

    /// Writes a `patch`, and returns its sections that are pieces, in order.
    pub fn lay(&mut self, mut patch: Patch<T>) -> Vec<Piece> {
        let (range, sections) = (patch.stretch.range(), patch.sections(0..self.record.len()));
        if patch.nats <= 0.0 {
            return Vec::new();
        }
        self.write(&patch.stretch);
        self.links[range.start] = Link::Unknown;
        self.links.get_mut(range.end).into_iter().for_each(|link| *link = Link::Unknown);
        self.events.retain(|place| !range.contains(place));
        self.events.append(&mut patch.events);
        self.nats += patch.nats;
        let (grave, mut mild): (Vec<_>, Vec<_>) =
            patch.doubts.into_iter().partition(|doubt| doubt.odds >= GRAVE);
        self.grave.extend(grave);
        let is_undivided =
            matches!(&sections[..], [only] if only.len() + 2 * MARGIN >= range.len());
        let mut pieces = Vec::new();
        for section in sections {
            let risk = match is_undivided {
                true => patch.global_risk.and(patch.diffuse_risk),
                false if section.start + LEAST_PIECE <= self.vouched => patch.diffuse_risk,
                false if work::is_left() => self.simplify(section.clone(), &mut mild),
                false => break,
            };
            debug!(
                "the section {section:?} has a risk of {:.1e} from {:?}",
                risk.chance(),
                risk.likeliest()
            );
            // A seed of its own may do better than counts that came through a seam and tie.
            if is_undivided && patch.diffuse_risk.odds() < GRAVE || risk.odds() < GRAVE {
                pieces.push(Piece {
                    range: self.trimmed(section),
                    doubts: Vec::new(),
                    risk,
                    came_through: !is_undivided,
                });
            } else {
                self.grave.extend(Doubt::over(section, risk));
            }
        }
        for doubt in mild.drain(..) {
            let first = pieces.partition_point(|piece| piece.range.end <= doubt.span.start);
            let touched =
                pieces[first..].iter_mut().take_while(|piece| piece.range.start < doubt.span.end);
            touched.for_each(|piece| piece.doubts.push(doubt.clone()));
        }
        pieces
    }

    /// Takes any ramp or cycle of folds out of a `section`, and returns the risk that is left.
    /// The wide `doubts` of the counts that had one go with it.
    fn simplify(&mut self, section: Range<usize>, doubts: &mut Vec<Doubt>) -> Risk {
        let old = self.part(section.clone());
        let digest = old.counts.digest();
        let (found, risk) = simplest(old);
        if risk.odds() < GRAVE && found.counts.digest() != digest {
            doubts.retain(|doubt| {
                doubt.span.len() <= LEAST_PIECE
                    || doubt.span.end <= section.start
                    || section.end <= doubt.span.start
            });
            self.write(&found.stretch(found.range()));
        }
        risk.and(of_glitches(&found))
    }

    /// Glitches beside a seam are likelier a part of it.
    fn trimmed(&self, Range { start, end }: Range<usize>) -> Range<usize> {
        const BESIDE: usize = 12;
        let is_glitch = |m: &usize| self.is_left_out[*m] && !self.record.lacks(*m);
        let first = (start..start + BESIDE).rfind(is_glitch).filter(|_| start > 0);
        let last = (end - BESIDE..end).find(is_glitch).filter(|_| end < self.record.len());
        first.map_or(start, |m| m + 1)..last.unwrap_or(end)
    }

    /// Takes the changes of count inside a `stretch`, and its glitches.
    pub fn write(&mut self, stretch: &Stretch<T>) {
        let count = |(&value, folded): (&T, T)| {
            nearest(if is_missing(folded) { value } else { value - folded })
        };
        let counts = stretch.samples.iter().zip(self.record.measured(stretch.range())).map(count);
        let mut last = None;
        for (m, count) in stretch.range().zip(counts) {
            if let Some(last) = last.replace(count) {
                (self.changes[m], self.links[m]) = (count - last, Link::Decoded);
            }
        }
        self.is_left_out[stretch.range()].fill(false);
        stretch.glitches.iter().for_each(|&m| self.is_left_out[m] = true);
    }

    /// Forgets the guess at the samples of `range`, and how it leads on to the next.
    pub fn forget(&mut self, range: Range<usize>) {
        self.is_left_out[range.clone()].fill(false);
        let links = range.start..self.record.len().min(range.end + 1);
        self.changes[links.clone()].fill(T::default());
        self.links[links].fill(Link::Unknown);
    }

    /// The counts of `range`, if the one before it is zero.
    pub fn part(&self, range: Range<usize>) -> Hypothesis<'a, T> {
        let stretch = self.stretch(range.clone(), self.changes[range].to_vec());
        Hypothesis::new(self.record.clone(), stretch).interpolated()
    }

    /// The samples of `range` that have these `changes` of count, in their buffer.
    fn stretch(&self, range: Range<usize>, mut changes: Vec<T>) -> Stretch<T> {
        let mut count = T::default();
        for (value, folded) in changes.iter_mut().zip(self.record.measured(range.clone())) {
            count += *value;
            *value = if is_missing(folded) { count } else { count + folded };
        }
        Stretch {
            start: range.start,
            samples: changes,
            glitches: range.filter(|&m| self.is_left_out[m]).collect(),
        }
    }

    /// The ranges before, between and after the `pieces`, in order.
    pub fn seams(&self, pieces: &[Piece]) -> Vec<Range<usize>> {
        complement(pieces.iter().map(|piece| piece.range.clone()), 0..self.record.len()).collect()
    }

    /// The last place in a `seam`, or just after it, across which nothing was decoded.
    pub fn junction(&self, seam: &Range<usize>) -> Option<usize> {
        (seam.start.max(1)..self.record.len().min(seam.end + 1))
            .rfind(|&m| self.links[m] == Link::Unknown)
    }

    /// For each of the `seams`, the summed odds of the doubts that made it.
    pub fn risks(&self, seams: &[Range<usize>]) -> Vec<Risk> {
        let mut risks = vec![Risk::default(); seams.len()];
        for doubt in &self.grave {
            let first = seams.partition_point(|seam| seam.end <= doubt.span.start);
            let touched = (first..seams.len()).take_while(|&k| seams[k].start < doubt.span.end);
            touched.for_each(|k| risks[k] = risks[k].and(doubt.risk()));
        }
        risks
    }

    pub fn into_candidate(mut self, pieces: Vec<Piece>) -> Candidate<'a, T> {
        let (seams, mut lost, mut doubts) = (self.seams(&pieces), Vec::new(), Vec::new());
        for (seam, risk) in seams.iter().zip(self.risks(&seams)) {
            let is_lost = self.junction(seam).is_some();
            match Doubt::over(seam.clone(), risk).filter(|_| !is_lost) {
                Some(doubt) => doubts.push(doubt),
                None => lost.push(seam.clone()),
            }
            // What fits no guess is no glitch.
            self.is_left_out[seam.clone()]
                .iter_mut()
                .for_each(|is_left_out| *is_left_out &= risk.odds() < GRAVE && !is_lost);
        }
        for Piece { range, doubts: inside, risk, .. } in pieces {
            doubts.extend(inside.into_iter().chain(Doubt::over(range, risk)));
        }
        let (changes, count) = (self.changes.take(), self.record.len());
        let stretch = self.stretch(0..count, changes);
        let mut found = Hypothesis::new(self.record, stretch).interpolated();
        found.counts.lost = lost;
        let (events, parts) = (
            self.events.into_iter().map(Event::harmless).collect(),
            found.counts.locked() * T::PARTS,
        );
        let evidence = Evidence {
            nats: self.nats,
            parts,
            events,
            slips: Doubts::from_iter(doubts),
            ..Evidence::default()
        };
        Candidate::new(found, evidence, Risk::default())
    }
}
