//! Picking the particles of a few cells out of a stream, in a second pass.

use crate::layer::mix;
use crate::{Grid, GridCell};

/// Some cells of a grid.
///
/// ```
/// # use octoforest_sketch::{CellSet, Grid};
/// let grid = Grid::new(10, [1.0; 3])?;
/// let (set, mut found) = (CellSet::new(grid, grid.around(grid.cell([0.0; 3]))), Vec::new());
/// set.select(&[[0.5; 3], [0.95, 0.15, 0.0]], |particle, _| found.push(particle));
/// assert_eq!((set.cells().len(), found), (27, vec![1]));
/// # Ok::<(), octoforest_sketch::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct CellSet {
    grid: Grid,
    cells: Vec<GridCell>,
    /// A bit for each cell's hash, which turns nearly all other cells away at once.
    filter: Vec<u64>,
}

impl CellSet {
    /// Cells may repeat.
    pub fn new(grid: Grid, cells: impl IntoIterator<Item = GridCell>) -> Self {
        let mut cells = Vec::from_iter(cells);
        cells.sort_unstable();
        cells.dedup();
        let mut set = Self {
            grid,
            filter: vec![0; cells.len().next_power_of_two()],
            cells,
        };
        for place in 0..set.cells.len() {
            let (word, bit) = set.bit_of(set.cells[place]);
            set.filter[word] |= bit;
        }
        set
    }

    /// Ascending, and once each.
    pub fn cells(&self) -> &[GridCell] {
        &self.cells
    }

    #[inline]
    fn bit_of(&self, cell: GridCell) -> (usize, u64) {
        let hash = mix(cell.0);
        (
            (hash >> 6) as usize & (self.filter.len() - 1),
            1 << (hash & 63),
        )
    }

    /// Calls `found` with the index of each position that lies in one of the cells, and with the
    /// place of that among [`cells`](Self::cells).
    pub fn select(&self, positions: &[[f64; 3]], mut found: impl FnMut(usize, usize)) {
        let mut cells = Vec::new();
        self.grid.locate(positions, &mut cells);
        for (index, cell) in cells.into_iter().enumerate() {
            let (word, bit) = self.bit_of(cell);
            if let Some(Ok(place)) =
                (self.filter[word] & bit != 0).then(|| self.cells.binary_search(&cell))
            {
                found(index, place);
            }
        }
    }
}
