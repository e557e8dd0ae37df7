//! The spectrum of what some sources leave of a record.

use std::f64::consts::{PI, TAU};
use std::ops::RangeInclusive;

use num_complex::Complex64;

use super::super::envelope::exponential;
use crate::Sample;
use crate::lines::source::Source;
use crate::math::{dft, energy, peak};

/// The bins whose power is summed, for a coarse view.
pub(crate) const BLOCK: usize = 16;

/// The DFT with no taper, scaled so that white noise has its own power in each bin. Time counts
/// from half a sample before the first, so that leakage is a smooth function of frequency.
pub(crate) struct Bins {
    values: Vec<Complex64>,
    /// The power of each block of them from bin 0, plain and tapered.
    pub blocks: Vec<[f64; 2]>,
    /// The plain power of each block before any source was taken off.
    whole: Vec<f64>,
    /// The samples.
    pub count: usize,
    pub is_real: bool,
    /// No power under this can be told from round-off.
    pub least: f64,
}

impl Bins {
    pub fn new<T: Sample>(samples: &[T]) -> Self {
        let count = samples.len();
        // A phase is good only to its own size times epsilon, and a running product to less.
        let error = peak(samples) * f64::EPSILON * (1000.0 + 2.0 * count as f64);
        let least = (error * error * count as f64).max(1e-280);
        let values = transform(samples.to_vec());
        let mut bins = Self {
            blocks: Vec::new(),
            whole: Vec::new(),
            values,
            count,
            is_real: T::PARTS == 1,
            least,
        };
        bins.sum_blocks();
        bins
    }

    pub fn parts(&self) -> usize {
        if self.is_real { 1 } else { 2 }
    }

    /// The mean is all in one bin.
    pub fn remove_mean(&mut self) {
        self.values[0] = Complex64::ZERO;
        self.sum_blocks();
        self.whole = self.blocks.iter().map(|block| block[0]).collect();
    }

    /// The mean power of a line that would hold all that the record has about these bins.
    pub fn capacity(&self, bins: RangeInclusive<isize>) -> f64 {
        let count = self.count as isize;
        let mut blocks: Vec<usize> =
            bins.map(|bin| bin.rem_euclid(count) as usize / BLOCK).collect();
        blocks.dedup();
        blocks.iter().filter_map(|&block| self.whole.get(block)).sum::<f64>()
            / self.unit_peak(0).powi(2)
    }

    /// Puts the `old` sources back and takes the `new` ones off.
    pub fn exchange(&mut self, old: &[Source], new: &[Source]) {
        let change = match self.is_real {
            true => transform(self.difference::<f64>(old, new)),
            false => transform(self.difference::<Complex64>(old, new)),
        };
        self.values.iter_mut().zip(change).for_each(|(value, change)| *value += change);
        self.sum_blocks();
    }

    fn sum_blocks(&mut self) {
        let block = |(index, values): (usize, &[Complex64])| {
            let bins = (index * BLOCK..).take(values.len());
            [energy(values), bins.map(|bin| self.tapered(bin as isize).norm_sqr()).sum()]
        };
        self.blocks = self.values.chunks(BLOCK).enumerate().map(block).collect();
    }

    fn difference<T: Sample>(&self, old: &[Source], new: &[Source]) -> Vec<T> {
        let mut samples = vec![T::default(); self.count];
        for (sources, sign) in [(old, 1.0), (new, -1.0)] {
            for source in sources {
                let omega = TAU * source.bins / self.count as f64;
                source.envelope(self.count).add_to(&mut samples, 0.0, omega, sign);
            }
        }
        samples
    }

    /// The bins that are not another's mirror image.
    pub fn distinct(&self) -> RangeInclusive<isize> {
        let count = self.count as isize;
        if self.is_real { 0..=count / 2 } else { -(count / 2)..=(count - 1) / 2 }
    }

