//! Splits a query's filters into what prunes, what the scan applies exactly, and what is left
//! for DataFusion to apply above it.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::logical_expr::{BinaryExpr, Expr, Operator};

use super::fallible::may_fail;
use super::intensity::{INTENSITY, IntensityRange};
use super::windows::{Window, Windows};
use crate::archive::Attribute;
use crate::scan::columns::{Column, Role};

/// The filters that DataFusion has to evaluate.
///
/// They are kept out of a scan's own data: the compiler takes seconds to prove of each future that holds an `Expr` that it
/// can be sent to another thread.
pub(crate) struct SplitFilters {
    /// Conditions on `run` and the Hive folders alone.
    pub(crate) runs: Vec<Expr>,
    /// Conditions on columns that have one value for a whole spectrum.
    pub(crate) spectra: Vec<Expr>,
    /// Those that the scan does not settle.
    pub(crate) residual: Vec<Expr>,
}

/// What the rows of a scan must satisfy, as plain data.
#[derive(Debug, Clone)]
pub(crate) struct Predicate {
    /// [`SplitFilters::spectra`] as `EXPLAIN` shows them.
    pub(crate) shown_conditions: Vec<String>,
    pub(crate) indexes: Windows,
    pub(crate) axis: Windows,
    /// Unless these are all, no row passes whose `precursor_mz` is NULL or outside them.
    pub(crate) precursors: Windows,
    pub(crate) chunk_starts: Windows,
    pub(crate) chunk_ends: Windows,
    /// No point of zero intensity can pass, and so no flank.
    pub(crate) excludes_zeros: bool,
    pub(crate) intensities: IntensityRange,
}

impl Predicate {
    /// The predicate that `filters` imply, and what of them is left to DataFusion.
    pub(crate) fn analyze(filters: &[Expr], columns: &[Column]) -> (Self, SplitFilters) {
        let role_of = |name: &str| columns.iter().find(|column| column.name() == name).map(|column| column.role);
        let only = |expr: &Expr, test: fn(Role) -> bool| {
            expr.column_refs().iter().all(|column| role_of(&column.name).is_some_and(test))
        };
        let named = |role: Role| columns.iter().find(|column| column.role == role).map_or("", Column::name);
        let windows = |name: &str| {
            filters.iter().fold(Windows::all(), |all, filter| all.intersect(&range_of(filter, name).windows))
        };
        let intensities = if role_of(INTENSITY) == Some(Role::Array) { windows(INTENSITY) } else { Windows::all() };
        let runs = filters.iter().filter_map(|filter| implied(filter, &|expr| only(expr, Role::is_per_run))).collect();
        let mut predicate = Self {
            shown_conditions: Vec::new(),
            indexes: windows(named(Role::Index)),
            axis: windows(named(Role::Axis)),
            precursors: windows(named(Role::Attribute(Attribute::PrecursorMz))),
            chunk_starts: windows(named(Role::ChunkStart)),
            chunk_ends: windows(named(Role::ChunkEnd)),
            excludes_zeros: !intensities.contains(0.0),
            intensities: IntensityRange::of_comparisons(&intensities),
        };
        let mut spectra = Vec::new();
        let mut residual = Vec::new();
        for filter in filters {
            if !only(filter, Role::is_per_run) {
                spectra.extend(implied(filter, &|expr| only(expr, Role::is_per_spectrum)));
            }
            let is_settled = match only(filter, Role::is_per_spectrum) {
                true => !may_fail(filter, columns),
                false => range_of(filter, named(Role::Axis)).exact,
            };
            if !is_settled {
                residual.push(filter.clone());
            }
        }
        predicate.shown_conditions = spectra.iter().map(Expr::to_string).collect();
        (predicate, SplitFilters { runs, spectra, residual })
    }
}

/// The strongest condition that `expr` implies and that `is_allowed` in every part.
pub(crate) fn implied(expr: &Expr, is_allowed: &dyn Fn(&Expr) -> bool) -> Option<Expr> {
    match expr {
        _ if is_allowed(expr) => Some(expr.clone()),
        Expr::BinaryExpr(BinaryExpr { left, op: Operator::And, right }) => {
            implied(left, is_allowed).into_iter().chain(implied(right, is_allowed)).reduce(Expr::and)
        }
        Expr::BinaryExpr(BinaryExpr { left, op: Operator::Or, right }) => {
            Some(implied(left, is_allowed)?.or(implied(right, is_allowed)?))
        }
        _ => None,
    }
}

