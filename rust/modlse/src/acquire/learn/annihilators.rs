//! Finds annihilating filters: integer ones whose output on the folded samples is near whole numbers.
//!
//! Such a filter gives the same output, modulo 1, on the unfolded signal, so it has a null at each
//! strong tone. Only filters with linear phase are sought. Their response is real, so a tone is one
//! constraint instead of two, and the lattice has half the dimension at no loss in quality.

use std::mem::replace;

use faer::Mat;
use fastrand::Rng;
use num_complex::Complex64;

use super::filter::Annihilator;
use super::harvest::{Fraction, MOST_OUTPUTS, fraction, harvest, value};
use super::shapes::Shape;
use crate::Sample;
use crate::math::{Lattice, Sort, add_multiple, cholesky, inner, missing_in, work};

/// Lovász's constant while rows are added, and before a harvest.
const QUICKLY: f64 = 0.8;
const CLOSELY: f64 = 0.99;
/// The rows after which the vectors are shortened, before they lose their digits.
const SHORTEN_EVERY: usize = 8;
/// The first harvest comes after this many rows for each unknown: fewer single out no filter.
const FIRST_HARVEST: f64 = 0.8;
/// The harvests after that, at even steps.
const HARVESTS: usize = 5;
/// The filters that a search gives: a pool's worth.
const MOST_FOUND: usize = 10;
/// At this nearness, the noise in an output is under a tenth of a fold, and more rows gain little.
const AMPLE: f64 = 0.68;

/// The filters of which every candidate is a sum: a centre tap, and pairs of taps around it.
fn generators<T: Sample>(shape: Shape, random: &mut Rng) -> Vec<Vec<T>> {
    let span = shape.span::<T>() - usize::from(random.bool());
    let mut generators = Vec::new();
    for lag in (0..span.div_ceil(2)).rev() {
        let units =
            &[Complex64::ONE, Complex64::I][..if 2 * lag + 1 == span { 1 } else { T::PARTS }];
        for &unit in units {
            let mut taps = vec![T::default(); span];
            (taps[lag], taps[span - 1 - lag]) = (T::narrow(unit), T::narrow(unit.conj()));
            generators.push(taps);
        }
    }
    generators.truncate(shape.unknowns);
    generators
}

/// The generators as a lattice, in which a filter's length is what noise and the prior leave in it.
fn priced<T: Sample>(generators: &[Vec<T>], shape: Shape) -> Option<Lattice<f64>> {
    let span = generators[0].len();
    let lags = shape.beside.map_or_else(|| vec![T::of(1.0)], |prior| prior.lags::<T>(span));
    let lag = |k: usize| lags.get(k).copied().unwrap_or_default();
    let covariance = |a: usize, b: usize| if a >= b { lag(a - b) } else { lag(b - a).conjugate() };
    let used: Vec<Vec<(usize, T)>> = generators
        .iter()
        .map(|taps| taps.iter().copied().enumerate().filter(|tap| tap.1.power() > 0.0).collect())
        .collect();
    let product = |i: usize, j: usize| {
        let pairs = used[i].iter().flat_map(|a| used[j].iter().map(move |b| (a, b)));
        pairs.map(|(a, b)| a.1.conjugate() * b.1 * covariance(a.0, b.0)).sum::<T>().widen().re
    };
    let factor = cholesky(Mat::from_fn(used.len(), used.len(), product), 1e-12)?;
    Some(Lattice::with_room(used.len(), shape.rows(), |i, j| shape.weight * factor.L()[(j, i)]))
}

