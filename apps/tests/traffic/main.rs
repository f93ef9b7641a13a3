//! At a fixed size per rank, no rank's traffic may grow in step with the number of ranks.

mod jobs;

#[test]
fn the_busiest_rank_does_not_hear_from_all() {
    for (name, job) in jobs::JOBS {
        let [few, many] = [64, 512].map(|ranks| jobs::busiest(ranks, job));
        // For 8 times the ranks, log P grows by 1.5, and its square by 2.25.
        for (kind, count) in [(0, "messages"), (1, "bytes"), (4, "rounds")] {
            assert!(
                2 * many[kind] <= 5 * few[kind],
                "{name}, {count}: {few:?} and {many:?}"
            );
        }
    }
}
