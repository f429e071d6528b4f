//! A query as plain data.

use super::expression::Expression;
use crate::method::tolerance::Tolerance;
use crate::scan::{Window, Windows};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Level {
    Ms1,
    Ms2,
}

/// What a query gives for the spectra that it finds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Function {
    Peaks,
    ScanInfo,
    ScanNumber,
    ScanSum,
    ScanMaxIntensity,
    ScanMz,
    ScanRangeSum,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Bounds {
    pub(super) min: f64,
    pub(super) max: f64,
}

impl Bounds {
    pub(super) fn includes(self, value: f64) -> bool {
        self.min <= value && value <= self.max
    }

    pub(super) fn strictly_includes(self, value: f64) -> bool {
        self.min < value && value < self.max
    }
}

/// A condition that a spectrum's metadata decides.
#[derive(Debug, Clone)]
pub(super) enum ScanCondition {
    TimeAfter(f64),
    TimeBefore(f64),
    ScanFrom(f64),
    ScanTo(f64),
    /// 1 for positive and 2 for negative.
    Polarity(i64),
    Charge(Vec<f64>),
    Mobility(Mobility),
}

#[derive(Debug, Clone)]
pub(super) struct Mobility {
    pub(super) min: Expression,
    pub(super) max: Expression,
}

impl Mobility {
    pub(super) fn uses_x(&self) -> bool {
        self.min.uses(&Expression::X) || self.max.uses(&Expression::X)
    }

    pub(super) fn at(&self, x: f64) -> Bounds {
        Bounds { min: self.min.at(x), max: self.max.at(x) }
    }
}

