//! The types of numbers whose pages are written here.

use datafusion::arrow::datatypes::{
    ArrowNativeType, ArrowPrimitiveType, Float32Type, Float64Type, Int32Type, UInt32Type,
};
use parquet::file::statistics::Statistics;

pub(super) trait Number: ArrowNativeType {
    type Arrow: ArrowPrimitiveType<Native = Self>;

    /// Its byte at `place`, counted from the lowest.
    fn byte(self, place: usize) -> u8;

    /// Those of values within `bounds`. Parquet wants a lower bound of zero negative, and an upper one positive.
    fn statistics(bounds: Option<(Self, Self)>, nulls: u64) -> Statistics;
}

impl Number for i32 {
    type Arrow = Int32Type;

    fn byte(self, place: usize) -> u8 {
        (self as u32).byte(place)
    }

    fn statistics(bounds: Option<(Self, Self)>, nulls: u64) -> Statistics {
        let (least, most) = bounds.unzip();
        Statistics::int32(least, most, None, Some(nulls), false)
    }
}

impl Number for u32 {
    type Arrow = UInt32Type;

    fn byte(self, place: usize) -> u8 {
        (self >> (8 * place)) as u8
    }

    fn statistics(bounds: Option<(Self, Self)>, nulls: u64) -> Statistics {
        i32::statistics(bounds.map(|(least, most)| (least as i32, most as i32)), nulls)
    }
}

impl Number for f32 {
    type Arrow = Float32Type;

    fn byte(self, place: usize) -> u8 {
        self.to_bits().byte(place)
    }

    fn statistics(bounds: Option<(Self, Self)>, nulls: u64) -> Statistics {
        let (least, most) = bounds.map(|(least, most)| (-(0.0 - least), most + 0.0)).unzip();
        Statistics::float(least, most, None, Some(nulls), false)
    }
}

impl Number for f64 {
    type Arrow = Float64Type;

    fn byte(self, place: usize) -> u8 {
        (self.to_bits() >> (8 * place)) as u8
    }

    fn statistics(bounds: Option<(Self, Self)>, nulls: u64) -> Statistics {
        let (least, most) = bounds.map(|(least, most)| (-(0.0 - least), most + 0.0)).unzip();
        Statistics::double(least, most, None, Some(nulls), false)
    }
}
