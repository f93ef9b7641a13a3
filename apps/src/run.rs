//! What all commands share: timed phases, the output folder, and `run.json`.

use std::collections::BTreeMap;
use std::fs;
use std::io::{Write, stdout};
use std::path::{Path, PathBuf};
use std::time::Instant;

use octoforest::internal::hold_drafts;
use octoforest::transfer::{SharedFile, StagedFile};
use octoforest::{Comm, RunError};
use octoforest_formats::Unit;
use serde_json::{Map, Value, json};

use crate::cli::Common;
use crate::csv::Table;
use crate::failure::Usage;
use crate::progress::Progress;

pub struct Run<'a> {
    pub comm: &'a Comm,
    pub common: &'a Common,
    pub progress: Progress,
    seconds: Map<String, Value>,
    /// The seconds of those phases that have parts.
    parts: BTreeMap<&'static str, Map<String, Value>>,
    phase_start: Instant,
    staged: Vec<StagedFile>,
    /// After `staged`, whose drafts must be gone before it.
    new_folder: NewFolder,
    /// What had to be assumed about the input.
    pub notes: Vec<String>,
    /// Those of the results, by quantity.
    pub units: Vec<(&'static str, Unit)>,
}

/// A folder that this rank made, and removes again if it stays empty.
struct NewFolder(Option<PathBuf>);

