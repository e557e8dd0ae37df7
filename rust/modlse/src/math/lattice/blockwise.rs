//! Block reduction (BKZ): gives each place in a basis the shortest vector of the block that starts
//! there, which finds shorter vectors than swaps of neighbours do.

use super::super::simd::nearest;
use super::basis::Lattice;

const WIDEST: usize = 32;
/// The nodes after which an enumeration keeps its best so far. A reduced block takes thousands.
const MOST_NODES: usize = 1 << 20;
/// The share of its square that a vector must fall under to be replaced.
const GAIN: f64 = 0.98;
/// A short vector's square grows about evenly from the last level to the first. A branch is dropped
/// once it passes this line, in shares of the bound: its value at the first level, and its fall.
const PRUNING: (f64, f64) = (1.15, 0.9);

impl Lattice<f64> {
    /// One tour with blocks of `width` vectors. The basis must be in order, and is left so.
    pub fn tour(&mut self, width: usize, delta: f64) {
        for first in 0..self.len() - 1 {
            let end = self.len().min(first + width.min(WIDEST));
            self.order_between(first.max(1), end, delta);
            let Some(multiples) = self.shortest(first, end - first) else { continue };
            // With any other last multiple, the sum could not take that vector's place. It is rare.
            let Some(last) = multiples.iter().rposition(|&k| k != 0.0) else { continue };
            if multiples[last] != 1.0 {
                continue;
            }
            for j in (0..last).rev().filter(|&j| multiples[j] != 0.0) {
                self.add(first + last, multiples[j], first + j);
            }
            (first..first + last).rev().for_each(|j| self.swap(j));
            self.order_between(first.max(1), end, delta);
        }
    }

    /// The multiples of `width` vectors from `first` on whose sum is shortest, apart from the
    /// vectors before them, if it is shorter than the first. Unlikely branches are pruned.
    fn shortest(&mut self, first: usize, width: usize) -> Option<[f64; WIDEST]> {
        let (mut ratios, mut squares) = ([[0.0; WIDEST]; WIDEST], [0.0; WIDEST]);
        let scales: [f64; WIDEST] =
            std::array::from_fn(|j| if j < width { self.height(first + j).recip() } else { 0.0 });
        for k in 0..width {
            let column = &self.column(first + k)[first..];
            (0..k).for_each(|j| ratios[j][k] = column[j] * scales[j]);
            squares[k] = column[k] * column[k];
        }
        let shares: [f64; WIDEST] = std::array::from_fn(|level| {
            (PRUNING.0 - PRUNING.1 * level as f64 / width as f64).min(1.0)
        });
        let (mut bound, mut best, mut nodes) = (GAIN * squares[0], None, 0);
        let [mut multiples, mut centres, mut steps] = [[0.0f64; WIDEST]; 3];
        let (mut lengths, mut level, mut last) = ([0.0; WIDEST + 1], 1, 1);
        multiples[1] = 1.0;
        while level < width && nodes < MOST_NODES {
            nodes += 1;
            let length =
                lengths[level + 1] + (multiples[level] - centres[level]).powi(2) * squares[level];
            if length < bound * shares[level] && level > 0 {
                lengths[level] = length;
                level -= 1;
                let later = level + 1..=last;
                centres[level] = -later.map(|k| ratios[level][k] * multiples[k]).sum::<f64>();
                multiples[level] = nearest(centres[level]);
                steps[level] = 1.0f64.copysign(centres[level] - multiples[level]);
                continue;
            }
            if length < bound && level == 0 {
                (bound, best) = (length, Some(multiples));
            }
            level += 1;
            if level >= last && level < width {
                // A vector and its negative are one.
                (last, centres[level]) = (level, 0.0);
                multiples[level] += 1.0;
            } else if level < width {
                multiples[level] += steps[level];
                steps[level] = -steps[level] - steps[level].signum();
            }
        }
        self.charge(30 * nodes + 2 * width * width + 300);
        best
    }
}

#[cfg(test)]
mod tests {
    use super::super::super::simd::energy;
    use super::*;

    fn ordered(seed: u64, size: usize) -> Lattice<f64> {
        let mut random = fastrand::Rng::with_seed(seed);
        let entries: Vec<f64> = (0..size * size).map(|_| random.f64() - 0.5).collect();
        let entry = |i, j| if i == j { 0.7f64.powi(i as i32) } else { entries[i * size + j] };
        let mut lattice = Lattice::new(size, entry);
        lattice.order(0.5);
        lattice
    }

    #[test]
    fn enumeration_finds_a_shorter_vector_whenever_trying_all_small_sums_does() {
        let mut shortened = 0;
        for seed in 0..40 {
            let mut lattice = ordered(seed, 6);
            lattice.shorten();
            let (found, bound) = (lattice.shortest(0, 6), GAIN * lattice.height(0).powi(2));
            let escapes_pruning = |multiples: &[f64]| {
                let mut sum = [0.0; 6];
                for (k, multiple) in multiples.iter().enumerate() {
                    sum.iter_mut().zip(lattice.column(k)).for_each(|(s, v)| *s += multiple * v);
                }
                let share = |level: usize| (PRUNING.0 - PRUNING.1 * level as f64 / 6.0).min(1.0);
                (0..6).all(|level| energy(&sum[level..]) < bound * share(level))
            };
            let small =
                |code: i32| [0, 1, 2, 3, 4, 5].map(|k| f64::from(code / 5i32.pow(k) % 5 - 2));
            let exists = (0..5i32.pow(6) / 2).any(|code| escapes_pruning(&small(code)));
            assert_eq!(found.is_some_and(|multiples| escapes_pruning(&multiples[..6])), exists);
            shortened += usize::from(exists);
        }
        assert!(shortened >= 5);
    }

    #[test]
    fn tours_keep_the_volume_and_beat_swaps() {
        let mut lattice = ordered(1, 50);
        lattice.order(0.99);
        let volume = |own: &Lattice<f64>| (0..50).map(|k| own.height(k).ln()).sum::<f64>();
        let (before, first) = (volume(&lattice), lattice.height(0));
        (0..3).for_each(|_| lattice.tour(16, 0.99));
        assert!((volume(&lattice) - before).abs() < 1e-6 && lattice.height(0) < 0.9 * first);
    }
}
