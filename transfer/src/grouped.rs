//! Exact sums over groups whose members are spread over the ranks.

use std::collections::BTreeMap;

use crate::{Comm, ExactSum, Offsets};

impl Comm {
    /// For each of this rank's groups in `owners`, the sums of `terms` over its members on all
    /// ranks, each rounded once. `members` has an index for `terms`, and that member's group.
    /// Collective.
    ///
    /// ```
    /// # use octoforest_transfer::{Comm, Offsets};
    /// let sums = Comm::run_each(2, |comm| {
    ///     comm.sum_by_group(&Offsets::even(2, 2), [(0, 1), (1, 1), (2, 0)], |index| [index as f64])
    /// });
    /// assert_eq!(sums, [[[4.0]], [[2.0]]]);
    /// ```
    ///
    /// # Panics
    /// If a group is past the end of `owners`.
    pub fn sum_by_group<const N: usize>(
        &self,
        owners: &Offsets,
        members: impl IntoIterator<Item = (usize, u64)>,
        terms: impl Fn(usize) -> [f64; N],
    ) -> Vec<[f64; N]> {
        let mut members = Vec::from_iter(members);
        members.sort_unstable_by_key(|member| member.1);
        let (mut sums, mut parts) = (
            [const { ExactSum::new() }; N],
            BTreeMap::<usize, Vec<i64>>::new(),
        );
        for group in members.chunk_by(|a, b| a.1 == b.1) {
            for &(index, _) in group {
                sums.iter_mut()
                    .zip(terms(index))
                    .for_each(|(sum, term)| sum.add(term));
            }
            // Each part is the group, the length of the rest, and the rest.
            let words = parts.entry(owners.owner(group[0].1)).or_default();
            let start = words.len();
            words.extend([group[0].1 as i64, 0]);
            sums.iter().for_each(|sum| sum.encode(words));
            words[start + 1] = (words.len() - start - 2) as i64;
            sums.iter_mut().for_each(ExactSum::clear);
        }
        let received = self.exchange(parts);
        let mut parts = Vec::from_iter(received.iter().flat_map(|(_, words)| split_parts(words)));
        parts.sort_by_key(|part| part.0);
        let mut parts = parts.into_iter().peekable();
        let total = |group: u64| {
            sums.iter_mut().for_each(ExactSum::clear);
            while let Some((_, mut words)) = parts.next_if(|part| part.0 == group) {
                sums.iter_mut().for_each(|sum| sum.add_encoded(&mut words));
            }
            sums.each_ref().map(ExactSum::value)
        };
        owners.range(self.rank()).map(total).collect()
    }
}

/// The parts of a message, each an id, a length, and so many words.
#[doc(hidden)]
pub fn split_parts(mut words: &[i64]) -> impl Iterator<Item = (u64, &[i64])> {
    std::iter::from_fn(move || {
        let (&[id, len], rest) = words.split_first_chunk()?;
        let part;
        (part, words) = rest.split_at(len as usize);
        Some((id as u64, part))
    })
}
