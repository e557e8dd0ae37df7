//! Reads damped modes that lie within a width of each other as one line with a shape.
//!
//! A peak that is not quite Lorentzian takes several modes to fit. Their sum is well known, but how
//! it is shared among them changes with every sample.

use num_complex::Complex64;

use super::criterion::overlap;
use super::model::Model;
use super::rich::wavering;
use super::source::{MOST_DEGREE, Source};
use super::tone::Tone;
use crate::Sample;
use crate::math::Sort;

/// How far a mode's exponent may lie from the strongest one's, for a series of the most degree to follow it.
const FURTHEST: f64 = 20.0;

/// The same values, from a `model` whose lines are all exponentials.
pub(super) fn blended<T: Sample>(mut model: Model) -> Model {
    let count = model.count;
    let mut modes = Vec::from_iter(
        model.tones.iter().filter_map(|tone| Some((Source::of(tone, count)?, tone))),
    );
    modes.sort_rising(|own| own.0.bins);
    let pole = |mode: &Source| (mode.bins, mode.decay.unwrap_or(0.0));
    let as_one = |peak: &[(Source, &Tone)]| {
        let strongest = &peak.iter().max_by(|a, b| a.0.power().total_cmp(&b.0.power()))?.0;
        let mut sum = Source { weights: Vec::new(), ..strongest.clone() }.with_degree(MOST_DEGREE);
        for (mode, _) in peak {
            let apart = mode.exponent(strongest.bins)[0] - strongest.exponent(strongest.bins)[0];
            let terms = (apart.norm() < FURTHEST).then(|| legendre_terms(apart))?;
            sum.weights
                .iter_mut()
                .zip(terms)
                .for_each(|(sum, term)| *sum += term * mode.weights[0]);
        }
        let noise =
            model.noise_near::<T>(strongest.omega(count)) * 4.0 / (count * T::PARTS.pow(2)) as f64;
        let parameters = peak.iter().map(|own| own.1.parameters).sum();
        Some(vec![Tone { parameters, ..wavering(&sum, sum.envelope(count), sum.reach(), noise) }])
    };
    let peaks = modes.chunk_by(|a, b| overlap(pole(&a.0), pole(&b.0)));
    let tones = peaks.flat_map(|peak| {
        let apart = || Vec::from_iter(peak.iter().map(|own| own.1.clone()));
        Some(peak).filter(|peak| peak.len() > 1).and_then(as_one).unwrap_or_else(apart)
    });
    model.tones = Vec::from_iter(tones);
    model
}

/// The Legendre series of `exp(rate * t)`, for `t` from -1/2 to 1/2. Its terms are modified spherical
/// Bessel functions, which are summed from their power series.
fn legendre_terms(rate: Complex64) -> impl Iterator<Item = Complex64> {
    const POWERS: u32 = 40;
    let half = rate / 2.0;
    (0u32..).scan(Complex64::ONE, move |first, n| {
        let odd = f64::from(2 * n + 1);
        let powers = (1..POWERS).scan(*first, |term, k| {
            *term *= half * half / (f64::from(2 * k) * (odd + f64::from(2 * k)));
            Some(*term)
        });
        let bessel = *first + powers.sum::<Complex64>();
        *first *= half / (odd + 2.0);
        Some(bessel * odd)
    })
}

#[cfg(test)]
mod tests {
    use super::super::exact::Problem;
    use super::*;
    use crate::math::energy;
    use crate::math::test_signals::noise;

    #[test]
    fn overlapping_modes_become_one_line_with_the_same_values() {
        let mode = |(bins, decay): (f64, f64)| Source {
            decay: Some(decay),
            ..Source::steady(bins, Complex64::I)
        };
        let modes = [(40.0, 9.0), (41.5, 6.0), (42.5, 12.0), (60.0, 3.0)].map(mode);
        let sources = [&[Source::baseline()], &modes[..]].concat();
        let samples = Problem::new(&noise::<Complex64>(1, 500, 1e-5), &[]).residual(&sources);
        let problem = Problem::new(&samples, &[]);
        let apart = problem.model(&problem.solve(sources));
        let one = blended::<Complex64>(apart.clone());
        assert!(one.tones.len() == 2 && one.tones[0].wavers() && !one.tones[1].wavers());
        assert!(energy(&one.residual_at(&apart.values::<Complex64>(0, 500), 0)) < 1e-12);
    }
}
