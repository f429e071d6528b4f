//! Chooses the Parquet encoding of each column of a signal member, among those that the tuned reader knows.

use std::collections::HashSet;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, ListArray, RecordBatch};
use datafusion::arrow::datatypes::DataType;
use parquet::basic::Encoding;
use parquet::file::properties::WriterProperties;
use parquet::schema::types::ColumnPath;

use crate::base::parquet::{ZSTD_LEVEL, common_properties};
use crate::codec::shuffle;

/// For a member that begins with `batches`, each of which has the one column `chunk`.
pub(super) fn signal_properties(batches: &[RecordBatch], page_bytes: usize) -> WriterProperties {
    let mut builder = common_properties()
        .set_data_page_size_limit(page_bytes)
        .set_data_page_row_count_limit((page_bytes / 32).max(1))
        .set_write_batch_size((page_bytes / 8).clamp(1, 4096));
    let chunks: Vec<_> = batches.iter().map(|batch| batch.column(0).as_struct()).collect();
    for (at, field) in chunks.first().into_iter().flat_map(|first| first.fields()).enumerate() {
        let best = || best_encoding(chunks.iter().map(|chunks| chunks.column(at)));
        let (leaf, encoding) = match field.data_type() {
            DataType::Struct(_) => (&["indices", "list", "item"][..], Some(Encoding::BYTE_STREAM_SPLIT)),
            DataType::List(item) if item.data_type() != &DataType::UInt8 => (&["list", "item"][..], best()),
            DataType::Float64 => (&[][..], best()),
            _ => continue,
        };
        let path = ColumnPath::new(["chunk", field.name()].iter().chain(leaf).map(ToString::to_string).collect());
        if let Some(encoding) = encoding {
            builder = builder.set_column_dictionary_enabled(path.clone(), false).set_column_encoding(path, encoding);
        }
    }
    builder.build()
}

/// The encoding that makes a sample of a column of numbers smallest, or `None` for a dictionary. Which one wins depends
/// on the instrument: grids repeat from spectrum to spectrum, and noise does not.
fn best_encoding<'a>(parts: impl Iterator<Item = &'a ArrayRef>) -> Option<Encoding> {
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
    let size = |bytes: &[u8]| zstd::bulk::compress(bytes, ZSTD_LEVEL).map_or(usize::MAX, |packed| packed.len());
    Some(if size(&plain) < size(&split) { Encoding::PLAIN } else { Encoding::BYTE_STREAM_SPLIT })
}
