//! The samples that pile up at an end of the converter's range.

/// For each sample, 1 or -1 if it is in such a pile at the upper or the lower end, and else 0.
pub(super) fn rails(samples: &[f64]) -> Vec<i8> {
    let mut rails = vec![0; samples.len()];
    for side in [1, -1] {
        if let Some(rail) = rail(samples.iter().map(|sample| f64::from(side) * sample)) {
            let pile = rails.iter_mut().zip(samples).filter(|own| f64::from(side) * own.1 == rail);
            pile.for_each(|own| *own.0 = side);
        }
    }
    rails
}

/// The largest of the `values`, if far more have it than have the next.
fn rail(values: impl Iterator<Item = f64> + Clone) -> Option<f64> {
    /// A pile holds over so many times the values of the next, and so many more.
    const PILE: (usize, usize) = (3, 2);
    let top = values.clone().fold(f64::MIN, f64::max);
    let next = values.clone().filter(|&value| value < top).fold(f64::MIN, f64::max);
    let [at_top, at_next] =
        [top, next].map(|own| values.clone().filter(|&value| value == own).count());
    (at_next > 0 && at_top > PILE.0 * at_next + PILE.1).then_some(top)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clipped_tone_has_a_rail_and_the_end_codes_of_a_quantiser_are_none() {
        let tone = || (0..500).map(|m| (0.3 * f64::from(m)).sin());
        let clipped = rails(&Vec::from_iter(tone().map(|value| value.min(0.9))));
        assert!(tone().zip(clipped).all(|(value, rail)| rail == i8::from(value >= 0.9)));
        let codes =
            Vec::from_iter(tone().map(|value| (8.0 * (5.0 * value).rem_euclid(1.0)).floor()));
        assert!(rails(&codes).iter().all(|&rail| rail == 0));
    }
}
