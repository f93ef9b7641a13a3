//! Exact sums over groups whose members are spread over the ranks.

use crate::internal::Funnel;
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
    #[doc(hidden)]
    pub fn sum_by_group<const N: usize>(
        &self,
        owners: &Offsets,
        members: impl IntoIterator<Item = (usize, u64)>,
        terms: impl Fn(usize) -> [f64; N],
    ) -> Vec<[f64; N]> {
        let mut members = Vec::from_iter(members);
        members.sort_unstable_by_key(|member| member.1);
        let (mine, mut sums) = (
            owners.range(self.rank()),
            Sums([const { ExactSum::new() }; N]),
        );
        let groups = || members.chunk_by(|a, b| a.1 == b.1);
        let foreign = || groups().filter(|group| !mine.contains(&group[0].1));
        let funnel = Funnel::new(self, owners, foreign().map(|group| group[0].1).collect());
        let parts = foreign()
            .map(|group| sums.of(group, &terms).encode())
            .collect();
        let parts = funnel.reduce_lists(parts, |part, other| {
            *part = sums
                .of(&[], &terms)
                .add_encoded(part)
                .add_encoded(&other)
                .encode()
        });

        let mut parts = funnel.arrived().iter().zip(parts).peekable();
        let mut groups = groups()
            .skip_while(|group| group[0].1 < mine.start)
            .peekable();
        let total = |id: u64| {
            let group = groups.next_if(|group| group[0].1 == id).unwrap_or_default();
            match (group, parts.next_if(|part| *part.0 == id)) {
                ([], None) => [0.0; N],
                ([only], None) => {
                    terms(only.0).map(|term| if term.is_nan() { f64::NAN } else { term + 0.0 })
                }
                (_, None) => sums.of(group, &terms).values(),
                (_, Some(part)) => sums.of(group, &terms).add_encoded(&part.1).values(),
            }
        };
        mine.clone().map(total).collect()
    }
}

struct Sums<const N: usize>([ExactSum; N]);

impl<const N: usize> Sums<N> {
    /// Starts afresh.
    fn of(&mut self, members: &[(usize, u64)], terms: impl Fn(usize) -> [f64; N]) -> &mut Self {
        self.0.iter_mut().for_each(ExactSum::clear);
        for &(index, _) in members {
            self.0
                .iter_mut()
                .zip(terms(index))
                .for_each(|(sum, term)| sum.add(term));
        }
        self
    }

    fn add_encoded(&mut self, mut words: &[i64]) -> &mut Self {
        self.0
            .iter_mut()
            .for_each(|sum| sum.add_encoded(&mut words));
        self
    }

    fn encode(&self) -> Vec<i64> {
        let mut words = Vec::new();
        self.0.iter().for_each(|sum| sum.encode(&mut words));
        words
    }

    fn values(&self) -> [f64; N] {
        self.0.each_ref().map(ExactSum::value)
    }
}
