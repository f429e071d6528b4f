//! A null in a plain slice of doubles.

/// Stands for a null among doubles. No float widens to it, so a stored NaN stays apart from it.
pub(crate) const NULL: f64 = f64::from_bits(0x7ff8_0000_0000_0a11);

#[inline]
pub(crate) fn is_null(value: f64) -> bool {
    value.to_bits() == NULL.to_bits()
}
