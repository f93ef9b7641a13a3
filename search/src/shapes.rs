//! Objects that can tell whether they meet a box.

use std::array::from_fn;

use bytemuck::{Pod, Zeroable};

/// A closed box along the axes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub struct Bounds<const D: usize> {
    /// The lowest corner.
    pub low: [f64; D],
    /// The highest corner.
    pub high: [f64; D],
}

/// All points within a distance of a centre.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub struct Ball<const D: usize> {
    /// The centre.
    pub center: [f64; D],
    /// The radius.
    pub radius: f64,
}

/// The surface of a [`Ball`]. One wider than a period is matched as if it were solid.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub struct Sphere<const D: usize> {
    /// The centre.
    pub center: [f64; D],
    /// The radius.
    pub radius: f64,
}

macro_rules! plain_floats {
    ($($shape:ident),*) => {$(
        // SAFETY: the struct is `repr(C)` and holds only `f64`, so it has no padding, and any
        // bits are valid. The derive cannot check this for a generic struct.
        unsafe impl<const D: usize> Zeroable for $shape<D> {}
        // SAFETY: as for `Zeroable`.
        unsafe impl<const D: usize> Pod for $shape<D> {}
    )*};
}
plain_floats!(Bounds, Ball, Sphere);

impl<const D: usize> Bounds<D> {
    pub(crate) fn around(point: [f64; D]) -> Self {
        Self {
            low: point,
            high: point,
        }
    }

    /// From the boxes of the first and the last child.
    #[inline(always)]
    pub(crate) fn of_child(halves: &[Self; 2], number: usize) -> Self {
        let mut bounds = halves[0];
        for axis in (0..D).filter(|axis| number >> axis & 1 == 1) {
            (bounds.low[axis], bounds.high[axis]) = (halves[1].low[axis], halves[1].high[axis]);
        }
        bounds
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self {
            low: from_fn(|axis| self.low[axis].min(other.low[axis])),
            high: from_fn(|axis| self.high[axis].max(other.high[axis])),
        }
    }
}

/// The box around all trees, and the periods of its axes.
#[derive(Clone, Copy, Debug)]
pub struct Domain<const D: usize> {
    pub(crate) bounds: Bounds<D>,
    pub(crate) periods: [Option<f64>; D],
}

impl<const D: usize> Domain<D> {
    /// The box around all trees.
    pub fn bounds(&self) -> Bounds<D> {
        self.bounds
    }

    /// The period of each axis that has one.
    pub fn periods(&self) -> [Option<f64>; D] {
        self.periods
    }

    /// The periodic image of a point that lies in the domain. A point that is there already
    /// keeps its bits.
    #[inline]
    pub fn wrap(&self, point: [f64; D]) -> [f64; D] {
        from_fn(|axis| self.wrap_along(axis, point[axis]))
    }

    #[inline]
    fn wrap_along(&self, axis: usize, x: f64) -> f64 {
        let (low, high) = (self.bounds.low[axis], self.bounds.high[axis]);
        match self.periods[axis] {
            Some(period) if x < low || x >= high => {
                let image = low + (x - low).rem_euclid(period);
                // Rounding may land on the upper end, which belongs to the next image.
                if image >= high {
                    high.next_down()
                } else {
                    image
                }
            }
            _ => x,
        }
    }

    /// The least and the greatest squared distance from the nearest image of a point to a box.
    #[inline(always)]
    fn distances(&self, point: [f64; D], cell: &Bounds<D>) -> [f64; 2] {
        let (mut least, mut greatest) = (0.0, 0.0);
        let greater = |a: f64, b: f64| if a > b { a } else { b };
        for (axis, mut x) in point.into_iter().enumerate() {
            let (low, high) = (cell.low[axis], cell.high[axis]);
            if let Some(period) = self.periods[axis] {
                x += period * ((0.5 * (low + high) - x) / period).round();
            }
            least += greater(0.0, greater(low - x, x - high)).powi(2);
            greatest += greater(x - low, high - x).powi(2);
        }
        [least, greatest]
    }
}

/// An object with a place in space, which counts with all its periodic images.
pub trait Shape<const D: usize> {
    /// Whether it meets a box. It may say yes in error, but never no.
    fn meets(&self, cell: &Bounds<D>, domain: &Domain<D>) -> bool;
}

/// A point belongs to the cell above an edge, and on the domain's upper side to the one below.
impl<const D: usize> Shape<D> for [f64; D] {
    #[inline(always)]
    fn meets(&self, cell: &Bounds<D>, domain: &Domain<D>) -> bool {
        (0..D).fold(true, |all, axis| {
            let (x, high) = (domain.wrap_along(axis, self[axis]), cell.high[axis]);
            all & (cell.low[axis] <= x)
                & ((x < high) | ((x == high) & (x == domain.bounds.high[axis])))
        })
    }
}

impl<const D: usize> Shape<D> for Bounds<D> {
    #[inline(always)]
    fn meets(&self, cell: &Self, domain: &Domain<D>) -> bool {
        (0..D).all(|axis| {
            let (low, high) = (self.low[axis], self.high[axis]);
            // The image whose middle is nearest overlaps most.
            let apart = 0.5 * (cell.low[axis] + cell.high[axis] - low - high);
            let shift = domain.periods[axis]
                .filter(|_| apart.is_finite())
                .map_or(0.0, |period| period * (apart / period).round());
            low + shift <= cell.high[axis] && cell.low[axis] <= high + shift
        })
    }
}

impl<const D: usize> Shape<D> for Ball<D> {
    #[inline(always)]
    fn meets(&self, cell: &Bounds<D>, domain: &Domain<D>) -> bool {
        domain.distances(self.center, cell)[0] <= self.radius * self.radius.abs()
    }
}

impl<const D: usize> Shape<D> for Sphere<D> {
    #[inline(always)]
    fn meets(&self, cell: &Bounds<D>, domain: &Domain<D>) -> bool {
        let ([least, greatest], square) = (
            domain.distances(self.center, cell),
            self.radius * self.radius.abs(),
        );
        let wide = domain
            .periods
            .iter()
            .flatten()
            .any(|period| 2.0 * self.radius > *period);
        (least <= square) & ((square <= greatest) | wide)
    }
}
