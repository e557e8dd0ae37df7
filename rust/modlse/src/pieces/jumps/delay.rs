//! Whether the phases on the two sides of a place differ as one delay would make them.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::lines::Line;
use crate::math::{Sort, wrap};
use crate::pieces::side::Side;

/// The most whole cycles of the strongest line in a delay that is tried.
const MOST_CYCLES: i32 = 64;
/// The prior chance of a longer delay, after which the phases could be any.
const LONGER: f64 = 0.2;
/// The prior odds of a jump in time, against sources that shift their phases each by itself.
const PRIOR: f64 = 10.0;
/// The least share of each side's power that is in lines which the other side has too.
const SHARED: f64 = 0.9;

/// How one line's phase has moved, in radians.
struct Move {
    omega: f64,
    turn: f64,
    /// The variances of the turn and of the frequency.
    variances: (f64, f64),
}

/// Whether the lines `before` a `place` go on `after` it, from another time.
pub(super) fn is_one_delay(before: &Side, after: &Side, place: usize) -> bool {
    let mut pairs = Vec::from_iter(
        before.clear_tones().filter_map(|line| Some((line, before.twin_in(after, line)?))),
    );
    pairs.sort_falling(|own| own.0.gain.norm_sqr());
    let shared: f64 = pairs.iter().map(|pair| pair.0.gain.norm() * pair.1.gain.norm()).sum();
    let power = |side: &Side| side.clear_tones().map(|line| line.gain.norm_sqr()).sum::<f64>();
    let moves = Vec::from_iter(
        pairs.into_iter().map(|pair| Move::of([(before, pair.0), (after, pair.1)], place)),
    );
    let Some((strongest, others)) =
        moves.split_first().filter(|_| shared > SHARED * (power(before) * power(after)).sqrt())
    else {
        return false;
    };
    let of_delay = |cycles: i32| {
        let delay = (strongest.turn + TAU * f64::from(cycles)) / strongest.omega;
        let variance = |other: &Move| {
            (other.omega / strongest.omega).powi(2) * strongest.variance(delay)
                + other.variance(delay)
        };
        let fit: f64 = others
            .iter()
            .map(|other| likelihood(other.turn - other.omega * delay, variance(other)))
            .product();
        fit / f64::from(1 + cycles.abs()) / (2.0 * f64::from(MOST_CYCLES).ln())
    };
    let as_delay = LONGER + (-MOST_CYCLES..=MOST_CYCLES).map(of_delay).sum::<f64>();
    let apart: f64 = others
        .iter()
        .map(|other| 0.5 + 0.5 * likelihood(other.turn, other.variance(0.0)))
        .product();
    PRIOR * as_delay > apart
}

impl Move {
    fn of(sides: [(&Side, &Line); 2], place: usize) -> Self {
        let at_place = |(side, line): (&Side, &Line)| {
            line.gain
                * Complex64::cis(
                    line.omega * (place as f64 - side.start as f64 - side.fit.middle()),
                )
        };
        // Cramér-Rao bounds, for the phase at one end of the samples.
        let noise = |(side, line): (&Side, &Line)| {
            side.variance / (line.gain.norm_sqr() * side.fit.count as f64)
        };
        let of_phase = sides.map(|side| 8.0 * noise(side));
        let of_omega = sides.map(|side| 24.0 * noise(side) / (side.0.fit.count as f64).powi(2));
        let turn = (at_place(sides[1]) / at_place(sides[0])).arg();
        Self {
            omega: 0.5 * (sides[0].1.omega + sides[1].1.omega),
            turn,
            variances: (of_phase[0] + of_phase[1], 0.25 * (of_omega[0] + of_omega[1])),
        }
    }

    /// Of what is left of the turn without that of a `delay`.
    fn variance(&self, delay: f64) -> f64 {
        self.variances.0 + delay * delay * self.variances.1
    }
}

/// Of an `error` in a phase that has this `variance`, against a phase that could be any.
fn likelihood(error: f64, variance: f64) -> f64 {
    let error = TAU * wrap(error / TAU);
    if variance > 1.0 {
        1.0
    } else {
        (TAU / variance).sqrt() * (-0.5 * error * error / variance).exp()
    }
}
