//! One table of metadata (spectra, scans, precursors or selected ions) under plain names. In the
//! packed generation it is a struct among others whose rows do not line up with its own.

use std::collections::BTreeMap;
use std::sync::Arc;

use datafusion::arrow::array::{Array, AsArray, RecordBatch};
use datafusion::arrow::compute::{filter_record_batch, is_not_null};
use datafusion::arrow::datatypes::{DataType, Field, Fields, Float64Type, Schema};

use super::conform::{Pairing, conform, floats};
use super::dialect::{Renamed, column_terms, rename};
use super::identify::PROTOTYPE;
use super::kinds::Kind;
use super::mapping::{ColumnTerm, Mapping};
use super::member::{BatchReader, Member};
use super::units::{MILLISECOND, MINUTE, convert_time};
use crate::base::error::{At, Result, bad_content};
use crate::base::limits;
use crate::store::Io;

/// One table of metadata, with the plain names of its columns.
#[derive(Debug, Clone)]
pub(crate) struct Facet {
    pub(crate) member: Member,
    /// The struct that holds the facet, in the packed generation.
    root: Option<String>,
    /// Stored names with their plain forms, in stored order.
    columns: Vec<(String, Renamed)>,
    /// The position of the column that names a row's spectrum or chromatogram.
    key: usize,
    stored_fields: Fields,
    mappings: Vec<Mapping>,
}

impl Facet {
    /// `is_own_member` says that the index lists `member` as being of this `kind`.
    pub(super) fn resolve(
        member: Member,
        kind: Kind,
        is_own_member: bool,
        mappings: &[Mapping],
    ) -> Result<Option<Self>> {
        limits::SPECTRA.check(member.rows())?;
        let (roots, key): (&[&str], _) = match kind {
            Kind::Scans => (&["scan"], "source_index"),
            Kind::Precursors => (&["precursor"], "source_index"),
            Kind::SelectedIons => (&["selected_ion"], "source_index"),
            Kind::Products => (&["product"], "source_index"),
            _ => (&["spectrum", "chromatogram", "wavelength_spectrum"], "index"),
        };
        let top = member.schema().fields();
        let packed = top.iter().find_map(|field| match field.data_type() {
            DataType::Struct(fields) if roots.contains(&field.name().as_str()) => Some((field.name().as_str(), fields)),
            _ => None,
        });
        let (root, fields) = match packed {
            Some((root, fields)) => (Some(root), fields),
            None if is_own_member => (None, top),
            None => return Ok(None),
        };
        if is_prototype(fields) {
            bad_content!("{PROTOTYPE}");
        }
        let mut mappings = mappings.to_vec();
        // A spectrum's `time` keeps its name, also where it is mapped to the scan start time.
        let time = [root.as_slice(), &["time"]].concat();
        for mapping in mappings.iter_mut().filter(|mapping| kind == Kind::Metadata && mapping.is_of(&time)) {
            mapping.accession = None;
        }
        let stored = fields.iter().map(|field| field.name().clone());
        let columns: Vec<_> = stored.zip(rename(fields, root.as_slice(), &mappings)).collect();
        let is_key = |name: &str| {
            columns
                .iter()
                .position(|(_, plain)| plain.field.name() == name && plain.field.data_type() == &DataType::Int64)
        };
        let Some(key) = is_key(key).or_else(|| is_key("spectrum_index")) else {
            if member.rows() == 0 {
                return Ok(None);
            }
            bad_content!(
                "it has no {key} column; it is damaged, or from a prototype of the format before January 2026"
            );
        };
        Ok(Some(Self { root: root.map(str::to_owned), stored_fields: fields.clone(), member, columns, key, mappings }))
    }

    /// The columns beside the key.
    pub(crate) fn fields(&self) -> impl Iterator<Item = &Field> {
        self.columns.iter().enumerate().filter(|(at, _)| *at != self.key).map(|(_, (_, plain))| &plain.field)
    }

    /// What each column holds as it is read, by its path of plain names.
    pub(crate) fn terms(&self) -> BTreeMap<String, ColumnTerm> {
        let mut terms = column_terms(&self.stored_fields, self.root.as_deref().as_slice(), &self.mappings);
        for (name, term) in &mut terms {
            if let Some((_, unit)) = conversion(name, term) {
                term.unit = Some(unit.to_owned());
            }
        }
        terms
    }

