//! What a user may have to say about a target list.

use crate::format::sheet::TimeUnit;

/// What a target list does not say itself.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ListOptions {
    /// For formulas that have none, such as `[M+H]+`.
    pub adduct: Option<String>,
    /// Roles, such as `mz` or `time`, each with the header of the column that has it.
    pub columns: Vec<(String, String)>,
    /// For times whose unit the list does not state.
    pub time_unit: Option<TimeUnit>,
}
