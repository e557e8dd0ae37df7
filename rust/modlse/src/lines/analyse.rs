//! The simplest model that describes some samples.

use super::model::Model;
use super::prices::line_price;
use super::rich::Rich;
use super::steady::{Fit, Line, find_lines, plain_lines, refit};
use crate::Sample;
use crate::math::quantile;
use crate::math::work;

/// The steady lines that are allowed beyond twice those that a richer model's price would buy.
const SPARE_LINES: usize = 4;
/// Fewer samples than this have too few bins to show a shape or a colour.
const LEAST_FOR_SHAPES: usize = 16;

/// With no more than `most` lines. Steady ones in white noise are tried first, as they are quick.
pub(crate) fn analyse<T: Sample>(samples: &[T], most: usize) -> Model {
    let steady = plain_lines(samples, most);
    if steady.complete || samples.len() < LEAST_FOR_SHAPES || !work::is_left() {
        return Model::steady::<T>(&steady);
    }
    let rich = polished(Rich::new(samples, most).model(), samples);

    // A crowd of steady lines is reached better from all of them at once than from any one.
    let crowd = (!is_far_from_white(&rich)).then(|| {
        let affordable = (rich.price / line_price(samples.len() * T::PARTS)) as usize;
        Model::steady::<T>(&find_lines(samples, most.min(2 * affordable + SPARE_LINES)))
    });
    let crowd = crowd.filter(|crowd| crowd.complete && crowd.cost(samples) < rich.cost(samples));
    crowd.unwrap_or(rich)
}

/// Whether most of the band has colour, which no crowd of lines in one part of it would give.
fn is_far_from_white(model: &Model) -> bool {
    /// The most that the noise's upper quartile may be over its lower one.
    const SPREAD: f64 = 4.0;
    const PLACES: usize = 32;
    let (Some(first), Some(last)) = (model.colour.first(), model.colour.last()) else {
        return false;
    };
    let level = |place: usize| {
        let omega = first.0 + (last.0 - first.0) * place as f64 / PLACES as f64;
        model.colour[model.colour.partition_point(|point| point.0 < omega)].1
    };
    let mut levels: Vec<f64> = (0..PLACES).map(level).collect();
    quantile(&mut levels, 0.75) > SPREAD * quantile(&mut levels, 0.25)
}

/// Lines that prove steady in white noise after all are refined together on the whole record,
/// which reaches the bound exactly.
pub(super) fn polished<T: Sample>(model: Model, samples: &[T]) -> Model {
    if !model.is_plain() {
        return model;
    }
    let mut lines = model.steady_lines();
    for (line, tone) in lines[1..].iter_mut().zip(&model.tones) {
        *line = Line { free: tone.parameters > 2, ..*line };
    }
    let fit = refit(samples, lines);
    Model::steady::<T>(&Fit { complete: true, ..fit })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::tones;

    #[test]
    fn samples_with_no_finite_spectrum_are_no_panic() {
        for (count, size) in
            [16, 40, 300].into_iter().flat_map(|n| [0.0, 1e200, f64::NAN].map(|x| (n, x)))
        {
            let samples: Vec<f64> = tones(&[(0.9, 1.0)], count, 0.1);
            let samples: Vec<f64> = samples.iter().map(|sample| sample * size).collect();
            assert_eq!(Rich::new(&samples, 8).model().count, count);
            assert_eq!(analyse(&samples, 8).count, count);
        }
    }
}
