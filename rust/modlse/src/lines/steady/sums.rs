//! Sums of exponentials over a record, a tile at a time.
//!
//! The phase is computed afresh every few tiles, so no error builds up along the record.

use std::array::from_fn;
use std::cell::Cell;

use num_complex::Complex64;

use super::line::{Line, middle};
use crate::Sample;
use crate::math::{LANES, Lanes, energy, total, vectorized, whole};

const TILE: usize = 256;

/// A tile of complex numbers, with the parts apart.
#[repr(align(64))]
struct Tile {
    re: [f64; TILE],
    im: [f64; TILE],
    /// How many are in use, which is a whole number of vectors.
    length: usize,
}

/// The phasors `exp(i * omega * j)` along a tile.
struct Table {
    omega: f64,
    phasors: Tile,
}

thread_local! {
    /// Those of the last pass. The next is often on another row, or for the residual of the same lines.
    static TABLES: Cell<Vec<Table>> = const { Cell::new(Vec::new()) };
}

impl Table {
    /// By doubling, so that an entry is the product of few exact factors.
    #[inline(always)]
    fn set(&mut self, omega: f64, length: usize) {
        if omega == self.omega && length <= self.phasors.length {
            return;
        }
        let (Self { phasors, .. }, mut turn) = (&mut *self, Complex64::ONE);
        (phasors.re[0], phasors.length) = (1.0, length.next_power_of_two());
        for level in (0..TILE.ilog2()).take_while(|level| 1 << level < length) {
            let filled = 1 << level;
            turn = if level % 2 == 0 { Complex64::cis(omega * filled as f64) } else { turn * turn };
            let ((re, next_re), (im, next_im)) =
                (phasors.re.split_at_mut(filled), phasors.im.split_at_mut(filled));
            let next = next_re.iter_mut().zip(next_im);
            for ((next_re, next_im), (re, im)) in next.zip(re.iter().zip(&*im)) {
                *next_re = re * turn.re - im * turn.im;
                *next_im = re * turn.im + im * turn.re;
            }
        }
        self.omega = omega;
    }

    /// The phasor at the `time` at which tile number `index` starts, from that of the `last`.
    #[inline(always)]
    fn turn_at(&self, last: Complex64, index: usize, time: f64) -> Complex64 {
        const AFRESH: usize = 8;
        let half = Complex64::new(self.phasors.re[TILE / 2], self.phasors.im[TILE / 2]);
        match index.is_multiple_of(AFRESH) {
            true => Complex64::cis(self.omega * time),
            false => last * half * half,
        }
    }
}

impl Tile {
    const EMPTY: Self = Self { re: [0.0; TILE], im: [0.0; TILE], length: 0 };

    #[inline(always)]
    fn load<T: Sample>(&mut self, samples: &[T]) {
        self.length = samples.len().next_multiple_of(LANES);
        for ((re, im), sample) in self.re.iter_mut().zip(&mut self.im).zip(samples) {
            (*re, *im) = (sample.widen().re, sample.widen().im);
        }
    }

    #[inline(always)]
    fn add<T: Sample>(&mut self, gain: Complex64, phasors: &Self) {
        for j in 0..self.length.min(TILE) {
            self.re[j] += gain.re * phasors.re[j] - gain.im * phasors.im[j];
            if T::PARTS == 2 {
                self.im[j] += gain.re * phasors.im[j] + gain.im * phasors.re[j];
            }
        }
    }

    /// The sums of `self * conj(phasors)`, plain and weighted by the place in the tile.
    #[inline(always)]
    fn correlate<T: Sample>(&self, phasors: &Self) -> [Complex64; 2] {
        let mut sums = [[0.0; LANES]; 4];
        let mut place: Lanes = from_fn(|lane| lane as f64);
        for block in 0..self.length.min(TILE) / LANES {
            let at = |values: &[f64; TILE]| -> Lanes { values.as_chunks().0[block] };
            let (cos, sin, real, imaginary) =
                (at(&phasors.re), at(&phasors.im), at(&self.re), at(&self.im));
            for lane in 0..LANES {
                let (mut re, mut im) = (real[lane] * cos[lane], -real[lane] * sin[lane]);
                if T::PARTS == 2 {
                    re += imaginary[lane] * sin[lane];
                    im += imaginary[lane] * cos[lane];
                }
                sums[0][lane] += re;
                sums[1][lane] += im;
                sums[2][lane] += re * place[lane];
                sums[3][lane] += im * place[lane];
                place[lane] += LANES as f64;
            }
        }
        let sums = whole(sums).map(total);
        [Complex64::new(sums[0], sums[1]), Complex64::new(sums[2], sums[3])]
    }
}

#[inline(always)]
fn largest(values: &[f64]) -> f64 {
    let mut tops: Lanes = [0.0; LANES];
    for lanes in values.as_chunks::<LANES>().0 {
        tops = from_fn(|l| if lanes[l].abs() > tops[l] { lanes[l].abs() } else { tops[l] });
    }
    whole(tops).into_iter().fold(0.0, f64::max)
}

/// The thread's tables, of which the first are for these `lines` on so many samples.
#[inline(always)]
fn take_tables(lines: &[Line], count: usize) -> Vec<Table> {
    let mut tables = TABLES.take();
    let unused = || Table { omega: f64::NAN, phasors: Tile::EMPTY };
    tables.resize_with(lines.len().max(tables.len()), unused);
    for (table, line) in tables.iter_mut().zip(lines) {
        table.set(line.omega, count.clamp(LANES, TILE));
    }
    tables
}

