//! A smooth spectrum for the noise: power laws, in as many pieces as are worth their price.

use std::f64::consts::TAU;
use std::ops::Range;

use super::super::criterion::is_white;
use super::bins::Bins;
use crate::lines::source::Source;
use crate::math::{Sort, quantile};

/// The spectrum is read in cells, from this bin on: the baseline has taken what is below.
const FIRST_BIN: usize = 3;
/// In bins, the narrowest cell, and the least of the widest. They widen by a third each.
const NARROWEST: usize = 4;
const WIDE: usize = 8;
/// The widest cells are at least this share of the band. What is narrower than a few is a line.
const WIDEST_SHARE: usize = 64;
const LEAST_CELLS: usize = 4;
/// The bins that are read in a cell, which give its power to about 6%.
const MOST_READ: usize = 512;
/// Neighbouring tapered bins are alike, so this many count as one.
const TAPER_WIDTH: f64 = 2.63;
/// With no taper the bins tell that much more, and are used where they and those of this many
/// cells each way show under so many nepers more power, as leakage would give.
const NEIGHBOURS: usize = 2;
const NO_LEAKAGE: f64 = 0.5;
/// A cell this many standard deviations over the lowest of those on each side holds a line.
const STANDS_OUT: f64 = 4.0;
/// The first cells have none below them, and are held to this power law from those above.
const STEEPEST: f64 = 3.0;
/// Below this bin few cells show the spectrum, and its slope may be steeper by this much than they
/// say. Unless it is white it is taken to be, lest slow noise pass for lines.
const WELL_KNOWN: f64 = 8.0;
const STEEPER: f64 = 1.0;
/// A bin counts as no more than this many times the level that its cell's quantile shows.
const CAP: f64 = 6.0;
/// In nats: a piece has a level, a slope and a start.
const PIECE_PRICE: f64 = 9.0;

/// `exp(level + slope * ln(bin))` up to the bin `end`.
#[derive(Clone, Copy)]
struct Piece {
    end: usize,
    level: f64,
    slope: f64,
}

impl Piece {
    fn at(&self, bins: f64) -> f64 {
        (self.level + self.slope * bins.ln()).exp()
    }
}

/// Bins that a wandering source fills, with its power in each.
#[derive(Clone)]
pub(crate) struct Hill {
    pub first: isize,
    pub levels: Vec<f64>,
}

impl Hill {
    /// Its power at a frequency, if it covers that, in a record of `count` samples.
    pub fn level(&self, bins: f64, count: usize) -> Option<f64> {
        self.levels
            .get((bins.round() as isize - self.first).rem_euclid(count as isize) as usize)
            .copied()
    }
}

pub(crate) struct Noise {
    hills: Vec<Hill>,
    /// For positive frequencies, and then for negative ones if the samples are complex.
    sides: Vec<Vec<Piece>>,
    pub is_white: bool,
    count: usize,
    least: f64,
}

/// The log of a cell's frequency and of its power, and how many independent bins gave that.
#[derive(Clone, Copy)]
struct Cell {
    end: usize,
    x: f64,
    y: f64,
    weight: f64,
}

impl Noise {
    /// From the bins that no source fills. Up to `1 - share` of the rest may hold unknown lines.
    pub fn fit(bins: &Bins, sources: &[Source], share: f64) -> Self {
        let spaced = bins.distinct().step_by(bins.count.div_ceil(MOST_READ / 2));
        let mut some: Vec<f64> = spaced.map(|bin| bins.tapered(bin).norm_sqr()).collect();
        let quiet = quantile(&mut some, 0.25).max(bins.least);
        let reach = |source: &Source| {
            // What is left of a source has skirts, which fall as the tenth power of the distance.
            let left =
                (-2..=2).map(|step| bins.tapered(source.bins.round() as isize + step).norm_sqr());
            source.reach() + (left.fold(quiet, f64::max) / quiet).powf(0.1)
        };
        let reaches: Vec<f64> = sources.iter().map(reach).collect();
        let side = |sign: isize| {
            let span = |(source, reach): (&Source, &f64)| {
                let place = sign as f64
                    * crate::math::wrap(source.bins / bins.count as f64)
                    * bins.count as f64;
                place - reach..place + reach
            };
            let filled: Vec<Range<f64>> = sources.iter().zip(&reaches).map(span).collect();
            let powers = |bin: usize| {
                let bin = sign * bin as isize;
                [bins.at(bin), bins.tapered(bin)].map(|value| value.norm_sqr().max(bins.least))
            };
            let mut cells = cells(bins.count / 2, &powers, &filled, share);
            if cells.len() < LEAST_CELLS.min(edges(bins.count / 2).count().div_ceil(2)) {
                cells = self::cells(bins.count / 2, &powers, &[], share);
            }
            let cells = clear_of_leakage(&cells);
            // Levels that have overflowed all pass for lines.
            pieces(&Some(without_lines(&cells)).filter(|left| !left.is_empty()).unwrap_or(cells))
        };
        let sides = [1, -1].into_iter().take(bins.parts()).map(side).collect();
        let is_white =
            is_white(|bin| bins.at(bin).norm_sqr().max(bins.least), bins.count, bins.is_real);
        Self { hills: Vec::new(), sides, is_white, count: bins.count, least: bins.least }
    }

