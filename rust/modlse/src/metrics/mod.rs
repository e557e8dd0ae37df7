//! A converter's figures, by the sine-fit definitions of IEEE 1241.

mod windowed;

use std::f64::consts::TAU;
use std::ops::Range;

use self::windowed::{APART, Windowed, aliased, tone_at};
use crate::converter::stretches;
use crate::lines::{Line, bins_apart};
use crate::math::Sort;
use crate::options::LEAST_SAMPLES;
use crate::{Error, Result, Sample};

/// The highest harmonic that counts as distortion, as the standard has it unless another is stated.
const LAST_HARMONIC: i32 = 10;
/// A line of over this share of the strongest one's size, and no harmonic of it, is a like tone.
const LIKE: f64 = 0.5;

/// The figures of an unfolded signal, about its strongest line. A steady sine is fitted, and all
/// that it leaves, other tones and drift too, is noise and distortion. If a band was given, only
/// what lies in it counts.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Metrics {
    /// The sine's power over that of all that is no harmonic.
    pub snr_db: f64,
    /// Its power over that of all that it leaves.
    pub sinad_db: f64,
    /// Its power over that of the largest spur, harmonic or not.
    pub sfdr_db: f64,
    /// The power of harmonics 2 to 10, wherever they alias to, over the sine's.
    pub thd_db: f64,
    /// The bits of an ideal converter of `full_scale` that leaves as much. It is defined for one
    /// sine, and is NaN if there are two like tones.
    pub enob: f64,
    /// The sine's own swing from peak to peak, as a folding converter has no range to refer to.
    pub full_scale: f64,
    /// How many of those bits come from folding: `log2(full_scale / (2 * threshold))`, or else 0.
    pub bits_gained: f64,
    /// Whether the fold counts behind the figures can be trusted.
    pub reliable: bool,
    /// The samples that do not count: glitches, gaps, and those outside the stretch that was measured.
    pub left_out: usize,
    /// `sinad_db` with the glitches counted too.
    pub sinad_with_glitches_db: f64,
    /// For two like tones, the power of the larger product at `2 f1 - f2` or `2 f2 - f1`, over their
    /// mean power. It is NaN if neither product can be seen.
    pub imd3_db: Option<f64>,
}

/// The parts of a [`Spectrum`](crate::Spectrum) that its metrics come from, for the bindings.
#[doc(hidden)]
#[allow(missing_docs)]
pub struct Measured<'a, T> {
    pub unfolded: &'a [T],
    pub glitches: &'a [usize],
    pub jumps: &'a [usize],
    pub fitted: Range<usize>,
    /// The frequency of each, in cycles a sample, and its size.
    pub lines: &'a [(f64, f64)],
    /// In radians a sample.
    pub band: Option<(f64, f64)>,
    pub threshold: Option<f64>,
    pub reliable: bool,
}

