//! Slips that the decoder cannot see, foretold by those that it can.
//!
//! A fast pulse may fold into a gentle wiggle, which leaves no doubt. That is rare in most records,
//! but common in one whose other pulses often end in a slip.

use std::ops::Range;

use super::patchwork::{Patchwork, Piece};
use crate::Sample;
use crate::decode::{DEFAULT_MAX_RISK, Doubt};
use crate::math::{Predictor, Sort, largest_part};
use crate::verify::complement;

/// In samples, how far a slip speaks for the pulses about it.
const NEIGHBOURHOOD: usize = 8192;
/// The slips that pass unseen for each that is doubted.
const UNSEEN: f64 = 0.3;
/// The samples beside a pulse that it may have led astray too, and the fewest that part two pulses.
const SKIRT: usize = 6;

/// In samples. A wider doubt is about a rival that lasts, and no place at which a level may slip.
const WIDEST: usize = 128;

/// A tally of the latest pulses that passed, and of the slips that the decoder expected.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Hazard {
    pub slips: f64,
    pub pulses: f64,
}

impl Hazard {
    /// The odds of an unseen slip at a pulse. One slip by itself foretells no others.
    pub fn odds(self) -> f64 {
        UNSEEN * (self.slips - 1.0).max(0.0) / (self.pulses + self.slips + 1.0)
    }

    /// As it stands so many `samples` later.
    pub fn faded(self, samples: usize) -> Self {
        let kept = (-(samples as f64) / NEIGHBOURHOOD as f64).exp();
        Self { slips: kept * self.slips, pulses: kept * self.pulses }
    }
}

/// The runs of unfolded `samples` that a predictor misses by a good part of a fold, and by far more
/// than it does the rest; in order.
pub(crate) fn pulses<T: Sample>(samples: &[T]) -> Vec<Range<usize>> {
    /// The predictor's order, and the most samples that one is fitted to.
    const PREDICTOR: (usize, usize) = (8, 512);
    /// In folds, and in times the median miss.
    const LEAST: (f64, f64) = (0.15, 6.0);
    let (order, mut runs) = (PREDICTOR.0, Vec::<Range<usize>>::new());
    let blocks = samples.len().div_ceil(PREDICTOR.1);
    for block in (0..blocks).filter(|_| samples.len() > 4 * order) {
        let first = (block * samples.len() / blocks).saturating_sub(order);
        let block = &samples[first..(block + 1) * samples.len() / blocks];
        let misses = Vec::from_iter(
            Predictor::fit(block, order).innovations(block).into_iter().map(largest_part),
        );
        let median = *misses.clone().select_nth_unstable_by(misses.len() / 2, f64::total_cmp).1;
        let places = (first + block.len() - misses.len()..).zip(misses);
        for (m, _) in places.filter(|&(_, miss)| miss > LEAST.0.max(LEAST.1 * median)) {
            match runs.last_mut() {
                Some(run) if m < run.end + 2 * SKIRT => run.end = m + 1 + SKIRT,
                _ => runs.push(m.saturating_sub(SKIRT)..m + 1 + SKIRT),
            }
        }
    }
    runs
}

/// Doubts each pulse in the `pieces` by the slips about it, and parts them at every doubt that
/// counts, so that each part is put on a level of its own.
/// `earlier` is the tally before the record, and takes in what follows its vouched samples.
pub(super) fn parted<T: Sample>(
    patchwork: &mut Patchwork<'_, T>,
    pieces: Vec<Piece>,
    earlier: &mut Hazard,
) -> Vec<Piece> {
    let seams =
        Vec::from_iter(pieces.windows(2).map(|pair| pair[0].range.end..pair[1].range.start));
    // Only a slip that the decoder came through says how often it comes through one.
    let seen = seams
        .iter()
        .zip(patchwork.risks(&seams))
        .filter(|(seam, _)| patchwork.junction(seam).is_none());
    let slips = Vec::from_iter(seen.map(|(seam, risk)| (seam.start, risk.chance())));
    let near =
        |range: &Range<usize>| range.start.saturating_sub(NEIGHBOURHOOD)..range.end + NEIGHBOURHOOD;
    let slips_in = |range: Range<usize>| {
        let [first, last] =
            [range.start, range.end].map(|edge| slips.partition_point(|slip| slip.0 < edge));
        earlier.slips + slips[first..last].iter().map(|slip| slip.1).sum::<f64>()
    };
    let in_piece = |Piece { range, .. }: &Piece| {
        let found = pulses(&patchwork.part(range.clone()).unfolded(range.clone())).into_iter();
        found.map({
            let start = range.start;
            move |run| start + run.start..start + run.end
        })
    };
    let exposed = pieces.iter().filter(|piece| slips_in(near(&piece.range)) > 1.0);
    let all = Vec::from_iter(
        exposed.flat_map(in_piece).filter(|pulse| pulse.end > patchwork.vouched + SKIRT),
    );
    let tally = |range: Range<usize>| {
        let [first, last] =
            [range.start, range.end].map(|edge| all.partition_point(|pulse| pulse.start < edge));
        Hazard { slips: slips_in(range), pulses: earlier.pulses + (last - first) as f64 }
    };
    let doubts = Vec::from_iter(
        all.iter().map(|pulse| Doubt::slip(pulse.clone(), tally(near(pulse)).odds())),
    );
    *earlier = tally(0..patchwork.record.len());
    let mut parts = Vec::new();
    for mut piece in pieces {
        let [first, last] = [piece.range.start, piece.range.end]
            .map(|edge| all.partition_point(|pulse| pulse.start < edge));
        piece.doubts.extend_from_slice(&doubts[first..last]);
        let mut grave = Vec::from_iter(
            piece
                .doubts
                .iter()
                .filter(|doubt| doubt.odds >= DEFAULT_MAX_RISK && doubt.span.len() <= WIDEST)
                .cloned(),
        );
        grave.sort_rising(|doubt| doubt.span.start as f64);
        for range in complement(grave.iter().map(|doubt| doubt.span.clone()), piece.range.clone())
            .filter(|part| part.len() >= 3 * SKIRT)
        {
            let touches =
                |doubt: &&Doubt| doubt.span.start < range.end && range.start < doubt.span.end;
            parts.push(Piece {
                doubts: piece.doubts.iter().filter(touches).cloned().collect(),
                range,
                ..piece
            });
        }
        patchwork.grave.extend(piece.doubts.into_iter().filter(|_| !grave.is_empty()));
    }
    parts
}
