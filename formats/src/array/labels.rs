//! Labels as an array of the input's own shape.

use std::collections::BTreeMap;
use std::path::Path;

use octoforest::transfer::{SharedFile, StagedFile};
use octoforest::{Comm, Forest, Key, Offsets};

use super::gather::{index_of, offset};
use super::{Shape, strides};
use crate::number::Number;
use crate::{Error, fits, npy};

#[derive(Clone, Debug)]
pub(crate) struct Target {
    pub shape: Shape,
    /// If there are any, the labels are FITS too.
    pub cards: Option<Vec<u8>>,
}

impl Target {
    /// Collective.
    pub fn write<const D: usize, K: Key>(
        &self,
        forest: &Forest<D, K>,
        stem: &Path,
        labelled: impl Iterator<Item = (usize, u64)> + Clone,
    ) -> Result<StagedFile, Error> {
        let (comm, is_fits, whole) = (forest.comm(), self.cards.is_some(), &self.shape.whole);
        let number = Number {
            big_endian: is_fits,
            ..Number::for_labels(comm, labelled.clone().map(|entry| entry.1))
        };
        let (ending, head) = match &self.cards {
            Some(cards) => ("fits", fits::label_header(number, whole, cards)),
            None => (
                "npy",
                npy::header(number, &Vec::from_iter(whole.iter().map(|&n| n as u64))),
            ),
        };
        let strides = strides::<D>(self.shape.extent(), is_fits);
        let place = |leaf: octoforest::Leaf<'_, D, K>| {
            offset(index_of(forest, leaf.tree(), leaf.cell()), strides) as u64
        };
        let entries = labelled.map(|(leaf, label)| [place(forest.leaf(leaf)), label]);
        let bytes = scatter(comm, forest.global_len(), number, entries);

        let mut file = SharedFile::create(comm, stem.with_extension(ending))?;
        file.append_once(&head);
        file.append(&bytes);
        if is_fits {
            let end = file.position() as usize;
            file.append_once(&vec![0; end.next_multiple_of(fits::BLOCK) - end]);
        }
        Ok(file.stage()?)
    }
}

/// This rank's even share of `len` integers, which are 0 but for any rank's places and labels.
fn scatter(
    comm: &Comm,
    len: u64,
    number: Number,
    entries: impl Iterator<Item = [u64; 2]>,
) -> Vec<u8> {
    let (shares, mut leaving) = (
        Offsets::even(len, comm.size()),
        BTreeMap::<usize, Vec<_>>::new(),
    );
    let (mine, mut bytes) = (
        shares.range(comm.rank()),
        vec![0; number.size * shares.count(comm.rank())],
    );
    let mut store = |[place, label]: [u64; 2]| {
        number.write(
            &mut bytes,
            (place - mine.start) as usize * number.size,
            label,
        )
    };
    for entry in entries {
        match mine.contains(&entry[0]) {
            true => store(entry),
            false => leaving
                .entry(shares.owner(entry[0]))
                .or_default()
                .push(entry),
        }
    }
    comm.exchange(leaving)
        .into_iter()
        .flat_map(|(_, list)| list)
        .for_each(store);
    bytes
}
