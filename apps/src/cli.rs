//! The commands and their flags.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

/// Finds structure in density fields, on a distributed forest of octrees.
#[derive(Parser)]
#[command(name = "octoforest", version)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Find the clumps and haloes in a field
    #[command(after_help = "Example:\n  octoforest phew samples/cloud --threshold 1 --saddle 3")]
    Phew(Phew),
    /// Describe a file: its mesh, its fields and their range
    Info {
        /// Anything that another command reads
        file: PathBuf,
    },
}

impl Command {
    pub fn threads(&self) -> Option<usize> {
        match self {
            Self::Phew(arguments) => arguments.common.ranks,
            Self::Info { .. } => None,
        }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Running")]
pub struct Common {
    /// The folder for the results
    #[arg(long, value_name = "DIR", default_value = "octoforest-out")]
    pub out: PathBuf,
    /// The number of threads [default: all cores]. Under mpirun, its processes are the ranks
    #[arg(long, value_name = "N", value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(1..=16384))]
    pub ranks: Option<usize>,
    /// Print nothing but errors
    #[arg(long)]
    pub quiet: bool,
    /// Write data files only, and no report or picture
    #[arg(long)]
    pub no_report: bool,
}

#[derive(Args)]
pub struct Phew {
    /// A RAMSES output folder, a .npy array, or a .npy table of leaves
    pub input: PathBuf,
    /// Only cells above this value take part
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    pub threshold: f64,
    /// A peak is noise if it is less than X times its highest saddle
    #[arg(
        long,
        value_name = "X",
        default_value_t = 1.5,
        allow_hyphen_values = true
    )]
    pub relevance: f64,
    /// In place of --relevance: a peak is noise if it is less than X above its highest saddle
    #[arg(
        long,
        value_name = "X",
        conflicts_with = "relevance",
        allow_hyphen_values = true
    )]
    pub prominence: Option<f64>,
    /// Group clumps into haloes through saddles above X [default: each clump is its own halo]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    pub saddle: Option<f64>,
    /// In place of --saddle: group clumps by a second, higher relevance or prominence
    #[arg(
        long,
        value_name = "X",
        conflicts_with = "saddle",
        allow_hyphen_values = true
    )]
    pub halo_relevance: Option<f64>,
    /// The field to search [default: the gas density, else the particle density]
    #[arg(long, value_name = "NAME")]
    pub field: Option<String>,
    /// Make these axes periodic, such as xy; all, if none is named
    #[arg(long, value_name = "AXES", num_args = 0..=1, default_missing_value = "all", value_parser = parse_axes)]
    pub periodic: Option<Axes>,
    /// Scale lengths so that the longest axis spans 0..L
    #[arg(long, value_name = "L", allow_hyphen_values = true)]
    pub box_size: Option<f64>,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Clone, Copy)]
pub enum Axes {
    All,
    Named([bool; 3]),
}

impl Axes {
    pub fn flags(self, dimension: usize) -> Vec<bool> {
        match self {
            Self::All => vec![true; dimension],
            Self::Named(flags) => flags.to_vec(),
        }
    }
}

fn parse_axes(text: &str) -> Result<Axes, String> {
    match text.to_ascii_lowercase() {
        text if text == "all" => Ok(Axes::All),
        text if !text.is_empty() && text.chars().all(|axis| "xyz".contains(axis)) => {
            Ok(Axes::Named(['x', 'y', 'z'].map(|axis| text.contains(axis))))
        }
        _ => Err(
            "axes are letters run together, such as xy; put the input before a bare --periodic"
                .into(),
        ),
    }
}
