//! The MS-Numpress functions.

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::datatypes::DataType;

use super::arguments::Accepts::{Bytes, Number, Numbers};
use super::arguments::{Arguments, Parameter};
use super::definition::{Definition, Returns};
use crate::base::error::Result;
use crate::codec::numpress::{Numpress, linear, safe, slof};

const VALUES: &[Parameter] = &[Numbers.named("values")];
const SCALED_VALUES: &[Parameter] = &[Numbers.named("values"), Number.optional("fixed_point")];
const PAYLOAD: &[Parameter] = &[Bytes.named("bytes")];
const BINARY: Returns = Returns::Simple(&DataType::Binary);

pub(super) const FUNCTIONS: &[Definition] = &[
    Definition {
        name: "numpress_linear_encode",
        parameters: SCALED_VALUES,
        returns: BINARY,
        about: "Linear prediction, for m/z and times. A value comes back within `0.5 / fixed_point`, which defaults to the optimal one.",
        example: [
            "numpress_linear_encode([4313.0, 4316.4, 4319.8, 4323.2, 4326.6, 4330.1], 500)",
            "407f400000000000d4e7200078ee2000888623",
        ],
        run: |args| encode(args, Numpress::Linear),
    },
    Definition {
        name: "numpress_linear_decode",
        parameters: PAYLOAD,
        returns: Returns::Numbers,
        about: "Undoes `numpress_linear_encode`.",
        example: [
            "numpress_linear_decode(X'407f400000000000d4e7200078ee2000888623')",
            "[4313.0, 4316.4, 4319.8, 4323.2, 4326.6, 4330.1]",
        ],
        run: |args| decode(args, Numpress::Linear),
    },
    Definition {
        name: "numpress_linear_fixed_point",
        parameters: &[Numbers.named("values"), Number.optional("mass_accuracy")],
        returns: Returns::Simple(&DataType::Float64),
        about: "The largest fixed point that does not overflow. With `mass_accuracy`, the one that reaches it: -1 if none can, and 0 \
                for fewer than three values.",
        example: ["numpress_linear_fixed_point([4313.0, 4316.4, 4319.8], 0.0001)", "5000.0"],
        run: |args| {
            let lists = args.numbers(0)?;
            args.give_number(|row| match args.has(1, row) {
                true => Ok(linear::fixed_point_for_accuracy(lists.values(row)?, args.number(1, row))?),
                false => Ok(linear::fixed_point(lists.values(row)?)?),
            })
        },
    },
    Definition {
        name: "numpress_slof_encode",
        parameters: SCALED_VALUES,
        returns: BINARY,
        about: "Short logged floats, for intensities, which may not be negative. `1 + value` comes back within a factor of \
                `exp(0.5 / fixed_point)`. The fixed point defaults to the optimal one.",
        example: ["numpress_slof_encode([0, 100], 1000)", "408f40000000000000000712"],
        run: |args| encode(args, Numpress::Slof),
    },
    Definition {
        name: "numpress_slof_decode",
        parameters: PAYLOAD,
        returns: Returns::Numbers,
        about: "Undoes `numpress_slof_encode`.",
        example: ["round(numpress_slof_decode(X'408f40000000000000000712')[2], 2)", "99.99"],
        run: |args| decode(args, Numpress::Slof),
    },
    Definition {
        name: "numpress_slof_fixed_point",
        parameters: VALUES,
        returns: Returns::Simple(&DataType::Float64),
        about: "The largest SLOF fixed point that does not overflow.",
        example: ["numpress_slof_fixed_point([0, 100])", "14200.0"],
        run: |args| {
            let lists = args.numbers(0)?;
            args.give_number(|row| Ok(slof::fixed_point(lists.values(row)?)?))
        },
    },
    Definition {
        name: "numpress_pic_encode",
        parameters: VALUES,
        returns: BINARY,
        about: "Positive integer compression, for ion counts from 0 to 4294967294. Values are rounded to whole numbers.",
        example: ["numpress_pic_encode([0, 23.4])", "8671"],
        run: |args| encode(args, Numpress::Pic),
    },
    Definition {
        name: "numpress_pic_decode",
        parameters: PAYLOAD,
        returns: Returns::Numbers,
        about: "Undoes `numpress_pic_encode`.",
        example: ["numpress_pic_decode(X'8671')", "[0.0, 23.0]"],
        run: |args| decode(args, Numpress::Pic),
    },
    Definition {
        name: "numpress_safe_encode",
        parameters: VALUES,
        returns: BINARY,
        about: "Residuals from linear prediction as doubles: no smaller, but easier to compress.",
        example: ["numpress_safe_encode([1, 2, 3])", "3ff000000000000040000000000000000000000000000000"],
        run: |args| {
            let lists = args.numbers(0)?;
            args.give_bytes(|row, out| Ok(safe::encode(lists.values(row)?, out)?))
        },
    },
    Definition {
        name: "numpress_safe_decode",
        parameters: PAYLOAD,
        returns: Returns::Numbers,
        about: "Undoes `numpress_safe_encode`.",
        example: ["numpress_safe_decode(X'3ff000000000000040000000000000000000000000000000')", "[1.0, 2.0, 3.0]"],
        run: |args| args.give_numbers(|row, out| Ok(safe::decode(args.bytes(0, row), out)?)),
    },
];

fn encode(args: &Arguments, scheme: Numpress) -> Result<ArrayRef> {
    let lists = args.numbers(0)?;
    args.give_bytes(|row, out| {
        let values = lists.values(row)?;
        Ok(match (scheme, args.has(1, row)) {
            (Numpress::Linear, true) => linear::encode(values, args.number(1, row), out),
            (Numpress::Slof, true) => slof::encode(values, args.number(1, row), out),
            _ => scheme.encode(values, out),
        }?)
    })
}

fn decode(args: &Arguments, scheme: Numpress) -> Result<ArrayRef> {
    args.give_numbers(|row, out| Ok(scheme.decode_within(args.bytes(0, row), args.options.max_decoded_bytes, out)?))
}
