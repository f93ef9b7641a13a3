//! Telling ranks who will write to them, without an all-to-all.
//!
//! The ranks are split into groups, and those again, down to single ranks. At each level a rank
//! hands its notes for each other group to one partner there, so a note is always held inside
//! the group of its addressee. A rank has about `n - 1` messages to send and to receive at a
//! level that branches `n` ways, and knows its partners without asking.

use std::ops::Range;

use bytemuck::Pod;

use crate::Comm;
use crate::comm::BLOCKING;

#[derive(Clone, Copy)]
struct Note<T> {
    from: u32,
    to: u32,
    payload: T,
}

const ADDRESS_BYTES: usize = size_of::<[u32; 2]>();

impl<T: Pod> Note<T> {
    fn pack(&self, bytes: &mut Vec<u8>) {
        bytes.extend(bytemuck::bytes_of(&[self.from, self.to]));
        bytes.extend(bytemuck::bytes_of(&self.payload));
    }

    fn unpack(bytes: &[u8]) -> impl Iterator<Item = Self> {
        (bytes.chunks_exact(ADDRESS_BYTES + size_of::<T>())).map(|note| {
            let [from, to] = bytemuck::pod_read_unaligned(&note[..ADDRESS_BYTES]);
            let payload = bytemuck::pod_read_unaligned(&note[ADDRESS_BYTES..]);
            Self { from, to, payload }
        })
    }
}

fn split(group: &Range<usize>, factor: usize) -> Vec<Range<usize>> {
    let parts = factor.min(group.len());
    let bound = |part: usize| group.start + group.len() * part / parts;
    (0..parts)
        .map(|part| bound(part)..bound(part + 1))
        .collect()
}

/// One rank's partners at one level of the tree.
pub(crate) struct Level {
    /// The part of its group that it is in.
    pub home: Range<usize>,
    /// For each other part, ascending, the rank that takes all that is meant for there.
    pub receivers: Vec<(usize, Range<usize>)>,
    pub senders: Vec<usize>,
}

impl Level {
    fn new(rank: usize, mut parts: Vec<Range<usize>>) -> Self {
        let home = parts.remove(parts.partition_point(|part| part.end <= rank));
        let place = rank - home.start;
        Self {
            senders: parts
                .iter()
                .flat_map(|part| part.clone().skip(place).step_by(home.len()))
                .collect(),
            receivers: parts
                .into_iter()
                .map(|part| (part.start + place % part.len(), part))
                .collect(),
            home,
        }
    }
}

impl Comm {
    /// Delivers a small payload to each of the given ranks. Returns the senders and payloads of
    /// the notes to this rank, by sender and then in the order given. Collective.
    ///
    /// Notes are forwarded along a tree: see [`with_branching`](Self::with_branching).
    ///
    /// ```
    /// # use octoforest_transfer::Comm;
    /// let heard = Comm::run_each(3, |comm| comm.notify([(2, 10 * comm.rank() as u64)]));
    /// assert_eq!(heard, [vec![], vec![], vec![(0, 0), (1, 10), (2, 20)]]);
    /// ```
    ///
    /// # Panics
    /// If a note is for a rank that does not exist.
    pub fn notify<T: Pod>(&self, notes: impl IntoIterator<Item = (usize, T)>) -> Vec<(usize, T)> {
        let address = |(to, payload): (usize, T)| {
            assert!(
                to < self.size(),
                "there is no rank {to} among {}",
                self.size()
            );
            let (from, to) = (self.rank() as u32, to as u32);
            Note { from, to, payload }
        };
        let mut held: Vec<_> = notes.into_iter().map(address).collect();
        self.levels()
            .for_each(|level| self.hand_over(&mut held, level));
        self.flush(BLOCKING);
        held.sort_by_key(|note| note.from);
        (held.iter().map(|note| (note.from as usize, note.payload))).collect()
    }

    /// From the root down.
    pub(crate) fn levels(&self) -> impl Iterator<Item = Level> {
        let mut group = 0..self.size();
        (0..).map_while(move |depth: usize| {
            let factor = self.branching[depth.min(self.branching.len() - 1)];
            let level =
                (group.len() > 1).then(|| Level::new(self.rank(), split(&group, factor)))?;
            group = level.home.clone();
            Some(level)
        })
    }

    fn hand_over<T: Pod>(&self, held: &mut Vec<Note<T>>, level: Level) {
        let mut bundles = vec![Vec::new(); level.receivers.len()];
        for note in held.extract_if(.., |note| !level.home.contains(&(note.to as usize))) {
            note.pack(
                &mut bundles[level
                    .receivers
                    .partition_point(|(_, part)| part.end <= note.to as usize)],
            );
        }
        for ((partner, _), bundle) in level.receivers.into_iter().zip(bundles) {
            self.send(partner, BLOCKING, bundle);
        }
        for partner in level.senders {
            held.extend(Note::unpack(&self.receive::<u8>(partner, BLOCKING)));
        }
    }

    /// Sends each list straight to its rank, which need not expect it. Returns the senders and
    /// lists that came to this rank, by sender and then in the order given. Empty lists are
    /// dropped. Collective.
    ///
    /// # Panics
    /// If a list is for a rank that does not exist.
    pub fn sparse_exchange<T: Pod + Send>(
        &self,
        lists: impl IntoIterator<Item = (usize, Vec<T>)>,
    ) -> Vec<(usize, Vec<T>)> {
        let lists = lists.into_iter().filter(|(_, list)| !list.is_empty());
        let lists: Vec<_> = lists.collect();
        let senders = self.notify(lists.iter().map(|&(to, _)| (to, ())));
        let mut kept = Vec::new();
        for (to, list) in lists {
            if to == self.rank() {
                kept.push(list);
            } else {
                self.send(to, BLOCKING, list);
            }
        }
        let mut kept = kept.into_iter();
        let collect = |(from, ())| {
            let own = (from == self.rank()).then(|| kept.next()).flatten();
            (from, own.unwrap_or_else(|| self.receive(from, BLOCKING)))
        };
        let received = senders.into_iter().map(collect).collect();
        self.flush(BLOCKING);
        received
    }
}
