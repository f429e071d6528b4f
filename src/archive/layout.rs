//! What each column of a signal member means: from its array index, and by the standard names
//! where the index is silent.

use datafusion::arrow::datatypes::{DataType, Field, Fields};
use serde::Deserialize;
use serde_json::Value;

use super::identify::PROTOTYPE;
use super::kinds::Entity;
use super::mapping::ColumnPath;
use super::member::Member;
use super::units::minutes_divisor;
use crate::base::error::{Error, Result, bad_content};
use crate::codec::array::{Precision, ValueType};
use crate::codec::numpress::Numpress;

pub(crate) const INTENSITY: &str = "MS:1000515";
pub(crate) const NON_STANDARD: &str = "MS:1000786";
pub(crate) const ION_MOBILITY: [&str; 10] = [
    "MS:1002893",
    "MS:1002477",
    "MS:1002816",
    "MS:1003006",
    "MS:1003007",
    "MS:1003008",
    "MS:1003153",
    "MS:1003154",
    "MS:1003155",
    "MS:1003156",
];

/// The meaning of a signal member's columns. Numbers are Parquet leaves.
#[derive(Debug)]
pub(crate) struct Layout {
    /// The name of the root struct.
    pub(crate) root: String,
    pub(crate) index: usize,
    /// The columns that only the chunked layout has.
    pub(crate) chunks: Option<ChunkLeaves>,
    pub(crate) axis: Array,
    /// The arrays beside the axis, under the names that tables give them.
    pub(crate) arrays: Vec<Array>,
    /// Every column but the index, under the name that the `chunks` table gives it.
    pub(crate) columns: Vec<(String, Field)>,
    /// Whether the writer left open that the axis is sorted, so that a chunk's ends are no bounds.
    pub(crate) may_be_unsorted: bool,
}

/// The columns that describe a chunk.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ChunkLeaves {
    pub(crate) start: usize,
    pub(crate) end: Option<usize>,
    pub(crate) encoding: usize,
}

/// One array, which may be stored in several columns. The first that has a value counts.
#[derive(Debug, Clone, Default)]
pub(crate) struct Array {
    pub(crate) name: String,
    pub(crate) stored: Vec<Stored>,
    /// The array's PSI-MS type, name and unit, where the index gives them.
    pub(crate) term: [Option<String>; 3],
}

/// One stored form of an array.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Stored {
    pub(crate) form: Form,
    /// The type of the decoded values.
    pub(crate) ty: ValueType,
    /// What to divide by to get the table's unit.
    pub(crate) divisor: f64,
}

/// How an array is encoded, and in which leaves.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Form {
    Plain(usize, Precision),
    Numpress(usize, Numpress),
    Grid(GridLeaves),
}

/// The columns of a grid.
#[derive(Debug, Clone, Copy)]
pub(crate) struct GridLeaves {
    pub(crate) grid_type: usize,
    pub(crate) parameters: usize,
    pub(crate) indices: usize,
}

impl Array {
    pub(crate) fn leaves(&self) -> impl Iterator<Item = usize> {
        self.stored.iter().flat_map(|stored| match stored.form {
            Form::Plain(leaf, _) | Form::Numpress(leaf, _) => vec![leaf],
            Form::Grid(grid) => vec![grid.grid_type, grid.parameters, grid.indices],
        })
    }
}

/// The array index in a member's footer.
#[derive(Deserialize)]
struct ArrayIndex {
    entries: Vec<Entry>,
}

/// What the array index says about one column.
#[derive(Deserialize, Default, Clone)]
struct Entry {
    path: Option<ColumnPath>,
    buffer_format: Option<String>,
    array_type: Option<String>,
    array_name: Option<String>,
    data_type: Option<String>,
    unit: Option<String>,
    transform: Option<String>,
    buffer_priority: Option<String>,
    #[serde(default = "unstated")]
    sorting_rank: Value,
}

fn unstated() -> Value {
    Value::Bool(true)
}

