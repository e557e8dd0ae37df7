//! How far one path trusts the circuit's fold flag.

/// How often the flag was down and up: where the path's count stayed, and where it changed. So a
/// flag that is often wrong, or stuck, soon loses its say.
#[derive(Debug, Clone, Copy)]
pub(super) struct Trust([[f32; 2]; 2]);

impl Trust {
    pub fn new() -> Self {
        /// It begins as if so many flags had been right, and so many wrong.
        const PRIOR: (f32, f32) = (8.0, 0.03);
        Self([[PRIOR.0, PRIOR.1], [PRIOR.1, PRIOR.0]])
    }

    /// The chance of this flag if the count `has_changed` or not, over the larger of the two.
    #[inline(always)]
    pub fn odds(&self, is_up: bool, has_changed: bool) -> f64 {
        let chances = self.0.map(|seen| seen[usize::from(is_up)] / (seen[0] + seen[1]));
        f64::from(chances[usize::from(has_changed)] / chances[0].max(chances[1]))
    }

    pub fn learn(&mut self, is_up: bool, has_changed: bool) {
        self.0[usize::from(has_changed)][usize::from(is_up)] += 1.0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flag_that_is_stuck_loses_its_say() {
        let mut trust = Trust::new();
        assert!(trust.odds(false, true) < 0.01 && trust.odds(false, false) == 1.0);
        (0..400).for_each(|m| trust.learn(false, m % 4 == 0));
        assert!(trust.odds(false, true) > 0.9);
    }
}