/// Gives the thread a megabyte of `tables` at most, lest one call with very many lines leave them all behind.
fn keep(mut tables: Vec<Table>) {
    const KEPT: usize = (1 << 20) / size_of::<Table>();
    tables.truncate(KEPT);
    tables.shrink_to(KEPT);
    TABLES.set(tables);
}

/// Adds `sign` times the lines to samples whose first is at time `start`.
pub(crate) fn add_lines<T: Sample>(samples: &mut [T], lines: &[Line], start: f64, sign: f64) {
    vectorized(
        #[inline(always)]
        || {
            let (tables, mut tile) = (take_tables(lines, samples.len()), Tile::EMPTY);
            let mut turns = vec![Complex64::ZERO; lines.len()];
            for (index, chunk) in samples.chunks_mut(TILE).enumerate() {
                let time = start + (index * TILE) as f64;
                tile.load(chunk);
                for ((line, table), turn) in lines.iter().zip(&tables).zip(&mut turns) {
                    *turn = table.turn_at(*turn, index, time);
                    tile.add::<T>(sign * line.gain * *turn, &table.phasors);
                }
                for ((sample, &re), &im) in chunk.iter_mut().zip(&tile.re).zip(&tile.im) {
                    *sample = T::narrow(Complex64::new(re, im));
                }
            }
            keep(tables);
        },
    )
}

/// What one pass learns of the residual `r` that some lines leave.
pub(super) struct Correlations {
    pub energy: f64,
    /// Its largest part.
    pub peak: f64,
    /// For each line, the sums of `r * exp(-i * omega * t)` and of `t` times that.
    pub sums: Vec<[Complex64; 2]>,
}

pub(super) fn correlate<T: Sample>(samples: &[T], lines: &[Line]) -> Correlations {
    vectorized(
        #[inline(always)]
        || {
            let (tables, mut tile) = (take_tables(lines, samples.len()), Tile::EMPTY);
            let mut turns = vec![Complex64::ZERO; lines.len()];
            let mut found = Correlations {
                energy: 0.0,
                peak: 0.0,
                sums: vec![[Complex64::ZERO; 2]; lines.len()],
            };
            for (index, chunk) in samples.chunks(TILE).enumerate() {
                let time = (index * TILE) as f64 - middle(samples.len());
                tile.load(chunk);
                for ((line, table), turn) in lines.iter().zip(&tables).zip(&mut turns) {
                    *turn = table.turn_at(*turn, index, time);
                    if line.gain != Complex64::ZERO {
                        tile.add::<T>(-line.gain * *turn, &table.phasors);
                    }
                }
                for part in [&mut tile.re, &mut tile.im].into_iter().take(T::PARTS) {
                    part[chunk.len()..tile.length].fill(0.0);
                    found.energy += energy(&part[..tile.length]);
                    found.peak = found.peak.max(largest(&part[..tile.length]));
                }
                for ((sums, table), turn) in found.sums.iter_mut().zip(&tables).zip(&turns) {
                    let [plain, weighted] = tile.correlate::<T>(&table.phasors);
                    sums[0] += plain * turn.conj();
                    sums[1] += (weighted + plain * time) * turn.conj();
                }
            }
            keep(tables);
            found
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check<T: Sample>(count: usize) {
        let mut random = fastrand::Rng::with_seed(3);
        let mut draw = || Complex64::new(random.f64() - 0.5, random.f64() - 0.5);
        let samples: Vec<T> = (0..count).map(|_| T::narrow(draw())).collect();
        let lines = [0.0, 0.3, -2.9].map(|omega| Line { gain: draw(), ..Line::free(omega) });
        let time = |m: usize| m as f64 - middle(count);
        let model = |m| lines.iter().map(|l| l.gain * Complex64::cis(l.omega * time(m))).sum();
        let plain: Vec<T> = (0..count).map(|m| samples[m] - T::narrow(model(m))).collect();

        let mut residual = samples.clone();
        add_lines(&mut residual, &lines, time(0), -1.0);
        assert!(residual.iter().zip(&plain).all(|(&a, &b)| (a - b).power() < 1e-24));

        let found = correlate(&samples, &lines);
        assert!((found.energy - plain.iter().map(|r| r.power()).sum::<f64>()).abs() < 1e-9);
        for (line, sums) in lines.iter().zip(found.sums) {
            let term = |m: usize| plain[m].widen() * Complex64::cis(-line.omega * time(m));
            assert!((sums[0] - (0..count).map(term).sum::<Complex64>()).norm() < 1e-9);
            assert!(
                (sums[1] - (0..count).map(|m| term(m) * time(m)).sum::<Complex64>()).norm() < 1e-7
            );
        }
    }

    #[test]
    fn tiles_equal_the_plain_sums() {
        for count in [1, 17, 256, 700, 40] {
            check::<f64>(count);
            check::<Complex64>(count);
        }
    }

    #[test]
    fn very_many_lines_leave_few_tables_behind() {
        let lines = Vec::from_iter((0..2000).map(|k| Line::free(f64::from(k))));
        add_lines(&mut [0.0; 8], &lines, 0.0, 1.0);
        assert!((1..300).contains(&TABLES.take().capacity()));
    }
}