impl<T: Sample> Measured<'_, T> {
    /// Those of the samples that were fitted, or of their longest part between jumps.
    pub fn metrics(&self) -> Result<Metrics> {
        compiled!(|own| own.measure(), fn(&Measured<T>) -> Result<Metrics>)(self)
    }

    fn measure(&self) -> Result<Metrics> {
        let refuse = |rule: &str| Error::argument("a result for metrics", rule);
        let mut lines =
            Vec::from_iter(self.lines.iter().map(|own| (aliased::<T>(TAU * own.0), own.1)));
        lines.sort_falling(|own| own.1);
        let &(omega, strongest) = lines.first().ok_or_else(|| refuse("one with a line in it"))?;
        let range = self.longest_stretch();
        let glitches = self.glitches.iter().filter(|m| range.contains(m)).map(|m| m - range.start);
        let record = Windowed::new(&self.unfolded[range.clone()], glitches, self.band);
        if record.present < LEAST_SAMPLES {
            return Err(refuse(&format!("one with {LEAST_SAMPLES} samples that count")));
        }
        let sine = record.fit(vec![Line::pinned(0.0), tone_at::<T>(omega, range.len())]);
        // Distortion of I and Q apart puts harmonics on both sides of 0 Hz.
        let orders = (2..=LAST_HARMONIC).flat_map(|order| [order, -order]);
        let harmonic = record.fit_beside(&sine, orders.map(|k| f64::from(k) * sine.lines[1].omega));
        let is_like = |&&(other, size): &&(f64, f64)| {
            size > LIKE * strongest && !is_harmonic::<T>(omega, other, range.len())
        };
        let imd3_db =
            lines[1..].iter().find(is_like).map(|own| record.intermodulation_db(&sine, own.0));

        let (size, left) = (sine.lines[1].gain.norm(), record.power_left_by(&sine));
        // Each harmonic also takes up its share of the noise.
        let taken = 2.0 * (harmonic.lines.len() - 2) as f64 / record.independent_parts();
        let past_harmonics = record.power_left_by(&harmonic);
        let noise = (past_harmonics / (1.0 - taken).max(0.1)).min(left);
        let signal = size * size * T::PARTS as f64 / 2.0;
        let decibels = |power: f64| 10.0 * (signal / power.max(f64::MIN_POSITIVE)).log10();
        let with_glitches = Windowed::new(&self.unfolded[range], [].into_iter(), self.band);
        let enob = (decibels(left) / 10.0 * 10f64.log2() - 1.5f64.log2()) / 2.0;
        Ok(Metrics {
            snr_db: decibels(noise),
            sinad_db: decibels(left),
            sfdr_db: decibels(record.largest_spur(&sine)),
            thd_db: -decibels(left - past_harmonics),
            enob: if imd3_db.is_some() { f64::NAN } else { enob },
            full_scale: 2.0 * size * record.unit,
            bits_gained: self
                .threshold
                .map_or(0.0, |own| (size * record.unit / own).log2().max(0.0)),
            reliable: self.reliable,
            left_out: self.unfolded.len() - record.present,
            sinad_with_glitches_db: decibels(with_glitches.power_left_by(&sine)),
            imd3_db,
        })
    }

    fn longest_stretch(&self) -> Range<usize> {
        let end = self.fitted.end.min(self.unfolded.len());
        let fitted = self.fitted.start.min(end)..end;
        let inside =
            Vec::from_iter(self.jumps.iter().copied().filter(|jump| fitted.contains(jump)));
        stretches(fitted.clone(), &inside).max_by_key(Range::len).unwrap_or(fitted)
    }
}

/// Whether one of two frequencies is a harmonic of the other.
fn is_harmonic<T: Sample>(a: f64, b: f64, count: usize) -> bool {
    let lands = |order: i32| {
        [(a, b), (b, a)]
            .iter()
            .any(|own| bins_apart(aliased::<T>(f64::from(order) * own.0), own.1, count) < APART)
    };
    (2..=LAST_HARMONIC).any(lands)
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::math::test_signals::tones;

    fn measure<T: Sample>(unfolded: &[T], glitches: &[usize], jumps: &[usize]) -> Metrics {
        let (lines, band, threshold) = (&[(1.3 / TAU, 16.0)], None, Some(0.5));
        let reliable = true;
        Measured {
            fitted: 0..usize::MAX,
            unfolded,
            glitches,
            jumps,
            lines,
            band,
            threshold,
            reliable,
        }
        .metrics()
        .unwrap()
    }

    fn check<T: Sample>() {
        // The third harmonic is aliased, and the last line is no harmonic.
        let lines = [(1.3, 16.0), (2.6, 0.016), (3.9, 0.048), (0.4, 0.032)];
        let mut samples: Vec<T> = tones(&lines, 5000, 0.0);
        samples[77] += T::of(3.0);
        samples[1000..1400].fill(T::of(f64::NAN));
        samples[4900..].fill(T::default());
        let found = measure(&samples, &[77], &[4900]);
        let decibels = |squares: f64| 60.0 - 10.0 * squares.log10();
        let pairs = [
            (found.snr_db, decibels(4.0)),
            (found.sinad_db, decibels(14.0)),
            (found.sfdr_db, decibels(9.0)),
            (-found.thd_db, decibels(10.0)),
            (6.0206 * found.enob + 1.7609, found.sinad_db),
        ];
        assert!(pairs.iter().all(|(found, truth)| (found - truth).abs() < 0.05), "{pairs:?}");
        assert_eq!((found.left_out, found.imd3_db), (501, None));
        let glitch = 9.0 / 4500.0 / (0.016f64.powi(2) * T::PARTS as f64 / 2.0);
        assert!((found.sinad_with_glitches_db - decibels(14.0 + glitch)).abs() < 0.3);
        assert!((found.bits_gained - 5.0).abs() < 1e-3 && (found.full_scale - 32.0).abs() < 0.01);
    }

    #[test]
    fn figures_equal_their_closed_forms_around_glitches_gaps_and_jumps() {
        check::<f64>();
        check::<Complex64>();
    }
}
