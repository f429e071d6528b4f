//! A member of signal in the chunked layout: sorts, cuts and encodes each record's arrays.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Float64Array, RecordBatch, StringArray, StructArray, UInt64Array};
use parquet::basic::Encoding;
use parquet::file::properties::WriterProperties;
use parquet::schema::types::ColumnPath;
use serde_json::json;

use super::chunker::Chunker;
use super::column::{ArrayColumn, Lists};
use super::member::MemberFile;
use super::options::{ArchiveSummary, IntensityEncoding, MzEncoding, WriteOptions};
use super::{spacing, zeros};
use crate::archive::{Entity, HAS_NAN_INTENSITY, HAS_POINT_AT_ZERO, INTENSITY};
use crate::base::error::{Result, bad_content};
use crate::base::limits;
use crate::base::nulls::is_null;
use crate::codec::array::{Precision, ValueType};
use crate::codec::chunk::{self, ChunkEncoding};
use crate::codec::numpress::Numpress;
use crate::format::DataArray;
use crate::write::settings::properties;

/// Points are handed to Parquet in batches of about this many.
const BATCH_POINTS: usize = 1 << 17;

/// What was stored of one record's points.
#[derive(Debug, Default)]
pub(crate) struct StoredSignal {
    pub(crate) points: usize,
    /// For a spectrum with marked zeros.
    pub(crate) spacing_model: Option<Vec<f64>>,
}

/// Writes the data arrays or the peaks of one kind of record.
pub(super) struct SignalWriter {
    entity: Entity,
    options: WriteOptions,
    file: MemberFile,
    chunker: Chunker,
    /// For each chunk of the batch: its record, its bounds and its encoding.
    chunks: Vec<(u64, f64, f64, ChunkEncoding)>,
    axis: ArrayColumn,
    axis_bytes: Lists<u8>,
    arrays: Vec<ArrayColumn>,
    batch_points: usize,
    points: u64,
    /// The largest index plus one.
    count: u64,
    has_nan_intensity: bool,
    has_point_at_zero: bool,
}

impl SignalWriter {
    pub(super) fn new(entity: Entity, options: &WriteOptions, scratch: &Path) -> Self {
        // Lossy choices are for mass spectra only.
        let lossless = WriteOptions {
            page_bytes: options.page_bytes,
            row_group_bytes: options.row_group_bytes,
            ..WriteOptions::default()
        };
        let axis = DataArray { ty: ValueType::Float32, ..DataArray::axis(entity, Vec::new()) };
        Self {
            entity,
            options: if entity == Entity::Spectrum { options.clone() } else { lossless },
            file: MemberFile::new(scratch, options.row_group_bytes),
            chunker: Chunker::default(),
            chunks: Vec::new(),
            axis: ArrayColumn::new(format!("{}_chunk_values", entity.axis().0), &axis, None, 0),
            axis_bytes: Lists::default(),
            arrays: Vec::new(),
            batch_points: 0,
            points: 0,
            count: 0,
            has_nan_intensity: false,
            has_point_at_zero: false,
        }
    }

