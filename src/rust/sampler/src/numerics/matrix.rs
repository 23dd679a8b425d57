//! A dense matrix laid out as R's are, whose columns are slices. The algebra is faer's.

use std::ops::{Index, IndexMut, Range};

use faer::traits::{math_utils::one, ComplexField};
use faer::{Accum, MatMut, MatRef, Par};
use serde::{Deserialize, Serialize};

use crate::{require, Result};

/// A column-major matrix.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Matrix<T = f64> {
    rows: usize,
    cols: usize,
    values: Vec<T>,
}

impl<T: Copy + Default> Matrix<T> {
    /// Wraps column-major `values`.
    pub fn new(rows: usize, cols: usize, values: Vec<T>) -> Result<Self> {
        require(values.len() == rows * cols, "a matrix has the wrong size")?;
        Ok(Self { rows, cols, values })
    }

    pub fn zeros(rows: usize, cols: usize) -> Self {
        Self { rows, cols, values: vec![T::default(); rows * cols] }
    }

    pub fn from_fn(rows: usize, cols: usize, mut entry: impl FnMut(usize, usize) -> T) -> Self {
        let mut values = Vec::with_capacity(rows * cols);
        for j in 0..cols {
            values.extend((0..rows).map(|i| entry(i, j)));
        }
        Self { rows, cols, values }
    }

    pub fn from_view(view: MatRef<T>) -> Self {
        let mut copy = Self::zeros(view.nrows(), view.ncols());
        faer::zip!(copy.view_mut(), view).for_each(|faer::unzip!(to, from)| *to = *from);
        copy
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn cols(&self) -> usize {
        self.cols
    }

    pub fn values(&self) -> &[T] {
        &self.values
    }

    pub fn values_mut(&mut self) -> &mut [T] {
        &mut self.values
    }

    pub fn into_values(self) -> Vec<T> {
        self.values
    }

    pub fn col(&self, j: usize) -> &[T] {
        &self.values[j * self.rows..(j + 1) * self.rows]
    }

    pub fn col_mut(&mut self, j: usize) -> &mut [T] {
        &mut self.values[j * self.rows..(j + 1) * self.rows]
    }

    pub fn view(&self) -> MatRef<'_, T> {
        MatRef::from_column_major_slice(&self.values, self.rows, self.cols)
    }

    pub fn view_mut(&mut self) -> MatMut<'_, T> {
        MatMut::from_column_major_slice_mut(&mut self.values, self.rows, self.cols)
    }

    /// A view of consecutive columns.
    pub fn columns(&self, range: Range<usize>) -> MatRef<'_, T> {
        self.view().subcols(range.start, range.len())
    }

    pub fn map<U>(&self, convert: impl Fn(T) -> U) -> Matrix<U> {
        let values = self.values.iter().map(|&x| convert(x)).collect();
        Matrix { rows: self.rows, cols: self.cols, values }
    }

    pub fn remove_col(&mut self, j: usize) {
        self.values.drain(j * self.rows..(j + 1) * self.rows);
        self.cols -= 1;
    }

    /// Adds the columns of another matrix after these.
    pub fn append(&mut self, other: &Self) {
        self.values.extend_from_slice(&other.values);
        self.cols += other.cols;
    }

    /// Matrices of one width, each below the last.
    pub fn stack<'a>(parts: impl Iterator<Item = &'a Self> + Clone) -> Self
    where
        T: 'a,
    {
        let cols = parts.clone().next().map_or(0, Self::cols);
        let rows = parts.clone().map(Self::rows).sum();
        let mut values = Vec::with_capacity(rows * cols);
        for j in 0..cols {
            parts.clone().for_each(|part| values.extend_from_slice(part.col(j)));
        }
        Self { rows, cols, values }
    }

    pub fn row(&self, i: usize) -> Vec<T> {
        (0..self.cols).map(|j| self[(i, j)]).collect()
    }

    pub fn remove_row(&mut self, row: usize) {
        *self =
            Self::from_fn(self.rows - 1, self.cols, |i, j| self[(i + usize::from(i >= row), j)]);
    }

    /// Appends a row, given its entry for each column.
    pub fn push_row(&mut self, entry: impl Fn(usize) -> T) {
        let old = self.rows;
        *self =
            Self::from_fn(old + 1, self.cols, |i, j| if i < old { self[(i, j)] } else { entry(j) });
    }

    pub fn push_zero_col(&mut self) {
        self.cols += 1;
        self.values.resize(self.rows * self.cols, T::default());
    }
}

