//! The values that pages are read as.

/// What a column is read as: numbers as doubles, and payloads and text as bytes.
pub(crate) trait Item: Copy + Default + Into<f64> + Send + 'static {
    fn from_float(value: f64) -> Self;
    fn from_integer(value: i64) -> Self;
}

impl Item for f64 {
    #[inline(always)]
    fn from_float(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn from_integer(value: i64) -> Self {
        value as Self
    }
}

impl Item for u8 {
    #[inline(always)]
    fn from_float(value: f64) -> Self {
        value as i64 as Self
    }

    #[inline(always)]
    fn from_integer(value: i64) -> Self {
        value as Self
    }
}
