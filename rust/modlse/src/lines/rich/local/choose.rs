//! Chooses a window's model: the cheapest move that lowers the criterion, again and again.

use super::moves::{Proposals, richer, shaped, simpler};
use super::restarts::{merged, peeled, split};
use super::trial::Trial;
use super::window::Window;
use crate::lines::source::Source;
use crate::math::work;

const MOST_MOVES: usize = 40;
/// In nats, the least gain for which a move is made.
const WORTHWHILE: f64 = 0.3;

/// The kinds of move, in the order in which they are tried.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Move {
    Shape,
    Simplify,
    Enrich,
    Split,
    Merge,
    Peel,
}

impl Move {
    pub const ALL: [Self; 6] =
        [Self::Shape, Self::Simplify, Self::Enrich, Self::Split, Self::Merge, Self::Peel];
}

/// What a fit may do.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Freedom<'a> {
    pub moves: &'a [Move],
    /// How many lines it may add, and whether it may take any away.
    pub room: usize,
    pub may_drop: bool,
}

pub(crate) fn choose(window: &Window, sources: Vec<Source>, freedom: Freedom<'_>) -> Trial {
    let (most, may_drop) = (sources.len() + freedom.room, freedom.may_drop);
    let mut best = Trial::new(window, sources, f64::INFINITY);
    for _ in (0..MOST_MOVES).take_while(|_| work::is_left()) {
        let may_add = best.sources.len() < most;
        let try_move = |kind: &Move| {
            let mut proposals = match kind {
                Move::Shape => shaped(window, &best),
                Move::Simplify => simpler(window, &best, may_drop),
                Move::Enrich => richer(window, &best, may_add),
                Move::Split if may_add && may_drop => split(window, &best, None),
                Move::Merge if may_drop => merged(window, &best),
                Move::Peel if may_add => peeled(window, &best),
                _ => Vec::new(),
            };
            proposals.retain(|sources| sources.len() <= most);
            cheapest(window, proposals, best.cost - WORTHWHILE)
        };
        let Some(better) = freedom.moves.iter().take_while(|_| work::is_left()).find_map(try_move)
        else {
            break;
        };
        best = better;
    }
    best
}

/// The best of the `proposals`, if it costs less than `to_beat`.
pub(super) fn cheapest(window: &Window, proposals: Proposals, mut to_beat: f64) -> Option<Trial> {
    let mut best = None;
    for sources in proposals.into_iter().take_while(|_| work::is_left()) {
        let trial = Trial::new(window, sources, to_beat);
        if trial.cost < to_beat {
            (to_beat, best) = (trial.cost, Some(trial));
        }
    }
    best
}

/// The fit of these `sources`, less the weakest lines for as long as it is forbidden.
pub(crate) fn allowed(window: &Window, mut sources: Vec<Source>) -> Trial {
    loop {
        let trial = Trial::new(window, sources.clone(), f64::INFINITY);
        let lines = sources.iter().enumerate().filter(|(_, source)| !source.is_baseline());
        let weakest = lines.min_by(|a, b| a.1.power().total_cmp(&b.1.power()));
        match weakest.filter(|_| trial.is_forbidden() && sources.len() > 1) {
            Some((place, _)) => sources.remove(place),
            None => return trial,
        };
    }
}

/// The best way to read one of the window's shapes as one more line, whatever that costs.
pub(crate) fn one_more(window: &Window, best: &Trial) -> Option<Trial> {
    let mut proposals = split(window, best, Some(1));
    proposals.retain(|sources| sources.len() == best.sources.len() + 1);
    cheapest(window, proposals, f64::INFINITY)
}
