//! Plain values from R, and back.

use cosin_sampler::numerics::matrix::Matrix;
use cosin_sampler::numerics::sparse::SparseColumns;
use cosin_sampler::{Error, Result};
use extendr_api::prelude::*;

// Single-precision numbers are saved as raw bytes, in the order that R's side reads them in.
#[cfg(target_endian = "big")]
compile_error!("sccosin needs a little-endian processor");

pub fn expected<T>(value: Option<T>, what: &str) -> Result<T> {
    value.ok_or_else(|| Error::Invalid(format!("expected {what}")))
}

pub fn items(list: &Robj) -> Result<Vec<Robj>> {
    Ok(expected(list.as_list(), "a list")?.values().collect())
}

pub fn field(list: &Robj, name: &str) -> Result<Robj> {
    let found = list.as_list().and_then(|list| list.iter().find(|entry| entry.0 == name));
    Ok(expected(found, name)?.1)
}

pub fn number(value: &Robj) -> Result<f64> {
    expected(value.as_real().or(value.as_integer().map(f64::from)), "a number")
}

pub fn size(value: &Robj) -> Result<usize> {
    number(value).map(|number| number as usize)
}

/// R's generator gives seeds of either sign.
pub fn seed(value: &Robj) -> Result<u64> {
    number(value).map(|number| number as i64 as u64)
}

pub fn numbers(value: &Robj) -> Result<Vec<f64>> {
    expected(value.as_real_vector(), "doubles")
}

pub fn integers(value: &Robj) -> Result<&[i32]> {
    expected(value.as_integer_slice(), "integers")
}

/// R's indices, counted from 0.
pub fn indices(value: &Robj) -> Result<Vec<usize>> {
    Ok(integers(value)?.iter().map(|&index| (index as usize).wrapping_sub(1)).collect())
}

pub fn bytes(value: &Robj) -> Result<&[u8]> {
    expected(value.as_raw_slice(), "a raw vector")
}

/// The single-precision numbers in a raw vector.
pub fn floats(value: &Robj) -> Result<&[f32]> {
    match bytes(value)? {
        [] => Ok(&[]),
        bytes => expected(bytemuck::try_cast_slice(bytes).ok(), "packed numbers"),
    }
}

pub fn packed(values: &[f32]) -> Raw {
    Raw::from_bytes(bytemuck::cast_slice(values))
}

pub fn matrix(value: &Robj) -> Result<Matrix> {
    Matrix::new(value.nrows(), value.ncols(), numbers(value)?)
}

pub fn r_matrix(matrix: &Matrix) -> Robj {
    RMatrix::new_matrix(matrix.rows(), matrix.cols(), |i, j| matrix[(i, j)]).into()
}

/// Lends a `dgCMatrix` to `work`.
pub fn with_sparse<T>(value: &Robj, work: impl FnOnce(SparseColumns) -> Result<T>) -> Result<T> {
    let slot = |name: &str| expected(value.get_attrib(name), "a sparse matrix");
    let (dim, starts, indices, values) = (slot("Dim")?, slot("p")?, slot("i")?, slot("x")?);
    work(SparseColumns {
        rows: integers(&dim)?[0] as usize,
        starts: integers(&starts)?,
        indices: integers(&indices)?,
        values: expected(values.as_real_slice(), "doubles")?,
    })
}
