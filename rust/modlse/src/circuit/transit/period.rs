//! The frequency of a periodic waveform whose harmonics alias, by the string length of Lafler and
//! Kinman (1965): sorted by their phase at the right frequency, the samples trace a smooth curve.

use std::iter::successors;
use std::ops::Range;

use crate::math::{energy, work, wrap};

/// A frequency in cycles a sample: so many cycles in so many samples.
type Fraction = (usize, usize);

/// The frequency in `band`, in cycles a sample, at which `samples` of zero mean repeat best; and the
/// share of their power that repeats.
pub(super) fn fundamental(samples: &[f64], band: Range<f64>) -> Option<(f64, f64)> {
    let count = samples.len();
    work::charge(count * count * count / 32);
    let by_lag = Vec::from_iter((0..count).map(|lag| squared_gaps(samples, &samples[lag..])));
    // Between two neighbours of the Farey sequence the order of the phases does not change.
    let intervals =
        successors(Some(((0, 1), (1, count - 1))), |&(low, high): &(Fraction, Fraction)| {
            let times = (count - 1 + low.1) / high.1;
            Some((high, (times * high.0 - low.0, times * high.1 - low.1)))
        });
    let mediants = intervals
        .map(|(low, high)| ((low.0 + high.0) as f64 / (low.1 + high.1) as f64, low.1, high.1));
    let lengths = mediants
        .skip_while(|interval| interval.0 < band.start)
        .take_while(|interval| interval.0 < band.end)
        .map(|(frequency, on, back)| (frequency, string_length(samples, &by_lag, on, back)));
    let (frequency, length) = lengths.min_by(|a, b| a.1.total_cmp(&b.1))?;
    Some((frequency, 1.0 - length / (2.0 * energy(samples))))
}

/// The squared steps between `samples` in the order of their phases. By the three-distance theorem the
/// next in phase lies so many samples `on`, or so many `back`, or where neither exists, both.
fn string_length(samples: &[f64], by_lag: &[f64], on: usize, back: usize) -> f64 {
    let count = samples.len();
    by_lag[on] + by_lag[back] + squared_gaps(&samples[count - on..back], &samples[count - back..on])
}

fn squared_gaps(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum()
}

/// The period, if `count` samples at this `frequency` repeat after a few whole ones. They then repeat as well at
/// each multiple of one cycle in that period.
pub(super) fn whole_period(frequency: f64, count: usize) -> Option<usize> {
    /// The least number of times that they must repeat.
    const REPEATS: usize = 4;
    let slip = |period: usize| wrap(frequency * period as f64).abs();
    (2..count / REPEATS).find(|&period| slip(period) * count as f64 <= 1.0)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::math::test_signals::noise;

    #[test]
    fn the_share_equals_that_of_a_plain_sort() {
        let samples = noise::<f64>(3, 90, 1.0);
        for band in [0.02..0.021, 0.1..0.11, 0.3..0.4] {
            let (frequency, share) = fundamental(&samples, band).unwrap();
            let phase = |m: usize| (frequency * m as f64).fract();
            let mut order = Vec::from_iter(0..samples.len());
            order.sort_by(|&a, &b| phase(a).total_cmp(&phase(b)));
            let sorted = Vec::from_iter(order.iter().cycle().take(91).map(|&m| samples[m]));
            let plain = 1.0 - squared_gaps(&sorted, &sorted[1..]) / (2.0 * energy(&samples));
            assert!((share - plain).abs() < 1e-12);
        }
    }

    #[test]
    fn a_frequency_beside_a_fraction_has_its_period() {
        assert_eq!([6.0 / 61.0 + 1e-5, 0.0231].map(|own| whole_period(own, 512)), [Some(61), None]);
    }

    #[test]
    fn a_folded_tone_is_not_taken_for_its_subharmonic() {
        for period in [42.39, 43.52, 43.22] {
            let folded = |m: u32| wrap(5.2 * (TAU * f64::from(m) / period).cos());
            let samples = Vec::from_iter((0..512).map(folded));
            let (frequency, share) = fundamental(&samples, 0.006..0.16).unwrap();
            assert!((frequency * period - 1.0).abs() < 1e-3 && share > 0.5);
        }
    }
}
