//! Exact neighbours, across ranks and periodic joins.

mod ghosts;
mod groups;
mod nearest;
#[doc(hidden)]
#[allow(missing_docs, reason = "only our own crates use it")]
pub mod tree;
mod weights;
mod within;

use std::array::from_fn;

use octoforest::internal::{populate, with_pages};
use octoforest::transfer::Route;
use octoforest::{Comm, Connectivity, Forest, Offsets, Pod};
use octoforest_search::Locator;

pub use ghosts::Neighbor;
pub use groups::Sets;
pub use nearest::Nearest;
use tree::{Metric, Point, Tree};
pub use weights::Weights;
pub use within::Within;

use crate::fit::share_out;
use crate::{Error, Limits};

/// Positions, shared out by a forest and indexed for finding their neighbours.
///
/// Each rank holds the points of its leaves, in an order of its own: a *slot* is a place in that
/// order. Distances are to the nearest periodic image. No result depends on the ranks.
///
/// ```
/// # use octoforest::{Comm, Connectivity};
/// # use octoforest_particles::Cloud;
/// Comm::run_each(2, |comm| {
///     let mine = [[[0.05, 0.5], [0.5, 0.5]], [[0.6, 0.5], [0.95, 0.5]]][comm.rank()];
///     let mut cloud = Cloud::new(comm, Connectivity::periodic(), &mine).unwrap();
///     let mut partners = vec![0; cloud.len()];
///     let nearest = cloud.nearest(1).unwrap();
///     nearest.for_each(1, |slot, found| partners[slot] = nearest.cloud().index(found[0].slot));
///     assert_eq!(cloud.carry_back(|slot| partners[slot]), [[3, 2], [1, 0]][comm.rank()]);
/// });
/// ```
#[derive(Clone, Debug)]
pub struct Cloud<const D: usize> {
    forest: Forest<D>,
    metric: Metric,
    /// The greatest coordinate, which sets the size of rounding errors.
    scale: f64,
    /// This rank's points, and then the ghosts of the latest search.
    tree: Tree,
    len: usize,
    own_nodes: usize,
    inputs: Offsets,
    /// Takes the slots of points that other ranks gave back to those, which know their places.
    home: Route,
    homecoming: Vec<usize>,
}

impl<const D: usize> Cloud<D> {
    /// Takes positions from any rank to the owners of their leaves. Collective.
    ///
    /// # Errors
    /// If one is not finite, or outside along an axis that is not periodic.
    pub fn new(
        comm: &Comm,
        connectivity: Connectivity<D>,
        positions: &[[f64; D]],
    ) -> Result<Self, Error> {
        let (inputs, locator) = (
            Offsets::gather(comm, positions.len()),
            Locator::new(&connectivity),
        );
        let forest = share_out::<D, u64, _>(
            comm,
            connectivity,
            positions,
            &Limits::new(1, 0..=octoforest::Cell::<D>::MAX_LEVEL),
        )?;
        let mut tree = Tree {
            points: deliver(&forest, &locator, &inputs, positions)?,
            nodes: Vec::new(),
        };
        ghosts::check_count(comm, tree.points.len())?;
        tree.grow(0);

        let mine = inputs.range(comm.rank());
        let foreign = tree
            .points
            .iter()
            .enumerate()
            .filter(|(_, point)| !mine.contains(&point.index));
        let home = Route::new(
            comm,
            foreign.map(|(slot, point)| (slot, inputs.owner(point.index))),
        );
        let homecoming = home.begin_forward(|slot| tree.points[slot].index).end();
        let (periods, bounds) = (locator.domain().periods(), locator.domain().bounds());
        Ok(Self {
            metric: Metric(from_fn(|axis| {
                periods
                    .get(axis)
                    .copied()
                    .flatten()
                    .unwrap_or(f64::INFINITY)
            })),
            scale: bounds
                .low
                .iter()
                .chain(&bounds.high)
                .fold(0.0, |scale, x| x.abs().max(scale)),
            len: tree.points.len(),
            own_nodes: tree.nodes.len(),
            homecoming: homecoming
                .into_iter()
                .map(|index| (index - mine.start) as usize)
                .collect(),
            forest,
            tree,
            inputs,
            home,
        })
    }

