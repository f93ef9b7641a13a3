//! A plain array, as a uniform forest on a brick of its shape.

use std::array::from_fn;

use octoforest::{Brick, Cell, Comm, Forest, Key};

use super::File;
use crate::field::choose;
use crate::number::Number;
use crate::{Error, Field, ReadOptions, Values};

#[derive(Debug)]
pub(crate) struct Array {
    file: File,
    number: Number,
}

impl Array {
    pub const FIELD: &str = "value";

    pub fn new(file: File) -> Result<Self, Error> {
        let (descriptor, shape) = (&file.header.type_descriptor, &file.header.shape);
        let Some(number) = descriptor.as_string().and_then(|text| Number::parse(text)) else {
            return Err(Error::invalid(
                &file.path,
                format!("its type is {descriptor}; save it as real numbers of up to 64 bits"),
            ));
        };
        if !(2..=3).contains(&shape.len()) {
            return Err(Error::invalid(
                &file.path,
                format!("its shape is {shape:?}, but a field needs 2 or 3 axes"),
            ));
        }
        file.check_length(number.size)?;
        Ok(Self { file, number })
    }

    pub fn dimension(&self) -> usize {
        self.file.header.shape.len()
    }

    pub fn facts(&self) -> Vec<(String, String)> {
        let header = &self.file.header;
        vec![
            ("shape".into(), format!("{:?}", header.shape)),
            ("type".into(), header.type_descriptor.to_string()),
        ]
    }

    fn brick<const D: usize>(&self) -> Brick<D> {
        Brick::cells(from_fn(|axis| self.file.header.shape[axis] as u64)).origin([-0.5; D])
    }

    pub fn forest<const D: usize, K: Key>(
        &self,
        comm: &Comm,
        options: &ReadOptions,
    ) -> Result<Forest<D, K>, Error> {
        let (path, brick) = (&self.file.path, self.brick());
        Forest::uniform(comm, options.build(path, brick, None)?, brick.level())
            .map_err(|cause| Error::invalid(path, cause))
    }

    pub fn read<const D: usize, K: Key>(
        &self,
        comm: &Comm,
        options: &ReadOptions,
    ) -> Result<Field<D, K>, Error> {
        let (path, shape, data) = (&self.file.path, &self.file.header.shape, self.file.data());
        let name = Self::FIELD.to_owned();
        choose(path, std::slice::from_ref(&name), options.field.as_deref())?;
        let (brick, forest) = (self.brick(), self.forest(comm, options)?);
        let faster = |axis: usize| match self.file.header.layout.is_fortran() {
            true => &shape[..axis],
            false => &shape[axis + 1..],
        };
        let strides = from_fn(|axis| self.number.size * faster(axis).iter().product::<usize>());
        // The two common types get loops of their own, without a choice per value.
        let values = match self.number {
            Number::SINGLE => Values::F32(gather(&forest, &brick, strides, |at| {
                Number::SINGLE.read(data, at) as f32
            })),
            Number::DOUBLE => Values::F64(gather(&forest, &brick, strides, |at| {
                Number::DOUBLE.read(data, at)
            })),
            number if number.fits_single() => Values::F32(gather(&forest, &brick, strides, |at| {
                number.read(data, at) as f32
            })),
            number => Values::F64(gather(&forest, &brick, strides, |at| number.read(data, at))),
        };
        Ok(Field {
            forest,
            values,
            name,
        })
    }
}

/// Whole cubes of this many levels are read through one table of offsets.
const CUBE_LEVELS: u8 = 3;

/// The values of the local leaves. `read` takes the sum of index times stride.
fn gather<const D: usize, K: Key, T>(
    forest: &Forest<D, K>,
    brick: &Brick<D>,
    strides: [usize; D],
    read: impl Fn(usize) -> T,
) -> Vec<T> {
    let offset = |index: [u64; D]| {
        (0..D)
            .map(|axis| index[axis] as usize * strides[axis])
            .sum::<usize>()
    };
    let children = |cells: Vec<Cell<D, K>>, _| {
        cells
            .iter()
            .flat_map(|cell| (0..1 << D).map(|n| cell.child(n)))
            .collect()
    };
    let cube: Vec<Cell<D, K>> = (0..CUBE_LEVELS).fold(vec![Cell::root()], children);
    let cube: Vec<usize> = cube.iter().map(|cell| offset(cell.coordinates())).collect();
    let cube_of = |cell: &Cell<D, K>| cell.ancestor(brick.level().saturating_sub(CUBE_LEVELS));

    let mut values = Vec::with_capacity(forest.len());
    for (tree, range) in forest.local_trees() {
        let base = offset(
            brick
                .tree_position(tree)
                .map(|position| position << brick.level()),
        );
        let mut cells = &forest.cells()[range];
        while let Some(first) = cells.first() {
            let whole = cells
                .get(cube.len() - 1)
                .is_some_and(|last| cube_of(last) == cube_of(first));
            let (start, run) = (
                base + offset(first.coordinates()),
                if whole { cube.len() } else { 1 },
            );
            values.extend(cube[..run].iter().map(|within| read(start + within)));
            cells = &cells[run..];
        }
    }
    values
}
