//! `analysis.tdf`, which is SQLite. It is opened so that nothing is written, and only plain tables are read.

use std::collections::BTreeMap;
use std::path::Path;

use rusqlite::limits::Limit;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, ErrorCode, OpenFlags};

use crate::base::error::{Error, Result, bad_content};
use crate::base::limits;

pub(super) struct Database {
    connection: Connection,
    /// A table with more rows than the file has bytes reads some pages twice.
    most_rows: u64,
}

/// One row of a table.
pub(super) struct Row<'a> {
    row: &'a rusqlite::Row<'a>,
    table: &'a str,
    columns: &'a [String],
}

fn damaged(error: rusqlite::Error) -> Error {
    match error.sqlite_error_code() {
        Some(ErrorCode::CannotOpen | ErrorCode::SystemIoFailure) => {
            Error::Store(format!("analysis.tdf cannot be read ({error})"))
        }
        _ => Error::Content(format!("analysis.tdf is cut short or damaged ({error})")),
    }
}

/// SQLite refuses a URI with a host, so the server of a network share goes into its path.
fn immutable_uri(file: &url::Url) -> String {
    let server = file.host_str().map(|host| format!("//{host}")).unwrap_or_default();
    format!("file://{server}{}?immutable=1", file.path())
}

impl Database {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let Ok(url) = url::Url::from_file_path(std::path::absolute(path)?) else {
            bad_content!("the path of analysis.tdf cannot be given to SQLite");
        };
        let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connection = Connection::open_with_flags(immutable_uri(&url), flags).map_err(damaged)?;
        connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, limits::SQLITE_ROW.most as i32).map_err(damaged)?;
        connection.execute_batch("PRAGMA trusted_schema = OFF; PRAGMA cell_size_check = ON").map_err(damaged)?;
        let size = path.metadata()?.len();
        let pragma = |name| connection.pragma_query_value(None, name, |row| row.get::<_, u32>(0)).map_err(damaged);
        // SQLite reads what is missing of a last page as zeros.
        let stated = u64::from(pragma("page_count")?) * u64::from(pragma("page_size")?);
        if size < stated {
            bad_content!("analysis.tdf is cut short: it has {size} of its {stated} bytes");
        }
        Ok(Self { connection, most_rows: size })
    }

    /// A view or a virtual table of that name, which could work without end, does not count.
    pub(super) fn has(&self, table: &str) -> Result<bool> {
        let query =
            "SELECT count(*) FROM sqlite_schema WHERE type = 'table' AND rootpage > 0 AND name = ?1 COLLATE NOCASE";
        self.connection.query_row(query, [table], |row| row.get(0)).map_err(damaged)
    }

    /// Gives `take` each row of `table`, in the order of its key. A table that is not there has none.
    pub(super) fn each_row(&self, table: &str, mut take: impl FnMut(&Row) -> Result) -> Result {
        if !self.has(table)? {
            return Ok(());
        }
        let mut statement = self.connection.prepare(&format!("SELECT * FROM {table} NOT INDEXED")).map_err(damaged)?;
        let name = |at| statement.column_name(at).map(str::to_owned).map_err(damaged);
        let columns = (0..statement.column_count()).map(name).collect::<Result<Vec<_>>>()?;
        let mut rows = statement.query([]).map_err(damaged)?;
        for _ in 0..=self.most_rows {
            let Some(row) = rows.next().map_err(damaged)? else { return Ok(()) };
            take(&Row { row, table, columns: &columns })?;
        }
        bad_content!("analysis.tdf is damaged: its table {table} has no end")
    }

    /// What `read` makes of each row of `table`, by the whole number in the column `key`.
    pub(super) fn by_key<T>(
        &self,
        table: &str,
        key: &str,
        mut read: impl FnMut(&Row) -> Result<T>,
    ) -> Result<BTreeMap<i64, T>> {
        let mut all = BTreeMap::new();
        self.each_row(table, |row| {
            all.insert(row.integer(key)?, read(row)?);
            Ok(())
        })?;
        Ok(all)
    }
}

impl Row<'_> {
    /// NULL for a column that is not there.
    fn value(&self, column: &str) -> ValueRef<'_> {
        let at = self.columns.iter().position(|name| name.eq_ignore_ascii_case(column));
        at.and_then(|at| self.row.get_ref(at).ok()).unwrap_or(ValueRef::Null)
    }

    fn lacks(&self, column: &str) -> Error {
        Error::Content(format!("analysis.tdf is damaged: a row of {} has no valid {column}", self.table))
    }

    pub(super) fn optional_number(&self, column: &str) -> Option<f64> {
        match self.value(column) {
            ValueRef::Integer(value) => Some(value as f64),
            ValueRef::Real(value) => Some(value).filter(|value| value.is_finite()),
            _ => None,
        }
    }

    pub(super) fn number(&self, column: &str) -> Result<f64> {
        self.optional_number(column).ok_or_else(|| self.lacks(column))
    }

    pub(super) fn optional_integer<T: TryFrom<i64>>(&self, column: &str) -> Option<T> {
        match self.value(column) {
            ValueRef::Integer(value) => value.try_into().ok(),
            ValueRef::Real(value) if value as i64 as f64 == value => (value as i64).try_into().ok(),
            _ => None,
        }
    }

    pub(super) fn integer<T: TryFrom<i64>>(&self, column: &str) -> Result<T> {
        self.optional_integer(column).ok_or_else(|| self.lacks(column))
    }

    /// Any value but a blob, unless it is blank.
    pub(super) fn text(&self, column: &str) -> Option<String> {
        match self.value(column) {
            ValueRef::Text(text) => {
                Some(String::from_utf8_lossy(text).trim().to_owned()).filter(|text| !text.is_empty())
            }
            _ => self.optional_number(column).map(|number| number.to_string()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sqlite_is_given_no_host() {
        let uris = ["file:///C:/a%20b.d/x", "file://nas/lab/x"].map(|url| immutable_uri(&url.parse().unwrap()));
        assert_eq!(uris, ["file:///C:/a%20b.d/x?immutable=1", "file:////nas/lab/x?immutable=1"]);
    }
}