impl Matrix {
    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, size, |i, j| f64::from(i == j))
    }

    /// Adds `weight` times column `from` to another column, `to`.
    pub fn add_col(&mut self, to: usize, from: usize, weight: f64) {
        let (head, tail) = self.values.split_at_mut(to.max(from) * self.rows);
        let low = &mut head[to.min(from) * self.rows..][..self.rows];
        let high = &mut tail[..self.rows];
        if to < from {
            add_scaled(low, high, weight);
        } else {
            add_scaled(high, low, weight);
        }
    }

    pub fn scale_col(&mut self, j: usize, factor: f64) {
        self.col_mut(j).iter_mut().for_each(|x| *x *= factor);
    }

    /// Adds `weight` times row `from` to another row, `to`.
    pub fn add_row(&mut self, to: usize, from: usize, weight: f64) {
        (0..self.cols).for_each(|j| self[(to, j)] += weight * self[(from, j)]);
    }

    pub fn scale_row(&mut self, i: usize, factor: f64) {
        (0..self.cols).for_each(|j| self[(i, j)] *= factor);
    }

    /// Multiplies each row by its factor.
    pub fn scale_rows(mut self, factors: &[f64]) -> Self {
        for j in 0..self.cols {
            self.col_mut(j).iter_mut().zip(factors).for_each(|(x, factor)| *x *= factor);
        }
        self
    }

    /// Rounds to single precision, in which cells are computed and draws are kept.
    pub fn single(&self) -> Matrix<f32> {
        self.map(|x| x as f32)
    }
}

impl<T> Index<(usize, usize)> for Matrix<T> {
    type Output = T;

    fn index(&self, (i, j): (usize, usize)) -> &T {
        &self.values[j * self.rows + i]
    }
}

impl<T> IndexMut<(usize, usize)> for Matrix<T> {
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut T {
        &mut self.values[j * self.rows + i]
    }
}

/// `out = a b`, on the calling thread.
pub fn multiply<T: ComplexField>(out: MatMut<T>, a: MatRef<T>, b: MatRef<T>) {
    faer::linalg::matmul::matmul(out, Accum::Replace, a, b, one::<T>(), Par::Seq);
}

/// `out += a b`, on the calling thread.
pub fn multiply_add<T: ComplexField>(out: MatMut<T>, a: MatRef<T>, b: MatRef<T>) {
    faer::linalg::matmul::matmul(out, Accum::Add, a, b, one::<T>(), Par::Seq);
}

/// The product `a b`.
pub fn product<T: ComplexField + Copy + Default>(a: MatRef<T>, b: MatRef<T>) -> Matrix<T> {
    let mut out = Matrix::zeros(a.nrows(), b.ncols());
    multiply(out.view_mut(), a, b);
    out
}

/// `to += weight * from`.
#[inline(always)]
pub fn add_scaled(to: &mut [f64], from: &[f64], weight: f64) {
    to.iter_mut().zip(from).for_each(|(x, y)| *x += weight * y);
}

/// The inner product, in eight running sums so that it vectorises.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a, b) = (a.chunks_exact(8), b.chunks_exact(8));
    let rest: f64 = a.remainder().iter().zip(b.remainder()).map(|(x, y)| x * y).sum();
    let mut sums = [0.0; 8];
    for (x, y) in a.zip(b) {
        for i in 0..8 {
            sums[i] += x[i] * y[i];
        }
    }
    rest + sums.iter().sum::<f64>()
}

/// The orthogonal matrix nearest to a square one: the Procrustes rotation.
pub fn nearest_rotation(matrix: &Matrix) -> Result<Matrix> {
    let svd = matrix.view().svd().map_err(|_| crate::Error::Numerical("loadings"))?;
    Ok(product(svd.U(), svd.V().transpose()))
}
