//! OMP and SBL.

use modlse::sparse::{Matrix, OmpSettings, SblSettings, coherence, omp, sbl};
use modlse::{Complex64, Error, Sample};
use proptest::prelude::*;

use crate::{any_scale, random, real_parts, seeded};

/// Measures the first `weights.len()` columns.
fn measure<T: Sample>(dictionary: &Matrix<T>, weights: &[T]) -> Vec<T> {
    let rows = dictionary.values().chunks(dictionary.columns());
    rows.map(|row| row.iter().zip(weights).map(|(&entry, &weight)| entry * weight).sum()).collect()
}

fn check_recovery<T: Sample>(
    mut entries: Vec<T>,
    weights: &[T],
    swap: bool,
) -> Result<(), TestCaseError> {
    let norms = [1.0, 1e-3, 1e200, 1e-200, 7.0, 1e4, 0.1, 1.0];
    entries.iter_mut().zip(norms.iter().cycle()).for_each(|(entry, &norm)| *entry = *entry * norm);
    let dictionary = Matrix::new(entries.len() / 8, 8, entries)?;
    prop_assume!(coherence(&dictionary)? < 1.0 / (2 * weights.len() - 1) as f64);
    let truth: Vec<T> = weights.iter().zip(norms).map(|(&weight, norm)| weight / norm).collect();
    let settings = OmpSettings { sparsity: Some(truth.len()), swap, ..Default::default() };
    let fit = omp(&dictionary, &measure(&dictionary, &truth), &settings)?;
    for (column, &found) in fit.coefficients.iter().enumerate() {
        let weight = weights.get(column).copied().unwrap_or_default();
        prop_assert!((found * norms[column] - weight).power() < 1e-24);
    }
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, ..seeded() })]

    #[test]
    fn omp_is_exact_under_the_coherence_condition(seed: u64, sparsity in 1..5_usize, swap: bool) {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let (entries, weights) = (random(rng, 8 * 400), random(rng, sparsity));
        check_recovery(real_parts(&entries), &real_parts(&weights), swap)?;
        check_recovery(entries, &weights, swap)?;
    }

    #[test]
    fn the_evidence_of_sbl_never_falls(
        seed: u64, rows in 5..50_usize, columns in 3..50_usize, robust: bool, scale in any_scale(),
    ) {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let dictionary = Matrix::new(rows, columns, random(rng, rows * columns))?;
        let mut values = measure(&dictionary, &random(rng, 2));
        values[0] += Complex64::new(3.0, 0.0);
        values.iter_mut().zip(random(rng, rows)).for_each(|(y, v)| *y = (*y + v * 0.1) * scale);
        let settings = SblSettings { robust, max_iterations: 60, ..Default::default() };
        let evidence = sbl(&dictionary, &values, &settings)?.evidence;
        prop_assert!(evidence.windows(2).all(|pair| pair[1] >= pair[0] - 1e-6), "{evidence:?}");
        prop_assert!(evidence[evidence.len() - 1] > evidence[0]);
    }
}

#[test]
fn both_solvers_stop_when_asked() {
    let dictionary = Matrix::new(2, 2, vec![1.0, 0.5, 0.0, 1.0]).unwrap();
    let pursuit =
        OmpSettings { sparsity: Some(2), interrupt: Some(&|| true), ..Default::default() };
    assert_eq!(omp(&dictionary, &[1.0, 2.0], &pursuit), Err(Error::Interrupted));
    let learning = SblSettings { interrupt: Some(&|| true), ..Default::default() };
    assert_eq!(sbl(&dictionary, &[1.0, 2.0], &learning), Err(Error::Interrupted));
}
