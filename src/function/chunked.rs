//! The functions of the chunked layout.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Int64Array};
use datafusion::arrow::datatypes::DataType;

use super::arguments::Accepts::{Bytes, Number, Numbers, Text};
use super::arguments::{Arguments, Parameter, Presence};
use super::definition::{Definition, Returns};
use crate::base::error::{Result, bad_usage};
use crate::codec::array::Precision;
use crate::codec::chunk::{self, ChunkEncoding};
use crate::codec::delta;
use crate::codec::fill::NullFiller;
use crate::codec::numpress::Numpress;

const OFFSETS: [&str; 2] = ["start", "end"];

pub(super) const FUNCTIONS: &[Definition] = &[
    Definition {
        name: "chunk_decode",
        parameters: &[
            Text.named("chunk_encoding"),
            Number.named("chunk_start"),
            Parameter { presence: Presence::Nullable, ..Numbers.named("chunk_values") },
            Bytes.optional("transform_bytes"),
        ],
        returns: Returns::Numbers,
        about: "The coordinates of a basic, delta or Numpress linear chunk, with marked nulls kept. A Numpress chunk is read from \
                `transform_bytes`, and its `chunk_values` may be NULL. Deltas are summed in their list's own type.",
        example: ["chunk_decode('MS:1003089', 100, [0.5, 0.25, NULL])", "[100.0, 100.5, 100.75, NULL]"],
        run: chunk_decode,
    },
    Definition {
        name: "fill_nulls",
        parameters: &[Numbers.named("values"), Numbers.optional("delta_model")],
        returns: Returns::Numbers,
        about: "The same list with each marked null one step outside the run of values beside it. A lone value takes its step from \
                `delta_model`, a polynomial in ascending powers, or else from the nearest longer run. A null with no step stays NULL.",
        example: [
            "fill_nulls([NULL, 100, 100.5, NULL, NULL, 200, NULL], [0.25])",
            "[99.5, 100.0, 100.5, 101.0, 199.75, 200.0, 200.25]",
        ],
        run: |args| {
            let lists = args.numbers(0)?;
            let models = args.optional_numbers(1)?;
            let mut filler = NullFiller::default();
            let mut values = Vec::new();
            args.give_marked(|row, out| {
                let model =
                    models.as_ref().filter(|_| args.has(1, row)).map(|models| models.values(row)).transpose()?;
                lists.marked(row, &mut values)?;
                filler.fill(&mut values, model.unwrap_or_default());
                out.extend(&values);
                Ok(())
            })
        },
    },
    Definition {
        name: "chunk_split",
        parameters: &[Numbers.named("values"), Number.named("width")],
        returns: Returns::Records(&[(OFFSETS[0], &DataType::Int64), (OFFSETS[1], &DataType::Int64)]),
        about: "Where to cut sorted values into chunks about `width` wide, keeping each marked null with its run. Offsets count \
                from 0, and `end` is not included.",
        example: ["chunk_split([100, 101, NULL, NULL, 160, 161], 50)", "[{start: 0, end: 3}, {start: 3, end: 6}]"],
        run: |args| {
            let lists = args.numbers(0)?;
            let mut values = Vec::new();
            let mut chunks = Vec::new();
            let rows = args.each_row(|row| {
                lists.marked(row, &mut values)?;
                chunk::split(&values, args.number(1, row), &mut chunks)?;
                Ok(Some(chunks.len()))
            })?;
            let (starts, ends): (Vec<i64>, Vec<i64>) =
                chunks.iter().map(|chunk| (chunk.start as i64, chunk.end as i64)).unzip();
            rows.of_records(OFFSETS, [Arc::new(Int64Array::from(starts)), Arc::new(Int64Array::from(ends))])
        },
    },
    Definition {
        name: "delta_encode",
        parameters: &[Numbers.named("values")],
        returns: Returns::Numbers,
        about: "Null-aware deltas. The first value is left out, unless it is a null. The value after a null is absolute.",
        example: ["delta_encode([100, 100.5, NULL, NULL, 200, 200.25])", "[0.5, NULL, NULL, 200.0, 0.25]"],
        run: |args| {
            let lists = args.numbers(0)?;
            let mut values = Vec::new();
            args.give_marked(|row, out| {
                lists.marked(row, &mut values).map(|()| delta::encode(&values, Precision::Double, out))
            })
        },
    },
    Definition {
        name: "delta_decode",
        parameters: &[Number.named("start"), Numbers.named("deltas")],
        returns: Returns::Numbers,
        about: "Undoes `delta_encode`; `start` is the first value that is not null. No deltas give `[start]`, and a lone null gives \
                `[start, NULL]`.",
        example: ["delta_decode(100, [0.5, NULL, NULL, 200, 0.25])", "[100.0, 100.5, NULL, NULL, 200.0, 200.25]"],
        run: |args| {
            let lists = args.numbers(1)?;
            let mut deltas = Vec::new();
            args.give_marked(|row, out| {
                lists.marked(row, &mut deltas)?;
                Ok(chunk::decode(ChunkEncoding::Delta, args.number(0, row), &deltas, &[], lists.precision, out)?)
            })
        },
    },
];

fn chunk_decode(args: &Arguments) -> Result<ArrayRef> {
    let lists = args.numbers(2)?;
    let mut values = Vec::new();
    let mut out = Vec::new();
    let rows = args.each_row(|row| {
        let Some(encoding) = ChunkEncoding::from_accession(args.text(0, row)) else {
            bad_usage!("the chunk encoding {} is one that this version cannot read", args.text(0, row));
        };
        let bytes = match encoding {
            ChunkEncoding::NumpressLinear if args.has(3, row) => args.bytes(3, row),
            ChunkEncoding::NumpressLinear => {
                bad_usage!("a Numpress chunk ({}) needs its transform_bytes", encoding.accession())
            }
            ChunkEncoding::Grid => &[],
            _ if args.has(2, row) => lists.marked(row, &mut values).map(|()| &[][..])?,
            _ => return Ok(None),
        };
        Numpress::Linear.check_size(bytes, args.options.max_decoded_bytes)?;
        chunk::decode(encoding, args.number(1, row), &values, bytes, lists.precision, &mut out)?;
        Ok(Some(out.len()))
    })?;
    rows.of_marked(out)
}