    /// The ranks that share it.
    pub fn comm(&self) -> &Comm {
        self.forest.comm()
    }

    /// The number of points on this rank. Slots from here on are ghosts.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether this rank has none.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The position of a slot, within the domain.
    #[inline]
    pub fn position(&self, slot: usize) -> [f64; D] {
        from_fn(|axis| self.tree.points[slot].position[axis])
    }

    /// The place of a slot's point in the input of all ranks, one after the other.
    #[inline]
    pub fn index(&self, slot: usize) -> u64 {
        self.tree.points[slot].index
    }

    /// From a value for each position that this rank gave, to one for each slot. Collective.
    pub fn carry<T: Pod + Send>(&self, given: impl Fn(usize) -> T) -> Vec<T> {
        let mine = self.inputs.range(self.comm().rank());
        let own = |point: &Point| {
            if mine.contains(&point.index) {
                given((point.index - mine.start) as usize)
            } else {
                T::zeroed()
            }
        };
        let mut values = Vec::from_iter(self.tree.points[..self.len].iter().map(own));
        let answers = Vec::from_iter(self.homecoming.iter().map(|&place| given(place)));
        self.home
            .backward(&answers)
            .for_each(|(slot, value)| values[slot] = value);
        values
    }

    /// From a value for each slot, to one for each position that this rank gave. Collective.
    pub fn carry_back<T: Pod + Send>(&self, value: impl Fn(usize) -> T) -> Vec<T> {
        let (first, arriving) = (
            self.inputs.range(self.comm().rank()).start,
            self.home.begin_forward(&value),
        );
        let mut given = bytemuck::zeroed_vec(self.inputs.count(self.comm().rank()));
        for (slot, point) in self.tree.points[..self.len].iter().enumerate() {
            if let Some(entry) = given.get_mut(point.index.wrapping_sub(first) as usize) {
                *entry = value(slot);
            }
        }
        self.homecoming
            .iter()
            .zip(arriving.end())
            .for_each(|(&place, value)| given[place] = value);
        given
    }

    /// The root of this rank's own points.
    fn root(&self) -> Option<usize> {
        (self.len > 0).then_some(0)
    }
}

/// The points of this rank's leaves. Collective.
fn deliver<const D: usize>(
    forest: &Forest<D>,
    locator: &Locator<D>,
    inputs: &Offsets,
    positions: &[[f64; D]],
) -> Result<Vec<Point>, Error> {
    let (comm, first) = (forest.comm(), inputs.range(forest.comm().rank()).start);
    let (mut owners, mut counts) = (with_pages::<u32>(positions.len()), vec![0; comm.size()]);
    for site in locator
        .cells(positions.iter().copied())
        .map_while(|site| site)
    {
        let owner = forest.owner(site.0, site.1);
        owners.push(owner as u32);
        counts[owner] += 1;
    }
    let stray = positions
        .get(owners.len())
        .map(|position| (first + owners.len() as u64, position.to_vec()));
    comm.agree(stray.map_or(Ok(()), Err))
        .map_err(|(index, position)| Error::Outside { index, position })?;

    // Shuffled input leaves no branch to foresee, so this rank's list is filled like any other.
    let mut lists = Vec::from_iter(counts.into_iter().map(with_pages));
    for ((&given, owner), index) in positions.iter().zip(owners).zip(first..) {
        let wrapped = locator.domain().wrap(given);
        lists[owner as usize].push(Point {
            position: from_fn(|axis| if axis < D { wrapped[axis] } else { 0.0 }),
            index,
        });
    }
    let (mut points, arrived) = (
        std::mem::take(&mut lists[comm.rank()]),
        comm.sparse_exchange(lists.into_iter().enumerate()),
    );
    points.reserve_exact(arrived.iter().map(|entry| entry.1.len()).sum());
    populate(points.spare_capacity_mut());
    arrived
        .into_iter()
        .for_each(|(_, list)| points.extend(list));
    Ok(points)
}
