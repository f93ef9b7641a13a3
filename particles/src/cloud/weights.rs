//! The weight of the points within any balls.

use octoforest_search::{Ball, route_shapes};

use super::Cloud;

/// A cloud whose points have whole-number weights, so that their sums are exact.
#[derive(Debug)]
pub struct Weights<'a, const D: usize> {
    cloud: &'a Cloud<D>,
    /// For each slot, the weight up to and with it.
    sums: Vec<u64>,
}

impl<const D: usize> Cloud<D> {
    /// Takes one weight per own slot. Those of all ranks must add up to less than 2^64.
    ///
    /// # Panics
    /// If there is not one weight per own slot.
    pub fn weigh(&self, mut weights: Vec<u64>) -> Weights<'_, D> {
        assert_eq!(weights.len(), self.len, "one weight per slot");
        (1..weights.len()).for_each(|slot| weights[slot] += weights[slot - 1]);
        Weights {
            cloud: self,
            sums: weights,
        }
    }
}

impl<const D: usize> Weights<'_, D> {
    /// For each of this rank's balls, the weight of all ranks' points in it. The centres must lie
    /// in the domain. Collective.
    pub fn within(&self, balls: &[Ball<D>]) -> Vec<u64> {
        let wider = Vec::from_iter(balls.iter().map(|&ball| Ball {
            radius: self.cloud.widen(ball.radius),
            ..ball
        }));
        let (route, mut totals) = (
            route_shapes(&self.cloud.forest, &wider),
            vec![0; balls.len()],
        );
        let answers = Vec::from_iter(
            route
                .forward(balls)
                .iter()
                .map(|ball| self.own_within(ball)),
        );
        route
            .backward(&answers)
            .for_each(|(ball, weight)| totals[ball] += weight);
        totals
    }

    fn own_within(&self, ball: &Ball<D>) -> u64 {
        let (Cloud { tree, metric, .. }, mut total) = (self.cloud, 0);
        let (center, square) = (
            std::array::from_fn(|axis| ball.center.get(axis).copied().unwrap_or(0.0)),
            ball.radius * ball.radius,
        );
        let before = |slot: usize| slot.checked_sub(1).map_or(0, |last| self.sums[last]);
        let weight_if_inside = |slot: usize| {
            u64::from(metric.square(&center, &tree.points[slot].position) <= square)
                * (self.sums[slot] - before(slot))
        };
        if let Some(root) = self.cloud.root() {
            tree.cover(metric, root, center, square, &mut |node, is_inside| {
                total += if is_inside {
                    before(node.range().end) - before(node.range().start)
                } else {
                    node.range().map(weight_if_inside).sum()
                };
            });
        }
        total
    }
}
