//! Cells in this process, and cells that an R function reaches.

use cosin_sampler::cells::{is_tracked, Cells, Counts, Layout, Partial, Reply, Request, Shard};
use cosin_sampler::model::groups::UNSEEN;
use cosin_sampler::model::Census;
use cosin_sampler::numerics::matrix::Matrix;
use cosin_sampler::{Error, Machine, Result};
use extendr_api::prelude::*;

use crate::convert::{bytes, expected, floats, integers, items, matrix, number, size, with_sparse};
use crate::guard;
use crate::handle::Handle;

/// A chain's cells, as R gives them: a shard's handle, or a function that takes an encoded request
/// to every worker and returns the list of their encoded answers.
pub enum ChainCells {
    Local(Handle),
    Remote(Function, Layout),
}

impl ChainCells {
    pub fn open(cells: &Robj, count: usize) -> Result<Self> {
        match cells.as_function() {
            Some(broadcast) => Ok(Self::Remote(broadcast, Layout::new(count))),
            None => Handle::open(cells).map(Self::Local),
        }
    }
}

impl Cells for ChainCells {
    fn ask(&mut self, request: &Request, machine: &Machine) -> Result<Reply> {
        match self {
            Self::Local(shard) => shard.get::<Shard>()?.ask(request, machine),
            Self::Remote(broadcast, layout) => {
                let message = encoded(postcard::to_allocvec(request))?;
                let answers = broadcast.call(pairlist!(message));
                let mut partials = Vec::new();
                for answer in
                    items(&answers.map_err(|_| Error::Unreachable("the call failed".into()))?)?
                {
                    partials.extend(expected(
                        postcard::from_bytes::<Vec<Partial>>(bytes(&answer)?).ok(),
                        "an answer",
                    )?);
                }
                layout.total(partials)
            }
        }
    }
}

/// The levels of `cells` cells as random terms by cells, from R's list of a factor for each term, or
/// from `NULL`.
pub fn read_levels(groups: &Robj, cells: usize) -> Result<Matrix<u32>> {
    let terms = if groups.is_null() { Vec::new() } else { items(groups)? };
    let (mut levels, mut first) = (Matrix::zeros(terms.len(), cells), 0);
    for (term, factor) in terms.iter().enumerate() {
        let codes = expected(
            Some(integers(factor)?).filter(|x| x.len() == cells),
            "a level for each cell",
        )?;
        for (cell, &code) in codes.iter().enumerate() {
            levels[(term, cell)] = if code > 0 { first + code as u32 - 1 } else { UNSEEN };
        }
        first += expected(factor.get_attrib("levels"), "a factor")?.len() as u32;
    }
    Ok(levels)
}

fn encoded(message: postcard::Result<Vec<u8>>) -> Result<Raw> {
    Ok(Raw::from_bytes(&expected(message.ok(), "a message that can be encoded")?))
}

#[extendr]
fn rust_block_size(cells: Robj) -> Robj {
    guard(|| Ok(Layout::new(size(&cells)?).block_size as i32))
}

/// The cells, counted from 1, that keep their score draws.
#[extendr]
fn rust_tracked(cells: Robj, share: Robj) -> Robj {
    guard(|| {
        let share = number(&share)?;
        let tracked = (0..size(&cells)?).filter(|&cell| is_tracked(cell, share));
        Ok(tracked.map(|cell| cell as i32 + 1).collect::<Vec<i32>>())
    })
}

/// An empty store for the cells that follow the first `before` of `cells`.
#[extendr]
fn rust_counts(cells: Robj, before: Robj, y_max: Robj) -> Robj {
    guard(|| {
        Ok(Handle::wrap(Counts::new(Layout::new(size(&cells)?), size(&before)?, number(&y_max)?)))
    })
}

#[extendr]
fn rust_append(store: Robj, counts: Robj, covariates: Robj, groups: Robj) -> Robj {
    guard(|| {
        with_sparse(&counts, |counts| {
            Handle::open(&store)?.get::<Counts>()?.append(
                counts,
                &matrix(&covariates)?,
                &read_levels(&groups, covariates.nrows())?,
            )
        })
    })
}

/// A chain's cells from a store, with their `saved` scores unless that is `NULL`.
#[extendr]
fn rust_shard(store: Robj, saved: Robj, columns: Robj) -> Robj {
    guard(|| {
        let mut store = Handle::open(&store)?;
        if saved.is_null() {
            return Ok(Handle::wrap(Shard::new(store.get()?)));
        }
        Shard::restore(store.get()?, floats(&saved)?, size(&columns)?).map(Handle::wrap)
    })
}

/// A worker's encoded answer to an encoded request.
#[extendr]
fn rust_answer(shard: Robj, request: Robj, machine: Robj) -> Robj {
    guard(|| {
        let request: Request = expected(postcard::from_bytes(bytes(&request)?).ok(), "a request")?;
        let partials = Handle::open(&shard)?
            .get::<Shard>()?
            .answer(&request, Handle::open(&machine)?.get()?)?;
        encoded(postcard::to_allocvec(&partials))
    })
}

#[extendr]
fn rust_census(cells: Robj, count: Robj, machine: Robj) -> Robj {
    guard(|| {
        let census = Census::take(
            &mut ChainCells::open(&cells, size(&count)?)?,
            Handle::open(&machine)?.get()?,
        )?;
        Ok(list!(
            positive = census.positive,
            missing = census.missing,
            fingerprint = census.fingerprint
        ))
    })
}

extendr_module! {
    mod cells;
    fn rust_block_size;
    fn rust_tracked;
    fn rust_counts;
    fn rust_append;
    fn rust_shard;
    fn rust_answer;
    fn rust_census;
}
