//! Chooses the Parquet encoding of each column of a signal member, among those that the tuned reader knows.

use std::collections::HashSet;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, ListArray, RecordBatch};
use datafusion::arrow::datatypes::DataType;
use parquet::basic::{Compression, Encoding, ZstdLevel};
use parquet::file::properties::WriterProperties;
use parquet::schema::types::ColumnPath;

use crate::base::parquet::{ZSTD_LEVEL, common_properties};
use crate::codec::shuffle;

/// This level of zstd takes half the time, and does as well unless long stretches repeat.
const QUICK_LEVEL: i32 = 1;
/// The usual level is used only where the quick one makes a column larger by more than this factor.
const TOLERATED_GROWTH: f64 = 1.03;

/// For a member that begins with `batches`, each of which has the one column `chunk`.
pub(super) fn signal_properties(batches: &[RecordBatch], page_bytes: usize) -> WriterProperties {
    let mut builder = common_properties()
        .set_compression(zstd_at(QUICK_LEVEL))
        .set_data_page_size_limit(page_bytes)
        .set_data_page_row_count_limit((page_bytes / 32).max(1))
        .set_write_batch_size((page_bytes / 8).clamp(1, 4096));
    let chunks: Vec<_> = batches.iter().map(|batch| batch.column(0).as_struct()).collect();
    for (at, field) in chunks.first().into_iter().flat_map(|first| first.fields()).enumerate() {
        let best = || best_encoding(chunks.iter().map(|chunks| chunks.column(at)));
        let (leaf, choice) = match field.data_type() {
            DataType::Struct(_) => (&["indices", "list", "item"][..], Some((Encoding::BYTE_STREAM_SPLIT, QUICK_LEVEL))),
            DataType::List(item) if item.data_type() != &DataType::UInt8 => (&["list", "item"][..], best()),
            DataType::Float64 => (&[][..], best()),
            _ => continue,
        };
        let path = ColumnPath::new(["chunk", field.name()].iter().chain(leaf).map(ToString::to_string).collect());
        if let Some((encoding, level)) = choice {
            builder = builder
                .set_column_dictionary_enabled(path.clone(), false)
                .set_column_compression(path.clone(), zstd_at(level))
                .set_column_encoding(path, encoding);
        }
    }
    builder.build()
}

fn zstd_at(level: i32) -> Compression {
    Compression::ZSTD(ZstdLevel::try_new(level).unwrap_or_default())
}

/// The encoding that makes a sample of a column of numbers smallest, with its level of zstd, or `None` for a dictionary.
/// Which one wins depends on the instrument: grids repeat from spectrum to spectrum, and noise does not.
fn best_encoding<'a>(parts: impl Iterator<Item = &'a ArrayRef>) -> Option<(Encoding, i32)> {
    const SAMPLE: usize = 1 << 17;
    let mut plain = Vec::new();
    let mut ty = &DataType::Null;
    for part in parts {
        let values = part.as_list_opt::<i32>().map_or(part, ListArray::values);
        ty = values.data_type();
        let (data, width) = (values.to_data(), ty.primitive_width()?);
        let wanted = values.len().min(SAMPLE - plain.len() / width);
        plain.extend_from_slice(&data.buffers()[0][data.offset() * width..][..wanted * width]);
    }
    let width = ty.primitive_width()?;
    let mut distinct = HashSet::new();
    let is_few = |value| !distinct.insert(value) || distinct.len() * 32 * width < plain.len();
    // Counts are small, so their upper bytes vanish once they are split off.
    if ty.is_floating() && plain.chunks(width).all(is_few) {
        return None;
    }
    let mut split = Vec::new();
    shuffle::encode(&plain, width, &mut split).ok()?;
    let size = |bytes: &[u8], level| zstd::bulk::compress(bytes, level).map_or(usize::MAX, |packed| packed.len());
    let candidates = [(Encoding::BYTE_STREAM_SPLIT, &split), (Encoding::PLAIN, &plain)];
    let sized = candidates.map(|(encoding, bytes)| (encoding, bytes, size(bytes, ZSTD_LEVEL)));
    let (encoding, bytes, smallest) = sized.into_iter().min_by_key(|(_, _, size)| *size)?;
    let is_quick_enough = size(bytes, QUICK_LEVEL) as f64 <= TOLERATED_GROWTH * smallest as f64;
    Some((encoding, if is_quick_enough { QUICK_LEVEL } else { ZSTD_LEVEL }))
}
