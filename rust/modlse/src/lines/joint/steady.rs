//! The steady lines that some rows share, with the covariance of their frequencies.
//!
//! A line stays if it gains its price in the rows together, or in any one of them.

use super::super::constraints::Constraints;
use super::super::steady::{
    Line, Pool, Pursuit, fit_on_grid, frequency_covariance, is_in_band, precisions,
};
use super::shared::SharedLines;
use crate::Sample;
use crate::math::work;

/// No more than `most` lines, of rows of one length. The search begins at the frequencies `start`.
pub(crate) fn shared_lines<T: Sample>(rows: &[&[T]], start: &[f64], most: usize) -> SharedLines {
    constrained_lines(rows, start, most, &Constraints::default())
}

/// The same, made to obey the `constraints`, but for too many lines in the band.
pub(super) fn constrained_lines<T: Sample>(
    rows: &[&[T]],
    start: &[f64],
    most: usize,
    constraints: &Constraints,
) -> SharedLines {
    let lines = [Line::pinned(0.0)].into_iter().chain(start.iter().map(|&omega| Line::free(omega)));
    let mut pursuit = Pursuit::new(rows, lines.collect(), Pool::new(rows), most);
    // Now that their noise is known, the rows are weighed by it.
    pursuit.refit(|_| {});
    prune(&mut pursuit);
    pursuit.grow(|_, _| true);
    pursuit.leftover.settle();
    prune(&mut pursuit);
    let complete = pursuit.grow(|_, _| true);
    prune(&mut pursuit);
    if pursuit.simplify() {
        pursuit.look();
    }
    if let Some(grid) = &constraints.grid {
        let margin = |omega: f64, nats: [f64; 2]| {
            pursuit.leftover.margin_in_noise(omega, |floor| nats.map(|own| own / floor))
        };
        let chosen =
            fit_on_grid(rows, grid, &pursuit.fits, constraints.count, margin).swap_remove(0);
        let pinned = Vec::from_iter(chosen.lines.iter().map(|line| Line::pinned(line.omega)));
        pursuit.refit(|lines| lines.clone_from(&pinned));
        pursuit.look();
        return with_covariance(&pursuit, complete && pursuit.leftover.maxima(1.0).is_empty());
    }
    let is_inside = |omega: f64| is_in_band(omega, constraints.band, rows[0].len());
    for _ in (0..constraints.count.unwrap_or(0)).take_while(|_| work::is_left()) {
        let inside = pursuit.fits[0].tones().iter().filter(|own| is_inside(own.omega)).count();
        let peaks = (Some(inside) < constraints.count).then(|| pursuit.leftover.maxima(f64::MIN));
        let mut places = peaks.into_iter().flatten().map(|peak| peak.omega);
        let Some(omega) =
            places.find(|&omega| is_inside(omega) && pursuit.nearest_line(omega) > 0.0)
        else {
            break;
        };
        pursuit.refit(|lines| lines.push(Line::free(omega)));
        pursuit.look();
    }
    with_covariance(&pursuit, complete)
}

/// Lines that go may have been only a colour, which shows the better without them.
fn prune<T: Sample>(pursuit: &mut Pursuit<'_, T, Pool<'_, T>>) {
    pursuit.look();
    while pursuit.prune() {
        pursuit.look();
    }
}

/// The lines of a `pursuit`, which are `complete` if nothing but noise is left.
fn with_covariance<T: Sample>(
    pursuit: &Pursuit<'_, T, Pool<'_, T>>,
    complete: bool,
) -> SharedLines {
    let Pursuit { fits, normal, leftover: pool, .. } = pursuit;
    let (omegas, colour) =
        (Vec::from_iter(fits[0].lines.iter().map(|line| line.omega)), pool.colour());
    let floor = |&omega: &f64| if colour.is_empty() { 1.0 } else { pool.floor_near(omega) };
    let floors = Vec::from_iter(omegas.iter().map(floor));
    let weighted = fits.iter().map(|fit| &fit.lines[..]).zip(precisions::<T>(fits));
    let mut covariance = frequency_covariance(normal, &Vec::from_iter(weighted));
    let copies = fits.len() as f64 / pool.independent;
    for (i, j) in (0..omegas.len().pow(2)).map(|k| (k / omegas.len(), k % omegas.len())) {
        covariance[(i, j)] *= copies * (floors[i] * floors[j]).sqrt();
    }
    let mut lines = SharedLines::new::<T>(&omegas, covariance, fits[0].count);
    (lines.floors, lines.colour) = (floors, colour);
    (lines.complete, lines.independent) = (complete, pool.independent);
    lines
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::super::super::steady::find_lines;
    use super::*;
    use crate::math::test_signals::{row_noise, tones};

    /// In noise of 0.1 a part. `sizes` gives those of two tones in a row.
    fn found<T: Sample>(rows: u64, sizes: impl Fn(u64) -> [f64; 2]) -> SharedLines {
        let row = |seed: u64| {
            let clean = tones::<T>(&[(0.9, sizes(seed)[0]), (2.0, sizes(seed)[1])], 64, 0.0);
            clean.into_iter().zip(row_noise::<T>(seed, 64, 0.1)).map(|(a, b)| a + b).collect()
        };
        let rows: Vec<Vec<T>> = (0..rows).map(row).collect();
        shared_lines(&Vec::from_iter(rows.iter().map(Vec::as_slice)), &[], 8)
    }

    #[test]
    fn a_line_too_faint_for_any_row_is_found_in_many() {
        assert_eq!(found::<Complex64>(64, |_| [3.0, 0.025]).omegas().count(), 2);
        assert_eq!(found::<Complex64>(64, |_| [3.0, 0.0]).omegas().count(), 1);
    }

    #[test]
    fn a_line_in_one_row_of_many_is_found() {
        assert_eq!(found::<f64>(200, |row| [3.0, 0.16 * f64::from(row == 7)]).omegas().count(), 2);
    }

    #[test]
    fn one_row_gives_the_fit_of_one_record() {
        let samples: Vec<f64> = tones(&[(0.9, 3.0), (2.0, 1.0)], 200, 0.1);
        let (shared, alone) = (shared_lines(&[&samples], &[], 8), find_lines(&samples, 8));
        assert!((shared.model(&samples).energy / alone.energy - 1.0).abs() < 1e-4);
    }
}
