//! Combining what many ranks have for one item, on the way to its owner.
//!
//! A halo may have cells on every rank. If each wrote to the halo's owner, that would get `P`
//! messages. Here the keys take the way of [`Comm::notify`], and equal ones merge at each level.

use std::ops::Range;

use bytemuck::Pod;

use crate::comm::BLOCKING;
use crate::notify::Level;
use crate::{Comm, Offsets};

/// The ways from each rank's keys to their owners.
#[derive(Debug)]
pub struct Funnel {
    comm: Comm,
    stages: Vec<Stage>,
    arrived: Vec<u64>,
}

/// One level. Each list is a rank and a range of keys, and the first stays on this rank.
#[derive(Debug)]
struct Stage {
    /// Among the keys held before.
    outgoing: Vec<(usize, Range<usize>)>,
    /// Among `places`.
    incoming: Vec<(usize, Range<usize>)>,
    /// For each key that came in, its place among those held afterwards.
    places: Vec<usize>,
    held: usize,
}

impl Stage {
    /// Replaces `keys` by those held afterwards.
    fn new(comm: &Comm, owners: &Offsets, level: Level, keys: &mut Vec<u64>) -> Self {
        let cut = |rank: usize| keys.partition_point(|&key| key < owners.as_slice()[rank]);
        let targets = [(comm.rank(), level.home)]
            .into_iter()
            .chain(level.receivers);
        let outgoing =
            Vec::from_iter(targets.map(|(rank, part)| (rank, cut(part.start)..cut(part.end))));
        for (rank, range) in &outgoing[1..] {
            comm.send(*rank, BLOCKING, keys[range.clone()].to_vec());
        }
        let mut came = keys[outgoing[0].1.clone()].to_vec();
        let mut incoming = vec![(comm.rank(), 0..came.len())];
        for rank in level.senders {
            let start = came.len();
            comm.receive_into(rank, BLOCKING, &mut came);
            incoming.push((rank, start..came.len()));
        }
        let mut order = Vec::from_iter(0..came.len());
        order.sort_by_key(|&index| came[index]);
        let mut places = vec![0; came.len()];
        keys.clear();
        for equal in order.chunk_by(|&a, &b| came[a] == came[b]) {
            equal.iter().for_each(|&index| places[index] = keys.len());
            keys.push(came[equal[0]]);
        }
        Self {
            outgoing,
            incoming,
            places,
            held: keys.len(),
        }
    }
}

/// Those that have anything to move between ranks.
fn remote(lists: &[(usize, Range<usize>)]) -> impl Iterator<Item = (usize, Range<usize>)> {
    lists[1..].iter().filter(|list| !list.1.is_empty()).cloned()
}

impl Funnel {
    /// From strictly ascending indices into `owners`. Collective.
    pub fn new(comm: &Comm, owners: &Offsets, mut keys: Vec<u64>) -> Self {
        assert!(
            keys.is_sorted_by(|a, b| a < b) && keys.last().is_none_or(|&key| key < owners.total()),
            "the keys must ascend, and have owners"
        );
        let stages = comm
            .levels()
            .map(|level| Stage::new(comm, owners, level, &mut keys))
            .collect();
        comm.flush(BLOCKING);
        Self {
            comm: comm.clone(),
            stages,
            arrived: keys,
        }
    }

    /// This rank's own keys that any rank gave, ascending.
    pub fn arrived(&self) -> &[u64] {
        &self.arrived
    }

    /// From an item for each key given, to one for each that arrived. The order in which `combine`
    /// gets them must not matter. Collective.
    pub fn reduce<T: Pod + Send>(&self, items: Vec<T>, combine: impl FnMut(&mut T, T)) -> Vec<T> {
        self.reduce_packed(items, <[T]>::to_vec, |words| words, combine)
    }

    /// As [`reduce`](Self::reduce), for lists of any length. Collective.
    pub fn reduce_lists(
        &self,
        lists: Vec<Vec<i64>>,
        combine: impl FnMut(&mut Vec<i64>, Vec<i64>),
    ) -> Vec<Vec<i64>> {
        let pack = |lists: &[Vec<i64>]| {
            Vec::from_iter(
                lists
                    .iter()
                    .flat_map(|list| [list.len() as i64].into_iter().chain(list.iter().copied())),
            )
        };
        let unpack = |words: Vec<i64>| {
            let mut rest = &words[..];
            Vec::from_iter(std::iter::from_fn(|| {
                let len = *rest.split_off_first()? as usize;
                Some(rest.split_off(..len)?.to_vec())
            }))
        };
        self.reduce_packed(lists, pack, unpack, combine)
    }

    fn reduce_packed<T, W: Pod + Send>(
        &self,
        mut items: Vec<T>,
        pack: impl Fn(&[T]) -> Vec<W>,
        unpack: impl Fn(Vec<W>) -> Vec<T>,
        mut combine: impl FnMut(&mut T, T),
    ) -> Vec<T> {
        for stage in &self.stages {
            remote(&stage.outgoing)
                .for_each(|(rank, range)| self.comm.send(rank, BLOCKING, pack(&items[range])));
            let received = remote(&stage.incoming)
                .flat_map(|(rank, _)| unpack(self.comm.receive(rank, BLOCKING)));
            let mut merged = Vec::from_iter((0..stage.held).map(|_| None));
            for (item, &place) in items
                .drain(stage.outgoing[0].1.clone())
                .chain(received)
                .zip(&stage.places)
            {
                match &mut merged[place] {
                    Some(earlier) => combine(earlier, item),
                    none => *none = Some(item),
                }
            }
            items = merged.into_iter().flatten().collect();
        }
        self.comm.flush(BLOCKING);
        items
    }

    /// From an answer for each key that arrived, to one for each key given. Collective.
    pub fn spread<T: Pod + Send>(&self, mut answers: Vec<T>) -> Vec<T> {
        for stage in self.stages.iter().rev() {
            let pick = |range: Range<usize>| {
                Vec::from_iter(stage.places[range].iter().map(|&place| answers[place]))
            };
            remote(&stage.incoming)
                .for_each(|(rank, range)| self.comm.send(rank, BLOCKING, pick(range)));
            let mut before =
                vec![T::zeroed(); stage.outgoing.iter().map(|list| list.1.len()).sum()];
            before[stage.outgoing[0].1.clone()].copy_from_slice(&pick(stage.incoming[0].1.clone()));
            remote(&stage.outgoing).for_each(|(rank, range)| {
                before[range].copy_from_slice(&self.comm.receive(rank, BLOCKING))
            });
            answers = before;
        }
        self.comm.flush(BLOCKING);
        answers
    }

    /// For each key given, its owner's answer. Collective.
    pub fn ask<T: Pod + Send>(&self, answer: impl FnMut(u64) -> T) -> Vec<T> {
        self.spread(self.arrived.iter().copied().map(answer).collect())
    }
}