    /// Any bin, round the circle.
    #[inline]
    pub fn at(&self, bin: isize) -> Complex64 {
        let count = self.count as isize;
        if let Some(&value) = self.values.get(bin as usize) {
            return value;
        }
        let (place, is_odd) = match bin {
            _ if (-count..0).contains(&bin) => (bin + count, true),
            _ => (bin.rem_euclid(count), bin.div_euclid(count) % 2 != 0),
        };
        let mirrored = || -self.values[(count - place) as usize].conj();
        let value = self.values.get(place as usize).copied().unwrap_or_else(mirrored);
        if is_odd { -value } else { value }
    }

    /// The same under a taper of sin⁴, whose side lobes fall 30 dB an octave.
    #[inline]
    pub fn tapered(&self, bin: isize) -> Complex64 {
        let inside = self.values.get((bin - 2) as usize..).and_then(<[Complex64]>::first_chunk);
        let [a, b, c, d, e] =
            inside.copied().unwrap_or_else(|| [-2, -1, 0, 1, 2].map(|step| self.at(bin + step)));
        (a + e - 4.0 * (b + d) + 6.0 * c) * 70f64.sqrt().recip()
    }

    /// The gain of a steady line `offset` bins from `bin`, from the tapered spectrum there.
    pub fn gain_at(&self, bin: isize, offset: f64) -> Complex64 {
        let sinc = if offset == 0.0 { 1.0 } else { (PI * offset).sin() / (PI * offset) };
        let response =
            6.0 / 70f64.sqrt() * sinc / ((1.0 - offset.powi(2)) * (1.0 - offset.powi(2) / 4.0));
        self.tapered(bin) / (response * self.unit_peak(bin))
    }

    /// What a steady line of gain 1 puts in the `bin` that it is on.
    pub fn unit_peak(&self, bin: isize) -> f64 {
        let sign = if bin % 2 == 0 { 1.0 } else { -1.0 };
        sign * (self.count as f64).sqrt() * self.parts() as f64 / 2.0
    }

    /// How far apart two frequencies are, the short way round.
    pub fn apart(&self, a: f64, b: f64) -> f64 {
        let count = self.count as f64;
        crate::math::wrap((a - b) / count).abs() * count
    }
}

fn transform<T: Sample>(samples: Vec<T>) -> Vec<Complex64> {
    const PIECE: usize = 1024;
    let (count, mut values) = (samples.len() as f64, dft(samples));
    let (mut turns, scale) = ([Complex64::ZERO; PIECE], count.sqrt().recip());
    let turns = &mut turns[..PIECE.min(values.len())];
    exponential([Complex64::new(0.0, -PI / count), Complex64::ZERO], 0.0, 1.0, turns);
    for (index, piece) in values.chunks_mut(PIECE).enumerate() {
        let first = Complex64::from_polar(scale, -PI * (index * PIECE) as f64 / count);
        piece.iter_mut().zip(&*turns).for_each(|(value, turn)| *value *= first * turn);
    }
    values
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::noise;

    fn check<T: Sample>(count: usize) {
        let samples: Vec<T> = noise(1, count, 1.0);
        let bins = Bins::new(&samples);
        for bin in -70..70 {
            let turn =
                |m: usize| Complex64::cis(-TAU * bin as f64 * (m as f64 + 0.5) / count as f64);
            let plain: Complex64 = (0..count).map(|m| samples[m].widen() * turn(m)).sum();
            assert!((bins.at(bin) - plain / (count as f64).sqrt()).norm() < 1e-11);
        }
    }

    #[test]
    fn equals_the_plain_sums_all_round_the_circle() {
        for count in [30, 31] {
            check::<f64>(count);
            check::<Complex64>(count);
        }
    }

    #[test]
    fn the_taper_gives_a_line_s_gain() {
        let (mut bins, gain) = (Bins::new(&[0.0; 200]), Complex64::new(0.3, -2.0));
        bins.exchange(&[Source::steady(41.3, gain)], &[]);
        assert!((bins.gain_at(41, 0.3) - gain).norm() < 1e-6);
    }
}
