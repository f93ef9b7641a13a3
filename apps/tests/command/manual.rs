//! The `octoforest` commands in the manual and in `--help` run as they are written.

#![cfg(unix)]

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::{PROGRAM, in_project};

/// Runs the lines one after the other, in a folder that has the samples.
fn run_lines<'a>(lines: impl Iterator<Item = &'a str>) -> usize {
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(in_project("samples"), folder.path().join("samples")).unwrap();
    let programs = Path::new(PROGRAM).parent().unwrap().display();
    let path = format!("{programs}:{}", std::env::var("PATH").unwrap());
    let run = |line: &&str| {
        let mut shell = Command::new("sh");
        let output = shell
            .args(["-c", line])
            .env("PATH", &path)
            .current_dir(&folder)
            .output()
            .unwrap();
        assert!(output.status.success(), "{line}: {output:?}");
    };
    lines.inspect(run).count()
}

fn help(command: &[&str]) -> String {
    let output = Command::new(PROGRAM)
        .args(command)
        .arg("--help")
        .output()
        .unwrap();
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn every_command_has_an_example_that_runs() {
    let overview = help(&[]);
    let list = overview
        .split_once("Commands:\n")
        .unwrap()
        .1
        .split_once("\n\n")
        .unwrap()
        .0;
    let names = list
        .lines()
        .filter_map(|line| line.split_whitespace().next());
    for name in names.filter(|&name| name != "help") {
        let text = help(&[name]);
        assert_eq!(
            run_lines(text.split_once("Example:\n").expect(name).1.lines()),
            1
        );
    }
}

/// The tutorial's command needs the example's output, and the demo's is that of its help.
#[test]
fn the_commands_of_the_manual_run() {
    let mut count = 0;
    for entry in fs::read_dir(in_project("docs")).unwrap().flatten() {
        if entry
            .path()
            .extension()
            .is_some_and(|ending| ending == "md")
        {
            let text = fs::read_to_string(entry.path()).unwrap();
            let blocks = text
                .split("```sh\n")
                .skip(1)
                .map(|rest| rest.split_once("```").unwrap().0);
            let is_ours =
                |line: &&str| line.starts_with("octoforest ") || line.contains("| octoforest ");
            let is_apart =
                |line: &&str| line.contains("blobs/") || line.starts_with("octoforest particles");
            count += run_lines(
                blocks
                    .flat_map(str::lines)
                    .filter(is_ours)
                    .filter(|line| !is_apart(line)),
            );
        }
    }
    assert!(count >= 10, "only {count} commands were found");
}

#[test]
fn bash_completes_the_flags() {
    let line = "octoforest completions bash > script && bash -c '. ./script; COMP_WORDS=(octoforest phew --thr); COMP_CWORD=2; _octoforest octoforest --thr phew; test $COMPREPLY = --threshold'";
    run_lines([line].into_iter());
}
