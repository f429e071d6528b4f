//! The functions of the compact spectrum text.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Float64Array, StringArray};
use datafusion::arrow::datatypes::DataType;

use super::arguments::Accepts::{Integer, Number, Numbers, Text};
use super::arguments::Arguments;
use super::definition::{Definition, Returns};
use crate::base::error::{Result, bad_usage};
use crate::codec::compact::CompactFormat;

const PEAK: [&str; 2] = ["mz", "intensity"];

pub(super) const FUNCTIONS: &[Definition] = &[
    Definition {
        name: "compact_encode",
        parameters: &[
            Numbers.named("mz"),
            Numbers.named("intensity"),
            Number.named("first_mz"),
            Number.named("last_mz"),
            Integer.named("mz_decimals"),
            Integer.named("intensity_decimals"),
            Integer.named("base"),
        ],
        returns: Returns::Simple(&DataType::Utf8),
        about: "A spectrum as text in a base from 2 to 36, on a grid from `first_mz` to `last_mz` with steps of `10^-mz_decimals`. `|` \
                starts an intensity, `+` and `-` a difference where that is shorter, and `#` a number of empty steps. A NULL \
                intensity is an empty step. Two peaks on one step are an error.",
        example: ["compact_encode([31, 32, 39], [1020, 2847, 3632], 30, 40, 0, 0, 36)", "#1|SC|273#6+LT#1|"],
        run: encode,
    },
    Definition {
        name: "compact_decode",
        parameters: &[
            Text.named("text"),
            Number.named("first_mz"),
            Integer.named("mz_decimals"),
            Integer.named("intensity_decimals"),
            Integer.named("base"),
        ],
        returns: Returns::Records(&[(PEAK[0], &DataType::Float64), (PEAK[1], &DataType::Float64)]),
        about: "The peaks of a compact spectrum, without its empty steps. It may span at most `mzpeak.max_compact_steps` (10^11) steps.",
        example: [
            "compact_decode('#1|1020#7+785#1|', 30, 0, 0, 10)",
            "[{mz: 31.0, intensity: 1020.0}, {mz: 39.0, intensity: 1805.0}]",
        ],
        run: |args| {
            let mut mz = Vec::new();
            let mut intensity = Vec::new();
            let rows = args.each_row(|row| {
                format(args, row, 1, 2)?.decode(args.text(0, row), &mut mz, &mut intensity)?;
                Ok(Some(mz.len()))
            })?;
            rows.of_records(PEAK, [Arc::new(Float64Array::from(mz)), Arc::new(Float64Array::from(intensity))])
        },
    },
];

fn format(args: &Arguments, row: usize, first_mz: usize, decimals: usize) -> Result<CompactFormat> {
    let [mz_decimals, intensity_decimals, base] = [0, 1, 2].map(|at| args.integer(decimals + at, row));
    Ok(CompactFormat::new(
        args.number(first_mz, row),
        mz_decimals,
        intensity_decimals,
        base,
        args.options.max_compact_steps,
    )?)
}

fn encode(args: &Arguments) -> Result<ArrayRef> {
    let mz = args.numbers(0)?;
    let intensity = args.numbers(1)?;
    let mut peaks = Vec::new();
    args.give::<_, StringArray>(|row| {
        let mz = mz.values(row)?;
        let intensity = intensity.items(row);
        if mz.len() != intensity.len() {
            bad_usage!("the lists have unequal lengths: {} of m/z and {} of intensity", mz.len(), intensity.len());
        }
        peaks.clear();
        peaks.extend(mz.iter().zip(intensity).filter_map(|(&mz, intensity)| Some((mz, intensity?))));
        let mut text = String::with_capacity(8 * peaks.len() + 8);
        format(args, row, 2, 4)?.encode(&mut peaks, args.number(3, row), &mut text)?;
        Ok(Some(text))
    })
}
