//! What a release has promised: its programs keep working, and its files keep opening.
//!
//! Each release adds a folder here, and its files to `SHA256SUMS`. Nothing listed there may ever
//! change. If one of these tests fails, mend the project.

// Later tools may have other tastes, and these files cannot follow them.
#[rustfmt::skip]
#[allow(clippy::all, deprecated)]
mod v0_1;
