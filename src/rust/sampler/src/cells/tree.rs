//! Blocks of cells, and the fixed binary tree up which their replies are added.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Reply;
use crate::{Error, Result};

/// How the cells are cut into blocks. It must depend on the data alone.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub cells: usize,
    pub block_size: usize,
}

/// The reply of all the blocks under one node of the tree.
#[derive(Serialize, Deserialize)]
pub struct Partial {
    pub(super) blocks: Range<usize>,
    pub(super) reply: Reply,
}

impl Layout {
    /// Small data get blocks enough to share out, and large data blocks that are cheap to add.
    pub fn new(cells: usize) -> Self {
        Self { cells, block_size: (cells / 32).next_power_of_two().clamp(64, 512) }
    }

    pub fn blocks(self) -> usize {
        self.cells.div_ceil(self.block_size)
    }

    /// The largest nodes that lie within `owned`, in order.
    pub(super) fn cover(self, owned: &Range<usize>) -> Vec<Range<usize>> {
        let (mut nodes, mut open) = (Vec::new(), Vec::new());
        open.push(0..self.blocks());
        while let Some(node) = open.pop() {
            if owned.start <= node.start && node.end <= owned.end {
                nodes.push(node);
            } else if node.start < owned.end && owned.start < node.end {
                let middle = node.start + left_size(node.len());
                open.extend([middle..node.end, node.start..middle]);
            }
        }
        nodes
    }

    /// Finishes the sum from the partial replies of all shards, given in order.
    pub fn total(self, partials: Vec<Partial>) -> Result<Reply> {
        add_up(0..self.blocks(), &mut partials.into_iter().peekable())
    }
}

/// The number of blocks under the left child of a node with `blocks` of them.
pub(super) fn left_size(blocks: usize) -> usize {
    blocks / 2
}

fn add_up(
    node: Range<usize>,
    partials: &mut std::iter::Peekable<impl Iterator<Item = Partial>>,
) -> Result<Reply> {
    if let Some(partial) = partials.next_if(|partial| partial.blocks == node) {
        return Ok(partial.reply);
    }
    if node.len() < 2 {
        return Err(Error::Unreachable(format!("block {} is missing", node.start)));
    }
    let middle = node.start + left_size(node.len());
    let left = add_up(node.start..middle, partials)?;
    Ok(left.followed_by(add_up(middle..node.end, partials)?))
}
