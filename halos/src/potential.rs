//! Gravitational potentials, pair by pair or through a tree. They are positive here, and lack `G`.

use std::array::from_fn;

use multiversion::multiversion;
use octoforest_particles::internal::tree::{Extent, Metric, Point, Tree};

/// A node counts as one mass from beyond its diagonal over this.
const OPENING_ANGLE: f64 = 0.6;
const LANES: usize = 8;

/// Point masses by axis, for vector code.
#[derive(Default)]
pub(crate) struct Sources {
    axes: [Vec<f64>; 3],
    masses: Vec<f64>,
}

/// Two particles in one place do not bind each other, unless there is softening.
#[inline(always)]
pub(crate) fn inverse_distance(a: [f64; 3], b: [f64; 3], softening: f64) -> f64 {
    let (x, y, z) = (a[0] - b[0], a[1] - b[1], a[2] - b[2]);
    let square = x * x + y * y + z * z + softening * softening;
    if square > 0.0 {
        1.0 / square.sqrt()
    } else {
        0.0
    }
}

impl Sources {
    pub fn push(&mut self, position: [f64; 3], mass: f64) {
        self.axes
            .iter_mut()
            .zip(position)
            .for_each(|(axis, x)| axis.push(x));
        self.masses.push(mass);
    }

    /// Fills the last vector with massless points.
    pub fn pad(&mut self) {
        let len = self.masses.len().next_multiple_of(LANES);
        self.axes
            .iter_mut()
            .chain([&mut self.masses])
            .for_each(|list| list.resize(len, 0.0));
    }

    fn clear(&mut self) {
        self.axes
            .iter_mut()
            .chain([&mut self.masses])
            .for_each(Vec::clear);
    }
}

/// The sources must be padded.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx512dq", "x86_64+avx2"))]
pub(crate) fn direct(sources: &Sources, target: [f64; 3], softening: f64) -> f64 {
    let ([x, y, z], mut sums) = (
        sources
            .axes
            .each_ref()
            .map(|axis| axis.as_chunks::<LANES>().0),
        [0.0; LANES],
    );
    for (((x, y), z), masses) in x
        .iter()
        .zip(y)
        .zip(z)
        .zip(sources.masses.as_chunks::<LANES>().0)
    {
        for lane in 0..LANES {
            sums[lane] +=
                masses[lane] * inverse_distance([x[lane], y[lane], z[lane]], target, softening);
        }
    }
    sums.iter().sum()
}

fn tree_of(positions: impl Iterator<Item = [f64; 3]>) -> Tree {
    let mut tree = Tree {
        points: positions
            .zip(0..)
            .map(|(position, index)| Point { position, index })
            .collect(),
        nodes: Vec::new(),
    };
    tree.grow(0);
    tree
}

/// Sources in a tree, with the centre and the mass of each node.
struct Field<'a> {
    tree: Tree,
    masses: &'a [f64],
    monopoles: Vec<([f64; 3], f64)>,
}

fn monopole(parts: impl Iterator<Item = ([f64; 3], f64)>, extent: &Extent) -> ([f64; 3], f64) {
    let add = |(moment, total): ([f64; 3], f64), (x, mass): ([f64; 3], f64)| {
        (
            from_fn(|axis| moment[axis] + mass * (x[axis] - extent.low[axis])),
            total + mass,
        )
    };
    let (moment, mass) = parts.fold(([0.0; 3], 0.0), add);
    (
        from_fn(|axis| extent.low[axis] + if mass > 0.0 { moment[axis] / mass } else { 0.0 }),
        mass,
    )
}

impl<'a> Field<'a> {
    fn new(positions: impl Iterator<Item = [f64; 3]>, masses: &'a [f64]) -> Self {
        let tree = tree_of(positions);
        let mut monopoles = vec![([0.0; 3], 0.0); tree.nodes.len()];
        for (place, node) in tree.nodes.iter().enumerate().rev() {
            monopoles[place] = match tree.children(place) {
                Some(children) => monopole(
                    children.into_iter().map(|child| monopoles[child]),
                    &node.extent,
                ),
                None => monopole(
                    tree.points[node.range()]
                        .iter()
                        .map(|point| (point.position, masses[point.index as usize])),
                    &node.extent,
                ),
            };
        }
        Self {
            tree,
            masses,
            monopoles,
        }
    }

    /// Lists what stands for a node, as seen from anywhere in `targets`.
    fn list(&self, node: usize, targets: &Extent, sources: &mut Sources) {
        let (center, mass) = self.monopoles[node];
        let is_far = self.tree.nodes[node].extent.size()
            <= OPENING_ANGLE * OPENING_ANGLE * Metric::OPEN.least(&Extent::at(center), targets);
        match self.tree.children(node) {
            _ if is_far => sources.push(center, mass),
            Some(children) => children
                .into_iter()
                .for_each(|child| self.list(child, targets, sources)),
            None => self.tree.points[self.tree.nodes[node].range()]
                .iter()
                .for_each(|point| sources.push(point.position, self.masses[point.index as usize])),
        }
    }
}

/// The potential of some masses at each target, to about 0.1%. There must be a source.
pub(crate) fn by_tree(
    sources: impl Iterator<Item = [f64; 3]>,
    masses: &[f64],
    targets: impl Iterator<Item = [f64; 3]>,
    softening: f64,
) -> Vec<f64> {
    let (field, targets) = (Field::new(sources, masses), tree_of(targets));
    let (mut potentials, mut listed) = (vec![0.0; targets.points.len()], Sources::default());
    for leaf in (0..targets.nodes.len())
        .filter(|&node| targets.children(node).is_none())
        .map(|node| &targets.nodes[node])
    {
        listed.clear();
        field.list(0, &leaf.extent, &mut listed);
        listed.pad();
        targets.points[leaf.range()].iter().for_each(|point| {
            potentials[point.index as usize] = direct(&listed, point.position, softening)
        });
    }
    potentials
}
