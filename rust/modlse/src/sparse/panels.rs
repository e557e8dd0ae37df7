//! The products of a tall, thin matrix on which SBL spends its time.
//!
//! A general product would need a weighted copy and a full intermediate at every iteration;
//! these fuse the weights and the squares, and compute one triangle. On the paper's scene, which RCS
//! solves thousands of times in a sweep, robust SBL takes a fifth longer on faer's products. From
//! about 200 columns faer is up to a tenth faster.

use faer::{Mat, MatRef};
use pulp::{Arch, Simd, WithSimd};

/// Rows in a panel: two of the widest vectors.
const HEIGHT: usize = 16;
/// Columns whose sums are held in registers together.
const BLOCK: usize = 4;
/// Panels whose weighted block stays in the first-level cache.
const RUN: usize = 32;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Strip([f64; HEIGHT]);

impl Strip {
    fn padded(values: &[f64]) -> Self {
        let mut strip = Self::default();
        strip.0[..values.len()].copy_from_slice(values);
        strip
    }

    #[inline(always)]
    fn vectors<S: Simd>(&self) -> &[S::f64s] {
        S::as_simd_f64s(&self.0).0
    }

    #[inline(always)]
    fn add_product<S: Simd>(&mut self, simd: S, left: &Self, right: &Self) {
        for (part, sum) in S::as_mut_simd_f64s(&mut self.0).0.iter_mut().enumerate() {
            *sum = simd.mul_add_e_f64s(left.vectors::<S>()[part], right.vectors::<S>()[part], *sum);
        }
    }
}

/// A real matrix `X`, stored panel by panel and padded with zeros to whole panels and blocks.
pub(super) struct Panels {
    rows: usize,
    columns: usize,
    /// Blocks in a panel.
    stride: usize,
    blocks: Vec<[Strip; BLOCK]>,
}

impl Panels {
    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let stride = columns.div_ceil(BLOCK);
        let mut blocks = vec![[Strip::default(); BLOCK]; rows.div_ceil(HEIGHT) * stride];
        for row in 0..rows {
            let strips = blocks[row / HEIGHT * stride..].as_flattened_mut();
            (0..columns).for_each(|column| strips[column].0[row % HEIGHT] = entry(row, column));
        }
        Self { rows, columns, stride, blocks }
    }

    #[inline(always)]
    fn panels(&self) -> impl Iterator<Item = &[Strip]> {
        self.blocks.chunks_exact(self.stride).map(|panel| panel.as_flattened())
    }

    /// `X v`.
    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        Arch::new().dispatch(Times(self, vector))
    }

    /// `Xᵀ v`.
    pub fn transposed_times(&self, vector: &[f64]) -> Vec<f64> {
        Arch::new().dispatch(TransposedTimes(self, vector))
    }

    /// The lower triangle of `Xᵀ diag(weights) X`.
    pub fn gram(&self, weights: &[f64]) -> Mat<f64> {
        Arch::new().dispatch(Gram(self, weights))
    }

    /// `|L x|²` for each row `x`, where `L` is the lower triangle of `lower`.
    pub fn row_energies(&self, lower: MatRef<'_, f64>) -> Vec<f64> {
        let mut packed = Vec::with_capacity(self.stride * (self.stride + 1) * BLOCK / 2);
        for first in (0..self.columns).step_by(BLOCK) {
            packed.extend((0..first + BLOCK).map(|column| {
                std::array::from_fn(|offset| match first + offset {
                    row if column <= row && row < self.columns => lower[(row, column)],
                    _ => 0.0,
                })
            }));
        }
        Arch::new().dispatch(RowEnergies(self, &packed))
    }
}

struct Times<'a>(&'a Panels, &'a [f64]);

impl WithSimd for Times<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
        let Self(matrix, vector) = self;
        let mut result = Vec::with_capacity(matrix.rows + HEIGHT);
        for panel in matrix.panels() {
            let mut sums = Strip::default();
            for (strip, &factor) in panel.iter().zip(vector) {
                sums.add_product(simd, strip, &Strip([factor; HEIGHT]));
            }
            result.extend(sums.0);
        }
        result.truncate(matrix.rows);
        result
    }
}

struct TransposedTimes<'a>(&'a Panels, &'a [f64]);

impl WithSimd for TransposedTimes<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
        let Self(matrix, vector) = self;
        let mut sums = vec![Strip::default(); matrix.columns];
        for (panel, factors) in matrix.panels().zip(vector.chunks(HEIGHT)) {
            let factors = Strip::padded(factors);
            for (sum, strip) in sums.iter_mut().zip(panel) {
                sum.add_product(simd, strip, &factors);
            }
        }
        sums.iter().map(|sum| sum.0.iter().sum()).collect()
    }
}

struct Gram<'a>(&'a Panels, &'a [f64]);

