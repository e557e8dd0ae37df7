//! The signal subspace of a record's Hankel matrix, and the poles that it holds.
//!
//! The matrix is symmetric, so the Lanczos process of Bunse-Gerstner and Gragg makes it tridiagonal,
//! with one product by FFT at each step. That stops once only noise is left, as in HLSVD (Pijnappel,
//! van den Boogaart, de Beer and van Ormondt, 1992).

use std::f64::consts::LN_2;

use faer::linalg::solvers::SolveLstsq;
use faer::{Mat, MatRef};
use num_complex::Complex64;

use super::super::criterion::line_price;
use crate::Sample;
use crate::math::{Periodogram, dft, energy, hann, inner, inverse_dft, orthogonalise, work};

/// The steps in a row that must find nothing, as a weak direction takes a few to emerge.
const QUIET_STEPS: usize = 6;
/// The largest singular value of noise comes nearer to a line's price than a periodogram's peak does.
const SAFETY: f64 = 1.3;
/// The share of the energy that round-off leaves of a difference of sums.
const ROUND_OFF: f64 = 1e-13;

/// The square matrix with `samples[i + j]` at `(i, j)`.
struct Hankel {
    size: usize,
    /// The points of an FFT, and the samples' DFT over that number.
    points: usize,
    bins: Vec<Complex64>,
}

impl Hankel {
    fn new<T: Sample>(samples: &[T]) -> Self {
        let points = samples.len().next_power_of_two();
        let mut bins = padded_dft(samples, points);
        bins.iter_mut().for_each(|bin| *bin /= points as f64);
        Self { size: samples.len().div_ceil(2), points, bins }
    }

    /// Its product with the conjugate of `vector`.
    fn times_conjugate<T: Sample>(&self, vector: &[T]) -> Vec<T> {
        work::charge(40 * self.points * T::PARTS);
        let mut bins = padded_dft(vector, self.points);
        bins.iter_mut().zip(&self.bins).for_each(|(own, bin)| *own = own.conj() * bin);
        let mut product = inverse_dft(bins, self.points);
        product.truncate(self.size);
        product
    }
}

fn padded_dft<T: Sample>(values: &[T], points: usize) -> Vec<Complex64> {
    let mut padded = vec![T::default(); points];
    padded[..values.len()].copy_from_slice(values);
    dft(padded)
}

/// Orthonormal columns for the directions that stand out of the noise as a line must. If there are
/// more than `most`, as in noise with a strong colour, it gives the strongest if it `may_cut`.
pub(super) fn signal_subspace<T: Sample>(
    samples: &[T],
    most: usize,
    may_cut: bool,
) -> Option<Mat<Complex64>> {
    let hankel = Hankel::new(samples);
    let (size, floor) = (hankel.size, median_power(samples));
    let entries = |m: usize| (m + 1).min((2 * size - 1).saturating_sub(m)) as f64;
    let whole: f64 = samples.iter().enumerate().map(|(m, y)| entries(m) * y.power()).sum();
    let price = SAFETY * line_price(samples.len() * T::PARTS);
    // A sweep has every frequency in it.
    let sweep = |m: usize| T::of(((m * m) as f64 / size as f64 * 1.6).cos());
    let mut next = Vec::from_iter((0..size).map(sweep));
    let (mut basis, mut diagonals) = (Vec::<Vec<T>>::new(), Vec::new());
    let (mut left, mut least, mut quiet) = (whole, 0.0, 0);
    while quiet < QUIET_STEPS && basis.len() + 1 < size && energy(&next) > 0.0 {
        // The strongest directions take about twice as many steps to settle.
        if may_cut && basis.len() >= 2 * most + QUIET_STEPS {
            break;
        }
        if !may_cut && basis.len() > most + 2 * QUIET_STEPS || !work::is_left() {
            return None;
        }
        let length = energy(&next).sqrt();
        basis.push(next.iter().map(|&value| value / length).collect());
        next = hankel.times_conjugate(&basis[basis.len() - 1]);
        let on = inner(&basis[basis.len() - 1], &next).widen();
        orthogonalise(&mut next, &basis);
        let beside = energy(&next);
        diagonals.push((on, beside.sqrt()));
        left -= on.norm_sqr() + 2.0 * beside;
        let noise = (left / (size - basis.len()).pow(2) as f64).min(floor);
        // The squared singular value of a line that is just worth its price.
        least = price * noise.max(ROUND_OFF * whole / (size * size) as f64) * size as f64 / 2.0;
        quiet = if on.norm_sqr() + beside < least { quiet + 1 } else { 0 };
    }
    let entry = |i: usize, j: usize| match i.abs_diff(j) {
        0 => diagonals[i].0,
        1 => diagonals[i.min(j)].1.into(),
        _ => Complex64::ZERO,
    };
    work::charge(40 * basis.len().pow(3) + 8 * size * basis.len().pow(2));
    let svd =
        left.is_finite().then(|| Mat::from_fn(basis.len(), basis.len(), entry).thin_svd())?.ok()?;
    let order = svd.S().column_vector().iter().filter(|value| value.norm_sqr() > least).count();
    let basis = Mat::from_fn(size, basis.len(), |m, k| basis[k][m].widen());
    (order <= most || may_cut).then(|| basis * svd.U().subcols(0, order.min(most)))
}

