//! The numbers that describe a fitted line, with their error bars.

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::super::super::envelope::Envelope;
use super::super::super::tone::{Spread, Tone};
use super::super::trend::Trend;
use super::trial::Trial;
use super::window::Window;
use crate::lines::source::{Anchor, Parameter, Source};

/// A wavering line has a decay or a chirp if that is so many standard deviations from none.
const SIGNIFICANT: f64 = 3.0;

impl Trial {
    /// Each of its lines. Their error bars are the Cramér-Rao bound in the noise of this window.
    pub fn tones(&self, window: &Window) -> Vec<Tone> {
        let tone = |(index, source): (usize, &Source)| match source.degree() {
            0 => self.exponential(window, index),
            _ => {
                let power = self.noise(window) * window.level;
                let noise = power / window.count as f64 * 4.0 / window.parts().pow(2) as f64;
                wavering(source, source.envelope(window.count), source.reach(), noise)
            }
        };
        self.lines().map(tone).collect()
    }

    fn exponential(&self, window: &Window, index: usize) -> Tone {
        let follows = |terms: &[(Parameter, f64)]| {
            let slot = |&(parameter, multiple): &(Parameter, f64)| {
                Some((self.slot(index, parameter)?, multiple))
            };
            self.basis.sensitivity(&terms.iter().filter_map(slot).collect::<Vec<_>>())
        };
        let parameters = self.parameters.iter().filter(|own| own.0 == index).count();
        self.sources[index].tone(window.count, parameters, follows, self.noise(window) / 2.0)
    }
}

/// A line at the frequency of `source` whose `envelope` fills `reach` bins each way, in `noise` of
/// this variance in a steady line's gain. The wavering counts as noise too, since another stretch
/// of the same source would have another trend.
pub(crate) fn wavering(source: &Source, mut envelope: Envelope, reach: f64, noise: f64) -> Tone {
    let (trend, count) = (Trend::of(&envelope, reach), envelope.span);
    let weights = envelope.legendre.len() + envelope.harmonics.len();
    let waver = trend.against(trend.bins_at_middle(trend.chirp), trend.decay, trend.chirp).1;
    let phase = ((noise + waver / (weights as f64 - 2.0).max(1.0)) / (2.0 * trend.power())).sqrt();
    let [of_time, of_square] = trend.durations().map(|variance| phase / variance.sqrt());
    let needed = |value: f64, std: f64| {
        if value.abs() > SIGNIFICANT * std { (value, std) } else { (0.0, 0.0) }
    };
    let ((decay, decay_std), (chirp, chirp_std)) =
        (needed(trend.decay, of_time), needed(trend.chirp, of_square / PI));
    let is_free = !matches!(source.anchor, Anchor::Pinned(_));
    let shift = if is_free { trend.bins_at_middle(chirp) } else { 0.0 };
    let bins_std = if is_free { (of_time / TAU).hypot(chirp_std * trend.time) } else { 0.0 };
    envelope.exponent[0].im -= TAU * shift;
    let omega_std = TAU * bins_std / count;
    Tone {
        omega: source.omega(count as usize) + TAU * shift / count,
        gain: Complex64::from_polar(trend.size(), trend.against(shift, decay, chirp).0.arg()),
        decay: decay / count,
        chirp: TAU * chirp / (count * count),
        spread: Spread {
            omega: omega_std,
            size: (noise / 2.0).sqrt(),
            phase: phase.hypot(omega_std * count * trend.time),
            phase_with_omega: -omega_std.powi(2) * count * trend.time,
            decay: decay_std / count,
            chirp: TAU * chirp_std / (count * count),
            fringe_odds: 0.0,
        },
        envelope: Some(envelope),
        parameters: 2 * weights,
    }
}
