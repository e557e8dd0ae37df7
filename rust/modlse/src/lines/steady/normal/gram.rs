//! The inner products of lines and their slopes, in closed form.

use std::f64::consts::TAU;
use std::ops::Index;

use faer::Mat;
use num_complex::Complex64;

use super::super::line::Line;
use crate::Sample;
use crate::math::nearest;

/// The sums over the record of `cos(x t)`, `t sin(x t)` and `t² cos(x t)`.
fn dirichlet(x: f64, count: usize) -> [f64; 3] {
    let m = count as f64;
    let turns = nearest(x / TAU);
    let x = x - turns * TAU;
    // With an even count the times are halves, so a whole turn changes the sign.
    let sign = if count.is_multiple_of(2) && turns % 2.0 != 0.0 { -1.0 } else { 1.0 };
    let sums = if (x * m).abs() < 0.03 {
        // The closed form cancels here, so use its series in the moments of t.
        let (m2, x2) = (m * m, x * x);
        let second = m * (m2 - 1.0) / 12.0;
        let fourth = second * (3.0 * m2 - 7.0) / 20.0;
        let sixth = second * ((3.0 * m2 - 18.0) * m2 + 31.0) / 112.0;
        [
            m - x2 * (second / 2.0 - x2 * (fourth / 24.0 - x2 * sixth / 720.0)),
            x * (second - x2 * (fourth / 6.0 - x2 * sixth / 120.0)),
            second - x2 * (fourth / 2.0 - x2 * sixth / 24.0),
        ]
    } else {
        closed_form(Half::of(x, count), m)
    };
    sums.map(|sum| sign * sum)
}

/// The phasors of half an angle, and of that times the record's length.
#[derive(Clone, Copy)]
struct Half(Complex64, Complex64);

impl Half {
    fn of(angle: f64, count: usize) -> Self {
        Self(Complex64::cis(angle / 2.0), Complex64::cis(count as f64 * angle / 2.0))
    }
}

fn closed_form(Half(one, all): Half, m: f64) -> [f64; 3] {
    let cosecant = one.im.recip();
    let plain = all.im * cosecant;
    let first = 0.5 * (plain * one.re - m * all.re) * cosecant;
    [plain, first, plain * (m * m - 1.0) / 4.0 - first * one.re * cosecant]
}

/// The [`dirichlet`] sums at the sum of two angles. Their phasors spare it two sines, unless that sum is
/// so near a whole turn that their round-off would show.
fn at_sum((a, of_a): (f64, Half), (b, of_b): (f64, Half), count: usize) -> [f64; 3] {
    /// The least sine of half the sum, and the least that it is times the length: about two bins.
    const APART: (f64, f64) = (0.01, 6.0);
    let half = Half(of_a.0 * of_b.0, of_a.1 * of_b.1);
    match half.0.im.abs() {
        sine if sine > APART.0 && sine * count as f64 > APART.1 => closed_form(half, count as f64),
        _ => dirichlet(a + b, count),
    }
}

/// The inner products among the directions that one part of the gains, real or imaginary, moves.
pub(crate) struct Gram {
    /// Line with line.
    pub lines: Mat<f64>,
    /// Line (row) with the derivative of a line by its frequency (column).
    pub mixed: Mat<f64>,
    /// Derivative with derivative.
    pub slopes: Mat<f64>,
}

/// The products for the gains' real parts, then for their imaginary parts. Across, all are zero.
pub(crate) fn grams<T: Sample>(lines: &[Line], count: usize) -> Parts<Gram> {
    let zeros = || Mat::zeros(lines.len(), lines.len());
    let blank = || Gram { lines: zeros(), mixed: zeros(), slopes: zeros() };
    let mut grams = Parts(blank(), (T::PARTS == 1).then(blank));
    // A real line is half of a complex one plus half of its mirror image.
    let share = T::PARTS as f64 / 2.0;
    let angles = Vec::from_iter(lines.iter().map(|line| (line.omega, Half::of(line.omega, count))));
    for (i, &a) in angles.iter().enumerate() {
        let opposite = (-a.0, Half(a.1.0.conj(), a.1.1.conj()));
        for (j, &b) in angles.iter().enumerate().skip(i) {
            let direct = at_sum(b, opposite, count);
            let mirror = if T::PARTS == 1 { at_sum(a, b, count) } else { [0.0; 3] };
            for (gram, sign) in std::iter::once(&mut grams.0).chain(&mut grams.1).zip([1.0, -1.0]) {
                gram.lines[(i, j)] = share * (direct[0] + sign * mirror[0]);
                gram.lines[(j, i)] = gram.lines[(i, j)];
                gram.mixed[(i, j)] = share * (-direct[1] - sign * mirror[1]);
                gram.mixed[(j, i)] = share * (direct[1] - sign * mirror[1]);
                gram.slopes[(i, j)] = share * (direct[2] - sign * mirror[2]);
                gram.slopes[(j, i)] = gram.slopes[(i, j)];
            }
        }
    }
    grams
}

/// One thing for the gains' real parts (0) and one for their imaginary parts (1). For complex
/// samples they are the same, and it is kept once.
pub(crate) struct Parts<P>(P, Option<P>);

impl<P> Parts<P> {
    pub fn map<Q>(self, f: impl Fn(P) -> Q) -> Parts<Q> {
        Parts(f(self.0), self.1.map(f))
    }
}

impl<P> Index<usize> for Parts<P> {
    type Output = P;

    fn index(&self, part: usize) -> &P {
        self.1.as_ref().filter(|_| part == 1).unwrap_or(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::super::super::line::middle;
    use super::*;

    #[test]
    fn closed_forms_equal_the_plain_sums() {
        for count in [16, 33, 400] {
            for x in [0.0, 1e-9, 7e-5, 8e-5, 0.01, -1.0, 3.1, TAU - 1e-6, TAU, -7.0] {
                let mut plain = [0.0; 3];
                for t in (0..count).map(|m| m as f64 - middle(count)) {
                    let (sin, cos) = (x * t).sin_cos();
                    plain = [plain[0] + cos, plain[1] + t * sin, plain[2] + t * t * cos];
                }
                let [a, b] = [x - 2.5, 2.5].map(|angle| (angle, Half::of(angle, count)));
                let forms = [dirichlet(x, count), at_sum(a, b, count)].into_iter();
                for (power, (fast, plain)) in
                    forms.flat_map(|own| (1..).zip(own.into_iter().zip(plain)))
                {
                    assert!(
                        (fast - plain).abs() < 1e-11 * (count as f64).powi(power),
                        "{count} {x}"
                    );
                }
            }
        }
    }
}
