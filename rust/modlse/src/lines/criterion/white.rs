//! The criterion in white noise of an unknown level, where only the residual's energy matters.

/// In nats, up to a constant, for a residual of this `energy` in so many real `parts`, of which
/// `spare` are left to judge the noise by. The fewer they are, the more the `price` counts.
pub(crate) fn cost(energy: f64, price: f64, parts: f64, spare: f64) -> f64 {
    parts * (0.5 * energy.ln() + price / spare)
}

/// In nats, the likelihood that is gained by a part of a model which `explains` so much energy,
/// where this much is `left`. The part lowers the [`cost`] if this is more than its price.
pub(crate) fn gain(explains: f64, left: f64, spare: f64) -> f64 {
    0.5 * spare * (explains / left).ln_1p()
}

/// The energy that a part must explain for a [`gain`] of so many `nats`.
pub(crate) fn energy_for(nats: f64, left: f64, spare: f64) -> f64 {
    left * (2.0 * nats / spare).exp_m1()
}

/// The energy that round-off may leave of `count` samples of this `size`. A phase is good only to
/// its own size times epsilon, and all of that error may lie in one line.
pub(crate) fn least_energy(size: f64, count: usize) -> f64 {
    let count = count as f64;
    (size * f64::EPSILON * (1000.0 + 2.0 * count) * count).powi(2).max(1e-280)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_part_that_gains_just_its_price_leaves_the_cost_as_it_was() {
        let explains = energy_for(13.0, 2.0, 37.0);
        assert!((gain(explains, 2.0, 37.0) - 13.0).abs() < 1e-12);
        let [without, with] = [(2.0 + explains, 0.0), (2.0, 13.0)];
        let [without, with] =
            [without, with].map(|(energy, price)| cost(energy, price, 40.0, 37.0));
        assert!((without - with).abs() < 1e-12);
    }
}
