//! The modulo decomposition, and differences.

use modlse::{Complex64, difference, difference_adjoint, difference_matrix, fold, fold_counts};
use proptest::prelude::*;

use crate::{any_scale, random, real_parts, seeded};

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_sample_splits_into_a_fold_and_a_count(
        threshold in any_scale(),
        size in prop_oneof![-1e6..1e6, (-9..9).prop_map(f64::from)],
    ) {
        let sample = [size * threshold];
        let (folded, count) = (fold(&sample, threshold)?, fold_counts(&sample, threshold)?[0]);
        prop_assert!((-threshold..threshold).contains(&folded[0]));
        prop_assert_eq!(count, count.round());
        prop_assert_eq!(count.mul_add(2.0 * threshold, folded[0]), sample[0]);
        prop_assert_eq!(fold(&folded, threshold)?, folded);
    }

    #[test]
    fn the_split_is_unique_and_periodic_in_each_part(
        exponent in -300..300,
        ticks in [-64..64, -64..64],
        counts in [-1000..1000, -1000..1000],
    ) {
        let threshold = 3.0 * 2_f64.powi(exponent);
        let [inside, counts] = [ticks, counts].map(|[i, q]: [i32; 2]| Complex64::new(i.into(), q.into()));
        let inside = inside * (threshold / 64.0);
        let sample = [inside + counts * (2.0 * threshold)];
        prop_assert_eq!(fold(&sample, threshold)?, [inside]);
        prop_assert_eq!(fold_counts(&sample, threshold)?, [counts]);
    }

    #[test]
    fn differences_agree_with_their_matrix_recursion_and_adjoint(
        seed: u64, order in 0..7_usize, rows in 2..30_usize,
    ) {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let (x, y) = (random(rng, rows + order), random(rng, rows));
        let image = difference(&x, order)?;
        let matrix = difference_matrix(x.len(), order)?;
        prop_assert_eq!((matrix.rows(), image.len()), (rows, rows));
        for (row, value) in matrix.values().chunks(x.len()).zip(&image) {
            let product: Complex64 = row.iter().zip(&x).map(|(tap, x)| x * tap).sum();
            prop_assert!((product - value).norm() < 1e-12);
        }
        let next: Vec<_> = image.windows(2).map(|pair| pair[1] - pair[0]).collect();
        prop_assert_eq!(difference(&x, order + 1)?, next);
        prop_assert_eq!(difference(&real_parts(&x), order)?, real_parts(&image));
        let dot = |a: &[Complex64], b: &[Complex64]| -> Complex64 {
            a.iter().zip(b).map(|(a, b)| a.conj() * b).sum()
        };
        prop_assert!((dot(&image, &y) - dot(&x, &difference_adjoint(&y, order)?)).norm() < 1e-10);
    }
}
