//! From leaves given by centre and width in space, to cells of a brick.

use std::array::from_fn;

use octoforest::{Brick, Cell, Comm, Key};

/// How far a centre or a width may be off, in widths. It allows for single precision.
const TOLERANCE: f64 = 0.02;

#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    pub number: u64,
    pub center: [f64; 3],
    pub widths: [f64; 3],
}

impl Row {
    pub fn describe(&self, noun: &str, dimension: usize) -> String {
        let Self {
            number,
            center,
            widths,
        } = self;
        format!(
            "{noun} {number}, with the centre {:?} and the widths {:?}",
            &center[..dimension],
            &widths[..dimension]
        )
    }
}

/// For each axis, the least lower edge, upper edge negated, width, and width negated.
pub(super) struct Extremes([[f64; 4]; 3]);

#[inline]
fn least(a: [f64; 4], b: [f64; 4]) -> [f64; 4] {
    from_fn(|i| if b[i] < a[i] { b[i] } else { a[i] })
}

impl Extremes {
    pub const NONE: Self = Self([[f64::INFINITY; 4]; 3]);

    /// Hands back a row that makes no sense.
    #[inline]
    pub fn include(&mut self, row: Row) -> Result<(), Row> {
        for ((extremes, x), width) in self.0.iter_mut().zip(row.center).zip(row.widths) {
            if !(width > 0.0 && (x + width).is_finite()) {
                return Err(row);
            }
            *extremes = least(
                *extremes,
                [x - width / 2.0, -x - width / 2.0, width, -width],
            );
        }
        Ok(())
    }
}

/// The box that the leaves fill, as a grid of the widest leaves.
#[derive(Clone, Debug)]
pub(super) struct Grid {
    low: [f64; 3],
    extent: [u64; 3],
    spacing: [f64; 3],
    per_spacing: [f64; 3],
    /// Along x.
    narrowest: f64,
    dimension: usize,
}

impl Grid {
    /// Collective.
    pub fn new(comm: &Comm, dimension: usize, mine: Extremes) -> Result<Self, String> {
        let extremes = comm.all_reduce_each(&mine.0, least);
        let (size, widest): ([f64; 3], [f64; 3]) = (
            from_fn(|axis| -extremes[axis][1] - extremes[axis][0]),
            from_fn(|axis| -extremes[axis][3]),
        );
        let extent: [f64; 3] = from_fn(|axis| (size[axis] / widest[axis]).round());
        if !(0..3).all(|axis| {
            (size[axis] / widest[axis] - extent[axis]).abs() <= TOLERANCE && extent[axis] >= 1.0
        }) {
            let (size, widest) = (&size[..dimension], &widest[..dimension]);
            return Err(format!(
                "the leaves do not tile a box: they span {size:?}, which is no multiple of their greatest widths {widest:?}"
            ));
        }
        // Of the axes with one width, the longest tells it best.
        let best = |axis: usize| {
            (0..3)
                .filter(|&other| widest[other] == widest[axis])
                .max_by(|&a, &b| size[a].total_cmp(&size[b]))
        };
        let spacing =
            from_fn(|axis| best(axis).unwrap_or(axis)).map(|axis| size[axis] / extent[axis]);
        Ok(Self {
            low: from_fn(|axis| {
                Some(extremes[axis][0])
                    .filter(|low| low.abs() >= 1e-6 * extremes[axis][2])
                    .unwrap_or(0.0)
            }),
            extent: extent.map(|cells| cells as u64),
            spacing,
            per_spacing: spacing.map(f64::recip),
            narrowest: extremes[0][2],
            dimension,
        })
    }

    pub fn brick<const D: usize>(&self) -> Brick<D> {
        Brick::cells(from_fn(|axis| self.extent[axis]))
            .origin(from_fn(|axis| self.low[axis]))
            .spacing(from_fn(|axis| self.spacing[axis]))
    }

    pub fn deepest(&self) -> u32 {
        let base = if self.dimension == 2 {
            self.brick::<2>().level()
        } else {
            self.brick::<3>().level()
        };
        u32::from(base) + self.halvings(self.narrowest)
    }

    /// The nearest number of times that the spacing along x is halved to give `width`.
    #[inline]
    fn halvings(&self, width: f64) -> u32 {
        1023u64.saturating_sub(
            (width * self.per_spacing[0] * std::f64::consts::SQRT_2).to_bits() >> 52,
        ) as u32
    }

    /// `K` must be wide enough for the [`deepest`](Self::deepest) level.
    #[inline]
    pub fn locate<const D: usize, K: Key>(
        &self,
        brick: &Brick<D>,
        row: Row,
    ) -> Option<(usize, Cell<D, K>)> {
        let halvings = self.halvings(row.widths[0]);
        let (mut index, mut on_grid) = ([0; D], true);
        for (axis, index) in index.iter_mut().enumerate() {
            let per_length =
                f64::from_bits(u64::from(1023 + halvings) << 52) * self.per_spacing[axis];
            let place = (row.center[axis] - self.low[axis]) * per_length;
            *index = place as i64 as u64;
            on_grid &= ((place - *index as i64 as f64 - 0.5).abs() <= TOLERANCE)
                & ((row.widths[axis] * per_length - 1.0).abs() <= TOLERANCE);
        }
        brick
            .locate(brick.level() + halvings as u8, index)
            .filter(|_| on_grid)
    }

    pub fn misfit(&self, row: &str) -> String {
        let spacing = &self.spacing[..self.dimension];
        format!(
            "the leaves do not tile a box: {row}, is no cell of a grid of spacing {spacing:?} or of its halves; was it saved with too few digits?"
        )
    }
}
