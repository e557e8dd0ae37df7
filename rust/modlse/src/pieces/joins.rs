//! Decodes across each seam from both sides, and joins two pieces where that leaves no grave doubt.

use std::ops::Range;

use super::patchwork::{Patchwork, Piece};
use crate::Sample;
use crate::acquire::Seed;
use crate::converter::{Hypothesis, Record};
use crate::decode::{DEFAULT_MAX_RISK, Doubt, GRAVE, Risk, grow};
use crate::math::{MOST_ORDER, work};
use crate::verify::{Candidate, better, complement, sure_stretches};

/// A record of no more samples has been judged in both directions. A longer one was followed in one.
pub(super) const JUDGED_WHOLE: usize = 4096;
/// In samples: the widest seam that is tried, what is taken of each piece, and how far into a piece
/// its counts may change.
const WIDEST: usize = 512;
const FLANK: usize = 256;
const OVERLAP: usize = 12;

/// The `pieces`, with those that can be joined as one.
pub(super) fn joined<T: Sample>(
    patchwork: &mut Patchwork<'_, T>,
    pieces: Vec<Piece>,
) -> Vec<Piece> {
    let mut done = Vec::new();
    for mut piece in pieces {
        if patchwork.record.len() > JUDGED_WHOLE {
            review(patchwork, &mut piece);
        }
        append(patchwork, &mut done, piece);
    }
    done
}

/// Adds a `piece` to those that are `done`, as a part of the last if it can be.
pub(super) fn append<T: Sample>(
    patchwork: &mut Patchwork<'_, T>,
    done: &mut Vec<Piece>,
    piece: Piece,
) {
    let bridged = done.last_mut().and_then(|last| {
        let seam = last.range.end..piece.range.start;
        let is_new = patchwork.record.len() > JUDGED_WHOLE || patchwork.junction(&seam).is_some();
        let limits = last.range.start..piece.range.end;
        Some((last, is_new.then(|| bridge(patchwork, seam, limits))??))
    });
    match bridged {
        Some((last, doubts)) if doubts.iter().all(|doubt| doubt.odds < GRAVE) => {
            // Either piece now shows the other to hold no ramp or cycle.
            last.risk = if piece.risk.odds() < last.risk.odds() { piece.risk } else { last.risk };
            last.range.end = piece.range.end;
            last.doubts.extend(doubts.into_iter().chain(piece.doubts));
        }
        other => {
            patchwork.grave.extend(other.into_iter().flat_map(|(_, doubts)| doubts));
            done.push(piece);
        }
    }
}

/// Gives both directions a say in the mild doubts of a `piece`.
fn review<T: Sample>(patchwork: &mut Patchwork<'_, T>, piece: &mut Piece) {
    let worth_a_look =
        piece.doubts.iter().filter(|doubt| doubt.odds > DEFAULT_MAX_RISK / 20.0).cloned();
    let clear = sure_stretches(worth_a_look, piece.range.clone(), DEFAULT_MAX_RISK / 20.0);
    let (mut reviewed, mut new) = (Vec::new(), Vec::new());
    for seam in complement(clear, piece.range.clone()) {
        if let Some(doubts) = bridge(patchwork, seam.clone(), piece.range.clone()) {
            reviewed.push(seam);
            new.extend(doubts);
        }
    }
    piece.doubts.retain(|doubt| {
        let next = reviewed.partition_point(|seam| seam.end <= doubt.place());
        reviewed.get(next).is_none_or(|seam| seam.start > doubt.place())
    });
    piece.doubts.extend(new);
}

/// Writes the likeliest counts across a `seam` that agree with those on its two sides, out to the
/// `limits`, and returns their doubts there. `None` if the decoder finds none.
fn bridge<T: Sample>(
    patchwork: &mut Patchwork<'_, T>,
    seam: Range<usize>,
    limits: Range<usize>,
) -> Option<Vec<Doubt>> {
    let window =
        seam.start.saturating_sub(FLANK).max(limits.start)..limits.end.min(seam.end + FLANK);
    let flanks = [window.start..seam.start.saturating_sub(OVERLAP), seam.end + OVERLAP..window.end];
    (seam.len() <= WIDEST
        && flanks.iter().all(|flank| flank.len() >= 2 * OVERLAP)
        && work::is_left())
    .then_some(())?;
    let (known, record) = (patchwork.part(window.clone()), patchwork.record.clone());
    let guess = patchwork.junction(&seam).is_none().then(|| known.clone());
    let decoded = flanks.iter().filter_map(|flank| from_flank(&record, &known, flank, &flanks));
    let mut best: Option<Candidate<'_, T>> = None;
    for found in guess.into_iter().chain(decoded) {
        if !best.as_ref().is_some_and(|best| best.has_counts_of(&found)) {
            best = Some(better(best, Candidate::judged(found, None, Risk::default())));
        }
        if best.as_ref().is_some_and(|best| best.slips().odds() < GRAVE) {
            break;
        }
    }
    let (best, inside) = (best?, flanks[0].end..flanks[1].start);
    patchwork.write(&best.hypothesis().stretch(inside.start - 1..inside.end + 1));
    let touches = |doubt: &&Doubt| doubt.span.start < inside.end && inside.start < doubt.span.end;
    let clipped = |doubt: &Doubt| Doubt {
        span: doubt.span.start.max(inside.start)..doubt.span.end.min(inside.end),
        ..*doubt
    };
    Some(best.local_doubts().filter(touches).map(clipped).collect())
}

/// The counts that grow from one `flank` of those `known`, if they have the counts of both `flanks`.
fn from_flank<'a, T: Sample>(
    record: &Record<'a, T>,
    known: &Hypothesis<'a, T>,
    flank: &Range<usize>,
    flanks: &[Range<usize>; 2],
) -> Option<Hypothesis<'a, T>> {
    let seed = Seed::known(known.stretch(flank.clone()), MOST_ORDER.min(flank.len() / 4));
    let found = Some(grow(record.clone(), seed, known.range()).0)
        .filter(|found| found.range() == known.range())?;
    let left_out = [found.record.left_out(), known.record.left_out()].concat();
    let agrees = |flank: &Range<usize>| {
        let weighed = flank.clone().filter(|m| !left_out.contains(m));
        let mut gaps = weighed.map(|m| found.counts.at(m..m + 1)[0] - known.counts.at(m..m + 1)[0]);
        gaps.next().is_some_and(|first| gaps.all(|gap| gap == first))
    };
    flanks.iter().all(agrees).then_some(found)
}
