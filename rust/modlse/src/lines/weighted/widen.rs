//! Error bars for a fit to samples that were filled in, from the moments of their weights.

use super::super::model::Model;

impl Model {
    /// That of filled samples, told that those at `missing` were imputed values.
    pub(crate) fn lacking(self, missing: &[usize]) -> Self {
        if missing.len() <= self.missing || missing.len() + 2 >= self.count {
            return self;
        }
        // A fit that knew of its gaps lacks only a few glitches more.
        if self.missing > 0 {
            return Self { missing: missing.len(), ..self };
        }
        Self {
            missing: missing.len(),
            ..self.widened(&Vec::from_iter(missing.iter().map(|&m| (m, 1.0))))
        }
    }

    /// Told the place of each sample that was in part an imputed value, and that part. Each line's error
    /// bars are widened by what its own parameters lose, as if the lines were far apart.
    pub(super) fn widened(mut self, imputed: &[(usize, f64)]) -> Self {
        let (count, middle) = (self.count as f64, self.baseline.middle);
        let moment = |power: i32| {
            let time = |m: usize| ((m as f64 - middle) / count).powi(power);
            let all: f64 = (0..self.count).map(time).sum();
            (all, all - imputed.iter().map(|&(m, part)| part * time(m)).sum::<f64>())
        };
        let [(_, kept), (_, first), second, (_, third), fourth] = [0, 1, 2, 3, 4].map(moment);
        let (share, centre) = (kept / count, first / kept);
        let spread = second.1 - centre * first;
        let bend =
            fourth.1 - second.1.powi(2) / kept - (third - centre * second.1).powi(2) / spread;
        // The imputed values also made the noise look quieter than it is.
        let widen = |ratio: f64| (ratio / share).sqrt();
        let (by_size, by_slope) = (widen(1.0 / share), widen(second.0 / spread));
        let by_bend = widen((fourth.0 - second.0.powi(2) / count) / bend.max(1e-300));
        for own in self.tones.iter_mut().map(|tone| &mut tone.spread) {
            (own.size, own.omega, own.decay) =
                (own.size * by_size, own.omega * by_slope, own.decay * by_slope);
            let lever = centre * count * own.omega;
            own.chirp *= by_bend;
            own.phase = (own.phase * by_size).hypot(lever);
            own.phase_with_omega = own.phase_with_omega * by_size * by_slope - lever * own.omega;
        }
        self.colour.iter_mut().for_each(|point| point.1 /= share);
        self
    }
}
