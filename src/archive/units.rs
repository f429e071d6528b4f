//! Units of time, which tables give in minutes or milliseconds whatever a file has.

pub(crate) const MINUTE: &str = "UO:0000031";
pub(crate) const MILLISECOND: &str = "UO:0000028";

/// How many of a unit make a minute. `None` for what is no unit of time.
pub(crate) fn per_minute(unit: &str) -> Option<f64> {
    match unit {
        "UO:0000150" => Some(6e10),
        "UO:0000029" => Some(6e7),
        MILLISECOND => Some(60_000.0),
        "UO:0000010" | "MS:1000039" => Some(60.0),
        MINUTE | "MS:1000038" => Some(1.0),
        "UO:0000032" => Some(1.0 / 60.0),
        _ => None,
    }
}

/// What a time in `unit` is divided by to give minutes.
pub(crate) fn minutes_divisor(unit: Option<&str>) -> f64 {
    unit.and_then(per_minute).unwrap_or(1.0)
}

/// A time in the unit `to`. `None` unless both are units of time.
pub(crate) fn convert_time(value: f64, from: &str, to: &str) -> Option<f64> {
    let from = per_minute(from)?;
    let to = per_minute(to)?;
    // One operation with a whole number rounds only once.
    Some(if from >= to { value / (from / to) } else { value * (to / from) })
}