    pub(super) fn write(
        &mut self,
        index: i64,
        mut arrays: Vec<DataArray>,
        is_profile: bool,
        summary: &mut ArchiveSummary,
    ) -> Result<StoredSignal> {
        if let Some(value) = arrays[0].values.iter().find(|value| !value.is_finite()) {
            bad_content!("its {} array holds {value}", self.entity.axis().0);
        }
        summary.point_order.see(&arrays);
        if !arrays[0].values.is_sorted() {
            let mut order: Vec<usize> = (0..arrays[0].values.len()).collect();
            order.sort_by(|&a, &b| arrays[0].values[a].total_cmp(&arrays[0].values[b]));
            pick(&mut arrays, &order);
            summary.sorted += 1;
        }
        let intensity = arrays
            .iter()
            .position(|array| array.accession == INTENSITY)
            .filter(|_| is_profile && self.options.strip_zeros);
        if let Some(intensity) = intensity {
            let kept = zeros::worth_keeping(&arrays[intensity].values);
            summary.stripped_zeros += (arrays[0].values.len() - kept.len()) as u64;
            pick(&mut arrays, &kept);
        }
        let axis = &arrays[0];
        let others = &arrays[1..];
        let marked = intensity.map(|intensity| zeros::mark(&axis.values, &arrays[intensity].values));
        let model =
            intensity.map(|intensity| spacing::fit(&axis.values, &arrays[intensity].values)).unwrap_or_default();
        let intensities = others.iter().filter(|array| array.accession == INTENSITY).map(|array| &array.values);
        self.has_nan_intensity |=
            intensities.flatten().fold(false, |any, &value| any | (value.is_nan() & !is_null(value)));
        let mut has_marks = false;
        self.axis.admit(axis);
        if self.axis.ty.is_integer() || self.options.mz == MzEncoding::Numpress {
            self.axis.ty = ValueType::Float64;
        }
        let precision = if self.axis.ty == ValueType::Float32 { Precision::Single } else { Precision::Double };
        let columns: Vec<usize> = others.iter().map(|array| self.column_for(array)).collect();
        let mut cuts = Vec::new();
        chunk::split(marked.as_ref().unwrap_or(&axis.values), self.options.chunk_width, &mut cuts)?;
        for cut in cuts {
            limits::CHUNK_POINTS.check(cut.len() as u64)?;
            let marked = marked.as_ref().map(|marked| &marked[cut.clone()]);
            let encoded = self.chunker.encode(self.options.mz, &axis.values[cut.clone()], marked, &model, precision);
            self.has_point_at_zero |= self.entity == Entity::Spectrum && cut.len() == 1 && encoded.start == 0.0;
            has_marks |= encoded.is_marked;
            self.chunks.push((index as u64, encoded.start, encoded.end, encoded.encoding));
            self.axis.push_axis((encoded.encoding != ChunkEncoding::NumpressLinear).then_some(&self.chunker.values));
            self.axis_bytes.push((encoded.encoding == ChunkEncoding::NumpressLinear).then_some(&self.chunker.bytes));
            summary.mz_error = summary.mz_error.max(encoded.error);
            for (at, column) in self.arrays.iter_mut().enumerate() {
                let values =
                    columns.iter().position(|&column| column == at).map(|array| &others[array].values[cut.clone()]);
                column.push(values, marked.filter(|_| encoded.is_marked), summary)?;
            }
        }
        let points = axis.values.len();
        self.batch_points += points;
        self.points += points as u64;
        self.count = self.count.max(index as u64 + 1);
        summary.points += points as u64;
        if self.batch_points >= BATCH_POINTS.min(self.options.row_group_bytes / 8) {
            self.flush()?;
        }
        Ok(StoredSignal { points, spacing_model: has_marks.then_some(model) })
    }

    fn column_for(&mut self, array: &DataArray) -> usize {
        let at = self.arrays.iter().position(|column| column.holds(array)).unwrap_or_else(|| {
            let scheme = match self.options.intensity {
                IntensityEncoding::Slof if array.accession == INTENSITY => Some(Numpress::Slof),
                IntensityEncoding::Pic if array.accession == INTENSITY => Some(Numpress::Pic),
                _ => None,
            };
            let taken: Vec<&str> = self
                .arrays
                .iter()
                .map(|column| column.name.as_str())
                .chain([self.entity.axis().0, "chunk_encoding"])
                .collect();
            let name = ArrayColumn::name_for(array, scheme, &taken);
            self.arrays.push(ArrayColumn::new(name, array, scheme, self.chunks.len()));
            self.arrays.len() - 1
        });
        self.arrays[at].admit(array);
        at
    }

    fn key_names(&self) -> [String; 4] {
        let axis = self.entity.axis().0;
        [
            format!("{}_index", self.entity.name()),
            format!("{axis}_chunk_start"),
            format!("{axis}_chunk_end"),
            "chunk_encoding".to_owned(),
        ]
    }

