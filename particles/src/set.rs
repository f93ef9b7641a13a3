//! The set itself.

use octoforest::internal::Sliding;
use octoforest::{Checkpoint, CheckpointError, CheckpointWriter, Forest, Key, Leaf, Pod, Stored};
use octoforest_search::{Ball, Locator, Sphere};

use crate::Lost;

/// Plain data with a position. The rest of it is your own.
pub trait Particle<const D: usize>: Pod + Send {
    /// Where it is.
    fn position(&self) -> [f64; D];

    /// Moves it. The set does so only to bring it back across a periodic join.
    fn set_position(&mut self, position: [f64; D]);
}

impl<const D: usize> Particle<D> for [f64; D] {
    #[inline]
    fn position(&self) -> Self {
        *self
    }

    #[inline]
    fn set_position(&mut self, position: Self) {
        *self = position;
    }
}

macro_rules! held_by_center {
    ($($shape:ident),*) => {$(
        /// It is held by the leaf of its centre.
        impl<const D: usize> Particle<D> for $shape<D> {
            fn position(&self) -> [f64; D] {
                self.center
            }

            fn set_position(&mut self, position: [f64; D]) {
                self.center = position;
            }
        }
    )*};
}
held_by_center!(Ball, Sphere);

/// A forest, and the particles in each of its leaves.
///
/// ```
/// # use octoforest::{Comm, Connectivity, Forest};
/// # use octoforest_particles::Particles;
/// let forest = Forest::<2>::uniform(&Comm::solo(), Connectivity::unit(), 1)?;
/// let (mut particles, _) = Particles::new(forest, vec![[0.1, 0.1], [0.9, 0.9]]);
/// let lost = particles.update(|position, _| position[0] += 0.5);
/// assert_eq!((particles.counts(), lost.outside), (&[0, 1, 0, 0][..], 1));
/// # Ok::<(), octoforest::RunError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Particles<const D: usize, P, K: Key = u64> {
    pub(crate) forest: Forest<D, K>,
    pub(crate) locator: Locator<D>,
    pub(crate) counts: Vec<usize>,
    /// Those of each leaf, back to back.
    pub(crate) items: Sliding<P>,
}

impl<const D: usize, P: Particle<D>, K: Key> Particles<D, P, K> {
    /// Takes particles from any rank to their leaves. Within a leaf they keep the order in which
    /// they were given. Collective.
    pub fn new(forest: Forest<D, K>, particles: Vec<P>) -> (Self, Lost<P>) {
        let mut set = Self::from_parts(vec![0; forest.len()], Vec::new(), forest);
        let lost = set.insert(particles);
        (set, lost)
    }

    /// Lets `fill` push the particles of each local leaf, without a second copy of them. Any that
    /// lie elsewhere are then moved there. `capacity` is this rank's number, if it is known.
    /// Collective.
    pub fn generate(
        forest: Forest<D, K>,
        capacity: usize,
        mut fill: impl FnMut(Leaf<'_, D, K>, &mut Vec<P>),
    ) -> (Self, Lost<P>) {
        let mut items = Vec::with_capacity(capacity);
        let count = |leaf| {
            let before = items.len();
            fill(leaf, &mut items);
            items.len() - before
        };
        let counts = forest.leaves().map(count).collect();
        let mut set = Self::from_parts(counts, items, forest);
        let lost = set.update(|_, _| {});
        (set, lost)
    }

    fn from_parts(counts: Vec<usize>, items: Vec<P>, forest: Forest<D, K>) -> Self {
        let locator = Locator::new(forest.connectivity());
        Self {
            forest,
            locator,
            counts,
            items: items.into(),
        }
    }

    /// The forest.
    pub fn forest(&self) -> &Forest<D, K> {
        &self.forest
    }

    /// What turns positions into cells.
    pub fn locator(&self) -> &Locator<D> {
        &self.locator
    }

    /// The number of particles on this rank.
    pub fn len(&self) -> usize {
        self.items.len()
    }

    /// Whether this rank has none.
    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    /// The number of particles on all ranks. Collective.
    pub fn global_len(&self) -> u64 {
        self.forest.comm().total(self.len() as u64)
    }

    /// This rank's particles, leaf after leaf.
    pub fn as_slice(&self) -> &[P] {
        &self.items
    }

    /// The number in each local leaf.
    pub fn counts(&self) -> &[usize] {
        &self.counts
    }

    /// Each local leaf, with its particles.
    pub fn by_leaf(&self) -> impl ExactSizeIterator<Item = (Leaf<'_, D, K>, &[P])> {
        let mut end = 0;
        self.forest
            .leaves()
            .zip(&self.counts)
            .map(move |(leaf, count)| {
                end += count;
                (leaf, &self.items[end - count..end])
            })
    }

    /// A set of another type on the same forest, in the same order. `convert` must keep the
    /// position.
    ///
    /// # Panics
    /// If it does not.
    pub fn map<Q: Particle<D>>(&self, mut convert: impl FnMut(&P) -> Q) -> Particles<D, Q, K> {
        let checked = |particle: &P| {
            Some(convert(particle))
                .filter(|new| new.position() == particle.position())
                .expect("the same position")
        };
        Particles {
            forest: self.forest.clone(),
            locator: self.locator.clone(),
            counts: self.counts.clone(),
            items: self.items.iter().map(checked).collect::<Vec<_>>().into(),
        }
    }
}

impl<const D: usize, P: Particle<D> + Stored, K: Key> Particles<D, P, K> {
    /// Starts a checkpoint of the forest, with the particles under `name`.
    pub fn checkpoint(&self, name: &str) -> CheckpointWriter<'_, D, K> {
        self.forest
            .checkpoint()
            .variable(name, &self.counts, &self.items)
    }

    /// Loads the particles saved under `name`. `forest` is the saved one, in any partition, and
    /// with its map if it had one. Collective.
    ///
    /// # Errors
    /// If the file is damaged, or has no such particles.
    pub fn load(
        checkpoint: &Checkpoint,
        forest: Forest<D, K>,
        name: &str,
    ) -> Result<Self, CheckpointError> {
        let (counts, items) = checkpoint.variable(&forest, name)?;
        Ok(Self::from_parts(counts, items, forest))
    }
}
