//! A client of release 0.1.

mod command;
mod library;
mod stored;

use std::path::{Path, PathBuf};

fn stored_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/promises/v0_1").join(name)
}
