//! Refusing a job that cannot fit, before anything is allocated.

use std::fs;
use std::path::Path;

use octoforest::{Comm, Ranks};
use octoforest_formats::{Input, ReadOptions};

use crate::failure::Usage;

fn number_after(path: impl AsRef<Path>, label: &str) -> Option<f64> {
    let text = fs::read_to_string(path).ok()?;
    text.split_once(label)?
        .1
        .split_whitespace()
        .next()?
        .parse()
        .ok()
}

/// The limits of the process's control groups and of all above them, as a scheduler sets them.
fn group_limits() -> Vec<Option<f64>> {
    let (groups, mut limits) = (
        fs::read_to_string("/proc/self/cgroup").unwrap_or_default(),
        Vec::new(),
    );
    for (kind, group) in groups
        .lines()
        .filter_map(|line| line.split_once(':')?.1.split_once(":/"))
    {
        let (root, file) = match kind {
            "" => ("/sys/fs/cgroup", "memory.max"),
            "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => continue,
        };
        let limit = |group| number_after(Path::new(root).join(group).join(file), "");
        limits.extend(Path::new(group).ancestors().map(limit));
    }
    limits
}

/// The least of the machine's memory and the limits on this process, where Linux tells them.
fn limit() -> Option<f64> {
    let limits = [
        number_after("/proc/meminfo", "MemTotal:").map(|kibibytes| 1024.0 * kibibytes),
        number_after("/proc/self/limits", "Max address space"),
        number_after("/proc/self/limits", "Max data size"),
    ];
    limits
        .into_iter()
        .chain(group_limits())
        .flatten()
        .reduce(f64::min)
}

/// Fails if `bytes`, over all ranks, are surely too many. Collective.
pub fn require(comm: &Comm, bytes: f64, what: &str, cure: &str) -> Result<(), Usage> {
    // MPI processes may each have a machine to themselves.
    let processes = if Ranks::launched_as().is_some() {
        comm.size()
    } else {
        1
    };
    match comm.once(limit).map(|limit| limit * processes as f64) {
        Some(limit) if bytes > limit => {
            let [needed, held] = [bytes, limit].map(|bytes| bytes / f64::from(1 << 30));
            Err(Usage(format!(
                "{what} would take about {needed:.3e} GiB of memory, and there are {held:.2}; {cure}"
            )))
        }
        _ => Ok(()),
    }
}

/// A key and a value in single precision.
pub const BYTES_PER_LEAF: f64 = 12.0;

/// Fails if the header of `input` shows that its field cannot be held. Collective.
pub fn require_field(comm: &Comm, input: &Input, options: &ReadOptions) -> Result<(), Usage> {
    let leaves = input.global_len_for(options).unwrap_or(0);
    let what = format!("the {leaves} cells of this {}", input.format());
    require(
        comm,
        BYTES_PER_LEAF * leaves as f64,
        &what,
        "use more machines, or a part of it",
    )
}