    /// Fitted again, with the hills that it has.
    pub fn refit(&mut self, bins: &Bins, sources: &[Source], share: f64) {
        *self = Self { hills: std::mem::take(&mut self.hills), ..Self::fit(bins, sources, share) };
    }

    pub fn hills(&self) -> &[Hill] {
        &self.hills
    }

    pub fn clear_hills(&mut self) {
        self.hills.clear();
    }

    /// In place of any that it covers.
    pub fn add(&mut self, hill: Hill) {
        self.hills.retain(|old| hill.level(old.first as f64, self.count).is_none());
        self.hills.push(hill);
    }

    /// The same with the hills. They are taken as far higher than they are, since any of their bins
    /// may be anything.
    pub fn with_hills_at(&self, bins: f64) -> f64 {
        const FREEDOM: f64 = 100.0;
        self.at(bins) + FREEDOM * self.hill_at(bins).unwrap_or(0.0)
    }

    pub fn hill_at(&self, bins: f64) -> Option<f64> {
        self.hills.iter().find_map(|hill| hill.level(bins, self.count))
    }

    /// The power at any frequency, in bins.
    pub fn at(&self, bins: f64) -> f64 {
        /// What stands for the frequency of bin 0, about which a power law says nothing.
        const LOWEST: f64 = 0.7;
        let place = crate::math::wrap(bins / self.count as f64) * self.count as f64;
        let (side, size) = (&self.sides[usize::from(place < 0.0) % self.sides.len()], place.abs());
        let piece =
            side[side.partition_point(|piece| (piece.end as f64) <= size).min(side.len() - 1)];
        let doubt = if self.is_white {
            1.0
        } else {
            (WELL_KNOWN / size.max(LOWEST)).max(1.0).powf(STEEPER)
        };
        (doubt * piece.at(size.max(LOWEST))).max(self.least)
    }

    /// Radians a sample, rising, with the power there: enough points to draw it.
    pub fn curve(&self) -> Vec<(f64, f64)> {
        let edges = edges(self.count / 2).map(|cell| cell.start).chain([self.count / 2]);
        let mut places: Vec<f64> = edges.chain([1]).map(|edge| edge as f64 - 1e-6).collect();
        if self.sides.len() == 2 {
            places = places.iter().flat_map(|&place| [place, -place]).collect();
        }
        places.sort_rising(|&own| own);
        places.into_iter().map(|bins| (TAU * bins / self.count as f64, self.at(bins))).collect()
    }
}

fn edges(half: usize) -> impl Iterator<Item = Range<usize>> {
    let next = move |start: usize| {
        let end = start + (start / 3).clamp(NARROWEST, WIDE.max(half / WIDEST_SHARE));
        start..if end + NARROWEST > half { half } else { end }
    };
    std::iter::successors(Some(next(FIRST_BIN)), move |cell| {
        (cell.end < half).then(|| next(cell.end))
    })
}

/// Each cell as the plain bins show it, and as the tapered ones do.
fn cells(
    half: usize,
    powers: &impl Fn(usize) -> [f64; 2],
    filled: &[Range<f64>],
    share: f64,
) -> Vec<[Cell; 2]> {
    let (mut read, mut near) = ([Vec::new(), Vec::new()], Vec::new());
    let cell = |bins: Range<usize>| {
        let stride = bins.len().div_ceil(MOST_READ);
        near.clear();
        near.extend(
            filled
                .iter()
                .filter(|span| span.end > bins.start as f64 && span.start < bins.end as f64),
        );
        let is_free = |&bin: &usize| near.iter().all(|span| !span.contains(&(bin as f64)));
        read.iter_mut().for_each(Vec::clear);
        let mut places = 0;
        for bin in bins.clone().step_by(stride).filter(is_free) {
            read.iter_mut().zip(powers(bin)).for_each(|(read, power)| read.push(power));
            places += bin;
        }
        let taken = Some(read[0].len() as f64).filter(|&taken| taken >= 2.0)?;
        let weights = [taken, (taken + 1.0) / (TAPER_WIDTH / stride as f64).max(1.0)];
        Some([0, 1].map(|kind| {
            let cap = CAP * quantile(&mut read[kind], share) / -(1.0 - share).ln();
            let mean = read[kind].iter().map(|power| power.min(cap)).sum::<f64>() / taken;
            // The log of a mean of few values falls short of the log of their expectation.
            let (x, y) = ((places as f64 / taken).ln(), mean.ln() + 0.5 / weights[kind]);
            Cell { end: bins.end, x, y, weight: weights[kind] }
        }))
    };
    edges(half).filter_map(cell).collect()
}

