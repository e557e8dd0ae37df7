//! The centre and the spread of some values.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use num_complex::Complex64;

use super::sample::Sample;
use super::simd::{peak, sum, vectorized};

pub(crate) fn mean<T: Sample>(values: &[T]) -> T {
    sum(values) / values.len().max(1) as f64
}

/// Whether a sample stands for one that is not there.
#[inline(always)]
pub(crate) fn is_missing<T: Sample>(value: T) -> bool {
    T::parts(&[value]).iter().any(|part| !part.is_finite())
}

/// The places of those, in order.
pub(crate) fn missing_in<T: Sample>(values: &[T]) -> Vec<usize> {
    let has_any = !vectorized(
        #[inline(always)]
        || peak(values),
    )
    .is_finite();
    (0..if has_any { values.len() } else { 0 }).filter(|&m| is_missing(values[m])).collect()
}

/// The sum of squares about the mean.
pub(crate) fn scatter<T: Sample>(values: &[T]) -> f64 {
    let centre = mean(values);
    values.iter().map(|&value| (value - centre).power()).sum()
}

/// The mean square about the mean, of all parts together.
pub(crate) fn power_about_mean<T: Sample>(values: &[T]) -> f64 {
    scatter(values) / values.len() as f64
}

/// Multiplies each of the `values` by its scale, if there are any `scales`.
pub(crate) fn whiten<T: Sample>(values: &mut [T], scales: &[f64]) {
    values.iter_mut().zip(scales).for_each(|(value, &scale)| *value = *value * scale);
}

/// The log density of so many Gaussian `parts` with this mean `square`, under the variance that
/// suits them best but is no less than the `floor`.
pub(crate) fn gaussian_nats(parts: usize, square: f64, floor: f64) -> f64 {
    let variance = square.max(floor);
    -0.5 * parts as f64 * ((TAU * variance).ln() + square / variance)
}

/// The mean of values that are known only modulo 1.
pub(crate) fn circular_mean<T: Sample>(values: &[T]) -> T {
    let phase = |part: usize| {
        let parts = T::parts(values).iter().skip(part).step_by(T::PARTS);
        parts.map(|value| Complex64::cis(TAU * value)).sum::<Complex64>().arg() / TAU
    };
    T::narrow(Complex64::new(phase(0), phase(1)))
}

/// The range of this `length`, or all there is, over which the `values` move most. Silence says
/// nothing of folds.
pub(crate) fn busiest<T: Sample>(values: &[T], length: usize) -> Range<usize> {
    let last = values.len().saturating_sub(length);
    let window = |start: usize| start..values.len().min(start + length);
    let motion = |range: Range<usize>| {
        let steps = values[range].windows(2).map(|pair| (pair[1] - pair[0]).power());
        steps.filter(|step| step.is_finite()).sum::<f64>()
    };
    let windows =
        (0..last).step_by(length).chain([last]).map(|start| (motion(window(start)), start));
    window(windows.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |best| best.1))
}

/// The `places`, in order and each once.
pub(crate) fn in_order(places: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let mut places = Vec::from_iter(places);
    places.sort_unstable();
    places.dedup();
    places
}

/// The value that `share` of `values` lie under. Reorders them.
pub(crate) fn quantile(values: &mut [f64], share: f64) -> f64 {
    let rank = ((values.len() - 1) as f64 * share).round() as usize;
    // This is `total_cmp`'s order, worked out once a value and not at each comparison.
    let flip = |key: &mut i64| *key ^= ((*key >> 63) as u64 >> 1) as i64;
    let keys: &mut [i64] = bytemuck::cast_slice_mut(values);
    keys.iter_mut().for_each(flip);
    keys.select_nth_unstable(rank);
    keys.iter_mut().for_each(flip);
    values[rank]
}

/// The standard deviation about zero, which the largest fifth of the values cannot move.
pub(crate) fn robust_std(parts: &[f64]) -> f64 {
    /// Values. This many give the answer to 2%.
    const ENOUGH: usize = 4096;
    /// This share of Gaussian values lie within this many standard deviations.
    const SHARE: f64 = 0.8;
    const DEVIATIONS: f64 = 1.28;
    // An odd stride takes I and Q alike.
    let stride = (parts.len() / ENOUGH) | 1;
    let mut sizes: Vec<f64> = parts.iter().step_by(stride).map(|part| part.abs()).collect();
    quantile(&mut sizes, SHARE) / DEVIATIONS
}

/// The density of a `value` whose parts each follow Cauchy's law.
pub(crate) fn cauchy<T: Sample>(value: T, scale: f64) -> f64 {
    T::parts(&[value]).iter().map(|part| scale / (PI * (scale * scale + part * part))).product()
}

/// No more than `most` of some `places`, evenly spread.
pub(crate) fn some_of(places: &[usize], most: usize) -> Vec<usize> {
    let count = places.len().min(most);
    (0..count).map(|k| places[k * places.len() / count]).collect()
}

/// Stable sorts by a number. The library's are compiled anew for each call, which made a tenth of the build.
pub(crate) trait Sort<V> {
    fn sort_rising(&mut self, key: impl Fn(&V) -> f64);

    fn sort_falling(&mut self, key: impl Fn(&V) -> f64) {
        self.sort_rising(|own| -key(own));
    }
}

impl<V> Sort<V> for [V] {
    fn sort_rising(&mut self, key: impl Fn(&V) -> f64) {
        swaps_to_sort(self.len(), &|place| key(&self[place]))
            .into_iter()
            .enumerate()
            .for_each(|(place, (_, other))| self.swap(place, other));
    }
}

/// For each place in turn, the key that belongs there and the place to swap with.
#[inline(never)]
fn swaps_to_sort(count: usize, key: &dyn Fn(usize) -> f64) -> Vec<(f64, usize)> {
    if count < 2 {
        return Vec::new();
    }
    let mut order = Vec::from_iter((0..count).map(|place| (key(place), place)));
    order.sort_by(|a, b| a.0.total_cmp(&b.0));
    for place in 0..count {
        // What began at an earlier place has been swapped away from there.
        while order[place].1 < place {
            order[place].1 = order[order[place].1].1;
        }
    }
    order
}

#[cfg(test)]
mod tests {
    use super::super::test_signals::noise;
    use super::*;

    #[test]
    fn a_circular_mean_spans_the_wrap() {
        assert!((circular_mean(&[0.45, -0.45, 7.4, -3.6]) - 0.449).abs() < 0.002);
    }

    #[test]
    fn wild_values_do_not_move_the_robust_deviation() {
        let mut values: Vec<f64> = noise(0, 20_000, 3.0);
        values.iter_mut().step_by(101).for_each(|value| *value = 1e9);
        assert!((robust_std(&values) - 3.0).abs() < 0.15);
    }

    #[test]
    fn sorts_agree_with_the_library_and_keep_ties_in_order() {
        let mut rng = fastrand::Rng::with_seed(0);
        for count in 0..60 {
            let mut ours = Vec::from_iter((0..count).map(|place| (rng.i8(-5..5), place)));
            let mut theirs = ours.clone();
            ours.sort_falling(|own| own.0.into());
            theirs.sort_by_key(|own| -own.0);
            assert_eq!(ours, theirs);
        }
    }
}