/// A column with what its entry and its name say about it.
struct Column<'a> {
    field: &'a Field,
    entry: Entry,
    /// The entry's `buffer_format`, or the one that the name implies.
    format: String,
    /// The name of the array that it belongs to.
    array: String,
}

impl<'a> Column<'a> {
    fn new(field: &'a Field, entries: &[Entry], entity: Entity) -> Self {
        let name = field.name().as_str();
        let names_it = |entry: &&Entry| {
            entry.path.as_ref().is_some_and(|path| matches!(path.parts()[..], [only] | [_, only, ..] if only == name))
        };
        let entry = entries.iter().find(names_it).cloned().unwrap_or_default();
        let suffixes = [
            ("_chunk_start", "chunk_start"),
            ("_chunk_end", "chunk_end"),
            ("_chunk_values", "chunk_values"),
            ("_grid", ""),
        ];
        let (stem, implied) = match name.split_once("_numpress_") {
            Some((stem, _)) => (stem, "chunk_transform"),
            None if name == "chunk_encoding" => (entity.axis().0, name),
            None => suffixes
                .iter()
                .find_map(|(suffix, format)| Some((name.strip_suffix(suffix)?, *format)))
                .unwrap_or((name, "")),
        };
        let format = entry.buffer_format.clone().unwrap_or_else(|| implied.to_owned());
        let array = match entry.array_type.as_deref() {
            _ if matches!(&*format, "chunk_start" | "chunk_end" | "chunk_values" | "chunk_encoding") => entity.axis().0,
            Some(ty) if ty == entity.axis().1 => entity.axis().0,
            Some(INTENSITY) => "intensity",
            Some(ty) if ION_MOBILITY.contains(&ty) => "ion_mobility",
            None if stem.ends_with("ion_mobility") => "ion_mobility",
            None if stem.starts_with("intensity_f") || stem.starts_with("intensity_i") => "intensity",
            _ => stem,
        };
        Self { field, array: array.to_owned(), entry, format }
    }

    /// Whether both hold the same array, in another type, unit or encoding.
    fn is_twin_of(&self, array: &Array) -> bool {
        let same_type = self.entry.array_type == array.term[0];
        match self.entry.array_type.as_deref() {
            Some(NON_STANDARD) => {
                self.array == array.name
                    || (same_type && self.entry.array_name.is_some() && self.entry.array_name == array.term[1])
            }
            // Two kinds of ion mobility are different quantities.
            Some(ty) if ION_MOBILITY.contains(&ty) => same_type,
            Some(_) => same_type || self.array == array.name,
            None => self.array == array.name,
        }
    }

    fn stored(&self, member: &Member, root: &str) -> Result<Option<Stored>> {
        let name = self.field.name().as_str();
        let leaf = |path: &[&str]| member.leaves_under(&[&[root, name], path].concat()).first().copied();
        let item = match self.field.data_type() {
            DataType::List(item) if root == "chunk" => item.data_type(),
            other if root == "point" || !other.is_numeric() => other,
            // One number for a whole chunk is no array.
            _ => return Ok(None),
        };
        let form = if let DataType::Struct(_) = item {
            let (Some(grid_type), Some(parameters), Some(indices), "chunk") =
                (leaf(&["grid_type"]), leaf(&["parameters"]), leaf(&["indices"]), root)
            else {
                return Ok(None);
            };
            Form::Grid(GridLeaves { grid_type, parameters, indices })
        } else if let Some(leaf) = leaf(&[]).filter(|_| {
            self.format == "chunk_transform" && matches!(item, DataType::UInt8 | DataType::Int8 | DataType::Binary)
        }) {
            let by_name = [Numpress::Linear, Numpress::Pic, Numpress::Slof]
                .into_iter()
                .find(|scheme| name.contains(&format!("numpress_{}", scheme.name())));
            let transform =
                self.entry.transform.as_deref().filter(|term| !matches!(*term, "MS:1003901" | "MS:1003902"));
            let Some(scheme) = transform.map_or(by_name, Numpress::from_accession) else {
                bad_content!(
                    "the column {name} uses the transform {}, which this version cannot read",
                    transform.unwrap_or("(none named)")
                );
            };
            Form::Numpress(leaf, scheme)
        } else if let Some(leaf) = leaf(&[]).filter(|_| item.is_integer() || item.is_floating() || item.is_null()) {
            Form::Plain(leaf, if item == &DataType::Float32 { Precision::Single } else { Precision::Double })
        } else if matches!(&*self.array, "mz" | "intensity") {
            bad_content!("the column {name} holds {item}, not numbers");
        } else {
            return Ok(None);
        };
        let declared = self.entry.data_type.as_deref().and_then(|ty| ValueType::parse(ty).ok());
        // With no index at hand, Numpress intensities take the type that writers declare for them.
        let assumed = match form {
            Form::Plain(_, Precision::Single) | Form::Numpress(_, Numpress::Slof) => ValueType::Float32,
            _ => ValueType::Float64,
        };
        let divisor = if self.array == "time" { minutes_divisor(self.entry.unit.as_deref()) } else { 1.0 };
        Ok(Some(Stored { form, ty: declared.unwrap_or(assumed), divisor }))
    }

