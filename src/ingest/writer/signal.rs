//! A member of signal in the chunked layout: gives batches of chunks their columns, and describes those.

use std::sync::Arc;

use datafusion::arrow::array::{
    ArrayRef, Float64Array, RecordBatch, StringArray, StructArray, UInt64Array, new_null_array,
};
use serde_json::{Value, json};

use super::chunks::{ChunkBatch, ChunkBuilder, PointFacts};
use super::column_term::{ColumnTerm, Storage};
use super::encodings::signal_properties;
use super::member::{MemberFile, Workshop};
use super::member_bytes::MemberBytes;
use super::options::{MzEncoding, WriteOptions};
use crate::archive::{Entity, HAS_NAN_INTENSITY, HAS_POINT_AT_ZERO, Pairing, conform};
use crate::base::error::Result;
use crate::codec::array::ValueType;
use crate::format::DataArray;

const ENCODING: &str = "chunk_encoding";

/// Writes the data arrays or the peaks of one kind of record.
pub(super) struct SignalWriter {
    entity: Entity,
    options: WriteOptions,
    pub(super) file: MemberFile,
    axis: ColumnTerm,
    /// The columns after the chunks' encoding, with their names.
    others: Vec<(String, ColumnTerm)>,
    facts: PointFacts,
    /// The largest index plus one.
    count: u64,
}

impl SignalWriter {
    pub(super) fn new(entity: Entity, options: &WriteOptions, workshop: &Workshop) -> Self {
        let page_bytes = options.page_bytes;
        let properties = move |batches: &[RecordBatch]| signal_properties(batches, page_bytes);
        let axis = DataArray { ty: ValueType::Float32, ..DataArray::axis(entity, Vec::new()) };
        Self {
            entity,
            options: options.for_entity(entity),
            file: MemberFile::new(workshop, options.row_group_bytes, Box::new(properties)),
            axis: ColumnTerm::of(&axis, Storage::Numbers),
            others: Vec::new(),
            facts: PointFacts::default(),
            count: 0,
        }
    }

    /// Adds `batch`, whose records count from `first_index`.
    pub(super) fn push(&mut self, batch: ChunkBatch, first_index: u64) -> Result {
        let keys = &batch.keys;
        self.count = self.count.max(keys.iter().map(|key| first_index + key.index + 1).max().unwrap_or(0));
        self.facts.points += batch.facts.points;
        self.facts.has_nan_intensity |= batch.facts.has_nan_intensity;
        self.facts.has_point_at_zero |= batch.facts.has_point_at_zero;
        self.axis.widen_for(&batch.axis.term);
        batch.others.iter().for_each(|column| self.admit(&column.term));

        let [index, start, end, values] = self.key_names();
        let mut columns: Vec<(&str, ArrayRef)> = vec![
            (&index, Arc::new(UInt64Array::from_iter_values(keys.iter().map(|key| first_index + key.index)))),
            (&start, Arc::new(Float64Array::from_iter_values(keys.iter().map(|key| key.start)))),
            (&end, Arc::new(Float64Array::from_iter_values(keys.iter().map(|key| key.end)))),
            (&values, conform(&batch.axis.lists, &self.axis.data_type(), Pairing::ByName)?),
            (ENCODING, Arc::new(StringArray::from_iter_values(keys.iter().map(|key| key.encoding.accession())))),
        ];
        for (name, term) in &self.others {
            let lists = match batch.others.iter().find(|column| column.term.shares_column_with(term)) {
                Some(column) => conform(&column.lists, &term.data_type(), Pairing::ByName)?,
                None => new_null_array(&term.data_type(), keys.len()),
            };
            columns.push((name, lists));
        }
        let columns =
            RecordBatch::try_from_iter_with_nullable(columns.into_iter().map(|(name, array)| (name, array, true)))?;
        let chunks: ArrayRef = Arc::new(StructArray::from(columns));
        self.file.push(RecordBatch::try_from_iter_with_nullable([("chunk", chunks, true)])?);
        Ok(())
    }

    /// Makes sure that there is a column which is wide enough for `term`.
    fn admit(&mut self, term: &ColumnTerm) {
        if let Some((_, known)) = self.others.iter_mut().find(|(_, known)| known.shares_column_with(term)) {
            return known.widen_for(term);
        }
        let names = self.others.iter().map(|(name, _)| name.as_str());
        let taken: Vec<&str> = names.chain([self.entity.axis().0, ENCODING]).collect();
        self.others.push((term.column_name(&taken), term.clone()));
    }

    fn key_names(&self) -> [String; 4] {
        let [start, end, values] =
            ["start", "end", "values"].map(|part| format!("{}_chunk_{part}", self.entity.axis().0));
        [format!("{}_index", self.entity.name()), start, end, values]
    }

    /// Begins to encode the last row group.
    pub(super) fn end(&mut self) -> Result {
        if self.facts.points == 0 {
            self.push(ChunkBuilder::empty_batch(self.entity, &self.options)?, 0)?;
        }
        self.file.end_group()
    }

    pub(super) fn finish(self) -> Result<MemberBytes> {
        let entity = self.entity.name();
        let mut footer = vec![
            (format!("{entity}_array_index"), json!({ "prefix": "chunk", "entries": self.array_index() }).to_string()),
            (format!("{entity}_count"), self.count.to_string()),
            (format!("{entity}_data_point_count"), self.facts.points.to_string()),
        ];
        footer.extend(self.facts.has_nan_intensity.then(|| (HAS_NAN_INTENSITY.to_owned(), "true".to_owned())));
        footer.extend(self.facts.has_point_at_zero.then(|| (HAS_POINT_AT_ZERO.to_owned(), "true".to_owned())));
        self.file.finish(footer)
    }

    fn array_index(&self) -> Vec<Value> {
        let entity = self.entity.name();
        let is_marked = self.options.strip_zeros && self.options.mz == MzEncoding::Delta;
        let [_, start, end, values] = self.key_names();
        let mut entries = Vec::new();
        for (name, format) in
            [(&*start, "chunk_start"), (&end, "chunk_end"), (&values, "chunk_values"), (ENCODING, ENCODING)]
        {
            let mut entry = self.axis.entry(entity, name, format, is_marked.then_some("MS:1003902"));
            entry["sorting_rank"] = json!(0);
            entries.push(entry);
        }
        for (at, (name, term)) in self.others.iter().enumerate() {
            let marking = (is_marked && term.is_intensity()).then_some("MS:1003901");
            let format = if term.storage == Storage::Numbers { "chunk_secondary" } else { "chunk_transform" };
            let mut entry = term.entry(entity, name, format, term.transform().or(marking));
            if term.storage != Storage::Numbers && term.is_twin_of(&self.axis) {
                entry["sorting_rank"] = json!(0);
            } else if self.others[..at].iter().any(|(_, earlier)| earlier.is_twin_of(term)) {
                entry["buffer_priority"] = json!("secondary");
            }
            entries.push(entry);
        }
        entries
    }
}
