//! Points of one spectrum on their way into the index, and their form in the scratch file.

use datafusion::arrow::datatypes::ToByteSlice;

use crate::archive::Attribute;

/// The numbers of a spectrum that the index has beside each point.
pub(super) const ATTRIBUTES: [Attribute; 6] = [
    Attribute::MsLevel,
    Attribute::Time,
    Attribute::Polarity,
    Attribute::PrecursorMz,
    Attribute::IsolationLower,
    Attribute::IsolationUpper,
];

/// What the points of a stretch have in common.
#[derive(Debug, Clone, Copy)]
pub(super) struct Origin {
    pub(super) run: u32,
    pub(super) spectrum: i64,
    /// The values of [`ATTRIBUTES`], with NaN for NULL.
    pub(super) attributes: [f64; 6],
    pub(super) in_points: bool,
    pub(super) in_peaks: bool,
}

impl Origin {
    pub(super) fn level(&self) -> Option<i64> {
        (!self.attributes[0].is_nan()).then_some(self.attributes[0] as i64)
    }
}

/// Points of one origin, as they are stored.
pub(super) struct Stretch<'a> {
    pub(super) origin: Origin,
    pub(super) points: usize,
    /// All m/z, and then all values of each array of the run.
    values: &'a [[u8; 8]],
}

impl<'a> Stretch<'a> {
    /// `columns` are the m/z and then the arrays.
    pub(super) fn write<'b>(
        origin: &Origin,
        points: usize,
        columns: impl ExactSizeIterator<Item = &'b [f64]>,
        out: &mut Vec<u8>,
    ) {
        let known = origin.attributes.iter().rfold(0, |bits, value| bits << 1 | u8::from(!value.is_nan()));
        out.push(known | u8::from(origin.in_points) << 6 | u8::from(origin.in_peaks) << 7);
        out.extend(origin.run.to_le_bytes());
        out.extend((points as u32).to_le_bytes());
        out.extend((columns.len() as u32).to_le_bytes());
        out.extend(origin.spectrum.to_le_bytes());
        origin.attributes.iter().filter(|value| !value.is_nan()).for_each(|value| out.extend(value.to_le_bytes()));
        columns.for_each(|values| out.extend_from_slice(values.to_byte_slice()));
    }

    /// Takes one from the front of `bytes`.
    pub(super) fn read(bytes: &mut &'a [u8]) -> Option<Self> {
        let [flags] = take(bytes)?;
        let run = u32::from_le_bytes(take(bytes)?);
        let points = u32::from_le_bytes(take(bytes)?) as usize;
        let columns = u32::from_le_bytes(take(bytes)?) as usize;
        let spectrum = i64::from_le_bytes(take(bytes)?);
        let mut attributes = [f64::NAN; 6];
        for (_, value) in attributes.iter_mut().enumerate().filter(|(at, _)| flags >> at & 1 == 1) {
            *value = f64::from_le_bytes(take(bytes)?);
        }
        let values = bytes.split_off(..8 * points * columns)?.as_chunks().0;
        let origin = Origin { run, spectrum, attributes, in_points: flags >> 6 & 1 == 1, in_peaks: flags >> 7 == 1 };
        Some(Self { origin, points, values })
    }

    /// The m/z for 0, and then each array.
    pub(super) fn column(&self, at: usize) -> impl Iterator<Item = f64> {
        self.values[at * self.points..][..self.points].iter().map(|&bytes| f64::from_ne_bytes(bytes))
    }
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}