/// The values of a column for which a condition can hold.
struct ColumnRange {
    windows: Windows,
    /// Whether it holds for all of them, and depends on nothing else.
    exact: bool,
}

impl ColumnRange {
    fn exact(windows: Windows) -> Self {
        Self { windows, exact: true }
    }

    fn and(self, other: &Self) -> Self {
        Self { windows: self.windows.intersect(&other.windows), exact: self.exact && other.exact }
    }
}

fn range_of(expr: &Expr, column: &str) -> ColumnRange {
    try_range_of(expr, column).unwrap_or_else(|| ColumnRange { windows: Windows::all(), exact: false })
}

fn try_range_of(expr: &Expr, column: &str) -> Option<ColumnRange> {
    let negate =
        |windows: Windows, negated: bool| ColumnRange::exact(if negated { windows.complement() } else { windows });
    Some(match expr {
        Expr::BinaryExpr(BinaryExpr { left, op: Operator::And, right }) => {
            range_of(left, column).and(&range_of(right, column))
        }
        Expr::BinaryExpr(BinaryExpr { left, op: Operator::Or, right }) => {
            let left = range_of(left, column);
            let right = range_of(right, column);
            ColumnRange { windows: left.windows.union(&right.windows), exact: left.exact && right.exact }
        }
        Expr::BinaryExpr(BinaryExpr { left, op, right }) => match (number(left), number(right)) {
            (None, Some(value)) => compare(left, *op, value, column)?,
            (Some(value), None) => compare(right, op.swap()?, value, column)?,
            _ => return None,
        },
        Expr::Between(between) if is_column(&between.expr, column) => {
            negate(Windows::between(number(&between.low)?, number(&between.high)?), between.negated)
        }
        Expr::InList(list) if is_column(&list.expr, column) => {
            let points = list.list.iter().map(|item| number(item).map(|value| Window { low: value, high: value }));
            negate(points.collect::<Option<_>>()?, list.negated)
        }
        _ => return None,
    })
}

fn compare(expr: &Expr, op: Operator, value: f64, column: &str) -> Option<ColumnRange> {
    if is_column(expr, column) {
        return Some(ColumnRange::exact(match op {
            Operator::Eq => Windows::between(value, value),
            Operator::NotEq => Windows::between(value, value).complement(),
            Operator::LtEq => Windows::between(f64::NEG_INFINITY, value),
            Operator::GtEq => Windows::between(value, f64::INFINITY),
            Operator::Lt => Windows::between(value, f64::INFINITY).complement(),
            Operator::Gt => Windows::between(f64::NEG_INFINITY, value).complement(),
            _ => return None,
        }));
    }
    // abs(mz - centre) <= tolerance
    let Expr::ScalarFunction(function) = expr else { return None };
    let ("abs", [Expr::BinaryExpr(BinaryExpr { left, op: Operator::Minus, right })], Operator::Lt | Operator::LtEq) =
        (function.name(), &function.args[..], op)
    else {
        return None;
    };
    let centre =
        if is_column(left, column) { number(right)? } else { number(left).filter(|_| is_column(right, column))? };
    let window = around(centre, value);
    Some(ColumnRange { windows: Windows::between(window.low, window.high), exact: false })
}

/// A window that holds every x for which `abs(x - centre) <= tolerance`, however that rounds.
fn around(centre: f64, tolerance: f64) -> Window {
    let reach = tolerance + (centre.abs() + tolerance.abs()) * 4.0 * f64::EPSILON;
    if reach.is_finite() { Window { low: centre - reach, high: centre + reach } } else { Window::ALL }
}

fn is_column(expr: &Expr, name: &str) -> bool {
    match expr {
        Expr::Column(column) => column.name == name,
        Expr::Cast(cast) => cast.field.data_type() == &DataType::Float64 && is_column(&cast.expr, name),
        _ => false,
    }
}

/// A literal that compares with a double as that double would. NaN and -0 do not, in SQL.
fn number(expr: &Expr) -> Option<f64> {
    let value = match expr {
        Expr::Literal(ScalarValue::Float64(value), _) => (*value)?,
        Expr::Literal(ScalarValue::Int64(value), _) => value.filter(|value| value.unsigned_abs() <= 1 << 53)? as f64,
        _ => return None,
    };
    (!value.is_nan() && value.to_bits() != (-0.0_f64).to_bits()).then_some(value)
}
