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
        let mut group = 0..self.size();
        let mut level = 0;
        while group.len() > 1 {
            let factor = self.branching[level.min(self.branching.len() - 1)];
            group = self.hand_over(&mut held, &split(&group, factor));
            level += 1;
        }
        self.flush(BLOCKING);
        held.sort_by_key(|note| note.from);
        (held.iter().map(|note| (note.from as usize, note.payload))).collect()
    }

    /// One level of the tree. Returns the part that this rank is in.
    fn hand_over<T: Pod>(&self, held: &mut Vec<Note<T>>, parts: &[Range<usize>]) -> Range<usize> {
        let part_of = |rank: usize| parts.partition_point(|part| part.end <= rank);
        let home = &parts[part_of(self.rank())];
        let place = self.rank() - home.start;
        let mut bundles = vec![Vec::new(); parts.len()];
        for note in held.extract_if(.., |note| !home.contains(&(note.to as usize))) {
            note.pack(&mut bundles[part_of(note.to as usize)]);
        }
        for (part, bundle) in parts.iter().zip(bundles).filter(|(part, _)| *part != home) {
            self.send(part.start + place % part.len(), BLOCKING, bundle);
        }
        for part in parts.iter().filter(|part| *part != home) {
            for partner in part.clone().skip(place).step_by(home.len()) {
                held.extend(Note::unpack(&self.receive::<u8>(partner, BLOCKING)));
            }
        }
        home.clone()
    }

    /// Sends each list straight to its rank, which need not expect it. Returns the senders and
    /// lists that came to this rank, by sender and then in the order given. Empty lists are
    /// dropped. Collective.
    ///
    /// # Panics
    /// If a list is for a rank that does not exist.
    pub fn exchange<T: Pod + Send>(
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
