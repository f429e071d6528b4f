//! How a message writes an option, so that its reader can copy it.

use super::platform::Platform;

/// How a user gives options.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Spelling {
    /// As in `--time-unit s`.
    #[default]
    Flags,
    /// As in Python's `time_unit="s"`.
    Keywords,
    /// As in `time_unit => 's'`.
    Sql,
}

impl Spelling {
    /// The option `name` alone.
    pub(crate) fn option(self, name: &str) -> String {
        match self {
            Self::Flags => format!("--{}", name.replace('_', "-")),
            Self::Keywords | Self::Sql => name.to_owned(),
        }
    }

    /// The option `name`, switched on.
    pub(crate) fn switch(self, name: &str) -> String {
        match self {
            Self::Flags => self.option(name),
            Self::Keywords => format!("{name}=True"),
            Self::Sql => format!("{name} => true"),
        }
    }

    /// The option `name` with a whole `number`.
    pub(crate) fn number(self, name: &str, number: usize) -> String {
        match self {
            Self::Flags => format!("{} {number}", self.option(name)),
            Self::Keywords => format!("{name}={number}"),
            Self::Sql => format!("{name} => {number}"),
        }
    }

    /// The option `name` with the value `text`.
    pub(crate) fn text(self, name: &str, text: &str) -> String {
        match self {
            Self::Flags if text.chars().all(char::is_alphanumeric) => format!("{} {text}", self.option(name)),
            Self::Flags => format!("{} {}", self.option(name), Platform::HERE.quoted(text)),
            Self::Keywords => format!("{name}={text:?}"),
            Self::Sql => format!("{name} => '{}'", text.replace('\'', "''")),
        }
    }

    /// What gives the column `header` of a target list its `role`.
    pub(crate) fn column(self, role: &str, header: &str) -> String {
        match self {
            Self::Flags => self.text("column", &format!("{role}={header}")),
            Self::Keywords => format!("columns={{{role:?}: {header:?}}}"),
            Self::Sql => self.text("columns", &format!("{role}={header}")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Spelling::{Flags, Keywords, Sql};

    #[test]
    fn text_is_quoted_as_each_language_needs_it() {
        let spelled = [Flags, Keywords, Sql].map(|spelling| spelling.text("where", "'$a' = b"));
        let expected = [r#"--where "'\$a' = b""#, r#"where="'$a' = b""#, "where => '''$a'' = b'"];
        assert_eq!(spelled, expected);
    }

    #[test]
    fn a_column_is_named_as_each_front_end_takes_it() {
        let spelled = [Flags, Keywords, Sql].map(|spelling| spelling.column("mz", "Mass"));
        assert_eq!(spelled, ["--column 'mz=Mass'", r#"columns={"mz": "Mass"}"#, "columns => 'mz=Mass'"]);
    }
}
