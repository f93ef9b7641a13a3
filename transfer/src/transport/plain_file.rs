//! One file written by all ranks through the operating system.

use std::fs::{File, OpenOptions};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;

use super::Sink;

/// Opened on the first write, so that thousands of idle ranks use up no descriptors.
pub(super) struct PlainFile {
    path: Box<Path>,
    file: Option<File>,
}

impl PlainFile {
    pub fn new(path: &Path) -> Self {
        Self {
            path: path.into(),
            file: None,
        }
    }
}

impl Sink for PlainFile {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(OpenOptions::new().write(true).open(&self.path)?),
        };
        file.seek(SeekFrom::Start(offset))?;
        file.write_all(bytes)
    }

    fn close(self: Box<Self>) -> io::Result<()> {
        self.file.map_or(Ok(()), |file| file.sync_data())
    }
}
