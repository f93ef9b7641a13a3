//! Files as slices of bytes.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use memmap2::Mmap;

use crate::Error;

pub(crate) const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];

pub(crate) fn gunzip(bytes: &[u8]) -> impl Read {
    flate2::bufread::MultiGzDecoder::new(bytes)
}

/// Maps a file, so that each rank loads only the pages that it looks at.
pub(crate) fn map(path: &Path) -> Result<Mmap, Error> {
    let open = || {
        // Checked first, because opening a pipe would wait for a writer.
        if !path.metadata()?.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        // SAFETY: the bytes are only read, and every offset is checked against the length. As with
        // any mapped file, another program must not shorten it meanwhile.
        unsafe { Mmap::map(&File::open(path)?) }
    };
    open().map_err(|cause| Error::unreadable(path, cause))
}
