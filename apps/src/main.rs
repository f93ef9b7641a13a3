//! The `octoforest` command: parse, read, call, write.

mod canvas;
mod cli;
mod contents;
mod csv;
mod cube;
mod domain;
mod failure;
mod halos;
mod info;
mod memory;
mod mesh;
mod particles;
mod phew;
mod physics;
mod progress;
mod ranking;
mod report;
mod run;
mod sieve;
mod signals;
mod spheres;

use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;
use octoforest::{Comm, Ranks, RunError};

use cli::{Cli, Command};

/// Calls a function that is generic over the dimension and the key type.
macro_rules! dispatch {
    ($dimension:expr, $wide:expr, $function:ident($($argument:expr),*)) => {
        match ($dimension, $wide) {
            (2, false) => $function::<2, u64>($($argument),*),
            (2, true) => $function::<2, u128>($($argument),*),
            (_, false) => $function::<3, u64>($($argument),*),
            (_, true) => $function::<3, u128>($($argument),*),
        }
    };
}
pub(crate) use dispatch;

/// Under `mpirun` all processes fail alike, and the first speaks for them.
fn speaks() -> bool {
    Ranks::launched_as().is_none_or(|rank| rank == 0)
}

fn main() -> ExitCode {
    let code = match Cli::try_parse() {
        Ok(cli) => execute(&cli.command).map_or_else(|error| report(&error), |()| 0),
        Err(usage) => {
            if speaks() {
                // Nothing more can be said if the stream is closed.
                let _ = usage.print();
            }
            usage.exit_code() as u8
        }
    };
    if code != 0 && !speaks() {
        wait_for_the_speaker();
    }
    ExitCode::from(code)
}

/// The launcher ends the job at the first failure, which must not cut off the message.
fn wait_for_the_speaker() {
    std::thread::sleep(Duration::from_millis(500));
}

fn execute(command: &Command) -> Result<(), RunError> {
    signals::watch(speaks());
    let ranks = match command.threads() {
        Some(threads) if Ranks::launched_as().is_none() => Ranks::Threads(threads),
        _ => Ranks::Auto,
    };
    Comm::run(ranks, |comm| match command {
        Command::Phew(arguments) => phew::run(comm, arguments),
        Command::Mesh(arguments) => mesh::run(comm, arguments),
        Command::Particles(arguments) => particles::run(comm, arguments),
        Command::Spheres(arguments) => spheres::run(comm, arguments),
        Command::Fof(arguments) => halos::fof::run(comm, arguments),
        Command::Isoden(arguments) => halos::isoden::run(comm, arguments),
        Command::Sieve(arguments) => sieve::run(comm, arguments),
        Command::Info { file } => info::run(comm, file),
        Command::Completions { shell } => run::print(comm, &cli::completions(*shell)),
    })
}

fn report(error: &RunError) -> u8 {
    let (message, code) = failure::describe(error);
    if speaks() && signals::is_first_cause() {
        progress::to_stderr(format_args!("error: {message}\n"));
    }
    code
}
