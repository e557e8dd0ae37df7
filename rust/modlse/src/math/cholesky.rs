//! Cholesky factors of matrices that round-off may have left just short of positive.

use std::mem::MaybeUninit;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::solvers::Llt;
use faer::{Mat, Par, Side};

use super::sample::Sample;

/// Factors `matrix` plus `ridge` on the diagonal, raising the ridge until that succeeds.
/// Only the lower triangle is read. `None` means that the matrix is not finite.
pub(crate) fn cholesky<T: Sample>(mut matrix: Mat<T>, ridge: f64) -> Option<Llt<T>> {
    ridges(ridge).find_map(|ridge| {
        (0..matrix.nrows()).for_each(|i| matrix[(i, i)] += T::of(ridge));
        matrix.llt(Side::Lower).ok()
    })
}

/// The same for a matrix of this `size` and each `entry`, into the lower triangle of a matrix that is
/// at hand. Says whether it succeeded.
pub(super) fn cholesky_into<T: Sample>(
    lower: &mut Mat<T>,
    size: usize,
    entry: impl Fn(usize, usize) -> T,
    ridge: f64,
) -> bool {
    let needed = cholesky_in_place_scratch::<T>(size, Par::Seq, Default::default());
    let mut small = [MaybeUninit::uninit(); 2048];
    let mut large =
        (needed.unaligned_bytes_required() > small.len()).then(|| MemBuffer::new(needed));
    let stack = MemStack::new(large.as_deref_mut().unwrap_or(&mut small));
    lower.resize_with(size, size, |_, _| T::default());
    ridges(ridge).any(|ridge| {
        for j in 0..size {
            let column = &mut lower.col_as_slice_mut(j)[j..];
            (j..).zip(&mut *column).for_each(|(i, slot)| *slot = entry(i, j));
            column[0] += T::of(ridge);
        }
        cholesky_in_place(lower.as_mut(), Default::default(), Par::Seq, stack, Default::default())
            .is_ok()
    })
}

fn ridges(first: f64) -> impl Iterator<Item = f64> {
    std::iter::successors(Some(first), |ridge| Some(ridge * 100.0)).take(10)
}