/// The noise's power, by the median of a tapered periodogram, which a crowd of lines hardly raises.
fn median_power<T: Sample>(samples: &[T]) -> f64 {
    /// The mean square of Hann's window.
    const KEPT: f64 = 0.375;
    let mut spectrum = Periodogram::new::<T>(samples.len());
    let tapered = samples.iter().zip(hann(samples.len())).map(|(&sample, weight)| sample * weight);
    spectrum.compute(&Vec::from_iter(tapered));
    spectrum.median(1) / (LN_2 * KEPT * samples.len() as f64)
}

/// The logarithm of each pole of the exponentials that span the columns of `subspace`, from the
/// pencil of its first and its last rows (Hua and Sarkar, 1990).
pub(crate) fn poles(subspace: MatRef<'_, Complex64>) -> Option<Vec<Complex64>> {
    let order = subspace.ncols();
    let rows = Some(subspace.nrows() - 1).filter(|&rows| rows > order && order > 0)?;
    work::charge(10 * rows * order * order + 100 * order.pow(3));
    let [early, late] = [0, 1].map(|shift| subspace.subrows(shift, rows));
    let shift = early.qr().solve_lstsq(late);
    let roots = shift.norm_l2().is_finite().then(|| shift.eigenvalues())?.ok()?;
    roots.into_iter().map(|root| Some(root.ln()).filter(|log| log.is_finite())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::test_signals::{noise, tones};

    fn check_product<T: Sample>() {
        let (samples, vector) = (noise::<T>(1, 37, 1.0), noise::<T>(2, 19, 1.0));
        for (i, fast) in Hankel::new(&samples).times_conjugate(&vector).into_iter().enumerate() {
            let plain: T = (0..19).map(|j| samples[i + j] * vector[j].conjugate()).sum();
            assert!((fast - plain).power() < 1e-24);
        }
    }

    #[test]
    fn a_product_equals_the_plain_sums() {
        check_product::<f64>();
        check_product::<Complex64>();
    }

    #[test]
    fn the_subspace_is_that_of_a_full_svd() {
        let samples: Vec<Complex64> = tones(&[(0.5, 1.0), (0.53, 1.0), (2.0, 0.01)], 199, 0.003);
        let fast = signal_subspace(&samples, 20, false).unwrap();
        let svd = Mat::from_fn(100, 100, |i, j| samples[i + j]).thin_svd().unwrap();
        let shared = (svd.U().subcols(0, 3).adjoint() * &fast).squared_norm_l2();
        assert!(fast.ncols() == 3 && (shared - 3.0).abs() < 1e-6, "{shared}");
    }

    #[test]
    fn the_order_is_found_with_noise_and_with_none() {
        let lines = Vec::from_iter((1..=12).map(|k| (0.21 * f64::from(k), 1.0)));
        for std in [0.0, 1e-6, 0.1] {
            assert_eq!(
                signal_subspace(&tones::<f64>(&lines, 400, std), 40, false).unwrap().ncols(),
                24
            );
        }
        assert_eq!(signal_subspace(&noise::<f64>(1, 400, 1.0), 40, false).unwrap().ncols(), 0);
        let cut = |may_cut| signal_subspace(&tones::<f64>(&lines, 400, 0.01), 20, may_cut);
        assert!(cut(false).is_none() && cut(true).unwrap().ncols() == 20);
    }
}
