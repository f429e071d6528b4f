//! Puts the nulls back among the values of a page.

/// For each pattern of nulls among eight places: which of the next values each takes, or 8 for a
/// null, and then how many values that uses.
const SOURCES: [[u8; 9]; 256] = {
    let mut sources = [[0; 9]; 256];
    let mut at = 0;
    while at < 256 * 8 {
        let pattern = at / 8;
        let place = at % 8;
        let is_null = pattern >> place & 1 == 1;
        sources[pattern][place] = if is_null { 8 } else { sources[pattern][8] };
        sources[pattern][8] += !is_null as u8;
        at += 1;
    }
    sources
};

/// Appends `count` values: `null` where a bit of `nulls` is set, and else the next of `dense`,
/// which has eight to spare. Runs between nulls are too short to branch on.
pub(super) fn spread<T: Copy>(mut dense: &[T], nulls: &[u64], count: usize, null: T, out: &mut Vec<T>) {
    let end = out.len() + count;
    let mut choices = [null; 16];
    out.reserve(count + 8);
    for eighth in 0..count.div_ceil(8) {
        let sources = &SOURCES[usize::from((nulls[eighth / 8] >> (eighth % 8 * 8)) as u8)];
        choices[..8].copy_from_slice(&dense[..8]);
        out.extend_from_slice(&std::array::from_fn::<T, 8, _>(|place| choices[usize::from(sources[place] & 15)]));
        dense = &dense[usize::from(sources[8])..];
    }
    out.truncate(end);
}

/// As [`spread`], with vector instructions where the processor has them.
pub(super) fn spread_doubles(dense: &[f64], nulls: &[u64], count: usize, null: f64, out: &mut Vec<f64>) {
    #[cfg(target_arch = "x86_64")]
    if crate::codec::vector::has_avx2() {
        // SAFETY: the processor has AVX2.
        #[allow(unsafe_code)]
        return unsafe { wide::spread(dense, nulls, count, null, out) };
    }
    spread(dense, nulls, count, null, out);
}

/// The compiler finds no vector form of this by itself. It takes about a twentieth off a scan of all points.
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod wide {
    use std::arch::x86_64::{
        __m256, __m256d, __m256i, _mm256_blendv_pd, _mm256_castps_pd, _mm256_permutevar8x32_ps, _mm256_set1_pd,
    };
    use std::mem::transmute;

    use super::SOURCES;

    /// For each pattern of nulls among four places: the halves of the doubles that each takes, and the nulls as a mask.
    const PATTERNS: [([u32; 8], [i64; 4]); 16] = {
        let mut patterns = [([0; 8], [0; 4]); 16];
        let mut at = 0;
        while at < 16 * 4 {
            let pattern = at / 4;
            let place = at % 4;
            let source = SOURCES[pattern][place] as u32;
            patterns[pattern].0[2 * place] = 2 * source % 8;
            patterns[pattern].0[2 * place + 1] = (2 * source + 1) % 8;
            patterns[pattern].1[place] = -((pattern >> place & 1) as i64);
            at += 1;
        }
        patterns
    };

    #[target_feature(enable = "avx2,popcnt")]
    pub(super) fn spread(dense: &[f64], nulls: &[u64], count: usize, null: f64, out: &mut Vec<f64>) {
        let from = out.len();
        out.resize(from + count.next_multiple_of(4), 0.0);
        let null = _mm256_set1_pd(null);
        let mut taken = 0;
        for (places, &word) in out[from..].as_chunks_mut::<4>().0.chunks_mut(16).zip(nulls) {
            let mut word = word;
            for four in places {
                let pattern = (word & 15) as usize;
                let next: [f64; 4] = dense[taken..taken + 4].try_into().unwrap_or_default();
                let (halves, mask) = PATTERNS[pattern];
                // SAFETY: each of these types is 32 bytes of plain numbers, for which any bits are valid.
                *four = unsafe {
                    let moved = _mm256_permutevar8x32_ps(
                        transmute::<[f64; 4], __m256>(next),
                        transmute::<[u32; 8], __m256i>(halves),
                    );
                    let filled = _mm256_blendv_pd(_mm256_castps_pd(moved), null, transmute::<[i64; 4], __m256d>(mask));
                    transmute::<__m256d, [f64; 4]>(filled)
                };
                taken += 4 - pattern.count_ones() as usize;
                word >>= 4;
            }
        }
        out.truncate(from + count);
    }
}