    fn flush(&mut self) -> Result {
        let [index, start, end, encoding] = self.key_names();
        let chunks = std::mem::take(&mut self.chunks);
        let mut columns: Vec<(String, ArrayRef)> = vec![
            (index, Arc::new(UInt64Array::from_iter_values(chunks.iter().map(|chunk| chunk.0)))),
            (start, Arc::new(Float64Array::from_iter_values(chunks.iter().map(|chunk| chunk.1)))),
            (end, Arc::new(Float64Array::from_iter_values(chunks.iter().map(|chunk| chunk.2)))),
            (self.axis.name.clone(), self.axis.take()?),
            (encoding, Arc::new(StringArray::from_iter_values(chunks.iter().map(|chunk| chunk.3.accession())))),
        ];
        let bytes = std::mem::take(&mut self.axis_bytes).into_bytes()?;
        columns
            .extend((self.options.mz == MzEncoding::Numpress).then(|| ("mz_numpress_linear_bytes".to_owned(), bytes)));
        for column in &mut self.arrays {
            columns.push((column.name.clone(), column.take()?));
        }
        let columns =
            RecordBatch::try_from_iter_with_nullable(columns.into_iter().map(|(name, array)| (name, array, true)))?;
        let batch = RecordBatch::try_from_iter_with_nullable([(
            "chunk",
            Arc::new(StructArray::from(columns.clone())) as ArrayRef,
            true,
        )])?;
        self.batch_points = 0;
        self.file.write(&batch, || signal_properties(&columns, self.options.page_bytes))
    }

    pub(super) fn finish(mut self) -> Result<File> {
        if self.points == 0 {
            self.axis.ty = ValueType::Float64;
            self.column_for(&DataArray::intensity(Vec::new()));
        }
        self.flush()?;
        let [_, start, end, encoding] = self.key_names();
        let entity = self.entity.name();
        let mut axis = vec![
            (start, "chunk_start", None),
            (end, "chunk_end", None),
            (self.axis.name.clone(), "chunk_values", None),
            (encoding, "chunk_encoding", None),
        ];
        axis.extend(
            (self.options.mz == MzEncoding::Numpress)
                .then(|| ("mz_numpress_linear_bytes".to_owned(), "chunk_transform", Some(Numpress::Linear))),
        );
        let is_marked = self.options.strip_zeros && self.options.mz == MzEncoding::Delta;
        let mut entries = Vec::new();
        for (name, format, scheme) in axis {
            let mut entry = self.axis.entry(
                entity,
                &name,
                format,
                scheme.map(Numpress::accession).or(is_marked.then_some("MS:1003902")),
            );
            entry["sorting_rank"] = json!(0);
            entries.push(entry);
        }
        for (at, column) in self.arrays.iter().enumerate() {
            let marking = (is_marked && column.is_intensity()).then_some("MS:1003901");
            let format = if column.scheme.is_some() { "chunk_transform" } else { "chunk_secondary" };
            let mut entry =
                column.entry(entity, &column.name, format, column.scheme.map(Numpress::accession).or(marking));
            if self.arrays[..at].iter().any(|earlier| earlier.is_twin_of(column)) {
                entry["buffer_priority"] = json!("secondary");
            }
            entries.push(entry);
        }
        let mut footer = vec![
            (format!("{entity}_array_index"), json!({ "prefix": "chunk", "entries": entries }).to_string()),
            (format!("{entity}_count"), self.count.to_string()),
            (format!("{entity}_data_point_count"), self.points.to_string()),
        ];
        footer.extend(self.has_nan_intensity.then(|| (HAS_NAN_INTENSITY.to_owned(), "true".to_owned())));
        footer.extend(self.has_point_at_zero.then(|| (HAS_POINT_AT_ZERO.to_owned(), "true".to_owned())));
        self.file.finish(footer)
    }
}

fn pick(arrays: &mut [DataArray], places: &[usize]) {
    for array in arrays {
        array.values = places.iter().map(|&at| array.values[at]).collect();
    }
}

/// Only encodings that the tuned reader knows.
fn signal_properties(columns: &RecordBatch, page_bytes: usize) -> WriterProperties {
    let mut builder = properties()
        .set_data_page_size_limit(page_bytes)
        .set_data_page_row_count_limit((page_bytes / 32).max(1))
        .set_write_batch_size((page_bytes / 8).clamp(1, 4096));
    for (field, column) in columns.schema().fields().iter().zip(columns.columns()) {
        let is_list = field.data_type().is_nested();
        let path = ColumnPath::new(
            ["chunk", field.name()]
                .into_iter()
                .chain(is_list.then_some(["list", "item"]).into_iter().flatten())
                .map(str::to_owned)
                .collect(),
        );
        if let Some(encoding) =
            super::column::best_float_encoding(column).filter(|&encoding| encoding != Encoding::RLE_DICTIONARY)
        {
            builder = builder.set_column_dictionary_enabled(path.clone(), false).set_column_encoding(path, encoding);
        }
    }
    builder.build()
}
