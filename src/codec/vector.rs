//! Chooses vector instructions at run time, so that a portable build has them.
//!
//! The same source is compiled twice. Neither copy may fuse or reorder floating-point
//! operations, so both give the same bits.

/// Defines a function that runs as AVX2 code on processors that have it.
macro_rules! vectorized {
    ($(#[$meta:meta])* $vis:vis fn $name:ident($($arg:ident: $ty:ty),* $(,)?) $(-> $ret:ty)? $body:block) => {
        $(#[$meta])*
        $vis fn $name($($arg: $ty),*) $(-> $ret)? {
            #[inline(always)]
            fn portable($($arg: $ty),*) $(-> $ret)? $body

            #[cfg(target_arch = "x86_64")]
            {
                #[target_feature(enable = "avx2,bmi2,popcnt")]
                fn wide($($arg: $ty),*) $(-> $ret)? {
                    portable($($arg),*)
                }
                if $crate::codec::vector::has_avx2() {
                    // SAFETY: the processor has every feature that `wide` was compiled for.
                    #[allow(unsafe_code)]
                    return unsafe { wide($($arg),*) };
                }
            }
            portable($($arg),*)
        }
    };
}
pub(crate) use vectorized;

#[cfg(target_arch = "x86_64")]
#[inline]
pub(crate) fn has_avx2() -> bool {
    is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi2") && is_x86_feature_detected!("popcnt")
}

vectorized! {
    pub(crate) fn has_nan(values: &[f64]) -> bool {
        values.iter().fold(false, |any, value| any | value.is_nan())
    }
}
