//! Whatever has happened to a study, its answers are those of its archives.

use std::time::{Duration, Instant};

use proptest::prelude::*;

use super::*;
use crate::support::foreign::{any_properties, generate, stored};
use crate::support::spectra::Random;

fn any_run(random: &mut Random) -> Vec<u8> {
    // Few seeds, so that runs with the same content come and go.
    let mut own = Random(random.below(6) as u64);
    if random.below(3) > 0 {
        return archive(own.0, 24);
    }
    let properties = any_properties(&mut own, 200);
    stored(&generate(&mut own, random.below(2) == 0, 24, properties).members)
}

/// Starts an update, and kills it when the index's files have changed so many times, unless it ends before.
fn kill_update(folder: &Folder, changes: usize, is_forced: bool) {
    let mut command = program();
    command.args(["index", "--study", &folder.path("")]).args(is_forced.then_some("--force"));
    let mut child = command.stderr(std::process::Stdio::null()).spawn().unwrap();
    let deadline = Instant::now() + Duration::from_secs(120);
    let mut files = index_files(folder, "");
    let mut left = changes;
    while left > 0 && child.try_wait().unwrap().is_none() && Instant::now() < deadline {
        let now = index_files(folder, "");
        left -= usize::from(now != files);
        files = now;
    }
    child.kill().unwrap();
    child.wait().unwrap();
}

async fn live_through(seed: u64) {
    let mut random = Random(seed);
    let folder = study_of(4, 24);
    let study = folder.path("");
    index(&study).await;
    let pair = Pair::over(&[&study]).await;
    for _ in 0..20 {
        let runs: Vec<PathBuf> =
            files_below(folder.root()).into_iter().filter(|file| text(file).ends_with(".mzpeak")).collect();
        let existing = &runs[random.below(runs.len())];
        let name = format!("{}r{}.mzpeak", ["", "more/"][random.below(2)], random.below(10));
        match random.below(9) {
            0 | 1 => drop(folder.write(&name, any_run(&mut random))),
            2 => drop(folder.write(&text(existing), any_run(&mut random))),
            3 if runs.len() > 1 => std::fs::remove_file(existing).unwrap(),
            4 => std::fs::rename(existing, folder.write(&name, std::fs::read(existing).unwrap())).unwrap(),
            5 | 6 => kill_update(&folder, 1 + random.below(16), random.below(2) == 0),
            _ => {
                assert_eq!(index(&study).await.runs, runs.len());
                assert_eq!(pair.covered_runs().await, runs.len() as u64);
            }
        }
        pair.agree().await;
    }
    // No kill has left a catalog that names a missing file, and the next update removes what they did leave.
    succeeds(&["check", &study]);
    folder.write("last.mzpeak", archive(99, 24));
    let bytes = index(&study).await.bytes;
    assert_eq!(index_files(&folder, "").iter().map(|file| file.metadata().unwrap().len()).sum::<u64>(), bytes);
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..seeded(3) })]

    #[test]
    fn answers_equal_the_unindexed_ones(seed: u64) {
        block_on(live_through(seed));
    }
}