    fn standard_name(&self, stored: Option<&Stored>) -> String {
        match stored.map(|stored| stored.form) {
            _ if self.format == "chunk_encoding" => self.format.clone(),
            _ if matches!(&*self.format, "chunk_start" | "chunk_end" | "chunk_values") => {
                format!("{}_{}", self.array, self.format)
            }
            Some(Form::Numpress(_, scheme)) => format!("{}_numpress_{}_bytes", self.array, scheme.name()),
            Some(Form::Plain(..)) if self.array == "intensity" => self.array.clone(),
            _ => self.field.name().clone(),
        }
    }
}

impl Layout {
    pub(super) fn resolve(member: &Member, entity: Entity) -> Result<Self> {
        let (root, fields) = root_struct(member)?;
        let entries = array_index(member, entity)?;
        let mut columns: Vec<Column> = fields.iter().map(|field| Column::new(field, &entries, entity)).collect();
        let is_index =
            |column: &Column| column.format == "index" || *column.field.name() == format!("{}_index", entity.name());
        let index = columns.remove(columns.iter().position(is_index).unwrap_or(0));
        let leaf_of = |column: &Column| member.leaves_under(&[root, column.field.name()]).first().copied();
        let Some(index) = leaf_of(&index).filter(|_| index.field.data_type().is_integer()) else {
            bad_content!("it has no {}_index column", entity.name());
        };
        refuse_private_bins(member, root, &columns)?;
        columns.sort_by_key(|column| column.entry.buffer_priority.as_deref() != Some("primary"));

        let mut arrays = Vec::<Array>::new();
        let mut named = Vec::<(String, Field)>::new();
        for column in &columns {
            let is_key = matches!(&*column.format, "chunk_start" | "chunk_end" | "chunk_encoding");
            let stored = if is_key { None } else { column.stored(member, root)? };
            let standard =
                Some(column.standard_name(stored.as_ref())).filter(|name| named.iter().all(|(taken, _)| taken != name));
            named.push((standard.unwrap_or_else(|| column.field.name().clone()), column.field.clone()));
            let Some(stored) = stored else { continue };
            if let Some(array) = arrays.iter_mut().find(|array| column.is_twin_of(array)) {
                array.stored.push(stored);
            } else {
                let taken = arrays.iter().any(|array| array.name == column.array);
                let name = if taken { column.field.name() } else { &column.array }.clone();
                let term = [&column.entry.array_type, &column.entry.array_name, &column.entry.unit].map(Clone::clone);
                arrays.push(Array { name, stored: vec![stored], term });
            }
        }
        let Some(axis) = arrays.iter().position(|array| array.name == entity.axis().0).map(|at| arrays.remove(at))
        else {
            bad_content!("it has no {} column", entity.axis().0);
        };
        let lists_intensity = entries.iter().any(|entry| entry.array_type.as_deref() == Some(INTENSITY));
        if lists_intensity && member.rows() > 0 && arrays.iter().all(|array| array.name != "intensity") {
            bad_content!("its array index lists an intensity column that it lacks");
        }

        let key = |format: &str| columns.iter().find(|column| column.format == format);
        let number =
            |format: &str| key(format).filter(|column| column.field.data_type().is_numeric()).and_then(leaf_of);
        let chunks = match (root, number("chunk_start"), key("chunk_encoding")) {
            ("point", ..) => None,
            (_, Some(start), Some(encoding)) => {
                let Some(encoding) = leaf_of(encoding)
                    .filter(|_| matches!(encoding.field.data_type(), DataType::Utf8 | DataType::Binary))
                else {
                    bad_content!("{PROTOTYPE}");
                };
                Some(ChunkLeaves { start, end: number("chunk_end"), encoding })
            }
            _ => bad_content!("it lacks the chunk_start or the chunk_encoding column"),
        };
        let has_mobility = arrays.iter().any(|array| array.name == "ion_mobility");
        let may_be_unsorted = has_mobility
            && key("chunk_start").is_some_and(|start| start.entry.path.is_some() && start.entry.sorting_rank.is_null());
        Ok(Self { root: root.to_owned(), index, chunks, axis, arrays, columns: named, may_be_unsorted })
    }

