//! Holds our own pages against those that the library writes for the same lists.

use bytes::Bytes;
use datafusion::arrow::array::{ArrayRef, LargeListArray, ListArray, StructArray};
use datafusion::arrow::datatypes::{ArrowPrimitiveType, Float32Type, Float64Type, Int32Type, UInt32Type};
use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::basic::Encoding;
use parquet::file::metadata::PageIndexPolicy;
use parquet::file::page_index::column_index::ColumnIndexMetaData;
use proptest::prelude::*;

use super::*;

type Lists = Vec<Option<Vec<Option<i32>>>>;

/// Stands for NaN in the columns of floats.
const NAN: i32 = 7777;

fn items<T>(lists: &Lists, value: fn(i32) -> T) -> impl Iterator<Item = Option<Vec<Option<T>>>> {
    lists.iter().map(move |list| Some(list.as_ref()?.iter().map(|item| item.map(value)).collect()))
}

fn column<T: ArrowPrimitiveType>(lists: &Lists, value: fn(i32) -> T::Native) -> ArrayRef {
    Arc::new(ListArray::from_iter_primitive::<T, _, _>(items(lists, value)))
}

/// The same lists in each type, within a struct.
fn batch_of(lists: &Lists) -> RecordBatch {
    let unsigned = LargeListArray::from_iter_primitive::<UInt32Type, _, _>(items(lists, |item| item as u32));
    let columns = [
        ("signed", column::<Int32Type>(lists, |item| item), true),
        ("unsigned", Arc::new(unsigned), true),
        ("single", column::<Float32Type>(lists, |item| if item == NAN { f32::NAN } else { item as f32 / 3.0 }), true),
        ("double", column::<Float64Type>(lists, |item| if item == NAN { f64::NAN } else { -f64::from(item) }), true),
    ];
    let all: ArrayRef = Arc::new(StructArray::from(RecordBatch::try_from_iter_with_nullable(columns).unwrap()));
    RecordBatch::try_from_iter_with_nullable([("all", all, true)]).unwrap()
}

/// The file, and which of its columns have our own pages.
fn written(batch: &RecordBatch, is_held: bool) -> (ParquetRecordBatchReaderBuilder<Bytes>, Vec<bool>) {
    let properties = common_properties().set_dictionary_enabled(false).set_encoding(Encoding::BYTE_STREAM_SPLIT);
    let properties = properties.set_data_page_size_limit(400).set_data_page_row_count_limit(3).build();
    let options = ArrowWriterOptions::new().with_properties(properties);
    let (encoder, mut file) = GroupEncoder::begin_file(Vec::new(), batch.schema(), options).unwrap();
    let parts = vec![batch.slice(0, 1), batch.slice(1, batch.num_rows() - 1)];
    let group = if is_held { encoder.encode_held(parts) } else { encoder.encode(parts.into_iter().map(Ok)) }.unwrap();
    let are_own = group.0.iter().map(|column| matches!(column, EncodedColumn::Own(_))).collect();
    group.append_to(&mut file).unwrap();
    let options = ArrowReaderOptions::new().with_page_index_policy(PageIndexPolicy::Required);
    let bytes = Bytes::from(file.into_inner().unwrap());
    (ParquetRecordBatchReaderBuilder::try_new_with_options(bytes, options).unwrap(), are_own)
}

fn any_lists() -> impl Strategy<Value = Lists> {
    use prop::collection::vec;
    use prop::option::weighted;
    let length = prop_oneof![6 => 0..3_usize, 1 => 60..200_usize];
    let item = || weighted(0.9995, prop_oneof![1000 => any::<i32>(), 1000 => 0..2, 1 => Just(NAN)]);
    vec(weighted(0.99, length.prop_flat_map(move |length| vec(item(), length))), 2..20)
}

proptest! {
    #[test]
    fn lists_read_back_with_the_statistics_that_the_library_gives_them(lists in any_lists()) {
        let batch = batch_of(&lists);
        let ((ours, are_own), (theirs, _)) = (written(&batch, true), written(&batch, false));
        let lacks = |item| lists.iter().all(|list| list.as_ref().is_some_and(|list| !list.contains(&item)));
        let (of_integers, of_floats) = (lacks(None), lacks(None) && lacks(Some(NAN)));
        prop_assert_eq!(are_own, [of_integers, of_integers, of_floats, of_floats]);
        for leaf in 0..4 {
            let [a, b] = [&ours, &theirs].map(|file| file.metadata().row_group(0).column(leaf));
            // As text, in which the sign of a zero shows.
            prop_assert_eq!(format!("{:?}", a.statistics()), format!("{:?}", b.statistics()));
            prop_assert_eq!(a.num_values(), b.num_values());
            prop_assert_eq!(a.definition_level_histogram(), b.definition_level_histogram());
            prop_assert_eq!(a.repetition_level_histogram(), b.repetition_level_histogram());
        }
        let ColumnIndexMetaData::INT32(bounds) = &ours.metadata().column_index().unwrap()[0][0] else { panic!() };
        let pages = ours.metadata().offset_index().unwrap()[0][0].page_locations();
        // The library gives no bounds for a page that has as many nulls as rows.
        for (at, page) in pages.iter().enumerate().filter(|_| of_integers) {
            let end = pages.get(at + 1).map_or(lists.len(), |next| next.first_row_index as usize);
            let values = lists[page.first_row_index as usize..end].iter().flatten().flatten().flatten();
            prop_assert_eq!((bounds.min_value(at), bounds.max_value(at)), (values.clone().min(), values.max()));
        }
        let read = ours.build().unwrap().next().unwrap().unwrap();
        prop_assert_eq!(read.columns(), batch.columns());
    }
}
