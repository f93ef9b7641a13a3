//! What all commands share: timed phases, the output folder, and `run.json`.

use std::io::{ErrorKind, Write, stdout};
use std::time::Instant;

use octoforest::transfer::{SharedFile, StagedFile};
use octoforest::{Comm, RunError};
use serde_json::{Map, Value, json};

use crate::cli::Common;
use crate::failure::Usage;
use crate::progress::Progress;

pub struct Run<'a> {
    pub comm: &'a Comm,
    pub common: &'a Common,
    pub progress: Progress,
    seconds: Map<String, Value>,
    phase_start: Instant,
    staged: Vec<StagedFile>,
}

impl<'a> Run<'a> {
    pub fn start(comm: &'a Comm, common: &'a Common) -> Result<Self, Usage> {
        if let Some(ranks) = common.ranks.filter(|&ranks| ranks != comm.size()) {
            let processes = comm.size();
            return Err(Usage(format!(
                "--ranks {ranks} asks for threads, but mpirun started {processes} processes; leave it out"
            )));
        }
        Ok(Self {
            comm,
            common,
            progress: Progress::new(comm.rank() == 0 && !common.quiet),
            seconds: Map::new(),
            phase_start: Instant::now(),
            staged: Vec::new(),
        })
    }

    /// Charges all the time since the last call to `phase`, so that none goes uncounted.
    /// Collective.
    pub fn charge(&mut self, phase: &str) {
        self.comm.barrier();
        let now = Instant::now();
        let before = self
            .seconds
            .get(phase)
            .and_then(Value::as_f64)
            .unwrap_or(0.0);
        self.seconds.insert(
            phase.to_owned(),
            (before + (now - self.phase_start).as_secs_f64()).into(),
        );
        self.phase_start = now;
    }

    /// Makes the output folder, and tries it out before any long work. Collective.
    pub fn prepare_output(&self) -> Result<(), RunError> {
        let out = &self.common.out;
        let explain = |cause| {
            format!(
                "cannot make the folder {}: {cause}; choose another --out",
                out.display()
            )
        };
        self.comm
            .once(|| std::fs::create_dir_all(out).map_err(explain))?;
        drop(SharedFile::create(self.comm, out.join("run.json"))?.stage()?);
        Ok(())
    }

    /// Writes a file of the output folder. It appears when the run [finishes](Self::finish).
    /// Collective.
    pub fn write(&mut self, name: &str, head: &str, rows: &[u8]) -> Result<(), RunError> {
        let mut file = SharedFile::create(self.comm, self.common.out.join(name))?;
        file.append_once(head.as_bytes());
        file.append(rows);
        self.staged.push(file.stage()?);
        Ok(())
    }

    /// Writes `run.json`, gives all files their names, and prints the summary. Collective.
    pub fn finish(
        mut self,
        parameters: Value,
        counts: Value,
        summary: &str,
    ) -> Result<(), RunError> {
        self.charge("write");
        let record = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "ranks": self.comm.size(),
            "parameters": parameters,
            "counts": counts,
            "seconds": self.seconds,
        });
        let text = if self.comm.rank() == 0 {
            format!("{record:#}\n")
        } else {
            String::new()
        };
        self.write("run.json", "", text.as_bytes())?;
        self.staged.into_iter().try_for_each(StagedFile::commit)?;
        drop(self.progress);
        if self.common.quiet {
            return Ok(());
        }
        let time = |(phase, seconds): (&String, &Value)| {
            format!("{phase} {:.3} s", seconds.as_f64().unwrap_or(0.0))
        };
        let times: Vec<String> = self.seconds.iter().map(time).collect();
        let (ranks, out) = (
            counted(self.comm.size() as u64, "rank", "ranks"),
            self.common.out.display(),
        );
        print(
            self.comm,
            &format!(
                "{summary}\nOn {ranks}: {}. The results are in {out}\n",
                times.join(", ")
            ),
        )
    }
}

/// Prints rank 0's text. A reader that has had enough, such as `head`, is no failure. Collective.
pub fn print(comm: &Comm, text: &str) -> Result<(), RunError> {
    let write = || match stdout().write_all(text.as_bytes()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(format!("cannot write to standard output: {cause}"))
        }
        _ => Ok(()),
    };
    Ok(comm.once(write)?)
}

pub fn counted(count: u64, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
