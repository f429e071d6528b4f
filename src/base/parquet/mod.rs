//! What all Parquet files that this crate writes have in common.

mod count_lists;
mod count_pages;

use std::io::Write;
use std::sync::Arc;

use bytes::Bytes;
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowRowGroupWriterFactory, ArrowWriterOptions, compute_leaves};
use parquet::basic::{Compression, ZstdLevel};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::ParquetError;
use parquet::file::properties::{WriterProperties, WriterPropertiesBuilder};
use parquet::file::writer::SerializedFileWriter;

use self::count_lists::{hollowed, plain_lists};
use self::count_pages::CountColumn;
use super::error::{Error, Result};

pub(crate) const ZSTD_LEVEL: i32 = 3;

/// What the members of an archive and its m/z index have in common.
pub(crate) fn common_properties() -> WriterPropertiesBuilder {
    WriterProperties::builder().set_compression(Compression::ZSTD(ZstdLevel::try_new(ZSTD_LEVEL).unwrap_or_default()))
}

/// A failure of the Parquet writer, which unlike one of the reader says nothing about damage.
pub(crate) fn write_failure(error: ParquetError) -> Error {
    Error::Store(format!("it cannot be written: {}", error.to_string().trim_start_matches("External: ")))
}

/// Turns batches into a row group of one file.
#[derive(Clone)]
pub(crate) struct GroupEncoder {
    pub(crate) schema: SchemaRef,
    writers: Arc<ArrowRowGroupWriterFactory>,
    /// For each leaf.
    count_columns: Arc<[Option<CountColumn>]>,
}

/// A row group that is ready to be appended.
pub(crate) struct EncodedGroup(Vec<EncodedColumn>);

enum EncodedColumn {
    ByLibrary(ArrowColumnChunk),
    OfCounts(Bytes, ColumnCloseResult),
}

impl GroupEncoder {
    /// Begins a file, whose row groups may be encoded on other threads.
    pub(crate) fn begin_file<W: Write + Send>(
        out: W,
        schema: SchemaRef,
        options: ArrowWriterOptions,
    ) -> Result<(Self, SerializedFileWriter<W>)> {
        let writer = ArrowWriter::try_new_with_options(out, Arc::clone(&schema), options);
        let (writer, writers) = writer.and_then(ArrowWriter::into_serialized_writer).map_err(write_failure)?;
        let leaves = writer.schema_descr().columns().iter();
        let count_columns = leaves.map(|leaf| CountColumn::of(leaf, writer.properties())).collect();
        Ok((Self { schema, writers: Arc::new(writers), count_columns }, writer))
    }

    /// As [`encode`](Self::encode), and quicker for plain lists of integers.
    pub(crate) fn encode_held(&self, mut batches: Vec<RecordBatch>) -> Result<EncodedGroup> {
        let mut own = Vec::new();
        for (at, column) in self.count_columns.iter().enumerate() {
            let Some(column) = column else { continue };
            let Some(lists) = plain_lists(&batches, column.path()).filter(|lists| !lists.is_empty()) else { continue };
            own.push((at, column.encode(&lists).map_err(write_failure)?));
            batches = batches.into_iter().map(|batch| hollowed(batch, column.path())).collect::<Result<_>>()?;
        }
        let mut group = self.encode(batches.into_iter().map(Ok))?;
        for (at, (bytes, close)) in own {
            group.0[at] = EncodedColumn::OfCounts(bytes, close);
        }
        Ok(group)
    }

    pub(crate) fn encode(&self, batches: impl IntoIterator<Item = Result<RecordBatch>>) -> Result<EncodedGroup> {
        // The group's number matters only to encryption.
        let mut writers = self.writers.create_column_writers(0).map_err(write_failure)?;
        for batch in batches {
            let mut leaves = Vec::new();
            for (field, column) in self.schema.fields().iter().zip(batch?.columns()) {
                leaves.extend(compute_leaves(field, column).map_err(write_failure)?);
            }
            for (writer, leaf) in writers.iter_mut().zip(&leaves) {
                writer.write(leaf).map_err(write_failure)?;
            }
        }
        let chunks =
            writers.into_iter().map(|writer| writer.close().map(EncodedColumn::ByLibrary).map_err(write_failure));
        Ok(EncodedGroup(chunks.collect::<Result<_>>()?))
    }
}

impl EncodedGroup {
    pub(crate) fn append_to(self, file: &mut SerializedFileWriter<impl Write + Send>) -> Result {
        let mut writer = file.next_row_group().map_err(write_failure)?;
        for column in self.0 {
            let appended = match column {
                EncodedColumn::ByLibrary(chunk) => chunk.append_to_row_group(&mut writer),
                EncodedColumn::OfCounts(bytes, close) => writer.append_column(&bytes, close),
            };
            appended.map_err(write_failure)?;
        }
        writer.close().map(drop).map_err(write_failure)
    }
}

