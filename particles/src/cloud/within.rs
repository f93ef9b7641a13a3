//! All points within a radius.

use octoforest::Pod;

use super::ghosts::Ghosts;
use super::{Cloud, Neighbor, groups};
use crate::Error;

/// A cloud with the ghosts that lie within a radius of its points.
#[derive(Debug)]
pub struct Within<'a, const D: usize> {
    cloud: &'a Cloud<D>,
    ghosts: Ghosts,
    square: f64,
}

impl<const D: usize> Cloud<D> {
    /// Fetches all points that are no farther than `radius` from one of this rank's. Collective.
    ///
    /// # Errors
    /// If the radius is negative or NaN, or a rank would hold 2^31 points.
    pub fn within(&mut self, radius: f64) -> Result<Within<'_, D>, Error> {
        if radius.is_nan() || radius < 0.0 {
            return Err(Error::Radius(radius));
        }
        let nodes = self.border_leaves(radius);
        Ok(Within {
            ghosts: self.fetch(self.outreach(&nodes, |_| radius))?,
            cloud: self,
            square: radius * radius,
        })
    }
}

impl<const D: usize> Within<'_, D> {
    /// The cloud, whose slots now go on into the ghosts.
    pub fn cloud(&self) -> &Cloud<D> {
        self.cloud
    }

    /// Appends the ghosts' values to one value per own slot. Collective.
    ///
    /// # Panics
    /// If there is not one value per own slot.
    pub fn extend<T: Pod + Send>(&self, values: &mut Vec<T>) {
        assert_eq!(values.len(), self.cloud.len, "one value per slot");
        self.ghosts.extend(values);
    }

    /// Calls `visit` with each own slot, and the other points within the radius, in input order.
    pub fn for_each(&self, mut visit: impl FnMut(usize, &[Neighbor])) {
        let (
            Cloud {
                tree, metric, len, ..
            },
            mut found,
        ) = (self.cloud, Vec::new());
        for (own, center) in tree.points[..*len].iter().enumerate() {
            found.clear();
            for root in self.cloud.root().into_iter().chain(self.ghosts.root) {
                tree.cover(
                    metric,
                    root,
                    center.position,
                    self.square,
                    &mut |node, _| {
                        let all = node.range().map(|slot| Neighbor {
                            slot,
                            square: metric.square(&center.position, &tree.points[slot].position),
                        });
                        found.extend(all.filter(|neighbor| {
                            neighbor.square <= self.square && neighbor.slot != own
                        }));
                    },
                );
            }
            found.sort_unstable_by_key(|neighbor| tree.points[neighbor.slot].index);
            visit(own, &found);
        }
    }

    /// For each slot, the least slot that chains of neighbours join it to on this rank. A ghost is
    /// only joined through own points, and may be left alone where one in the same place is not.
    /// It never lists the neighbours, so it takes no longer where they are many.
    #[doc(hidden)]
    pub fn local_groups(&self) -> Vec<u32> {
        groups::find(
            &self.cloud.tree,
            self.cloud.metric,
            self.square,
            self.cloud.root(),
            self.ghosts.root,
        )
    }
}
