//! Writing a record per leaf without holding them all.

use octoforest::transfer::SharedFile;
use octoforest::{Forest, Key, Leaf};

const BUFFER_BYTES: usize = 1 << 20;

/// Appends what `record` adds for each leaf, which must be `size` bytes. Collective over the
/// file's ranks.
pub(crate) fn append_per_leaf<const D: usize, K: Key>(
    file: &mut SharedFile,
    forest: &Forest<D, K>,
    size: usize,
    mut record: impl FnMut(Leaf<'_, D, K>, &mut Vec<u8>),
) {
    let (mut position, mut buffer) = (file.reserve(size * forest.len()), Vec::new());
    for leaf in forest.leaves() {
        record(leaf, &mut buffer);
        if buffer.len() >= BUFFER_BYTES || leaf.index() + 1 == forest.len() {
            file.write_at(position, &buffer);
            position += buffer.len() as u64;
            buffer.clear();
        }
    }
}
