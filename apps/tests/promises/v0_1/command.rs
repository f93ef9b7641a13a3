//! The commands with their main flags, and the names in what they write.

use std::fs;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use super::stored_file;

struct Results(TempDir, Value);

/// A word that begins with `@` is a file of this folder.
fn run(line: &str) -> Results {
    let folder = tempfile::tempdir().unwrap();
    let words = line.split_whitespace().map(|word| word.strip_prefix('@').map_or(word.into(), stored_file));
    let mut command = Command::new(env!("CARGO_BIN_EXE_octoforest"));
    let output = command.args(words).args(["--out", ".", "--ranks", "2", "--quiet"]).current_dir(&folder).output().unwrap();
    assert!(output.status.success(), "{line}: {output:?}");
    let record: Value = serde_json::from_slice(&fs::read(folder.path().join("run.json")).unwrap()).unwrap();
    assert!(record["version"].is_string() && record["ranks"] == 2 && record["parameters"].is_object());
    Results(folder, record)
}

impl Results {
    fn keys(&self, section: &str, names: &str) -> &Self {
        names.split(' ').for_each(|name| assert!(self.1[section][name].is_number(), "{section}.{name}"));
        self
    }

    fn count(&self, name: &str, expected: u64) -> &Self {
        assert_eq!(self.1["counts"][name], expected, "{name}");
        self
    }

    fn files(&self, names: &str) -> &Self {
        names.split(' ').for_each(|name| assert!(self.0.path().join(name).is_file(), "{name}"));
        self
    }

    /// New columns may come after these.
    fn columns(&self, file: &str, names: &str) -> &Self {
        let text = fs::read_to_string(self.0.path().join(file)).unwrap();
        let header = text.lines().next().unwrap();
        assert!(format!("{header},").starts_with(&format!("{names},")), "{file}: {header}");
        self
    }
}

#[test]
fn phew() {
    run("phew @knots.csv --box-size 1 --threshold 80 --relevance 3 --saddle 200 --min-cells 2 --per-leaf 8 --unbind --gravity 1 --save a.vtu")
        .keys("counts", "leaves test_cells peaks")
        .count("clumps", 2)
        .count("halos", 2)
        .keys("seconds", "read find write")
        .files("labels.npy labels_before.npy labels.forest report.html a.vtu")
        .columns("clumps.csv", "id,halo,parent,level,cells,peak_x,peak_y,peak_z,peak,relevance,mass,volume,minimum,mean,key_saddle,center_x,center_y,center_z,size,axis_a,axis_b,axis_c,merge_saddle,merge_neighbor,particles,particle_mass,velocity_x,velocity_y,velocity_z,dispersion,bound_members,bound_mass,m200,r200,vmax")
        .columns("halos.csv", "id,clumps,cells,peak_x,peak_y,peak_z,peak,mass,volume,center_x,center_y,center_z,particles,particle_mass,velocity_x,velocity_y,velocity_z,dispersion,bound_members,bound_mass,m200,r200,vmax")
        .columns("dendrogram.csv", "id,halo,peak,base,joins");
    run("phew @labels.forest --field labels --threshold 0.5 --prominence 0.1 --periodic xyz --no-report").count("clumps", 2);
}

#[test]
fn halo_finders() {
    run("fof @knots.csv --box-size 1 --linking-length 0.2 --min-members 20 --unbind --gravity 1 --softening 0.001")
        .count("particles", 200)
        .count("groups", 2)
        .keys("seconds", "read find write")
        .files("labels.npy report.html")
        .columns("groups.csv", "id,members,mass,bound_members,bound_mass,peak_x,peak_y,peak_z,center_x,center_y,center_z,velocity_x,velocity_y,velocity_z,dispersion,m200,r200,vmax");
    run("isoden @knots.csv --open --kernel 24 --links 12 --significance 3")
        .count("halos", 2)
        .keys("seconds", "density find")
        .files("labels.npy density.npy")
        .columns("halos.csv", "id,parent,main,members,mass,bound_members,bound_mass,peak_x,peak_y,peak_z,center_x,center_y,center_z,velocity_x,velocity_y,velocity_z,dispersion,m200,r200,vmax,total_members,total_mass,peak,base");
}

#[test]
fn sieve() {
    run("sieve @knots.csv --box-size 1 --grid 100 --top 5 --memory 1MiB --exact --save-sketch a.sketch")
        .count("particles", 200)
        .count("cells", 5)
        .keys("seconds", "stream query")
        .files("a.sketch")
        .columns("cells.csv", "i,j,k,estimate,count,center_x,center_y,center_z,overdensity")
        .columns("correlation.csv", "r_low,r_high,pairs,expected,xi");
    run("sieve @hierarchy.sketch --merge @hierarchy.sketch --top 2").count("particles", 420);
}

#[test]
fn meshes_and_demos() {
    run("mesh --connectivity brick:2x1x1 --level 1 --refine fractal --max-level 2 --balance full --nodes 1 --save a.p8est")
        .count("leaves", 72)
        .keys("counts", "nodes")
        .keys("seconds", "refine balance nodes")
        .files("a.p8est");
    run("spheres --min-level 3 --max-level 6 --fraction 0.5 --seed 1 --dim 2 --save a.pvtu")
        .keys("counts", "spheres leaves")
        .keys("seconds", "build");
    run("particles --particles 100 --per-leaf 50 --min-level 1 --max-level 3 --order 3 --dt 0.01 --until 0.02")
        .keys("counts", "particles_start leaves_start particles_end leaves_end")
        .keys("seconds", "track")
        .files("particles.npy");
    run("particles --restart @particles.forest --until 0.04").count("particles_end", 100);
}
