//! Refusing a job that cannot fit, before anything is allocated.

use octoforest::{Comm, Ranks};

use crate::failure::Usage;

/// The least of the machine's memory and the limits on this process, where Linux tells them.
fn limit() -> Option<f64> {
    let number_after = |path: &str, label: &str| {
        let text = std::fs::read_to_string(path).ok()?;
        text.split_once(label)?
            .1
            .split_whitespace()
            .next()?
            .parse::<f64>()
            .ok()
    };
    let limits = [
        number_after("/proc/meminfo", "MemTotal:").map(|kibibytes| 1024.0 * kibibytes),
        number_after("/sys/fs/cgroup/memory.max", ""),
        number_after("/proc/self/limits", "Max address space"),
    ];
    limits.into_iter().flatten().reduce(f64::min)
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
                "{what} would take about {needed:.3e} GiB of memory, and there are {held:.1}; {cure}"
            )))
        }
        _ => Ok(()),
    }
}
