//! The cells that one process holds for one chain.

use super::block::{Block, SavedScores};
use super::tree::left_size;
use super::{Cells, Counts, Layout, Partial, Reply, Request};
use crate::{require, Machine, Result};

/// Consecutive blocks of cells with their scores: all of a chain's, or one worker's.
pub struct Shard {
    layout: Layout,
    blocks: Vec<Block>,
}

impl Shard {
    /// Cells without scores yet.
    pub fn new(counts: &Counts) -> Self {
        Self {
            layout: counts.layout,
            blocks: counts.blocks.iter().cloned().map(Block::new).collect(),
        }
    }

    /// Cells with the scores that [`super::Task::Save`] gave for them.
    pub fn restore(counts: &Counts, values: &[f32], columns: usize) -> Result<Self> {
        let mut shard = Self::new(counts);
        let cells = counts.blocks.iter().map(|block| block.cells.len()).sum();
        let saved = SavedScores::new(values, cells, columns)?;
        let mut first = 0;
        for block in &mut shard.blocks {
            block.restore(saved, first);
            first += block.counts.cells.len();
        }
        Ok(shard)
    }

    /// This shard's share of the reply, for [`Layout::total`].
    pub fn answer(&mut self, request: &Request, machine: &Machine) -> Result<Vec<Partial>> {
        require(!self.blocks.is_empty(), "a shard has no cells")?;
        let first = self.blocks[0].counts.index;
        let nodes = self.layout.cover(&(first..first + self.blocks.len()));
        let mut rest = self.blocks.as_mut_slice();
        let mut parts = Vec::new();
        for node in nodes {
            let (blocks, after) = rest.split_at_mut(node.len());
            parts.push((node, blocks));
            rest = after;
        }
        Ok(machine.map(parts, |(node, blocks)| Partial {
            blocks: node,
            reply: answer_node(blocks, request, machine),
        }))
    }
}

fn answer_node(blocks: &mut [Block], request: &Request, machine: &Machine) -> Reply {
    if let [block] = blocks {
        return request.answer(block, machine.instructions);
    }
    let (left, right) = blocks.split_at_mut(left_size(blocks.len()));
    let (left, right) = machine
        .join(|| answer_node(left, request, machine), || answer_node(right, request, machine));
    left.followed_by(right)
}

impl Cells for Shard {
    fn ask(&mut self, request: &Request, machine: &Machine) -> Result<Reply> {
        self.layout.total(self.answer(request, machine)?)
    }
}
