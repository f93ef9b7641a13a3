//! Prints the busiest rank's traffic in each job, on 8 to 4,096 threads, as lines of JSON.

#[path = "../../apps/tests/traffic/jobs.rs"]
mod jobs;

fn main() {
    for (name, job) in jobs::JOBS {
        for ranks in [8, 64, 512, 4096] {
            println!(
                "{}",
                serde_json::json!({ "job": name, "ranks": ranks, "counts": jobs::busiest(ranks, job) })
            );
        }
    }
}