fn clear_of_leakage(cells: &[[Cell; 2]]) -> Vec<Cell> {
    let choose = |index: usize| {
        let around =
            &cells[index.saturating_sub(NEIGHBOURS)..cells.len().min(index + NEIGHBOURS + 1)];
        let excess: f64 = around.iter().map(|[plain, tapered]| plain.y - tapered.y).sum();
        cells[index][usize::from(excess > NO_LEAKAGE * around.len() as f64)]
    };
    (0..cells.len()).map(choose).collect()
}

fn without_lines(cells: &[Cell]) -> Vec<Cell> {
    let lowest = |cells: &[Cell]| cells.iter().map(|cell| cell.y).reduce(f64::min);
    let is_noise = |&(index, cell): &(usize, &Cell)| {
        let later = &cells[index + 1..cells.len().min(index + NEIGHBOURS + 2)];
        let steepest = || {
            later
                .iter()
                .map(|other| other.y + STEEPEST * (other.x - cell.x))
                .fold(f64::MAX, f64::min)
        };
        let before = match index {
            0..=NEIGHBOURS => lowest(&cells[..index]).unwrap_or(f64::MAX).min(steepest()),
            _ => lowest(&cells[index - NEIGHBOURS - 1..index]).unwrap_or(f64::MAX),
        };
        let after = lowest(later).unwrap_or(before);
        cell.y < before.max(after) + STANDS_OUT * (2.0 / cell.weight).sqrt()
    };
    cells.iter().enumerate().filter(is_noise).map(|(_, &cell)| cell).collect()
}

/// The cheapest way to cut the cells into pieces, by dynamic programming.
fn pieces(cells: &[Cell]) -> Vec<Piece> {
    let mut sums = vec![[0.0; 6]];
    for &Cell { x, y, weight, .. } in cells {
        let (last, terms) = (sums[sums.len() - 1], [1.0, x, y, x * x, x * y, y * y]);
        sums.push(std::array::from_fn(|term| last[term] + weight * terms[term]));
    }
    let line = |from: usize, to: usize| {
        let [w, x, y, xx, xy, yy] = std::array::from_fn(|term| sums[to][term] - sums[from][term]);
        let (xx, xy, yy) = (xx - x * x / w, xy - x * y / w, yy - y * y / w);
        // A slope that gains less than a nat is left out, as it is followed down to bin 1.
        let slope = if to - from >= LEAST_CELLS && xy * xy > 2.0 * xx { xy / xx } else { 0.0 };
        let piece = Piece { end: cells[to - 1].end, level: (y - slope * x) / w, slope };
        (0.5 * (yy - slope * xy) + PIECE_PRICE, piece)
    };
    let mut best = vec![(0.0, 0); cells.len() + 1];
    for to in 1..=cells.len() {
        let starts = std::iter::once(0).chain(LEAST_CELLS..(to + 1).saturating_sub(LEAST_CELLS));
        let costs = starts.map(|from| (best[from].0 + line(from, to).0, from));
        best[to] = costs.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    }
    let ends =
        std::iter::successors(Some(cells.len()), |&to| Some(best[to].1).filter(|&from| from > 0));
    let mut pieces: Vec<(usize, Piece)> = ends.map(|to| (to, line(best[to].1, to).1)).collect();
    pieces.reverse();
    // Where two meet is known only to a cell, so the higher holds for one more.
    for index in 1..pieces.len() {
        let ((to, lower), (_, upper)) = (pieces[index - 1], pieces[index]);
        let falls = lower.at(lower.end as f64) > upper.at(lower.end as f64);
        pieces[index - 1].1.end = cells[if falls { to } else { to - 2 }].end;
    }
    pieces.into_iter().map(|(_, piece)| piece).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::noise;

    #[test]
    fn it_follows_a_random_walk_down_to_a_white_floor() {
        let mut walk = 0.0;
        let step = |(step, floor): (f64, f64)| {
            walk += step;
            walk + floor
        };
        let both = noise(1, 8192, 0.2).into_iter().zip(noise(2, 8192, 1.0));
        let found = Noise::fit(&Bins::new(&both.map(step).collect::<Vec<f64>>()), &[], 0.5);
        for bins in [8.0, 40.0, 300.0, 3000.0] {
            let truth = 1.0 + 0.04 / (2.0 * (TAU / 2.0 * bins / 8192.0).sin()).powi(2);
            assert!((found.at(bins) / truth).ln().abs() < 0.5, "at {bins}");
        }
    }
}