/// Adds outputs to a lattice one by one, reducing as it goes, until its short vectors are filters
/// that also work on the outputs left out.
pub(super) fn search<T: Sample>(
    folded: &[T],
    shape: Shape,
    random: &mut Rng,
) -> Vec<Annihilator<T>> {
    let generators = generators::<T>(shape, random);
    let span = generators[0].len();
    let mut rows = complete_rows(folded, span);
    random.shuffle(&mut rows);
    let mut last = shape.rows().min(rows.len() / 2);
    rows.truncate(last + MOST_OUTPUTS);
    let fractions: Vec<Fraction> = T::parts(folded).iter().map(|&part| fraction(part)).collect();
    let features: Vec<Vec<Fraction>> =
        generators.iter().map(|taps| outputs_at(taps, &fractions, &rows)).collect();
    work::charge(6 * features.len() * rows.len() + 20 * fractions.len());
    let Some(mut lattice) = priced(&generators, shape) else { return Vec::new() };
    lattice.reduce(QUICKLY);
    let first = (FIRST_HARVEST * shape.unknowns as f64) as usize;
    let every = last.saturating_sub(first).div_ceil(HARVESTS).max(shape.unknowns / 8).max(2);
    let (mut found, mut used) = (Vec::new(), 0usize);
    let mut charged = 0;
    let mut charge = |lattice: &Lattice<f64>| {
        work::charge(lattice.work() - replace(&mut charged, lattice.work()))
    };
    while used < last {
        let row: Vec<f64> = features.iter().map(|feature| value(feature[used])).collect();
        lattice.add_modular_axis(|filter| inner(filter, &row));
        lattice.order(QUICKLY);
        charge(&lattice);
        used += 1;
        if used.is_multiple_of(SHORTEN_EVERY) {
            lattice.shorten();
        }
        if used == last || used > first && (used - first).is_multiple_of(every) {
            lattice.order(CLOSELY);
            for _ in 0..shape.tours {
                lattice.tour(shape.width, CLOSELY);
                charge(&lattice);
            }
            lattice.shorten();
            let unseen: Vec<&[Fraction]> = features.iter().map(|own| &own[used..]).collect();
            let fresh = harvest(&lattice, &unseen, MOST_FOUND);
            if !fresh.is_empty() {
                let is_ample = fresh.get(MOST_FOUND / 2).is_some_and(|own| own.0 > AMPLE);
                last = last.min(used + if is_ample { 0 } else { every });
            }
            found.retain(|old: &(f64, Vec<f64>)| fresh.iter().all(|new| new.1 != old.1));
            found.extend(fresh);
        }
    }
    found.sort_falling(|own| own.0);
    found.truncate(MOST_FOUND);
    charge(&lattice);
    work::charge(found.len() * span * folded.len());
    let filter = |(_, whole): &(f64, Vec<f64>)| {
        let mut taps = vec![T::default(); span];
        let terms = generators.iter().zip(whole);
        terms.for_each(|(generator, &k)| add_multiple(&mut taps, T::of(k), generator));
        Annihilator::new(&taps, folded)
    };
    found.iter().map(filter).collect()
}

/// The parts, of the outputs of a filter of this `span`, that lack no sample.
fn complete_rows<T: Sample>(folded: &[T], span: usize) -> Vec<usize> {
    let missing = missing_in(folded);
    let starts = [0].into_iter().chain(missing.iter().map(|m| m + 1));
    let runs = starts.zip(missing.iter().copied().chain([folded.len()]));
    let rows =
        |(start, end): (usize, usize)| start * T::PARTS..(end + 1).saturating_sub(span) * T::PARTS;
    runs.flat_map(rows).collect()
}

/// A generator's outputs at some `rows`.
fn outputs_at<T: Sample>(taps: &[T], parts: &[Fraction], rows: &[usize]) -> Vec<Fraction> {
    let mut outputs: Vec<Fraction> = vec![0; rows.len()];
    for (lag, tap) in taps.iter().enumerate().filter(|own| *own.1 != T::default()) {
        // A tap of ±j swaps the parts, and turns one of them over.
        let Complex64 { re, im } = tap.widen();
        let (swap, signs) = if im == 0.0 { (0, [re; 2]) } else { (1, [im, -im]) };
        let (parts, signs) = (&parts[lag * T::PARTS..], signs.map(|sign| sign as Fraction));
        for (output, row) in outputs.iter_mut().zip(rows) {
            *output = output.wrapping_add(parts[row ^ swap].wrapping_mul(signs[row & 1]));
        }
    }
    outputs
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::wrap;

    #[test]
    fn filters_found_from_folded_samples_have_a_null_at_the_tone() {
        let (mut random, omega) = (Rng::with_seed(7), 2.1);
        let tone = |m: usize| Complex64::from_polar(20.0, omega * m as f64);
        let folded: Vec<_> =
            (0..300).map(|m| wrap(tone(m) + 0.02 * (random.f64() - 0.5))).collect();
        let found = search(&folded, Shape::new(8, 0.03), &mut random);
        assert!(!found.is_empty());
        for filter in found {
            let window: Vec<_> = (0..filter.taps.len()).map(tone).collect();
            assert!(inner(&filter.taps, &window).norm() < 0.5);
        }
    }
}
