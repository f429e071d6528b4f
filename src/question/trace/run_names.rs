//! The runs that a cell of a user's table names.

use std::collections::HashMap;

/// Those of files that runs are stored in, or were converted from.
const EXTENSIONS: &str = "mzpeak mzml mzmlb mzxml imzml mgf cdf nc raw d wiff wiff2 lcd dia gz zst zip";

/// A study's runs, to be looked up by their names or their files'.
pub(super) struct RunNames<'a> {
    /// By their names, and by the last parts of those in lower case.
    by_key: HashMap<String, Vec<&'a str>>,
    exact: HashMap<&'a str, [&'a str; 1]>,
}

impl<'a> RunNames<'a> {
    pub(super) fn new(names: &'a [String]) -> Self {
        let mut by_key: HashMap<String, Vec<&str>> = HashMap::new();
        for name in names {
            by_key.entry(name.rsplit('/').next().unwrap_or(name).to_lowercase()).or_default().push(name);
        }
        Self { by_key, exact: names.iter().map(|name| (name.as_str(), [name.as_str()])).collect() }
    }

    /// Several if runs in different folders have that file name, and `text` does not tell which.
    pub(super) fn find(&self, text: &str) -> &[&'a str] {
        let path = text.trim().replace('\\', "/");
        let mut path = path.trim_end_matches('/');
        loop {
            // A run's name has as many of its folders as tell it from the others.
            let mut ends = [0].into_iter().chain(path.match_indices('/').map(|(at, _)| at + 1)).map(|at| &path[at..]);
            if let Some(run) = ends.find_map(|end| self.exact.get(end)) {
                return run;
            }
            if let Some(runs) = self.by_key.get(&path.rsplit('/').next().unwrap_or(path).to_lowercase()) {
                return runs;
            }
            let is_known = |extension: &str| EXTENSIONS.split(' ').any(|known| known.eq_ignore_ascii_case(extension));
            match path.rsplit_once('.').filter(|(_, extension)| is_known(extension)) {
                Some((stem, _)) => path = stem,
                None => return &[],
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("QC.1", &["QC.1"])]
    #[case("C:\\data\\qc.1.RAW", &["QC.1"])]
    #[case("s3://lab/QC.1.mzML.gz", &["QC.1"])]
    #[case("QC.1.2", &[])]
    #[case("/study/b/blank.d/", &["b/blank"])]
    #[case("blank.raw", &["a/blank", "b/blank"])]
    fn a_run_is_found_by_its_name_or_its_file(#[case] text: &str, #[case] expected: &[&str]) {
        let names = ["QC.1", "a/blank", "b/blank"].map(str::to_owned);
        assert_eq!(RunNames::new(&names).find(text), expected);
    }
}