    pub(crate) fn is_packed(&self) -> bool {
        self.root.is_some()
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.fields().any(|field| field.name() == name)
    }

    /// Reads the key, as the first column, and those of `names` that the facet has.
    pub(crate) async fn read(&self, io: &Io, names: &[&str], batch_size: usize) -> Result<FacetReader> {
        let is_wanted = |at: usize| at == self.key || names.contains(&self.columns[at].1.field.name().as_str());
        let chosen: Vec<usize> = (0..self.columns.len()).filter(|&at| is_wanted(at)).collect();
        let path =
            |at: usize| self.root.iter().map(String::as_str).chain([self.columns[at].0.as_str()]).collect::<Vec<_>>();
        let leaves: Vec<usize> = chosen.iter().flat_map(|&at| self.member.leaves_under(&path(at))).collect();
        let batches = self.member.read_all(io, &leaves, batch_size).await.at(&self.member.place)?;
        let mut columns: Vec<_> = chosen.iter().map(|&at| (at != self.key, self.columns[at].clone())).collect();
        columns.sort_by_key(|(after_key, _)| *after_key);
        let columns = columns.into_iter().map(|(_, column)| column).collect();
        Ok(FacetReader { batches, columns, packed: self.root.is_some(), place: self.member.place.clone() })
    }
}

/// Prototypes had a column of their own for centroid or profile, and at first stored terms as structs.
fn is_prototype(fields: &Fields) -> bool {
    fields.iter().any(|field| {
        let is_term = field.name().ends_with("spectrum_representation");
        field.name() == "mz_signal_continuity" || (is_term && matches!(field.data_type(), DataType::Struct(_)))
    })
}

/// For a column of times that is stored in another unit than tables give it: both units.
fn conversion<'a>(name: &str, term: &'a ColumnTerm) -> Option<(&'a str, &'static str)> {
    let to = match name {
        "time" | "scan_start_time" => MINUTE,
        "ion_injection_time" => MILLISECOND,
        _ => return None,
    };
    let from = term.unit.as_deref()?;
    (from != to && convert_time(1.0, from, to).is_some()).then_some((from, to))
}

/// The batches of a facet.
pub(crate) struct FacetReader {
    batches: BatchReader,
    columns: Vec<(String, Renamed)>,
    packed: bool,
    place: String,
}

impl FacetReader {
    pub(crate) fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        let batch = self.batches.next_batch().and_then(|batch| batch.map(|batch| self.tidy(&batch)).transpose());
        batch.at(&self.place)
    }

    fn tidy(&self, batch: &RecordBatch) -> Result<RecordBatch> {
        let root = batch.columns().first().and_then(|column| column.as_struct_opt()).filter(|_| self.packed);
        let mut columns = Vec::new();
        for (stored, plain) in &self.columns {
            let Some(column) = root.map_or_else(|| batch.column_by_name(stored), |root| root.column_by_name(stored))
            else {
                bad_content!("its column {stored} cannot be read");
            };
            let mut column = conform(column, plain.field.data_type(), Pairing::ByPosition)?;
            if let Some((from, to)) = conversion(plain.field.name(), &plain.term) {
                let convert = |time: f64| convert_time(time, from, to).unwrap_or(time);
                column = Arc::new(floats(&column)?.unary::<_, Float64Type>(convert));
            }
            columns.push(column);
        }
        let fields = self
            .columns
            .iter()
            .zip(&columns)
            .map(|((_, plain), column)| Field::new(plain.field.name(), column.data_type().clone(), true));
        let tidy = RecordBatch::try_new(Arc::new(Schema::new(fields.collect::<Vec<_>>())), columns)?;
        // A packed facet is padded with null rows to the length of the longest one.
        let present = match root {
            Some(root) if root.null_count() > 0 => filter_record_batch(&tidy, &is_not_null(root)?)?,
            _ => tidy,
        };
        Ok(filter_record_batch(&present, &is_not_null(present.column(0))?)?)
    }
}