/// The mass that a condition is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Field {
    Ms1Mz,
    Product,
    Precursor,
    Loss,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Measure {
    Intensity,
    ShareOfHighest,
    ShareOfSum,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Comparison {
    AtLeast,
    Above,
    Below,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct IntensityTest {
    pub(super) measure: Measure,
    pub(super) comparison: Comparison,
    pub(super) limit: f64,
}

/// How far from a spectrum `OTHERSCAN` looks, in minutes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Reach {
    pub(super) before: f64,
    pub(super) after: f64,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Qualifiers {
    pub(super) ppm: Option<f64>,
    pub(super) da: Option<f64>,
    pub(super) intensity: Vec<IntensityTest>,
    pub(super) defect: Option<Bounds>,
    pub(super) cardinality: Option<Bounds>,
    pub(super) is_excluded: bool,
    /// The intensity that `INTENSITYMATCH` expects.
    pub(super) expected: Option<Expression>,
    pub(super) match_percent: Option<f64>,
    pub(super) is_reference: bool,
    /// Whether the Y of `expected` was written as X, the intensity of a second reference.
    pub(super) is_of_second_reference: bool,
    pub(super) other_scans: Option<Reach>,
}

#[derive(Debug, Clone)]
pub(super) enum Values {
    Any,
    Listed(Vec<Expression>),
    /// The precursors that another query finds in the same run.
    Subquery(Box<Query>),
    /// The answer to such a query, ascending. It may have a mass for each spectrum.
    Found(Vec<f64>),
}

/// A condition on peaks or on the precursor.
#[derive(Debug, Clone)]
pub(super) struct MassCondition {
    pub(super) field: Field,
    pub(super) values: Values,
    pub(super) qualifiers: Qualifiers,
}

impl MassCondition {
    pub(super) fn level(&self) -> Level {
        if self.field == Field::Ms1Mz { Level::Ms1 } else { Level::Ms2 }
    }

    pub(super) fn listed(&self) -> &[Expression] {
        match &self.values {
            Values::Listed(values) => values,
            _ => &[],
        }
    }

    /// The masses that a subquery has found.
    pub(super) fn found(&self) -> &[f64] {
        match &self.values {
            Values::Found(masses) => masses,
            _ => &[],
        }
    }

    /// Those of [`found`](Self::found) that any of the ascending `observed` masses is within the tolerance of, ascending.
    pub(super) fn found_near(&self, observed: impl Iterator<Item = f64>) -> impl Iterator<Item = f64> {
        let mut rest = self.found();
        let near = move |observed: f64| {
            rest = &rest[rest.partition_point(|&mass| self.around(mass).max <= observed)..];
            let near;
            (near, rest) = rest.split_at(rest.partition_point(|&mass| self.around(mass).min < observed));
            near.iter().copied()
        };
        observed.take(if self.found().is_empty() { 0 } else { usize::MAX }).flat_map(near)
    }

    pub(super) fn tolerance(&self) -> Tolerance {
        self.qualifiers.ppm.map_or(Tolerance::Da(self.qualifiers.da.unwrap_or(0.1)), Tolerance::Ppm)
    }

    /// Its ends are not part of it.
    pub(super) fn around(&self, mass: f64) -> Bounds {
        let tolerance = self.tolerance().at(mass);
        Bounds { min: mass - tolerance, max: mass + tolerance }
    }

    pub(super) fn names_x(&self) -> bool {
        self.listed().iter().chain(&self.qualifiers.expected).any(|value| value.uses(&Expression::X))
    }

    /// Whether its masses are candidates for X.
    pub(super) fn gives_x(&self) -> bool {
        self.listed().contains(&Expression::X)
    }

    /// Whether it holds only for spectra that have one of its masses.
    pub(super) fn needs_own_match(&self) -> bool {
        let qualifiers = &self.qualifiers;
        !qualifiers.is_excluded
            && qualifiers.other_scans.is_none()
            && qualifiers.cardinality.is_none_or(|counts| counts.min > 0.0)
    }

    /// Where its masses lie, if they are numbers.
    pub(super) fn windows(&self) -> Option<Windows> {
        let window = |mass: f64| {
            let Bounds { min, max } = self.around(mass);
            Window { low: min, high: max }
        };
        let of_number =
            |value: &Expression| if let Expression::Number(mass) = value { Some(window(*mass)) } else { None };
        match &self.values {
            Values::Listed(values) => values.iter().map(of_number).collect(),
            Values::Found(masses) => Some(masses.iter().copied().map(window).collect()),
            Values::Any | Values::Subquery(_) => None,
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Query {
    pub(super) function: Function,
    pub(super) level: Level,
    /// In the order written, which decides which parents a `CHARGE` keeps.
    pub(super) scan_conditions: Vec<ScanCondition>,
    pub(super) conditions: Vec<MassCondition>,
    pub(super) filters: Vec<MassCondition>,
    pub(super) x_ranges: Vec<Bounds>,
    pub(super) x_defects: Vec<Bounds>,
    /// Of what it says to no effect.
    pub(super) warnings: Vec<&'static str>,
}

impl Query {
    /// The level of the spectra in its result.
    pub(super) fn result_level(&self) -> Level {
        if self.function == Function::ScanMz { Level::Ms2 } else { self.level }
    }

    pub(super) fn conditions_and_filters(&self) -> impl Iterator<Item = &MassCondition> {
        self.conditions.iter().chain(&self.filters)
    }

    pub(super) fn mobilities(&self) -> impl Iterator<Item = &Mobility> {
        self.scan_conditions.iter().filter_map(|condition| match condition {
            ScanCondition::Mobility(mobility) => Some(mobility),
            _ => None,
        })
    }

    pub(super) fn uses_x(&self) -> bool {
        self.conditions_and_filters().any(MassCondition::names_x) || self.mobilities().any(Mobility::uses_x)
    }

    pub(super) fn has_conditions_on(&self, level: Level) -> bool {
        self.conditions.iter().any(|condition| condition.level() == level)
    }

    /// The condition that gives the Y of `ratio`.
    pub(super) fn reference(&self, ratio: &MassCondition) -> Option<&MassCondition> {
        let kind = |condition: &MassCondition| (condition.level(), condition.qualifiers.is_of_second_reference);
        self.conditions.iter().rfind(|condition| condition.qualifiers.is_reference && kind(condition) == kind(ratio))
    }

    /// Whether `condition` names X, or compares with a Y that depends on it.
    pub(super) fn depends_on_x(&self, condition: &MassCondition) -> bool {
        let compares = condition.qualifiers.match_percent.is_some() && !condition.qualifiers.is_reference;
        condition.names_x() || (compares && self.reference(condition).is_some_and(MassCondition::names_x))
    }

    /// A run gives no rows unless it has a precursor in these.
    pub(super) fn precursors(&self) -> Windows {
        let needed = |condition: &&MassCondition| condition.field == Field::Precursor && condition.needs_own_match();
        self.conditions.iter().filter(needed).find_map(MassCondition::windows).unwrap_or_else(Windows::all)
    }
}