#[cfg(test)]
mod tests {
    use datafusion::arrow::array::{ArrayRef, LargeListArray, ListArray, StructArray};
    use datafusion::arrow::datatypes::{Int32Type, UInt32Type};
    use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
    use parquet::basic::Encoding;
    use parquet::file::metadata::PageIndexPolicy;
    use parquet::file::page_index::column_index::ColumnIndexMetaData;
    use proptest::prelude::*;

    use super::*;

    type Lists = Vec<Option<Vec<Option<i32>>>>;

    /// The same bits as signed and as unsigned numbers.
    fn batch_of(lists: &Lists) -> RecordBatch {
        let signed = ListArray::from_iter_primitive::<Int32Type, _, _>(lists.clone());
        let bits = |list: Vec<Option<i32>>| list.into_iter().map(|item| Some(item? as u32));
        let unsigned =
            LargeListArray::from_iter_primitive::<UInt32Type, _, _>(lists.iter().map(|list| list.clone().map(bits)));
        let columns: [(_, ArrayRef, _); 2] =
            [("signed", Arc::new(signed), true), ("unsigned", Arc::new(unsigned), true)];
        let both: ArrayRef = Arc::new(StructArray::from(RecordBatch::try_from_iter_with_nullable(columns).unwrap()));
        RecordBatch::try_from_iter_with_nullable([("both", both, true)]).unwrap()
    }

    fn written(lists: &Lists, is_held: bool) -> ParquetRecordBatchReaderBuilder<Bytes> {
        let batch = batch_of(lists);
        let properties = common_properties().set_dictionary_enabled(false).set_encoding(Encoding::BYTE_STREAM_SPLIT);
        let properties = properties.set_data_page_size_limit(400).set_data_page_row_count_limit(5).build();
        let options = ArrowWriterOptions::new().with_properties(properties);
        let (encoder, mut file) = GroupEncoder::begin_file(Vec::new(), batch.schema(), options).unwrap();
        let parts = vec![batch.slice(0, 1), batch.slice(1, batch.num_rows() - 1)];
        let group =
            if is_held { encoder.encode_held(parts) } else { encoder.encode(parts.into_iter().map(Ok)) }.unwrap();
        assert!(
            group.0.iter().all(|column| matches!(column, EncodedColumn::OfCounts(..)) == (is_held && is_plain(lists)))
        );
        group.append_to(&mut file).unwrap();
        let options = ArrowReaderOptions::new().with_page_index_policy(PageIndexPolicy::Required);
        ParquetRecordBatchReaderBuilder::try_new_with_options(file.into_inner().unwrap().into(), options).unwrap()
    }

    fn is_plain(lists: &Lists) -> bool {
        lists.iter().all(|list| list.as_ref().is_some_and(|list| !list.is_empty() && !list.contains(&None)))
    }

    fn any_lists() -> impl Strategy<Value = Lists> {
        use prop::{collection::vec, option::weighted};
        let length = prop_oneof![60 => 1..4_usize, 20 => 60..200_usize, 1 => Just(0)];
        vec(weighted(0.99, length.prop_flat_map(|length| vec(weighted(0.9995, any::<i32>()), length))), 2..30)
    }

    proptest! {
        #[test]
        fn lists_of_integers_read_back_with_the_statistics_that_the_library_gives_them(lists in any_lists()) {
            let (ours, theirs) = (written(&lists, true), written(&lists, false));
            for leaf in 0..2 {
                let [a, b] = [&ours, &theirs].map(|file| file.metadata().row_group(0).column(leaf));
                prop_assert_eq!(a.statistics(), b.statistics());
                prop_assert_eq!(a.num_values(), b.num_values());
                prop_assert_eq!(a.definition_level_histogram(), b.definition_level_histogram());
                prop_assert_eq!(a.repetition_level_histogram(), b.repetition_level_histogram());
            }
            let ColumnIndexMetaData::INT32(bounds) = &ours.metadata().column_index().unwrap()[0][0] else { panic!() };
            let pages = ours.metadata().offset_index().unwrap()[0][0].page_locations();
            // The library gives no bounds for a page that has as many nulls as rows.
            for (at, page) in pages.iter().enumerate().filter(|_| is_plain(&lists)) {
                let end = pages.get(at + 1).map_or(lists.len(), |next| next.first_row_index as usize);
                let values = lists[page.first_row_index as usize..end].iter().flatten().flatten().flatten();
                prop_assert_eq!((bounds.min_value(at), bounds.max_value(at)), (values.clone().min(), values.max()));
            }
            let read = ours.build().unwrap().next().unwrap().unwrap();
            let expected = batch_of(&lists);
            prop_assert_eq!(read.columns(), expected.columns());
        }
    }
}
