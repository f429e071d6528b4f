//! Byte shuffling: the first bytes of all values, then their second bytes, and so on.

use super::{Result, refuse};

/// The number of values of `width` bytes in `bytes`.
pub(super) fn count(bytes: &[u8], width: usize) -> Result<usize> {
    if width == 0 || !bytes.len().is_multiple_of(width) {
        refuse!("a length of {} bytes is no multiple of the type's width, {width}", bytes.len());
    }
    Ok(bytes.len() / width)
}

/// Appends `bytes`, which hold values of `width` bytes, shuffled.
pub fn encode(bytes: &[u8], width: usize, out: &mut Vec<u8>) -> Result {
    count(bytes, width)?;
    for lane in 0..width {
        out.extend(bytes.chunks_exact(width).map(|value| value[lane]));
    }
    Ok(())
}

/// Appends the values that [`encode`] shuffled.
pub fn decode(bytes: &[u8], width: usize, out: &mut Vec<u8>) -> Result {
    let count = count(bytes, width)?;
    let from = out.len();
    out.resize(from + bytes.len(), 0);
    let out = &mut out[from..];
    match width {
        4 => gather_4(bytes, count, 0, out.as_chunks_mut().0),
        8 => gather_8(bytes, count, 0, out.as_chunks_mut().0),
        _ => {
            for (at, byte) in out.iter_mut().enumerate() {
                *byte = bytes[at % width * count + at / width];
            }
        }
    }
    Ok(())
}

/// The `count` bytes from `first` on of each of the lanes, which are `stride` long.
#[inline(always)]
pub(crate) fn lanes<const N: usize>(bytes: &[u8], stride: usize, first: usize, count: usize) -> [&[u8]; N] {
    std::array::from_fn(|lane| &bytes[lane * stride + first..][..count])
}

#[inline(always)]
fn gather<const N: usize>(bytes: &[u8], stride: usize, first: usize, out: &mut [[u8; N]]) {
    let lanes = lanes::<N>(bytes, stride, first, out.len());
    for (at, value) in out.iter_mut().enumerate() {
        *value = std::array::from_fn(|lane| lanes[lane][at]);
    }
}

super::vector::vectorized! {
    /// Unshuffles the values from `first` on, out of `stride` values of four bytes.
    pub(crate) fn gather_4(bytes: &[u8], stride: usize, first: usize, out: &mut [[u8; 4]]) {
        gather(bytes, stride, first, out);
    }
}

super::vector::vectorized! {
    /// Unshuffles the values from `first` on, out of `stride` values of eight bytes.
    pub(crate) fn gather_8(bytes: &[u8], stride: usize, first: usize, out: &mut [[u8; 8]]) {
        gather(bytes, stride, first, out);
    }
}
