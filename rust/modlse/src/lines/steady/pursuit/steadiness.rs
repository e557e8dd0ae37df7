//! Whether a line that stands alone would gain by a shape: a score test.

use num_complex::Complex64;

use super::super::fit::Fit;
use super::super::line::Line;
use crate::Sample;
use crate::lines::criterion::SHAPE_PRICE;

/// In nats, what the true gain may exceed this first-order one by.
const MARGIN: f64 = 1.0;
/// The samples that are taken at a time.
const PIECE: usize = 4096;

/// Whether the `fit`'s residual, of this `noise` power, holds no shape of `line` worth its price.
pub(super) fn is_steady<T: Sample>(samples: &[T], fit: &Fit, line: &Line, noise: f64) -> bool {
    let [first, second, third] = scores(samples, fit, line).map(|score| score / noise.sqrt());
    let (decay, chirp) = (first.re.powi(2), second.im.powi(2));
    let any_shape = first.norm_sqr() + second.norm_sqr() + third.norm_sqr();
    decay.max(chirp) + MARGIN < SHAPE_PRICE && any_shape + MARGIN < 2.0 * SHAPE_PRICE
}

/// The residual along the line times each of three Legendre polynomials, scaled to unit energy.
fn scores<T: Sample>(samples: &[T], fit: &Fit, line: &Line) -> [Complex64; 3] {
    let (count, step) = (samples.len() as f64, Complex64::cis(-line.omega));
    let mut sums = [Complex64::ZERO; 3];
    for (index, piece) in samples.chunks(PIECE).enumerate() {
        let start = (index * PIECE) as f64 - fit.middle();
        let mut turn = Complex64::cis(-line.omega * start - line.gain.arg());
        for (m, left) in fit.residual_at(piece, index * PIECE).into_iter().enumerate() {
            let (x, value) = (2.0 * (start + m as f64) / count, left.widen() * turn);
            let polynomials = [x, 1.5 * x * x - 0.5, (2.5 * x * x - 1.5) * x];
            sums.iter_mut().zip(polynomials).for_each(|(sum, weight)| *sum += value * weight);
            turn *= step;
        }
    }
    std::array::from_fn(|k| sums[k] * ((2 * k + 3) as f64 / count).sqrt())
}

#[cfg(test)]
mod tests {
    use super::super::super::refine::refit;
    use super::*;
    use crate::math::test_signals::noise;

    fn steady_share<T: Sample>(exponent: impl Fn(f64) -> Complex64) -> f64 {
        let passes = |&seed: &u64| {
            let sample = |(m, noise): (usize, T)| {
                let phase = Complex64::new(0.0, 0.7 * m as f64 + 1.0);
                T::narrow((phase + exponent(m as f64 / 5000.0 - 0.5)).exp()) + noise
            };
            let samples: Vec<T> =
                noise(seed, 5000, 0.1).into_iter().enumerate().map(sample).collect();
            let fit = refit(&samples, vec![Line::pinned(0.0), Line::free(0.7)]);
            is_steady(&samples, &fit, &fit.lines[1], fit.variance::<T>() * T::PARTS as f64)
        };
        (0..50).filter(passes).count() as f64 / 50.0
    }

    #[test]
    fn a_steady_line_passes_and_a_slight_decay_or_chirp_does_not() {
        assert_eq!(steady_share::<f64>(|_| Complex64::ZERO), 1.0);
        assert_eq!(steady_share::<Complex64>(|_| Complex64::ZERO), 1.0);
        assert_eq!(steady_share::<f64>(|t| Complex64::from(0.05 * t)), 0.0);
        assert_eq!(steady_share::<Complex64>(|t| Complex64::I * 0.15 * t * t), 0.0);
    }
}
