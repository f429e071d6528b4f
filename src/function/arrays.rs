//! Byte shuffling, dictionaries, general compression, and arrays by their PSI-MS compression term.

use datafusion::arrow::array::ArrayRef;
use datafusion::arrow::datatypes::DataType;

use super::arguments::Accepts::{Bytes, Flag, Integer, Numbers, Text};
use super::arguments::{Arguments, Parameter};
use super::definition::{Definition, Returns};
use crate::base::error::{Error, Result};
use crate::codec::array::ArrayDecoder;
use crate::codec::compress::Compressor;
use crate::codec::{dictionary, shuffle};

const PAYLOAD: &[Parameter] = &[Bytes.named("bytes")];
const BINARY: Returns = Returns::Simple(&DataType::Binary);

pub(super) const FUNCTIONS: &[Definition] = &[
    Definition {
        name: "decode_array",
        parameters: &[Bytes.named("bytes"), Text.named("compression_accession"), Text.named("type")],
        returns: Returns::TypedNumbers,
        about: "A binary array of mzML or mzPeak, by its PSI-MS compression term: none (MS:1000576), zlib (MS:1000574), zstd \
                (MS:1003780), Numpress linear, PIC or SLOF alone (MS:1002312 to MS:1002314), then zlib (MS:1002746 to MS:1002748) or \
                then zstd (MS:1003783 to MS:1003785), byte shuffle then zstd (MS:1003781), or shuffled dictionary then zstd \
                (MS:1003782). Numpress values are rounded to `type`.",
        example: ["decode_array(decode('AADAPwAAIEA=', 'base64'), 'MS:1000576', 'float32')", "[1.5, 2.5]"],
        run: |args| {
            let mut decoder = ArrayDecoder::new(args.options.max_decoded_bytes);
            args.give_typed(2, |row, ty, out| {
                Ok(decoder.decode(args.bytes(0, row), args.text(1, row), ty).map(|plain| out.extend(plain))?)
            })
        },
    },
    Definition {
        name: "byte_shuffle_encode",
        parameters: &[Numbers.named("values"), Text.named("type")],
        returns: BINARY,
        about: "The first bytes of all values, then their second bytes, and so on. Values are little-endian.",
        example: ["byte_shuffle_encode([1, 2], 'int32')", "0102000000000000"],
        run: |args| encode(args, |_, plain, width, out| shuffle::encode(plain, width, out)),
    },
    Definition {
        name: "byte_shuffle_decode",
        parameters: &[Bytes.named("bytes"), Text.named("type")],
        returns: Returns::TypedNumbers,
        about: "Undoes `byte_shuffle_encode`.",
        example: ["byte_shuffle_decode(X'0102000000000000', 'int32')", "[1, 2]"],
        run: |args| args.give_typed(1, |row, ty, out| Ok(shuffle::decode(args.bytes(0, row), ty.width(), out)?)),
    },
    Definition {
        name: "dictionary_encode",
        parameters: &[Numbers.named("values"), Text.named("type"), Flag.optional("shuffled")],
        returns: BINARY,
        about: "The distinct values and an index into them for each value. With `shuffled`, both parts are byte-shuffled.",
        example: ["dictionary_encode([7, 5, 7], 'int32')", "180000000000000002000000000000000500000007000000010001"],
        run: |args| encode(args, |row, plain, width, out| dictionary::encode(plain, width, args.flag(2, row), out)),
    },
    Definition {
        name: "dictionary_decode",
        parameters: &[Bytes.named("bytes"), Text.named("type"), Flag.optional("shuffled"), Integer.optional("length")],
        returns: Returns::TypedNumbers,
        about: "Undoes `dictionary_encode`. With exactly 256 or 65,536 distinct values writers disagree on the width of an index. \
                `length`, the number of values, settles that; without it the wider reading counts if it is valid and uses every value.",
        example: ["dictionary_decode(X'180000000000000002000000000000000500000007000000010001', 'int32')", "[7, 5, 7]"],
        run: |args| {
            args.give_typed(1, |row, ty, out| {
                let length = args.has(3, row).then(|| usize::try_from(args.integer(3, row))).transpose();
                let length = length.map_err(|_| Error::Usage("the length cannot be negative".to_owned()))?;
                Ok(dictionary::decode(
                    args.bytes(0, row),
                    ty.width(),
                    args.flag(2, row),
                    length,
                    args.options.max_decoded_bytes,
                    out,
                )?)
            })
        },
    },
    Definition {
        name: "zstd_compress",
        parameters: PAYLOAD,
        returns: BINARY,
        about: "Compresses with Zstandard.",
        example: ["zstd_decompress(zstd_compress(X'cafe'))", "cafe"],
        run: |args| compress(args, Compressor::Zstd),
    },
    Definition {
        name: "zstd_decompress",
        parameters: PAYLOAD,
        returns: BINARY,
        about: "Undoes `zstd_compress`.",
        example: ["zstd_decompress(X'28b52ffd2002110000cafe')", "cafe"],
        run: |args| decompress(args, Compressor::Zstd),
    },
    Definition {
        name: "zlib_compress",
        parameters: PAYLOAD,
        returns: BINARY,
        about: "Compresses with zlib.",
        example: ["zlib_decompress(zlib_compress(X'cafe'))", "cafe"],
        run: |args| compress(args, Compressor::Zlib),
    },
    Definition {
        name: "zlib_decompress",
        parameters: PAYLOAD,
        returns: BINARY,
        about: "Undoes `zlib_compress`.",
        example: ["zlib_decompress(X'789c3bf50f00029401c9')", "cafe"],
        run: |args| decompress(args, Compressor::Zlib),
    },
];

/// Gives `codec` each row, its values as bytes, and their width.
fn encode(
    args: &Arguments,
    codec: impl Fn(usize, &[u8], usize, &mut Vec<u8>) -> crate::codec::Result,
) -> Result<ArrayRef> {
    let lists = args.numbers(0)?;
    let mut plain = Vec::new();
    args.give_bytes(|row, out| {
        let ty = args.value_type(1, row)?;
        lists.plain(row, ty, &mut plain)?;
        Ok(codec(row, &plain, ty.width(), out)?)
    })
}

fn compress(args: &Arguments, compressor: Compressor) -> Result<ArrayRef> {
    args.give_bytes(|row, out| Ok(compressor.compress(args.bytes(0, row), out)?))
}

fn decompress(args: &Arguments, compressor: Compressor) -> Result<ArrayRef> {
    args.give_bytes(|row, out| Ok(compressor.decompress(args.bytes(0, row), args.options.max_decoded_bytes, out)?))
}
