//! A folder that gets a file for each run.

use std::collections::HashSet;

use crate::base::error::{At, Result};
use crate::session::inputs::Inputs;
use crate::store::Location;

/// The file of each of `runs` in `folder`, which is made if need be. None of them is among `inputs`.
pub(crate) async fn files_of_runs<'a>(
    folder: &Location,
    runs: impl Iterator<Item = &'a str>,
    extension: &str,
    inputs: &Inputs,
) -> Result<Vec<Location>> {
    let mut taken = HashSet::new();
    let mut files = Vec::new();
    for run in runs {
        let stem = file_stem(run);
        let mut names = std::iter::once(stem.clone()).chain((2..).map(|number| format!("{stem}_{number}")));
        // Some file systems do not tell capitals from small letters.
        let name = names.find(|name| taken.insert(name.to_lowercase())).unwrap_or_default();
        let file = folder.join(&format!("{name}.{extension}"));
        inputs.protect_from(&file).await?;
        files.push(file);
    }
    folder.local_path().map(std::fs::create_dir_all).transpose().at(folder)?;
    Ok(files)
}

/// A run's name may be a path, or any text that a query made. Its file is neither hidden nor in another folder.
fn file_stem(run: &str) -> String {
    const MOST_BYTES: usize = 200;
    let name = run.replace(|letter: char| letter.is_control() || r#"/\:*?"<>|"#.contains(letter), "_");
    let name = &name[..name.floor_char_boundary(MOST_BYTES)];
    if name.is_empty() || name.starts_with('.') { format!("_{name}") } else { name.to_owned() }
}