impl WithSimd for Gram<'_> {
    type Output = Mat<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Mat<f64> {
        let Self(matrix, weights) = self;
        let stride = matrix.stride;
        let weights: Vec<Strip> = weights.chunks(HEIGHT).map(Strip::padded).collect();
        let mut gram = Mat::zeros(stride * BLOCK, stride * BLOCK);
        let mut weighted = [[Strip::default(); BLOCK]; RUN];
        for (run, weights) in matrix.blocks.chunks(RUN * stride).zip(weights.chunks(RUN)) {
            for i in 0..stride {
                for (panel, weight) in weights.iter().enumerate() {
                    for (target, strip) in weighted[panel].iter_mut().zip(&run[panel * stride + i])
                    {
                        *target = Strip::default();
                        target.add_product(simd, strip, weight);
                    }
                }
                for j in 0..=i {
                    let mut sums = [[simd.splat_f64s(0.0); BLOCK]; BLOCK];
                    for (left, panel) in weighted.iter().zip(run.chunks_exact(stride)) {
                        accumulate(simd, &mut sums, left, &panel[j]);
                    }
                    for (b, sums) in sums.into_iter().enumerate() {
                        let column = &mut gram.col_as_slice_mut(j * BLOCK + b)[i * BLOCK..];
                        for (entry, sum) in column[..BLOCK].iter_mut().zip(sums) {
                            *entry += simd.reduce_sum_f64s(sum);
                        }
                    }
                }
            }
        }
        gram.truncate(matrix.columns, matrix.columns);
        gram
    }
}

#[inline(always)]
fn accumulate<S: Simd>(
    simd: S,
    sums: &mut [[S::f64s; BLOCK]; BLOCK],
    left: &[Strip; BLOCK],
    right: &[Strip; BLOCK],
) {
    for part in 0..HEIGHT / S::F64_LANES {
        for (sums, right) in sums.iter_mut().zip(right) {
            for (sum, left) in sums.iter_mut().zip(left) {
                *sum = simd.mul_add_e_f64s(
                    left.vectors::<S>()[part],
                    right.vectors::<S>()[part],
                    *sum,
                );
            }
        }
    }
}

/// The triangle comes block of rows by block of rows, each as far as its diagonal.
struct RowEnergies<'a>(&'a Panels, &'a [[f64; BLOCK]]);

impl WithSimd for RowEnergies<'_> {
    type Output = Vec<f64>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Vec<f64> {
        let Self(matrix, packed) = self;
        let mut energies = vec![0.0; matrix.rows.next_multiple_of(HEIGHT)];
        for (panel, energies) in matrix.panels().zip(energies.chunks_mut(HEIGHT)) {
            let pairs = S::as_mut_simd_f64s(energies).0.as_chunks_mut::<2>().0;
            let mut rest = packed;
            for block in 1..=matrix.stride {
                let factors;
                (factors, rest) = rest.split_at(block * BLOCK);
                for (pair, energies) in pairs.iter_mut().enumerate() {
                    let mut sums = [[simd.splat_f64s(0.0); 2]; BLOCK];
                    for (strip, factors) in panel.iter().zip(factors) {
                        let values = &strip.vectors::<S>()[2 * pair..][..2];
                        for (sums, &factor) in sums.iter_mut().zip(factors) {
                            for (sum, &value) in sums.iter_mut().zip(values) {
                                *sum = simd.mul_add_e_f64s(value, simd.splat_f64s(factor), *sum);
                            }
                        }
                    }
                    for sums in sums {
                        for (energy, sum) in energies.iter_mut().zip(sums) {
                            *energy = simd.mul_add_e_f64s(sum, sum, *energy);
                        }
                    }
                }
            }
        }
        energies.truncate(matrix.rows);
        energies
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_equal_plain_loops() {
        let entry = |row: usize, column: usize| ((row * 31 + column * 17) % 23) as f64 - 11.0;
        for (rows, columns) in [(1, 1), (17, 5), (600, 8)] {
            let matrix = Panels::from_fn(rows, columns, entry);
            let tall: Vec<f64> = (0..rows).map(|row| entry(row, 99)).collect();
            let short: Vec<f64> = (0..columns).map(|column| entry(99, column)).collect();
            let square = Mat::from_fn(columns, columns, entry);
            let (gram, energies) = (matrix.gram(&tall), matrix.row_energies(square.as_ref()));
            let (forward, back) = (matrix.times(&short), matrix.transposed_times(&tall));
            for i in 0..columns {
                assert_eq!(back[i], (0..rows).map(|m| entry(m, i) * tall[m]).sum::<f64>());
                for j in 0..=i {
                    let sum = (0..rows).map(|m| entry(m, i) * tall[m] * entry(m, j)).sum::<f64>();
                    assert_eq!(gram[(i, j)], sum);
                }
            }
            for m in 0..rows {
                assert_eq!(forward[m], (0..columns).map(|i| entry(m, i) * short[i]).sum::<f64>());
                let image = |i| (0..=i).map(|j| entry(i, j) * entry(m, j)).sum::<f64>();
                assert_eq!(energies[m], (0..columns).map(|i| image(i).powi(2)).sum::<f64>());
            }
        }
    }
}
