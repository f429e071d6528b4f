//! The examples in a page of the manual.
//!
//! In a `console` block, a command begins with `$ ` and must print what follows it, where `...` stands for anything.

use std::path::Path;
use std::process::{Command, Stdio};

pub struct Example<'a> {
    pub command: &'a str,
    shown: &'a str,
}

pub fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split(&format!("```{language}\n")).skip(1).map(|rest| rest.split("```").next().unwrap()).collect()
}

pub fn examples(page: &str) -> Vec<Example<'_>> {
    let blocks = blocks(page, "console").into_iter();
    blocks.flat_map(|block| block.strip_prefix("$ ").unwrap().split("\n$ ")).map(Example::new).collect()
}

fn agrees(printed: &str, shown: &str) -> bool {
    let Some((start, more)) = shown.split_once("...") else { return printed == shown };
    let Some(rest) = printed.strip_prefix(start) else { return false };
    (0..=rest.len()).filter_map(|at| rest.get(at..)).any(|rest| agrees(rest, more))
}

impl<'a> Example<'a> {
    fn new(text: &'a str) -> Self {
        let is_whole = |command: &str| !command.ends_with('\\') && command.matches('"').count().is_multiple_of(2);
        let end = text.match_indices('\n').map(|(at, _)| at).find(|&at| is_whole(&text[..at]));
        let (command, shown) = text.split_at(end.unwrap_or(text.len()));
        Self { command, shown }
    }

    /// Runs it in `folder`, with `program` on the path, and says what is wrong. The test's own program and port stand
    /// in for the manual's by `replacing` them in the command.
    pub fn fault(&self, program: &str, folder: &Path, replacing: (&str, &str)) -> Option<String> {
        let programs = Path::new(program).parent().unwrap();
        let output = Command::new("sh")
            .args(["-c", &format!("exec 2>&1; {}", self.command.replace(replacing.0, replacing.1))])
            .env_clear()
            .env("PATH", format!("{}:{}", programs.display(), std::env::var("PATH").unwrap()))
            .env("MZPEAK_CACHE", folder.join(".cache"))
            .current_dir(folder)
            .stdin(Stdio::null())
            .output()
            .unwrap();
        let printed = String::from_utf8(output.stdout).unwrap();
        let is_right =
            agrees(printed.trim(), self.shown.trim()) && output.status.success() != printed.starts_with("error: ");
        (!is_right).then(|| format!("{}\nends with {} and prints\n{printed}", self.command, output.status))
    }
}
