//! Tables as text, in the many ways in which people save them.

mod cells;
mod layout;
mod lines;

use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;

use memmap2::Mmap;
use octoforest::{Comm, Offsets};

use cells::Marks;
use layout::Layout;

use crate::Error;
use crate::mapped::map;
use crate::table::{Batch, Table};

const BATCH_ROWS: usize = 4096;

/// One rank's lines of a file.
#[derive(Debug)]
pub(crate) struct Text {
    bytes: Mmap,
    layout: Layout,
    share: Range<usize>,
    first_line: u64,
}

/// `None` if the file is no table of numbers. Collective.
pub(crate) fn open(comm: &Comm, path: &Path) -> Result<Option<Table>, Error> {
    let (bytes, invalid) = (comm.agree(map(path))?, |cause| Error::invalid(path, cause));
    let Some(layout) = comm
        .once(|| Layout::find(&bytes))
        .transpose()
        .map_err(invalid)?
    else {
        return Ok(None);
    };
    // Each rank takes the lines that begin in its share of the bytes.
    let width = layout.encoding.width;
    let units = Offsets::even(
        (bytes.len() - layout.start).div_ceil(width) as u64,
        comm.size(),
    )
    .range(comm.rank());
    let [start, end] = [units.start, units.end].map(|unit| match unit as usize {
        0 => layout.start,
        unit => {
            layout
                .encoding
                .line(&bytes, layout.start + (unit - 1) * width)
                .1
        }
    });
    let before = Offsets::gather(comm, layout.encoding.lines(&bytes, start..end).count())
        .range(comm.rank())
        .start;
    let text = Text {
        first_line: layout.first_line + before,
        share: start..end,
        bytes,
        layout,
    };

    let (mut rows, mut marks) = (0, Marks::NONE);
    for (line, number) in text.rows() {
        rows += 1;
        if marks.0[0][1] == u64::MAX || text.layout.delimiter != b',' || line.contains('"') {
            cells::data(&line, text.layout.delimiter).for_each(|cell| marks.note(cell, number));
        }
    }
    let earliest = |a: [[u64; 2]; 2], b: [[u64; 2]; 2]| {
        [0, 1].map(|mark| [0, 1].map(|kind| a[mark][kind].min(b[mark][kind])))
    };
    Marks(comm.all_reduce(marks.0, earliest))
        .check(text.layout.delimiter)
        .map_err(invalid)?;
    Ok(Some(Table::text(
        path,
        &text.layout.labels.clone(),
        comm.total(rows),
        text,
    )))
}

impl Text {
    /// The lines with data, and their numbers.
    pub fn rows(&self) -> impl Iterator<Item = (Cow<'_, str>, u64)> {
        let lines = self.layout.encoding.lines(&self.bytes, self.share.clone());
        lines
            .map(|line| line.0)
            .zip(self.first_line..)
            .filter(|line| cells::holds_data(&line.0))
    }

    pub fn read(
        &self,
        table: &Table,
        wanted: &[usize],
        mut batch: Batch,
        each: &mut dyn FnMut(&Batch) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut rows = self.rows().peekable();
        while rows.peek().is_some() {
            batch.numbers.clear();
            batch.columns.iter_mut().for_each(Vec::clear);
            let parsed = rows
                .by_ref()
                .take(BATCH_ROWS)
                .try_for_each(|(line, number)| {
                    self.parse(&line, wanted, &mut batch.columns)
                        .map_err(|cause| format!("line {number} {cause}"))?;
                    batch.numbers.push(number);
                    Ok(())
                });
            // The lines before a bad one come first, so that all ranks name the same mistake.
            batch
                .columns
                .iter_mut()
                .for_each(|column| column.truncate(batch.numbers.len()));
            each(&batch)?;
            parsed.map_err(|cause: String| Error::invalid(&table.path, cause))?;
        }
        Ok(())
    }

    fn parse(&self, line: &str, wanted: &[usize], columns: &mut [Vec<f64>]) -> Result<(), String> {
        let (labels, cells) = (
            &self.layout.labels,
            smallvec::SmallVec::<[&str; 16]>::from_iter(cells::data(line, self.layout.delimiter)),
        );
        if cells
            .get(labels.len()..)
            .is_none_or(|extra| extra.iter().any(|cell| !cell.is_empty()))
        {
            return Err(format!(
                "has {} columns, where the table has {}: `{line:.200}`",
                cells.len(),
                labels.len()
            ));
        }
        for (&column, values) in wanted.iter().zip(columns) {
            let (cell, label) = (cells[column], &labels[column]);
            let number =
                cells::number(cell).or_else(|| cells::is_missing(cell).then_some(f64::NAN));
            values.push(number.ok_or_else(|| format!("has `{cell:.80}` for {label}; save plain numbers, with no unit or separator of thousands"))?);
        }
        Ok(())
    }
}
