//! Reading boxes of a dataset, with the checks that the library leaves out.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::PathBuf;

use rust_hdf5::format::messages::filter::{FILTER_FLETCHER32, apply_filters};
use rust_hdf5::{DatatypeMessage, FilterPipeline, H5Dataset};

use super::{File, guarded};
use crate::Error;
use crate::array::Real;

/// Deflate packs nothing more tightly than about 1 to 1,032.
const MOST_COMPRESSION: u64 = 1100;

pub(crate) struct Dataset {
    path: PathBuf,
    name: String,
    dataset: H5Dataset,
    pub shape: Vec<usize>,
    chunk: Option<Vec<usize>>,
    is_real: bool,
    /// The filter that put a checksum after each chunk, and its place among the filters.
    checksum: Option<(FilterPipeline, usize)>,
}

impl File {
    pub fn dataset(&self, name: &str) -> Result<Dataset, Error> {
        let open = || {
            let dataset = self.file.dataset(name)?;
            Ok((
                dataset.datatype()?,
                dataset.filters()?,
                dataset.virtual_mappings()?,
                dataset,
            ))
        };
        let (kind, filters, sources, dataset) = guarded(&self.path, name, open)?;
        let (shape, chunk) = (dataset.shape(), dataset.chunk_dims());
        let mut held = self.bytes_in(BTreeSet::from_iter(
            sources.iter().map(|source| &source.source_file_name[..]),
        ))?;
        // Each chunk has an address in the file.
        let chunks = shape
            .iter()
            .zip(chunk.iter().flatten())
            .fold(1u64, |all, (length, &step)| {
                all.saturating_mul(length.div_ceil(step.max(1)) as u64)
            });
        let has_all_chunks = chunks <= held / 8;
        if chunk.is_some() || !sources.is_empty() {
            held = held.saturating_mul(MOST_COMPRESSION);
        }
        let bytes = |shape: &[usize]| {
            shape
                .iter()
                .fold(dataset.element_size().max(1) as u64, |all, &n| {
                    all.saturating_mul(n as u64)
                })
        };
        if !has_all_chunks
            || bytes(&shape) > held
            || chunk.as_ref().is_some_and(|chunk| {
                chunk.len() != shape.len() || !(1..=held).contains(&bytes(chunk))
            })
        {
            return Err(Error::invalid(
                &self.path,
                format!(
                    "it is too short to hold {name}, of the shape {shape:?}; is it cut short, or not yet written?"
                ),
            ));
        }
        let last = filters
            .last()
            .filter(|filter| filter.id == FILTER_FLETCHER32);
        Ok(Dataset {
            path: self.path.clone(),
            name: name.to_owned(),
            is_real: matches!(kind, DatatypeMessage::FloatingPoint { .. }),
            checksum: last.map(|filter| {
                (
                    FilterPipeline {
                        filters: vec![filter.clone()],
                    },
                    filters.len() - 1,
                )
            }),
            dataset,
            shape,
            chunk,
        })
    }

    /// The size of this file, with those that a virtual dataset draws on. The library would read
    /// a missing one as zeros.
    fn bytes_in(&self, sources: BTreeSet<&str>) -> Result<u64, Error> {
        let others = sources
            .into_iter()
            .filter(|&name| name != ".")
            .map(|name| self.path.with_file_name(name));
        let size = |path: PathBuf| {
            Ok(path
                .metadata()
                .map_err(|cause| Error::unreadable(&path, cause))?
                .len())
        };
        others.chain([self.path.clone()]).map(size).sum()
    }
}

impl Dataset {
    pub fn fits_single(&self) -> bool {
        self.dataset.element_size() <= if self.is_real { 4 } else { 2 }
    }

    /// 1 if it has no chunks.
    pub fn chunk_along(&self, axis: usize) -> usize {
        self.chunk.as_ref().map_or(1, |chunk| chunk[axis])
    }

    /// Fills `targets` with the numbers of a box, in C order.
    pub fn read<T: Real>(
        &self,
        starts: &[usize],
        counts: &[usize],
        targets: &mut [T],
    ) -> Result<(), Error> {
        self.verify(starts, counts)?;
        macro_rules! read_as {
            ($number:ty) => {
                self.dataset
                    .read_numeric_slice_as::<$number>(starts, counts)
                    .map(|numbers| {
                        targets
                            .iter_mut()
                            .zip(numbers)
                            .for_each(|(target, x)| *target = T::from(x as f64))
                    })
            };
        }
        guarded(&self.path, &self.name, || {
            match (self.is_real, self.fits_single()) {
                (true, true) => read_as!(f32),
                (true, false) => read_as!(f64),
                (false, _) => read_as!(i64).or_else(|_| read_as!(u64)),
            }
        })
    }

    /// Rows of a dataset that has `N` numbers in each.
    pub fn read_rows<const N: usize>(
        &self,
        rows: Range<u64>,
        targets: &mut [[f64; N]],
    ) -> Result<(), Error> {
        let axes = self.shape.len();
        self.read(
            &[rows.start as usize, 0][..axes],
            &[targets.len(), N][..axes],
            targets.as_flattened_mut(),
        )
    }

    /// Holds the chunks of a box against their checksums.
    fn verify(&self, starts: &[usize], counts: &[usize]) -> Result<(), Error> {
        let (Some(chunk), Some((filter, place))) = (&self.chunk, &self.checksum) else {
            return Ok(());
        };
        let along = |axis: usize| {
            starts[axis] / chunk[axis]..(starts[axis] + counts[axis]).div_ceil(chunk[axis])
        };
        let extend = |all: Vec<Vec<usize>>, axis| {
            all.iter()
                .flat_map(|head| along(axis).map(move |index| [head, &[index][..]].concat()))
                .collect()
        };
        for index in (0..chunk.len()).fold(vec![Vec::new()], extend) {
            // A chunk that was never written has nothing to check.
            let Ok((bytes, skipped)) = guarded(&self.path, &self.name, || {
                self.dataset.read_chunk_raw_at(&index)
            }) else {
                continue;
            };
            let summed = apply_filters(filter, &bytes[..bytes.len().saturating_sub(4)]);
            if skipped.unbounded_shr(*place as u32) & 1 == 0
                && !summed.is_ok_and(|summed| summed == bytes)
            {
                return Err(Error::invalid(
                    &self.path,
                    format!(
                        "the file is damaged: chunk {index:?} of {} fails its checksum",
                        self.name
                    ),
                ));
            }
        }
        Ok(())
    }
}
