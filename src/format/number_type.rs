//! How netCDF and HDF5 store numbers.

use crate::codec::array::ValueType;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum NumberKind {
    Float,
    Signed,
    Unsigned,
}

/// A float of 4 or 8 bytes, or an integer of 1, 2, 4 or 8.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct NumberType {
    kind: NumberKind,
    width: usize,
    is_big_endian: bool,
}

impl NumberType {
    pub(super) fn new(kind: NumberKind, width: usize, is_big_endian: bool) -> Option<Self> {
        let exists = matches!(width, 4 | 8) || (matches!(width, 1 | 2) && kind != NumberKind::Float);
        exists.then_some(Self { kind, width, is_big_endian })
    }

    pub(super) fn width(self) -> usize {
        self.width
    }

    /// What an archive should try to store such numbers as.
    pub(super) fn value_type(self) -> ValueType {
        match (self.kind, self.width) {
            (NumberKind::Float, 4) => ValueType::Float32,
            (NumberKind::Float, _) => ValueType::Float64,
            (_, 8) => ValueType::Int64,
            _ => ValueType::Int32,
        }
    }

    /// Appends the number at the start of each `stride` bytes.
    pub(super) fn read(self, bytes: &[u8], stride: usize, out: &mut Vec<f64>) {
        match (self.kind, self.width) {
            (NumberKind::Float, 4) => self.each(bytes, stride, out, |bytes| f32::from_le_bytes(bytes).into()),
            (NumberKind::Float, _) => self.each(bytes, stride, out, f64::from_le_bytes),
            (NumberKind::Signed, 1) => self.each(bytes, stride, out, |bytes| i8::from_le_bytes(bytes).into()),
            (NumberKind::Signed, 2) => self.each(bytes, stride, out, |bytes| i16::from_le_bytes(bytes).into()),
            (NumberKind::Signed, 4) => self.each(bytes, stride, out, |bytes| i32::from_le_bytes(bytes).into()),
            (NumberKind::Signed, _) => self.each(bytes, stride, out, |bytes| i64::from_le_bytes(bytes) as f64),
            (NumberKind::Unsigned, 1) => self.each(bytes, stride, out, |[byte]| byte.into()),
            (NumberKind::Unsigned, 2) => self.each(bytes, stride, out, |bytes| u16::from_le_bytes(bytes).into()),
            (NumberKind::Unsigned, 4) => self.each(bytes, stride, out, |bytes| u32::from_le_bytes(bytes).into()),
            (NumberKind::Unsigned, _) => self.each(bytes, stride, out, |bytes| u64::from_le_bytes(bytes) as f64),
        }
    }

    fn each<const N: usize>(self, bytes: &[u8], stride: usize, out: &mut Vec<f64>, parse: impl Fn([u8; N]) -> f64) {
        out.extend(bytes.chunks(stride).filter_map(<[u8]>::first_chunk::<N>).map(|&(mut number)| {
            if self.is_big_endian {
                number.reverse();
            }
            parse(number)
        }));
    }
}
