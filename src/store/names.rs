//! What the name of a file or folder says about it.

/// The member that makes a ZIP or a folder an mzPeak archive.
pub(crate) const INDEX_NAME: &str = "mzpeak_index.json";

/// The folder that holds a study's index.
pub(crate) const STUDY_INDEX_FOLDER: &str = "_mzindex";

pub(crate) fn is_archive_name(name: &str) -> bool {
    name.to_ascii_lowercase().ends_with(".mzpeak")
}

/// Whether a search passes over it.
pub(super) fn is_hidden(name: &str) -> bool {
    name.starts_with('.') || name == "__MACOSX" || name == STUDY_INDEX_FOLDER
}

/// The folders that file systems and storage servers keep for themselves, and often let no user into.
pub(super) fn is_system_folder(name: &str) -> bool {
    const NAMES: [&str; 7] =
        ["lost+found", "System Volume Information", "$RECYCLE.BIN", "#recycle", "#snapshot", "@eaDir", "@Recycle"];
    NAMES.iter().any(|known| known.eq_ignore_ascii_case(name))
}

/// Whether it ends as the name of a file does, such as `notes.txt`, and unlike `batch.2024`.
pub(super) fn has_extension(name: &str) -> bool {
    name.rsplit_once('.').is_some_and(|(_, end)| {
        end.starts_with(|first: char| first.is_ascii_alphabetic()) && end.chars().all(|c| c.is_ascii_alphanumeric())
    })
}
