//! From leaves given by centre and width in space, to cells of a brick.

use std::array::from_fn;

use octoforest::{Brick, Cell, Comm, Key};

/// How far a centre or a width may be off, in widths. It allows for single precision.
const TOLERANCE: f64 = 0.02;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    pub number: usize,
    pub center: [f64; 3],
    pub width: f64,
}

/// The box that the leaves fill, as a grid of the widest leaves.
#[derive(Clone, Debug)]
pub(crate) struct Bounds {
    low: [f64; 3],
    extent: [u64; 3],
    spacing: f64,
    narrowest: f64,
    dimension: usize,
}

impl Bounds {
    /// Collective.
    pub fn of(
        comm: &Comm,
        dimension: usize,
        mut rows: impl Iterator<Item = Row>,
    ) -> Result<Self, String> {
        // Maxima are kept as the minima of their negatives.
        let least = |a: [f64; 8], b: [f64; 8]| from_fn(|i| if b[i] < a[i] { b[i] } else { a[i] });
        let extremes = rows.try_fold(
            [f64::INFINITY; 8],
            |extremes,
             Row {
                 number,
                 center,
                 width,
             }| {
                let ([x, y, z], half) = (center, width / 2.0);
                if !(width > 0.0 && (x + y + z + width).is_finite()) {
                    return Err(format!(
                        "row {number} has the centre {:?} and the width {width}",
                        &center[..dimension]
                    ));
                }
                Ok(least(
                    extremes,
                    [
                        x - half,
                        y - half,
                        z - half,
                        -x - half,
                        -y - half,
                        -z - half,
                        width,
                        -width,
                    ],
                ))
            },
        );
        let extremes = comm.all_reduce(comm.agree(extremes)?, least);
        let (narrowest, widest) = (extremes[6], -extremes[7]);
        let size: [f64; 3] = from_fn(|axis| {
            if axis < dimension {
                -extremes[3 + axis] - extremes[axis]
            } else {
                widest
            }
        });
        let extent = size.map(|length| (length / widest).round());
        if !(0..3).all(|axis| {
            (size[axis] / widest - extent[axis]).abs() <= TOLERANCE && extent[axis] >= 1.0
        }) {
            let size = &size[..dimension];
            return Err(format!(
                "the leaves do not tile a box: they span {size:?}, which is no multiple of their greatest width {widest}"
            ));
        }
        let longest = (0..3).fold(0, |longest, axis| {
            if size[axis] > size[longest] {
                axis
            } else {
                longest
            }
        });
        Ok(Self {
            low: from_fn(|axis| {
                if extremes[axis].abs() < 1e-6 * narrowest {
                    0.0
                } else {
                    extremes[axis]
                }
            }),
            extent: extent.map(|cells| cells as u64),
            spacing: size[longest] / extent[longest],
            narrowest,
            dimension,
        })
    }

    pub fn brick<const D: usize>(&self) -> Brick<D> {
        Brick::cells(from_fn(|axis| self.extent[axis]))
            .origin(from_fn(|axis| self.low[axis]))
            .spacing([self.spacing; D])
    }

    pub fn deepest(&self) -> u32 {
        let base = if self.dimension == 2 {
            self.brick::<2>().level()
        } else {
            self.brick::<3>().level()
        };
        u32::from(base) + self.halvings(self.narrowest)
    }

    /// The nearest number of times that the spacing is halved to give `width`.
    #[inline]
    fn halvings(&self, width: f64) -> u32 {
        ((self.spacing / width * std::f64::consts::SQRT_2).to_bits() >> 52).saturating_sub(1023)
            as u32
    }

    /// `K` must be wide enough for the [`deepest`](Self::deepest) level.
    #[inline]
    pub fn locate<const D: usize, K: Key>(
        &self,
        brick: &Brick<D>,
        row: Row,
    ) -> Result<(usize, Cell<D, K>), String> {
        let (
            Row {
                number,
                center,
                width,
            },
            halvings,
        ) = (row, self.halvings(row.width));
        let level = u32::from(brick.level()) + halvings;
        let per_length = (1u64 << halvings) as f64 / self.spacing;
        let place: [f64; D] = from_fn(|axis| (center[axis] - self.low[axis]) * per_length);
        let index = place.map(|x| x as u64);
        let centered =
            (0..D).all(|axis| (place[axis] - index[axis] as f64 - 0.5).abs() <= TOLERANCE);
        let on_grid = centered && (width * per_length - 1.0).abs() <= TOLERANCE;
        brick.locate(level as u8, index).filter(|_| on_grid).ok_or_else(|| {
            let (center, spacing) = (&center[..D], self.spacing);
            format!("the leaves do not tile a box: row {number}, with the centre {center:?} and the width {width}, is no cell of a grid of spacing {spacing} or of its halves")
        })
    }
}
