//! Round trips, error bounds, plain twins and arbitrary bytes for each codec.

use datafusion_mzpeak::codec::array::{ArrayDecoder, Precision, ValueType};
use datafusion_mzpeak::codec::compact::CompactFormat;
use datafusion_mzpeak::codec::compress::Compressor;
use datafusion_mzpeak::codec::fill::{NullFiller, whole_runs};
use datafusion_mzpeak::codec::numpress::{Numpress, linear, pic, safe, slof};
use datafusion_mzpeak::codec::{Result, chunk, delta, dictionary, shuffle};
use proptest::collection::vec;
use proptest::prelude::*;
use rstest::rstest;

use crate::support::seeded;

fn made<T>(codec: impl FnOnce(&mut Vec<T>) -> Result) -> Vec<T> {
    let mut out = Vec::new();
    codec(&mut out).unwrap();
    out
}

fn bits(values: &[f64]) -> Vec<Option<u64>> {
    values.iter().map(|value| (!value.is_nan()).then(|| value.to_bits())).collect()
}

/// Runs of exactly summable values, each between a pair of marked nulls.
fn marked() -> impl Strategy<Value = Vec<f64>> {
    vec((vec(1..200_u32, 1..40), any::<bool>()), 1..8).prop_map(|runs| {
        let (mut values, mut position) = (Vec::new(), 100.0);
        for (mut gaps, widens) in runs {
            if widens {
                gaps.sort_unstable();
                gaps.dedup();
            }
            position += 7.0;
            values.push(f64::NAN);
            for gap in gaps {
                position += f64::from(gap) / 1024.0;
                values.push(position);
            }
            values.push(f64::NAN);
        }
        values
    })
}

/// Null filling word for word as the format describes it.
fn plain_fill(values: &[f64], step: f64) -> Vec<f64> {
    let median = |mut d: Vec<f64>| {
        d.sort_by(f64::total_cmp);
        let h = d.len() / 2;
        if d.len() <= 2 {
            d[0]
        } else if d.len() % 2 == 1 {
            d[h]
        } else {
            (d[h] + d[h + 1]) / 2.0
        }
    };
    let mut filled = Vec::new();
    for run in values.split(|value| value.is_nan()).filter(|run| !run.is_empty()) {
        let gaps: Vec<f64> = run.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let step = if gaps.is_empty() {
            step
        } else {
            median(gaps.iter().copied().filter(|&gap| gap <= median(gaps.clone())).collect())
        };
        filled.extend([&[run[0] - step], run, &[run[run.len() - 1] + step]].concat());
    }
    filled
}

