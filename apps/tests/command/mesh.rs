//! `octoforest mesh`.

use std::fs;

use crate::{On, everywhere, in_project, reference_data, run};

#[test]
fn the_benchmark_meshes_have_the_counts_of_p4est() {
    let cases = [
        (
            "--level 4 --refine fractal --max-level 8",
            2_591_016,
            1_546_201,
        ),
        (
            "--level 3 --refine sphere --max-level 10",
            4_131_583,
            2_758_614,
        ),
    ];
    for (flags, leaves, nodes) in cases {
        let record = run(
            On::Threads(2),
            "mesh",
            None,
            &format!("{flags} --balance full --nodes 1"),
        )
        .succeeds()
        .record();
        assert_eq!(
            [&record["counts"]["leaves"], &record["counts"]["nodes"]],
            [leaves, nodes]
        );
        assert!(
            ["read", "refine", "balance", "nodes", "write"]
                .iter()
                .all(|phase| record["seconds"][phase].is_f64())
        );
    }
}

#[test]
fn saved_files_do_not_depend_on_the_ranks() {
    let rotcubes = in_project("apps/tests/data/p4est/rotcubes_data_3ranks.p8est");
    for name in ["a.forest", "a.p8est", "a.vtu"] {
        let bytes = |on| {
            fs::read(
                run(
                    on,
                    "mesh",
                    Some(&rotcubes),
                    &format!("--level 2 --balance edge --save {name}"),
                )
                .succeeds()
                .file(name),
            )
            .unwrap()
        };
        let first = bytes(On::Threads(1));
        assert!(everywhere(&[2, 7]).all(|on| bytes(on) == first), "{name}");
    }
}

#[test]
fn every_named_connectivity_survives_each_format() {
    let flat = [
        "square",
        "periodic-square",
        "brick:3x2",
        "moebius",
        "disk",
        "ring",
    ]
    .map(|name| (name, "p4est"));
    let solid = [
        "cube",
        "periodic-cube",
        "periodic-brick:2x1x3",
        "ball",
        "shell",
    ]
    .map(|name| (name, "p8est"));
    for (name, ending) in flat.into_iter().chain(solid) {
        let start = format!("--connectivity {name} --refine fractal --max-level 4");
        let counts = |input, flags: &str| {
            run(
                On::Threads(3),
                "mesh",
                input,
                &format!("{flags} --balance full --nodes 2"),
            )
            .succeeds()
            .record()["counts"]
                .clone()
        };
        let saved = ["forest", ending].map(|ending| {
            run(
                On::Threads(2),
                "mesh",
                None,
                &format!("{start} --save a.{ending}"),
            )
            .succeeds()
        });
        let files = [
            saved[0].file("a.forest"),
            saved[1].file(&format!("a.{ending}")),
        ];
        assert!(
            files
                .iter()
                .all(|file| counts(Some(file), "") == counts(None, &start)),
            "{name}"
        );
    }
}

#[test]
#[cfg_attr(not(reference_data), ignore = "needs OCTOFOREST_DATA")]
fn the_public_meshes_load() {
    let facts: serde_json::Value =
        serde_json::from_slice(&fs::read(reference_data("public/facts.json")).unwrap()).unwrap();
    let meshes: Vec<_> = facts
        .as_object()
        .unwrap()
        .iter()
        .filter(|entry| entry.0.starts_with("mesh/"))
        .collect();
    assert!(meshes.len() >= 5);
    for (name, facts) in meshes {
        let record = run(
            On::Threads(2),
            "mesh",
            Some(&reference_data("public").join(name)),
            "--level 1 --nodes 1",
        )
        .succeeds()
        .record();
        let cells = &facts["cells"];
        assert_eq!(
            record["counts"]["trees"],
            *cells.get("hexahedron").unwrap_or(&cells["quad"]),
            "{name}"
        );
    }
}
