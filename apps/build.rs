//! Lets the tests that need the reference data show as ignored when it is not there.

fn main() {
    println!("cargo::rerun-if-env-changed=OCTOFOREST_DATA");
    println!("cargo::rustc-check-cfg=cfg(reference_data)");
    if std::env::var_os("OCTOFOREST_DATA").is_some_and(|path| !path.is_empty()) {
        println!("cargo::rustc-cfg=reference_data");
    }
}