    pub(crate) fn array(&self, name: &str) -> Option<&Array> {
        self.arrays.iter().find(|array| array.name == name)
    }
}

fn root_struct(member: &Member) -> Result<(&str, &Fields)> {
    let root = member.schema().fields().iter().find_map(|field| match (field.name().as_str(), field.data_type()) {
        (name @ ("point" | "chunk"), DataType::Struct(fields)) if !fields.is_empty() => Some((name, fields)),
        _ => None,
    });
    root.ok_or_else(|| {
        Error::Content(
            "this Parquet file holds no mzPeak signal: its root struct is neither `point` nor `chunk`".to_owned(),
        )
    })
}

fn array_index(member: &Member, entity: Entity) -> Result<Vec<Entry>> {
    let own = format!("{}_array_index", entity.name());
    let text = member
        .key_values()
        .find(|(key, _)| *key == own)
        .or_else(|| member.key_values().find(|(key, _)| key.ends_with("_array_index")));
    let Some((_, text)) = text else { return Ok(Vec::new()) };
    match serde_json::from_str::<ArrayIndex>(text) {
        Ok(index) => Ok(index.entries),
        Err(error) => bad_content!("its array index is damaged, or from a prototype of the format ({error})"),
    }
}

/// Older converters stored time-of-flight bins in place of m/z, which must never pass for m/z.
fn refuse_private_bins(member: &Member, root: &str, columns: &[Column]) -> Result {
    let is_bins = |column: &&Column| {
        let name = column.field.name();
        matches!(name.split_once("_chunk_").map_or(name.as_str(), |(stem, _)| stem), "tof" | "tof_index")
    };
    let Some(bins) = columns.iter().find(is_bins) else { return Ok(()) };
    let is_complete = |column: &Column| {
        let leaves = member.leaves_under(&[root, column.field.name()]);
        let chunks =
            member.metadata().row_groups().iter().flat_map(|group| leaves.iter().map(|&leaf| group.column(leaf)));
        chunks.into_iter().all(|chunk| chunk.statistics().and_then(|statistics| statistics.null_count_opt()) == Some(0))
    };
    let has_mz = columns.iter().any(|column| {
        column.array == "mz" && matches!(&*column.format, "" | "point" | "chunk_start") && is_complete(column)
    });
    if bins.array == "mz" || !has_mz {
        bad_content!(
            "it stores time-of-flight bins (the column {}) in place of m/z, as older converters did; convert the run again with a current one",
            bins.field.name()
        );
    }
    Ok(())
}