impl Drop for NewFolder {
    fn drop(&mut self) {
        let _ = self.0.as_ref().map(fs::remove_dir);
    }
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
            parts: BTreeMap::new(),
            phase_start: Instant::now(),
            staged: Vec::new(),
            new_folder: NewFolder(None),
            notes: Vec::new(),
            units: Vec::new(),
        })
    }

    /// Charges all the time since the last call to `phase`, so that none goes uncounted.
    /// Collective.
    pub fn charge(&mut self, phase: &str) -> f64 {
        self.comm.barrier();
        let start = std::mem::replace(&mut self.phase_start, Instant::now());
        let seconds = (self.phase_start - start).as_secs_f64();
        add(&mut self.seconds, phase, seconds);
        seconds
    }

    /// As `charge`, and also to one part of that phase. Collective.
    pub fn charge_part(&mut self, phase: &'static str, part: &str) {
        let seconds = self.charge(phase);
        add(self.parts.entry(phase).or_default(), part, seconds);
    }

    /// These go into the summary and `run.json`.
    pub fn annotate(&mut self, notes: Vec<String>, units: Vec<(&'static str, Unit)>) {
        (self.notes, self.units) = (notes, units);
    }

    /// Fails if a file of the output folder, or that of `--save`, is the input. Collective.
    pub fn protect(
        &self,
        input: &Path,
        outputs: &[&str],
        save: Option<&Path>,
    ) -> Result<(), Usage> {
        let mut written = outputs
            .iter()
            .map(|name| self.path(name))
            .chain(save.map(Path::to_owned));
        match self
            .comm
            .once(|| written.any(|path| is_same_file(input, &path)))
        {
            true => Err(Usage(format!(
                "the results would replace the input {}; choose another --out or --save",
                input.display()
            ))),
            false => Ok(()),
        }
    }

    /// Tries out the output folder, and the files to be saved, before any long work. A run that
    /// then fails leaves no new folder behind, unless it has written there. Collective.
    pub fn prepare_output<'p>(
        &mut self,
        saves: impl IntoIterator<Item = &'p Path>,
    ) -> Result<(), RunError> {
        let out = &self.common.out;
        let explain = |cause| {
            format!(
                "cannot make the folder {}: {cause}; choose another --out",
                out.display()
            )
        };
        let make = || {
            self.new_folder.0 = (!out.exists()).then(|| out.clone());
            fs::create_dir_all(out).map_err(explain)
        };
        self.comm.once(make)?;
        let try_out = |path: &Path| SharedFile::create(self.comm, path)?.stage().map(drop);
        try_out(&self.path("run.json"))?;
        Ok(saves.into_iter().try_for_each(try_out)?)
    }

    /// A file of the output folder.
    pub fn path(&self, name: &str) -> PathBuf {
        self.common.out.join(name)
    }

    /// Lets a file appear when the run [finishes](Self::finish).
    pub fn keep(&mut self, file: StagedFile) {
        self.staged.push(file);
    }

    /// Writes a file of the output folder. It appears when the run [finishes](Self::finish).
    /// Collective.
    pub fn write(&mut self, name: &str, head: &str, rows: &[u8]) -> Result<(), RunError> {
        let mut file = SharedFile::create(self.comm, self.path(name))?;
        file.append_once(head.as_bytes());
        file.append(rows);
        self.staged.push(file.stage()?);
        Ok(())
    }

    /// As [`write`](Self::write), with all ranks' rows. Collective.
    pub fn write_table(&mut self, name: &str, table: &Table<'_>) -> Result<(), RunError> {
        self.write(name, &table.header(), &table.all_rows())
    }

    /// Writes `run.json`, gives all files their names, and prints the summary. Collective.
    pub fn finish(
        mut self,
        parameters: Value,
        counts: Value,
        summary: &str,
    ) -> Result<(), RunError> {
        self.charge("write");
        let mut record = json!({
            "version": env!("CARGO_PKG_VERSION"),
            "ranks": self.comm.size(),
            "parameters": parameters,
            "counts": counts,
            "seconds": self.seconds,
        });
        if !self.units.is_empty() {
            record["units"] = json!(BTreeMap::from_iter(self.units.iter().cloned()));
        }
        if !self.notes.is_empty() {
            record["notes"] = json!(self.notes);
        }
        if !self.parts.is_empty() {
            record["seconds_by_part"] = json!(self.parts);
        }
        let text = if self.comm.rank() == 0 {
            format!("{record:#}\n")
        } else {
            String::new()
        };
        self.write("run.json", "", text.as_bytes())?;
        // A signal must not leave a new catalogue beside old labels.
        let hold = (self.comm.rank() == 0).then(hold_drafts);
        self.staged.into_iter().try_for_each(StagedFile::commit)?;
        drop(hold);
        drop(self.progress);
        if self.common.quiet {
            return Ok(());
        }
        let units = Vec::from_iter(
            self.units
                .iter()
                .map(|(name, unit)| format!("{name} {unit}")),
        );
        let units = (!units.is_empty()).then(|| format!("Units: {}\n", units.join("; ")));
        let notes = String::from_iter(
            self.notes
                .iter()
                .map(|note| format!("Note: {note}\n"))
                .chain(units),
        );
        let line = |(phase, parts)| format!("Within {phase}: {}\n", in_words(parts));
        let (times, parts) = (
            in_words(&self.seconds),
            String::from_iter(self.parts.iter().map(line)),
        );
        let (ranks, out) = (
            counted(self.comm.size() as u64, "rank", "ranks"),
            self.common.out.display(),
        );
        print(
            self.comm,
            &format!("{summary}\n{notes}{parts}On {ranks}: {times}. The results are in {out}\n"),
        )
    }
}

pub fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize()
        .is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

fn add(times: &mut Map<String, Value>, name: &str, seconds: f64) {
    let before = times.get(name).and_then(Value::as_f64).unwrap_or(0.0);
    times.insert(name.to_owned(), (before + seconds).into());
}

fn in_words(times: &Map<String, Value>) -> String {
    let time = |(name, seconds): (&String, &Value)| {
        format!("{name} {:.3} s", seconds.as_f64().unwrap_or(0.0))
    };
    Vec::from_iter(times.iter().map(time)).join(", ")
}

/// Prints rank 0's text, in one piece, so that a reader such as `head` gets all of it. Collective.
pub fn print(comm: &Comm, text: &str) -> Result<(), RunError> {
    let explain = |cause| format!("cannot write to standard output: {cause}");
    Ok(comm.once(|| stdout().write_all(text.as_bytes()).map_err(explain))?)
}

pub fn counted(count: u64, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
