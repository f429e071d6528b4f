//! The columns, functions and flags of each release, as its own program listed them.

use rstest::rstest;

use crate::support::*;

fn listed(release: &str, list: &str) -> String {
    std::fs::read_to_string(in_repository(&format!("tests/data/released/{release}/{list}.txt"))).unwrap()
}

/// `columns.txt` has a line for each column: its table, its name and its type.
#[rstest]
#[tokio::test]
async fn columns_keep_their_names_and_types(#[values("c49a043", "a504c5d")] release: &str) {
    let columns = listed(release, "columns");
    let now = "SELECT table_name, column_name, data_type FROM information_schema.columns";
    let now: Vec<String> = rows(&over(&[sample()]), now).await.iter().map(|row| row.join(" ")).collect();
    assert!(columns.lines().count() > 200);
    for column in columns.lines() {
        assert!(now.iter().any(|found| found == column), "{column}");
    }
}

#[tokio::test]
async fn new_columns_come_after_those_of_a504c5d() {
    let (columns, ctx) = (listed("a504c5d", "columns"), over(&[sample()]));
    let columns: Vec<Vec<&str>> = columns.lines().map(|line| line.split(' ').collect()).collect();
    for table in columns.chunk_by(|a, b| a[0] == b[0]) {
        let now = ctx.table(table[0][0]).await.unwrap();
        let now: Vec<&str> = now.schema().fields().iter().map(|field| field.name().as_str()).collect();
        assert!(now.starts_with(&Vec::from_iter(table.iter().map(|column| column[1]))), "{now:?}");
    }
}

#[test]
fn the_functions_of_a504c5d_are_there() {
    let (functions, state) = (listed("a504c5d", "functions"), session().state());
    assert!(functions.lines().count() > 30);
    for name in functions.lines() {
        let is_there = state.scalar_functions().contains_key(name)
            || state.aggregate_functions().contains_key(name)
            || state.table_functions().contains_key(name);
        assert!(is_there, "{name}");
    }
}

/// `flags.txt` has a line for each command, and a first one for SQL.
#[test]
fn the_flags_of_a504c5d_are_there() {
    let commands = listed("a504c5d", "flags");
    assert_eq!(commands.lines().count(), 9);
    for (command, flags) in commands.lines().map(|line| line.split_once(": ").unwrap()) {
        let (help, _) = succeeds(&Vec::from_iter(command.split_whitespace().chain(["--help"])));
        for flag in flags.split(' ') {
            assert!(help.split_whitespace().any(|word| word == flag), "{command} {flag}");
        }
    }
}
