//! Arrays whose numbers lie back to back, as in `.npy` and FITS.

use std::array::from_fn;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use flate2::read::MultiGzDecoder;
use octoforest::{Forest, Key};
use serde::{Deserialize, Serialize};

use super::gather::{Real, gather, offset};
use super::strides;
use crate::Error;
use crate::number::{Number, with_reader};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Raw {
    pub start: usize,
    pub number: Number,
    pub x_fastest: bool,
    pub scaling: Option<Scaling>,
    /// Whether `start` counts the bytes that come out of gzip.
    pub gzip: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Scaling {
    pub factor: f64,
    pub zero: f64,
    /// The stored integer that stands for no value.
    pub blank: Option<i64>,
}

impl Raw {
    #[inline(always)]
    fn value(&self, bytes: &[u8], at: usize) -> f64 {
        match self.scaling {
            None => self.number.read(bytes, at),
            Some(Scaling {
                blank: Some(blank), ..
            }) if self.number.integer(bytes, at) == blank => f64::NAN,
            // Without rounding twice, for unsigned 64-bit integers.
            Some(Scaling {
                factor: 1.0, zero, ..
            }) if self.number.kind == b'i' && zero == 2f64.powi(63) => {
                (self.number.integer(bytes, at) as u64 ^ 1 << 63) as f64
            }
            Some(Scaling { factor, zero, .. }) => self.number.read(bytes, at) * factor + zero,
        }
    }

    /// Reads, plane by plane, only the stretch between the corners of each slab.
    pub(super) fn read<const D: usize, K: Key, T: Real>(
        &self,
        path: &Path,
        forest: &Forest<D, K>,
        extent: [usize; D],
    ) -> Result<Vec<T>, Error> {
        let (strides, slowest, size) = (
            strides(extent, self.x_fastest),
            if self.x_fastest { D - 1 } else { 0 },
            self.number.size,
        );
        let (mut stream, mut bytes) = (Stream::open(path, self.gzip)?, Vec::new());
        gather(forest, slowest, 1, |low, high, values| {
            let mut last = high.map(|end| end - 1);
            last[slowest] = low[slowest];
            let (first, span) = (
                offset(low, strides),
                offset(last, strides) + 1 - offset(low, strides),
            );
            bytes.resize(span * size, 0);
            values.resize(span * (high[slowest] - low[slowest]), T::default());
            for (plane, values) in values.chunks_mut(span).enumerate() {
                stream
                    .read_at(
                        self.start + (first + plane * strides[slowest]) * size,
                        &mut bytes,
                    )
                    .map_err(|cause| Error::unreadable(path, cause))?;
                self.decode(&bytes, values);
            }
            Ok(from_fn(
                |axis| if axis == slowest { span } else { strides[axis] },
            ))
        })
    }

    fn decode<T: Real>(&self, bytes: &[u8], values: &mut [T]) {
        match self.scaling {
            None => with_reader!(self.number, |number| values
                .iter_mut()
                .zip(bytes.chunks_exact(number().size))
                .for_each(|(value, bytes)| *value = T::from(number().read(bytes, 0)))),
            Some(_) => values
                .iter_mut()
                .zip(bytes.chunks_exact(self.number.size))
                .for_each(|(value, bytes)| *value = T::from(self.value(bytes, 0))),
        }
    }
}

/// A file that is read from front to back, with gaps.
enum Stream {
    Plain(File),
    /// With the number of bytes that have come out.
    Gzip(Box<MultiGzDecoder<File>>, usize),
}

impl Stream {
    fn open(path: &Path, gzip: bool) -> Result<Self, Error> {
        let file = File::open(path).map_err(|cause| Error::unreadable(path, cause))?;
        Ok(if gzip {
            Self::Gzip(Box::new(MultiGzDecoder::new(file)), 0)
        } else {
            Self::Plain(file)
        })
    }

    fn read_at(&mut self, start: usize, bytes: &mut [u8]) -> io::Result<()> {
        match self {
            Self::Plain(file) => file
                .seek(SeekFrom::Start(start as u64))
                .and_then(|_| file.read_exact(bytes)),
            Self::Gzip(decoder, position) => {
                let gap = start - std::mem::replace(position, start + bytes.len());
                io::copy(&mut decoder.take(gap as u64), &mut io::sink())
                    .and_then(|_| decoder.read_exact(bytes))
            }
        }
    }
}
