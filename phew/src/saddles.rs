//! The saddles between patches.

use multiversion::multiversion;
use octoforest::{Block, Key, NeighborWalk};

use crate::peaks::Node;

/// A pass between two patches. A pair may be listed several times, and on several ranks: the
/// greatest height counts.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Saddle {
    pub ends: [Node; 2],
    pub height: f64,
}

/// The positions of the set bits, ascending.
#[inline(always)]
pub(crate) fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(position)
    })
}

const RECENT: usize = 2048;

/// Keeps the greatest height of the pairs seen lately, in a table that stays in the cache.
/// The walk is local, so little comes twice.
struct Collector {
    recent: Box<[Saddle; RECENT]>,
    evicted: Vec<Saddle>,
}

impl Collector {
    #[inline(always)]
    fn offer(&mut self, ends: [Node; 2], values: [f64; 2]) {
        let height = 0.5 * (values[0] + values[1]);
        let pair = u64::from(ends[0]) << 32 | u64::from(ends[1]);
        let hash = pair.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - RECENT.ilog2());
        let entry = &mut self.recent[hash as usize];
        if entry.ends == ends {
            entry.height = if height > entry.height {
                height
            } else {
                entry.height
            };
        } else {
            self.evicted
                .push(std::mem::replace(entry, Saddle { ends, height }));
        }
    }

    fn finish(mut self) -> Vec<Saddle> {
        self.evicted.extend(&self.recent[..]);
        // This drops the entries that the table began with.
        self.evicted
            .retain(|saddle| saddle.ends[0] != saddle.ends[1]);
        // Adding zero turns -0 into 0, so that the order of equal saddles cannot show.
        self.evicted
            .iter_mut()
            .for_each(|saddle| saddle.height += 0.0);
        self.evicted
    }
}

/// `values` and `patches` are by member. Their entry 0 must be the least value and node 0.
#[multiversion(targets(
    "x86_64+avx512f+avx512vl+avx512dq+avx512bw+bmi1+bmi2+lzcnt",
    "x86_64+avx2+bmi1+bmi2+lzcnt"
))]
pub(crate) fn find<const D: usize, K: Key>(
    walk: &NeighborWalk<'_, D, K>,
    values: &[f64],
    patches: &[Node],
) -> Vec<Saddle> {
    let mut collector = Collector {
        recent: Box::new([Saddle::default(); RECENT]),
        evicted: Vec::new(),
    };
    let mut blocks = walk.blocks();
    while let Some(block) = blocks.next_block() {
        scan(block, values, patches, &mut collector);
    }
    walk.loose_pairs(|a, b| {
        let [a, b] = [a as usize, b as usize];
        if patches[a] != patches[b] {
            collector.offer(
                [patches[a].min(patches[b]), patches[a].max(patches[b])],
                [values[a], values[b]],
            );
        }
    });
    collector.finish()
}

#[inline(always)]
fn scan<const D: usize>(
    block: &Block<D>,
    values: &[f64],
    patches: &[Node],
    collector: &mut Collector,
) {
    let mut patch = [0; 64];
    for (slot, patch) in patch[..Block::<D>::SLOTS].iter_mut().enumerate() {
        *patch = patches[block.member(slot) as usize];
    }
    let coarser = block.coarser_slots();
    let present = (0..1 << D).fold(0, |all, child| {
        all | u64::from(block.member(Block::<D>::slot_of(child)) != 0) << child
    });
    for child in ones(present) {
        let own_slot = Block::<D>::slot_of(child);
        let (mine, value) = (patch[own_slot], values[block.member(own_slot) as usize]);
        // Leaves of one level see each other, so the one in the lower patch speaks for both.
        let mut others = slots_where::<D>(&patch, |theirs| theirs > mine);
        if coarser != 0 {
            others |= coarser & slots_where::<D>(&patch, |theirs| theirs < mine);
        }
        for slot in ones(others & Block::<D>::slots_around(child)) {
            let theirs = patch[slot];
            collector.offer(
                [mine.min(theirs), mine.max(theirs)],
                [value, values[block.member(slot) as usize]],
            );
        }
    }
}

#[inline(always)]
fn slots_where<const D: usize>(patch: &[Node; 64], holds: impl Fn(Node) -> bool) -> u64 {
    let mut mask = 0;
    // A plane at a time, which the compiler turns into one comparison.
    for (z, plane) in patch[..Block::<D>::SLOTS]
        .as_chunks::<16>()
        .0
        .iter()
        .enumerate()
    {
        let mut bits = 0u16;
        for (slot, &patch) in plane.iter().enumerate() {
            bits |= u16::from(holds(patch)) << slot;
        }
        mask |= u64::from(bits) << (16 * z);
    }
    mask
}
