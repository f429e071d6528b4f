//! How each operating system writes paths and quotes words, as pure functions, so that all are tested everywhere.
//!
//! A *key* is an absolute path as the stores take it: with slashes, and none at either end. On Windows it begins with a
//! drive, as `C:/lab/a.mzML` does, or else with a server and its share, as `nas/lab/a.mzML` does.

/// Linux and macOS are alike here.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Platform {
    Unix,
    Windows,
}

impl Platform {
    pub(crate) const HERE: Self = if cfg!(windows) { Self::Windows } else { Self::Unix };

    pub(crate) fn separators(self) -> &'static [char] {
        match self {
            Self::Unix => &['/'],
            Self::Windows => &['/', '\\'],
        }
    }

    /// The key of an absolute path.
    pub(crate) fn key_of(self, path: &str) -> String {
        if self == Self::Unix {
            return path.trim_matches('/').to_owned();
        }
        // Windows gives a path behind a link with one of these prefixes.
        let plain = path.strip_prefix(r"\\?\UNC\").or_else(|| path.strip_prefix(r"\\?\")).unwrap_or(path);
        let mut key = plain.replace('\\', "/").trim_matches('/').to_owned();
        if has_drive(&key) {
            key[..1].make_ascii_uppercase();
        }
        key
    }

    /// The absolute path of a key.
    pub(crate) fn path_of(self, key: &str) -> String {
        match self {
            Self::Unix => format!("/{key}"),
            Self::Windows if !has_drive(key) => format!(r"\\{}", key.replace('/', r"\")),
            // Alone, `C:` is the current folder of that drive.
            Self::Windows if self.is_root(key) => format!(r"{key}\"),
            Self::Windows => key.replace('/', r"\"),
        }
    }

    /// The path that a `file` URL names, from what follows its `://`, decoded.
    pub(crate) fn path_in_url(self, rest: &str) -> String {
        let rest = rest.strip_prefix("localhost").filter(|path| path.starts_with('/')).unwrap_or(rest);
        let after_slash = rest.strip_prefix('/').unwrap_or(rest);
        match self {
            Self::Windows if has_drive(after_slash) => after_slash.to_owned(),
            Self::Windows if !rest.starts_with('/') => format!("//{rest}"),
            _ => rest.to_owned(),
        }
    }

    /// Whether no folder is above `key`.
    pub(crate) fn is_root(self, key: &str) -> bool {
        match self {
            Self::Unix => key.is_empty(),
            Self::Windows if has_drive(key) => !key.contains('/'),
            Self::Windows => key.matches('/').count() < 2,
        }
    }

    /// The key of the network share that holds `key`, and the rest of it.
    pub(crate) fn split_share(self, key: &str) -> Option<(&str, &str)> {
        if self == Self::Unix || has_drive(key) {
            return None;
        }
        Some(key.match_indices('/').nth(1).map_or((key, ""), |(at, _)| (&key[..at], &key[at + 1..])))
    }

    /// `name`, which may hold slashes, inside a folder that the user wrote as `folder`, in the same style.
    pub(crate) fn join_shown(self, folder: &str, name: &str) -> String {
        let without_end = folder.strip_suffix(self.separators()).unwrap_or(folder);
        match self {
            _ if folder.is_empty() => name.to_owned(),
            Self::Windows if folder.contains('\\') => format!(r"{without_end}\{}", name.replace('/', r"\")),
            _ => format!("{without_end}/{name}"),
        }
    }

    /// `text` in quotes, as one word of a shell. Single quotes mean nothing to `cmd`.
    pub(crate) fn quoted(self, text: &str) -> String {
        match self {
            Self::Windows => format!("\"{}\"", text.replace('"', "\"\"")),
            Self::Unix if !text.contains('\'') => format!("'{text}'"),
            Self::Unix => {
                let escaped = ['\\', '"', '$', '`'];
                let text = escaped.iter().fold(text.to_owned(), |text, c| text.replace(*c, &format!("\\{c}")));
                format!("\"{text}\"")
            }
        }
    }
}

fn has_drive(path: &str) -> bool {
    matches!(path.as_bytes(), [letter, b':'] | [letter, b':', b'/' | b'\\', ..] if letter.is_ascii_alphabetic())
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::Platform::{self, Unix, Windows};

    #[rstest]
    #[case(Unix, "/lab/a.mzML", "lab/a.mzML", "/lab/a.mzML")]
    #[case(Unix, r"/c:/a\b", r"c:/a\b", r"/c:/a\b")]
    #[case(Unix, "/", "", "/")]
    #[case(Windows, r"c:\lab\a.mzML", "C:/lab/a.mzML", r"C:\lab\a.mzML")]
    #[case(Windows, r"C:\", "C:", r"C:\")]
    #[case(Windows, r"\\?\C:\lab", "C:/lab", r"C:\lab")]
    #[case(Windows, r"\\nas\lab\a.mzML", "nas/lab/a.mzML", r"\\nas\lab\a.mzML")]
    #[case(Windows, r"\\?\UNC\nas\lab\", "nas/lab", r"\\nas\lab")]
    #[case(Windows, r"\\ä\lab", "ä/lab", r"\\ä\lab")]
    fn a_key_names_the_same_place_as_its_path(
        #[case] platform: Platform,
        #[case] path: &str,
        #[case] key: &str,
        #[case] plain_path: &str,
    ) {
        assert_eq!(platform.key_of(path), key);
        assert_eq!(platform.path_of(key), plain_path);
    }

    #[rstest]
    #[case(Unix, "/lab/a", "/lab/a")]
    #[case(Unix, "localhost/lab/a", "/lab/a")]
    #[case(Unix, "/C:/a", "/C:/a")]
    #[case(Windows, "/C:/lab/a", "C:/lab/a")]
    #[case(Windows, "localhost/C:/a", "C:/a")]
    #[case(Windows, r"C:\a", r"C:\a")]
    #[case(Windows, "nas/lab/a", "//nas/lab/a")]
    #[case(Windows, "//nas/lab/a", "//nas/lab/a")]
    fn a_file_url_may_name_a_drive_or_a_share(#[case] platform: Platform, #[case] rest: &str, #[case] path: &str) {
        assert_eq!(platform.path_in_url(rest), path);
    }

    #[test]
    fn nothing_is_above_a_drive_or_a_share() {
        assert_eq!(["C:", "C:/a", "nas/lab", "nas/lab/a"].map(|key| Windows.is_root(key)), [true, false, true, false]);
        assert_eq!(["", "C:", "nas/lab"].map(|key| Unix.is_root(key)), [true, false, false]);
    }

    #[test]
    fn only_windows_has_shares() {
        assert_eq!(Windows.split_share("nas/lab/study/a"), Some(("nas/lab", "study/a")));
        assert_eq!(Windows.split_share("nas/lab"), Some(("nas/lab", "")));
        assert_eq!(Windows.split_share("C:/lab/a"), None);
        assert_eq!(Unix.split_share("nas/lab/a"), None);
    }

    #[rstest]
    #[case(Unix, "study/", "study/day/a")]
    #[case(Unix, r"odd\", r"odd\/day/a")]
    #[case(Unix, "", "day/a")]
    #[case(Windows, r"C:\study\", r"C:\study\day\a")]
    #[case(Windows, "C:/study", "C:/study/day/a")]
    fn a_file_is_shown_in_the_style_of_its_folder(
        #[case] platform: Platform,
        #[case] folder: &str,
        #[case] shown: &str,
    ) {
        assert_eq!(platform.join_shown(folder, "day/a"), shown);
    }

    #[rstest]
    #[case(Unix, "a b", "'a b'")]
    #[case(Unix, r"it's $a\b", r#""it's \$a\\b""#)]
    #[case(Windows, r"C:\it's a.raw", r#""C:\it's a.raw""#)]
    #[case(Windows, r#""a" = 1"#, r#""""a"" = 1""#)]
    fn advice_is_quoted_for_the_shell(#[case] platform: Platform, #[case] text: &str, #[case] word: &str) {
        assert_eq!(platform.quoted(text), word);
    }
}
