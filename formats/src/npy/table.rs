//! A structured array with one row per leaf: its centre, its width `dx`, and fields.

use std::ops::Range;

use octoforest::{Comm, Forest, Key, Offsets, Sorted};
use py_literal::Value;

use super::File;
use crate::field::choose;
use crate::leaf_rows::{Bounds, Row};
use crate::number::{Number, kind_and_size};
use crate::{Error, Field, ReadOptions, Values};

#[derive(Clone, Debug)]
struct Column {
    name: String,
    number: Number,
    offset: usize,
}

#[derive(Debug)]
struct Layout {
    centers: Vec<Column>,
    width: Column,
    fields: Vec<Column>,
    row_size: usize,
}

#[derive(Debug)]
pub(crate) struct Table {
    file: File,
    layout: Layout,
    /// This rank's rows.
    rows: Range<usize>,
    bounds: Bounds,
}

impl Table {
    /// Reads the geometry once, to find the box and the depth. Collective.
    pub fn open(comm: &Comm, file: File) -> Result<Self, Error> {
        let layout = Layout::parse(&file.header.type_descriptor)
            .map_err(|cause| Error::invalid(&file.path, cause))?;
        file.check_length(layout.row_size)?;
        let rows = Offsets::even((file.data().len() / layout.row_size) as u64, comm.size())
            .range(comm.rank());
        let rows = rows.start as usize..rows.end as usize;
        let bounds = Bounds::of(
            comm,
            layout.centers.len(),
            rows.clone().map(|row| layout.row(file.data(), row)),
        );
        let bounds = bounds.map_err(|cause| Error::invalid(&file.path, cause))?;
        Ok(Self {
            file,
            layout,
            rows,
            bounds,
        })
    }

    pub fn dimension(&self) -> usize {
        self.layout.centers.len()
    }

    pub fn deepest(&self) -> u32 {
        self.bounds.deepest()
    }

    pub fn fields(&self) -> Vec<String> {
        self.layout
            .fields
            .iter()
            .map(|column| column.name.clone())
            .collect()
    }

    pub fn forest<const D: usize, K: Key>(
        &self,
        comm: &Comm,
        options: &ReadOptions,
    ) -> Result<(Forest<D, K>, Sorted), Error> {
        let (path, brick) = (&self.file.path, self.bounds.brick::<D>());
        Error::check_shape::<D, K>(path, D, self.deepest())?;
        let connectivity = options.build(path, brick, None)?;
        let leaves = self.rows.clone().map(|row| {
            self.bounds
                .locate(&brick, self.layout.row(self.file.data(), row))
        });
        let leaves = comm
            .agree(leaves.collect::<Result<Vec<_>, _>>())
            .map_err(|cause| Error::invalid(path, cause))?;
        Forest::from_leaves(comm, connectivity, &leaves)
            .map_err(|cause| Error::invalid(path, cause))
    }

    pub fn read<const D: usize, K: Key>(
        &self,
        comm: &Comm,
        options: &ReadOptions,
    ) -> Result<Field<D, K>, Error> {
        let (layout, data) = (&self.layout, self.file.data());
        let column =
            &layout.fields[choose(&self.file.path, &self.fields(), options.field.as_deref())?];
        let (forest, sorted) = self.forest(comm, options)?;
        let values: Vec<f64> = self
            .rows
            .clone()
            .map(|row| layout.value(data, row, column))
            .collect();
        Ok(Field {
            forest,
            values: Values::F64(sorted.carry(&values)),
            name: column.name.clone(),
        })
    }
}

impl Layout {
    fn parse(descriptor: &Value) -> Result<Self, String> {
        let (mut fields, mut row_size) = (Vec::new(), 0usize);
        for entry in descriptor.as_list().into_iter().flatten() {
            let (name, number, size) = parse_column(entry)
                .ok_or_else(|| format!("cannot read the column {entry}; save plain columns"))?;
            // Text, vectors and padding are passed over.
            fields.extend(number.map(|number| Column {
                name,
                number,
                offset: row_size,
            }));
            row_size = row_size.saturating_add(size);
        }
        let names: Vec<String> = fields.iter().map(|column| column.name.clone()).collect();
        let mut take = |name: &str| {
            let place = fields
                .iter()
                .position(|column| column.name.eq_ignore_ascii_case(name));
            let needed = "a leaf table needs x, y, dx and, in 3D, z";
            place
                .map(|place| fields.remove(place))
                .ok_or_else(|| format!("it has no column `{name}`, only {names:?}; {needed}"))
        };
        let (mut centers, width) = (vec![take("x")?, take("y")?], take("dx")?);
        centers.extend(take("z").ok());
        Ok(Self {
            centers,
            width,
            fields,
            row_size,
        })
    }

    #[inline]
    fn value(&self, data: &[u8], row: usize, column: &Column) -> f64 {
        column
            .number
            .read(data, row * self.row_size + column.offset)
    }

    #[inline]
    fn row(&self, data: &[u8], number: usize) -> Row {
        let mut center = [0.0; 3];
        for (x, column) in center.iter_mut().zip(&self.centers) {
            *x = self.value(data, number, column);
        }
        let width = self.value(data, number, &self.width);
        Row {
            number,
            center,
            width,
        }
    }
}

/// The name, the type if it is one real number, and the size of `(name, type[, shape])`.
fn parse_column(entry: &Value) -> Option<(String, Option<Number>, usize)> {
    let [name, kind, shape @ ..] = &entry.as_tuple()?[..] else {
        return None;
    };
    let name = name
        .as_tuple()
        .map_or(Some(name), |titled| titled.last())?
        .as_string()?;
    let (kind, extents) = (kind.as_string()?, shape.first().and_then(Value::as_tuple));
    let extend =
        |size: usize, extent: &Value| size.checked_mul(extent.as_integer()?.try_into().ok()?);
    let size = extents
        .into_iter()
        .flatten()
        .try_fold(kind_and_size(kind)?.1, extend)?;
    Some((
        name.clone(),
        Number::parse(kind).filter(|number| number.size == size),
        size,
    ))
}