const TERMS: [&str; 14] = [
    "MS:1000576",
    "MS:1000574",
    "MS:1002312",
    "MS:1002313",
    "MS:1002314",
    "MS:1002746",
    "MS:1002747",
    "MS:1002748",
    "MS:1003783",
    "MS:1003784",
    "MS:1003785",
    "MS:1003780",
    "MS:1003781",
    "MS:1003782",
];

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn deltas_come_back(values in marked(), skip in 0..2_usize) {
        let (values, mut deltas, mut back) = (&values[skip..], Vec::new(), Vec::new());
        delta::encode(values, Precision::Double, &mut deltas);
        delta::decode(values[1 - skip], &deltas, Precision::Double, &mut back);
        prop_assert_eq!(bits(&back), bits(values));
    }

    #[test]
    fn filling_equals_its_plain_twin(values in marked(), pick in any::<prop::sample::Index>()) {
        let (mut all, mut part, expected) = (values.clone(), values.clone(), plain_fill(&values, 0.25));
        prop_assert!(NullFiller::default().fill(&mut all, &[0.25]));
        prop_assert_eq!(&all, &expected);
        let real = *pick.get(&(0..values.len()).filter(|&at| !values[at].is_nan()).collect::<Vec<_>>());
        let run = whole_runs(&values, real..real + 1);
        prop_assert!(NullFiller::default().fill(&mut part[run.clone()], &[0.25]));
        prop_assert_eq!(&part[run.clone()], &expected[run]);
    }

    #[test]
    fn chunks_cover_everything_and_part_pairs_of_nulls(values in marked(), width in 0.5..30.0) {
        let cuts = made(|out| chunk::split(&values, width, out));
        prop_assert_eq!(cuts.iter().cloned().flatten().collect::<Vec<_>>(), (0..values.len()).collect::<Vec<_>>());
        for cut in cuts.iter().filter(|cut| cut.len() > 1) {
            prop_assert!(!(values[cut.start].is_nan() && values[cut.start + 1].is_nan()));
        }
    }

    #[test]
    fn linear_stays_within_half_a_step_and_agrees_with_another_decoder(values in vec(50.0..5000.0_f64, 3..200)) {
        let scale = linear::fixed_point(&values).unwrap();
        let bytes = made(|out| linear::encode(&values, scale, out));
        let back = made(|out| linear::decode(&bytes, out));
        prop_assert!(back.len() == values.len() && back.iter().zip(&values).all(|(a, b)| (a - b).abs() <= 0.5001 / scale));
        prop_assert_eq!(back, numpress_rs::numpress_decompress(&bytes).unwrap());
    }

    #[test]
    fn slof_stays_within_its_bound_and_equals_its_plain_twin(values in vec(prop_oneof![Just(0.0), 0.0..1.0, 0.0..1e12], 1..200)) {
        let scale = slof::fixed_point(&values).unwrap();
        let bytes = made(|out| slof::encode(&values, scale, out));
        let back = made(|out| slof::decode(&bytes, out));
        prop_assert_eq!(back.len(), values.len());
        for ((back, value), short) in back.iter().zip(&values).zip(bytes[8..].chunks(2)) {
            let plain = (f64::from(u16::from_le_bytes([short[0], short[1]])) / scale).exp() - 1.0;
            prop_assert!(((1.0 + back) / (1.0 + value)).ln().abs() <= 0.5001 / scale);
            prop_assert!((back - plain).abs() <= 4e-15 * plain);
        }
    }

    #[test]
    fn pic_rounds(values in vec(prop_oneof![0.0..20.0, 0.0..4_294_967_294.0_f64], 0..200)) {
        let back = made(|out| pic::decode(&made(|out| pic::encode(&values, out)), out));
        prop_assert_eq!(back, values.iter().map(|value| (value + 0.5).floor()).collect::<Vec<_>>());
    }

    #[test]
    fn safe_comes_back(values in vec(100.0..2000.0_f64, 0..50)) {
        let back = made(|out| safe::decode(&made(|out| safe::encode(&values, out)), out));
        prop_assert!(back.len() == values.len() && back.iter().zip(&values).all(|(a, b)| (a - b).abs() < 1e-8));
    }

    #[test]
    fn shuffles_dictionaries_and_compressors_come_back(words in vec(prop_oneof![0..400_u64, any::<u64>()], 0..600), width in prop::sample::select(vec![4, 8]), shuffled: bool) {
        let plain: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        let count = plain.len() / width;
        let split = made(|out| shuffle::encode(&plain, width, out));
        prop_assert!((0..plain.len()).all(|at| split[at % width * count + at / width] == plain[at]));
        prop_assert_eq!(&made(|out| shuffle::decode(&split, width, out)), &plain);
        let table = made(|out| dictionary::encode(&plain, width, shuffled, out));
        prop_assert_eq!(&made(|out| dictionary::decode(&table, width, shuffled, None, 1 << 20, out)), &plain);
        for compressor in [Compressor::Zlib, Compressor::Zstd] {
            let packed = made(|out| compressor.compress(&plain, out));
            prop_assert_eq!(&made(|out| compressor.decompress(&packed, 1 << 20, out)), &plain);
            prop_assert!(compressor.decompress(&packed[..packed.len() - 1], 1 << 20, &mut Vec::new()).is_err());
        }
    }

    #[test]
    fn compact_text_comes_back(peaks in prop::collection::btree_map(3000..9000_u32, 0..10_000_000_u32, 0..60), base in 2..=36_i64) {
        let mut peaks: Vec<(f64, f64)> = peaks.into_iter().map(|(mz, intensity)| (f64::from(mz) / 100.0, f64::from(intensity) / 10.0)).collect();
        let (format, mut text, mut mz, mut intensity) = (CompactFormat::new(30.0, 2, 1, base, 1 << 30).unwrap(), String::new(), Vec::new(), Vec::new());
        format.encode(&mut peaks, 90.0, &mut text).unwrap();
        format.decode(&text, &mut mz, &mut intensity).unwrap();
        prop_assert_eq!(mz.into_iter().zip(intensity).collect::<Vec<_>>(), peaks);
    }

    #[test]
    fn any_bytes_give_an_error_or_a_bounded_result(mut bytes in vec(any::<u8>(), 0..120), has_scale: bool, text in "[|#+\\-0-9A-Z é]{0,30}") {
        if has_scale {
            bytes.splice(0..0, 1000_f64.to_be_bytes());
        }
        for scheme in [Numpress::Linear, Numpress::Pic, Numpress::Slof] {
            let mut out = Vec::new();
            prop_assert!(scheme.decode(&bytes, &mut out).is_err() || (out.len() <= 2 * bytes.len() && out.iter().all(|value| value.is_finite())));
        }
        let mut out = Vec::new();
        prop_assert!(safe::decode(&bytes, &mut out).is_err() || out.len() * 8 == bytes.len());
        for payload in [bytes.clone(), made(|out| Compressor::Zstd.compress(&bytes, out)), made(|out| Compressor::Zlib.compress(&bytes, out))] {
            for term in TERMS {
                prop_assert!(ArrayDecoder::new(4096).decode(&payload, term, ValueType::Int32).map_or(true, |plain| plain.len() <= 4096));
            }
        }
        let (mut mz, mut intensity) = (Vec::new(), Vec::new());
        let _ = CompactFormat::new(30.0, 0, 0, 36, 1 << 30).unwrap().decode(&text, &mut mz, &mut intensity);
        prop_assert!(mz.len() == intensity.len() && mz.len() <= text.len());
    }
}

#[rstest]
fn both_index_widths_of_256_values_are_read(
    #[values(false, true)] shuffled: bool,
    #[values(None, Some(512))] length: Option<usize>,
) {
    let plain: Vec<u8> = (0..512_u32).flat_map(|at| (at % 256).to_le_bytes()).collect();
    let wide = made(|out| dictionary::encode(&plain, 4, shuffled, out));
    assert_eq!(wide.len(), 16 + 1024 + 1024);
    let narrow: Vec<u8> = wide[..1040].iter().copied().chain((0..512).map(|at| at as u8)).collect();
    for payload in [wide, narrow] {
        assert_eq!(made(|out| dictionary::decode(&payload, 4, shuffled, length, 1 << 20, out)), plain);
    }
}
