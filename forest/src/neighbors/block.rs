//! The top-down walk that hands out each family of leaves with the cells around it.

use super::{Index, Node, slots};
use crate::Connectivity;
use crate::direction::{Direction, ones};

/// A family of sibling cells and the cells around it, as a dense stencil of `4^D` slots.
///
/// Slots are numbered `x + 4y + 16z`, and the family has the coordinates 1 and 2. Each holds
/// the number of a member of the [`NeighborWalk`](crate::NeighborWalk): the leaf that is this
/// cell, or a coarser one that covers it. It holds 0 where there is none, or only finer ones.
#[derive(Clone, Debug)]
pub struct Block<const D: usize> {
    nodes: [Node; 64],
    /// The neighbours of the parent that are leaves, by the index of their direction.
    coarser: u32,
    /// The children that are branches, and that the walk has yet to enter.
    unvisited: u8,
}

impl<const D: usize> Block<D> {
    /// The number of slots.
    pub const SLOTS: usize = 1 << (2 * D);
    const REGIONS: [u64; 27] = slots::regions::<D>();
    const EMPTY: Self = Self {
        nodes: [Node::ABSENT; 64],
        coarser: 0,
        unvisited: 0,
    };

    /// The slot of one child of the family.
    #[inline(always)]
    pub const fn slot_of(child: usize) -> usize {
        slots::beside_first::<D>(Direction::NONE) + slots::offset(child)
    }

    /// The slots that touch a child, its own included, as a bit mask.
    #[inline(always)]
    pub const fn slots_around(child: usize) -> u64 {
        (if D == 2 { 0x777 } else { 0x777_0777_0777 }) << slots::offset(child)
    }

    /// The member in a slot, or 0.
    #[inline(always)]
    pub fn member(&self, slot: usize) -> u32 {
        self.nodes[slot].leaf()
    }

    /// The slots whose member is coarser than the family, as a bit mask.
    #[inline(always)]
    pub fn coarser_slots(&self) -> u64 {
        ones(self.coarser.into()).fold(0, |all, index| all | Self::REGIONS[index])
    }

    /// The members that are coarser than the family, each with a bit mask of children that
    /// touch it. A member may come several times, with different masks.
    #[inline(always)]
    pub fn coarser(&self) -> impl Iterator<Item = (u32, u8)> {
        const CHILDREN_ON_HIGH_SIDE: [u8; 3] = [0xaa, 0xcc, 0xf0];
        ones(self.coarser.into()).map(|index| {
            let direction = Direction::from_index::<D>(index);
            let touching = (0..D).fold(u8::MAX >> (8 - (1 << D)), |mask, axis| {
                let high = CHILDREN_ON_HIGH_SIDE[axis];
                let all_if = |axes: u8| 0u8.wrapping_sub(axes >> axis & 1);
                mask & !(all_if(direction.low) & high) & !(all_if(direction.high) & !high)
            });
            (
                self.member(Self::REGIONS[index].trailing_zeros() as usize),
                touching,
            )
        })
    }

    /// Becomes the block of the children of one child of `parent`. Returns whether any of them
    /// is a leaf.
    #[inline(always)]
    fn descend(&mut self, index: &Index<D>, parent: &Self, child: usize) -> bool {
        let around = &parent.nodes[slots::offset(child & 7)..];
        let around: &[Node; 43] = around
            .first_chunk()
            .expect("a block holds its children's neighbours");
        self.coarser = 0;
        // A line of three neighbours along x fills whole rows of the block.
        macro_rules! fill_lines {
            ($($line:literal)*) => {$(
                if 3 * $line < Direction::count(D) {
                    const START: usize = 4 * ($line % 3) + 16 * ($line / 3);
                    self.fill_line::<$line>(index, [around[START], around[START + 1], around[START + 2]]);
                }
            )*};
        }
        fill_lines!(0 1 2 3 4 5 6 7 8);
        for place in ones(self.coarser.into()) {
            let leaf = around[slots::beside_first::<D>(Direction::from_index::<D>(place))];
            for slot in ones(Self::REGIONS[place]) {
                self.nodes[slot] = leaf;
            }
        }
        let (mut leaves, mut branches) = (0, 0);
        for (child, node) in index.children(around[Self::slot_of(0)]).iter().enumerate() {
            leaves |= node.leaf();
            branches |= u8::from(node.is_branch()) << child;
        }
        self.unvisited = branches;
        leaves != 0
    }

    #[inline(always)]
    fn fill_line<const LINE: usize>(&mut self, index: &Index<D>, line: [Node; 3]) {
        let [left, middle, right] = [
            index.children(line[0]),
            index.children(line[1]),
            index.children(line[2]),
        ];
        for (x, node) in line.iter().enumerate() {
            self.coarser |= u32::from(node.leaf() != 0) << (3 * LINE + x);
        }
        let (rows, count) = const { slots::rows_of_line::<D>(LINE) };
        for &(slot, low) in &rows[..count] {
            let row = [left[low + 1], middle[low], middle[low + 1], right[low]];
            self.nodes[slot..slot + 4].copy_from_slice(&row);
        }
    }
}

/// The blocks of a [`NeighborWalk`](crate::NeighborWalk), parents before their descendants.
///
/// It lends each block rather than calling back, so that the caller's loop and the walk are
/// compiled together, for whatever vector instructions the caller has enabled.
#[derive(Debug)]
pub struct Blocks<'a, const D: usize> {
    index: &'a Index<D>,
    connectivity: &'a Connectivity<D>,
    roots: std::slice::Iter<'a, (usize, Node)>,
    /// The block at each depth. The first has a tree as child 0, and the trees around it.
    path: Vec<Block<D>>,
    depth: usize,
}

impl<'a, const D: usize> Blocks<'a, D> {
    pub(super) fn new(index: &'a Index<D>, connectivity: &'a Connectivity<D>) -> Self {
        Self {
            index,
            connectivity,
            roots: index.roots.iter(),
            path: vec![Block::EMPTY; 65],
            depth: 0,
        }
    }

    /// The next block in which at least one child of the family is a member.
    #[inline(always)]
    pub fn next_block(&mut self) -> Option<&Block<D>> {
        loop {
            while self.path[self.depth].unvisited == 0 {
                match self.depth {
                    0 => self.enter_next_tree()?,
                    _ => self.depth -= 1,
                }
            }
            let (above, below) = self.path.split_at_mut(self.depth + 1);
            let parent = &mut above[self.depth];
            let child = parent.unvisited.trailing_zeros() as usize;
            parent.unvisited &= parent.unvisited - 1;
            self.depth += 1;
            if below[0].descend(self.index, parent, child) {
                return Some(&self.path[self.depth]);
            }
        }
    }

    fn enter_next_tree(&mut self) -> Option<()> {
        let &(tree, root) = self.roots.find(|root| root.1.is_branch())?;
        let top = &mut self.path[0];
        top.nodes[Block::<D>::slot_of(0)] = root;
        top.unvisited = 1;
        for direction in Direction::all::<D>() {
            let brick = self.connectivity.as_brick();
            let next = brick.and_then(|brick| brick.flush_tree(tree, direction));
            top.nodes[slots::beside_first::<D>(direction)] =
                next.map_or(Node::ABSENT, |tree| self.index.root(tree));
        }
        Some(())
    }
}
