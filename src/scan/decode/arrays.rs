//! Decodes one array of one chunk, from whichever of its columns holds it.

use std::ops::Range;
use std::sync::Arc;

use crate::archive::{Array, Form, Stored};
use crate::base::error::{Result, bad_content};
use crate::base::limits;
use crate::base::nulls::{NULL, is_null};
use crate::codec::array::Precision;
use crate::codec::chunk::{self, ChunkEncoding};
use crate::codec::delta;
use crate::codec::grid::Grid;
use crate::codec::numpress::Numpress;
use crate::scan::filter::Window;
use crate::scan::page::{LeafReader, PagedMember};
use crate::scan::prune::ChunkRows;
use crate::store::Fetched;

/// The readers of one stored form of an array.
struct ColumnReader {
    stored: Stored,
    /// Plain values, or a grid's parameters and indices.
    numbers: Vec<LeafReader<f64>>,
    /// A Numpress payload, or a grid's type.
    bytes: Option<LeafReader<u8>>,
}

/// Buffers that are reused from chunk to chunk.
#[derive(Default)]
struct Scratch {
    numbers: Vec<f64>,
    bytes: Vec<u8>,
}

impl ColumnReader {
    fn new(member: &Arc<PagedMember>, stored: Stored) -> Self {
        let (numbers, bytes) = match stored.form {
            Form::Plain(leaf, _) => (vec![leaf], None),
            Form::Numpress(leaf, _) => (vec![], Some(leaf)),
            Form::Grid(grid) => (vec![grid.parameters, grid.indices], Some(grid.grid_type)),
        };
        let numbers = numbers.into_iter().map(|leaf| LeafReader::new(member, leaf)).collect();
        Self { stored, numbers, bytes: bytes.map(|leaf| LeafReader::new(member, leaf)) }
    }

    fn read_bytes(&mut self, fetched: &Fetched, rows: Range<u64>, out: &mut Vec<u8>) -> Result {
        match self.bytes.as_mut().map(|reader| reader.replace(fetched, rows, 0, out)).transpose()? {
            Some(1..) => bad_content!("a list of bytes holds a null"),
            _ => Ok(()),
        }
    }

    /// For the axis, `axis` has the coordinates that matter.
    fn read_grid(
        &mut self,
        fetched: &Fetched,
        rows: Range<u64>,
        axis: Option<Window>,
        scratch: &mut Scratch,
        out: &mut Vec<f64>,
    ) -> Result {
        self.read_bytes(fetched, rows.clone(), &mut scratch.bytes)?;
        self.numbers[0].replace(fetched, rows.clone(), NULL, &mut scratch.numbers)?;
        let parameters = scratch.numbers.len();
        self.numbers[1].read(fetched, rows, NULL, &mut scratch.numbers)?;
        let (parameters, indices) = scratch.numbers.split_at(parameters);
        if indices.is_empty() && !(axis.is_some() && scratch.bytes.is_empty()) {
            return Ok(());
        }
        let grid = Grid::new(&String::from_utf8_lossy(&scratch.bytes), parameters)?;
        Ok(match axis {
            Some(Window::ALL) | None => grid.decode(indices, axis.is_some(), out),
            Some(near) => grid.decode_within(indices, near.low, near.high, out),
        }?)
    }

    /// Appends the values in `rows`, of which there may be none, and returns how many are null.
    fn read(
        &mut self,
        fetched: &Fetched,
        rows: Range<u64>,
        null: f64,
        scratch: &mut Scratch,
        out: &mut Vec<f64>,
    ) -> Result<usize> {
        let from = out.len();
        match self.stored.form {
            Form::Plain(..) => return self.numbers[0].read(fetched, rows, null, out),
            Form::Grid(_) => self.read_grid(fetched, rows, None, scratch, out)?,
            Form::Numpress(_, scheme) => {
                self.read_bytes(fetched, rows, &mut scratch.bytes)?;
                if !scratch.bytes.is_empty() {
                    scheme.decode(&scratch.bytes, out)?;
                }
            }
        }
        self.stored.ty.narrow(&mut out[from..]);
        Ok(0)
    }
}

/// Reads one array, which may be stored in several forms.
pub(crate) struct ArrayReader {
    pub(crate) name: String,
    columns: Vec<ColumnReader>,
    /// What a null item is read as.
    null: f64,
    /// Whether a chunk that begins at 0 and has no other value stands for an empty spectrum.
    has_placeholders: bool,
    scratch: Scratch,
    other: Vec<f64>,
}

impl ArrayReader {
    pub(crate) fn new(member: &Arc<PagedMember>, array: &Array, null: f64) -> Self {
        Self {
            name: array.name.clone(),
            columns: array.stored.iter().map(|&stored| ColumnReader::new(member, stored)).collect(),
            null,
            has_placeholders: array.name == "mz" && !member.signal.has_point_at_zero(),
            scratch: Scratch::default(),
            other: Vec::new(),
        }
    }

    pub(crate) fn memory(&self) -> usize {
        let column = |column: &ColumnReader| {
            column
                .numbers
                .iter()
                .map(LeafReader::memory)
                .chain(column.bytes.iter().map(LeafReader::memory))
                .sum::<usize>()
        };
        self.columns.iter().map(column).sum()
    }

    /// Appends the values in `rows`, each from the first column where it is not null, and returns
    /// how many are null in all. A chunk may have none of an array.
    pub(crate) fn read(&mut self, fetched: &Fetched, rows: Range<u64>, out: &mut Vec<f64>) -> Result<usize> {
        if let [only] = &mut self.columns[..] {
            return only.read(fetched, rows, self.null, &mut self.scratch, out);
        }
        let from = out.len();
        let mut nulls = 0;
        let divisor = self.divisor();
        for column in &mut self.columns {
            self.other.clear();
            column.read(fetched, rows.clone(), NULL, &mut self.scratch, &mut self.other)?;
            if out.len() == from {
                out.resize(from + self.other.len(), NULL);
            } else if !self.other.is_empty() && self.other.len() != out.len() - from {
                bad_content!(
                    "two columns of {} have unequal lengths, {} and {}",
                    self.name,
                    out.len() - from,
                    self.other.len()
                );
            }
            for (value, &other) in
                out[from..].iter_mut().zip(&self.other).filter(|(value, other)| is_null(**value) && !is_null(**other))
            {
                *value = if column.stored.divisor == divisor { other } else { other / column.stored.divisor * divisor };
            }
            nulls = out[from..].iter().filter(|&&value| is_null(value)).count();
            if nulls == 0 && out.len() > from {
                break;
            }
        }
        out[from..].iter_mut().filter(|value| is_null(**value)).for_each(|value| *value = self.null);
        Ok(nulls)
    }

    /// Appends the values in `rows` that are not null. The array is stored in one plain column.
    pub(crate) fn read_present(&mut self, fetched: &Fetched, rows: Range<u64>, out: &mut Vec<f64>) -> Result {
        self.columns[0].numbers[0].read_present(fetched, rows, out).map(drop)
    }

    /// What the values are divided by to get the table's unit.
    pub(crate) fn divisor(&self) -> f64 {
        self.columns.first().map_or(1.0, |column| column.stored.divisor)
    }

    /// Appends the coordinates of a chunk, with its marked nulls. Those that are not `near` may be infinite instead.
    pub(crate) fn read_chunk(
        &mut self,
        fetched: &Fetched,
        chunk: &ChunkRows,
        near: Window,
        out: &mut Vec<f64>,
    ) -> Result {
        let holds_it = |column: &&mut ColumnReader| match column.stored.form {
            Form::Plain(..) => matches!(chunk.encoding, ChunkEncoding::Basic | ChunkEncoding::Delta),
            Form::Numpress(_, scheme) => chunk.encoding == ChunkEncoding::NumpressLinear && scheme == Numpress::Linear,
            Form::Grid(_) => chunk.encoding == ChunkEncoding::Grid,
        };
        let Some(column) = self.columns.iter_mut().find(holds_it) else {
            bad_content!(
                "a chunk has the encoding {}, and the member has no column for it",
                chunk.encoding.accession()
            );
        };
        let from = out.len();
        let rows = chunk.rows.clone();
        let scratch = &mut self.scratch;
        match column.stored.form {
            Form::Grid(_) => column.read_grid(fetched, rows, Some(near), scratch, out)?,
            Form::Numpress(..) => {
                column.read_bytes(fetched, rows, &mut scratch.bytes)?;
                chunk::decode(chunk.encoding, chunk.start, &[], &scratch.bytes, Precision::Double, out)?;
            }
            Form::Plain(_, precision) => {
                column.numbers[0].replace(fetched, rows, NULL, &mut scratch.numbers)?;
                decode_listed(chunk, &scratch.numbers, precision, self.has_placeholders, out)?;
            }
        }
        limits::CHUNK_POINTS.check((out.len() - from) as u64)
    }

    /// Whether it is stored in one column of plain lists.
    pub(super) fn is_one_list(&self) -> bool {
        matches!(self.columns[..], [ColumnReader { stored: Stored { form: Form::Plain(..), .. }, .. }])
    }

    /// Whether it has a column of plain lists, whose values are in the table's unit.
    pub(super) fn has_listed_axis(&self) -> bool {
        self.divisor() == 1.0 && self.columns.iter().any(|column| matches!(column.stored.form, Form::Plain(..)))
    }

    /// See [`LeafReader::end_of_rows`].
    pub(super) fn end_of_rows(&mut self, fetched: &Fetched, first: u64, items: usize) -> Result<Option<u64>> {
        listed(&mut self.columns).map_or(Ok(None), |(reader, _)| reader.end_of_rows(fetched, first, items))
    }

    /// See [`LeafReader::read_lists`].
    pub(super) fn read_lists(
        &mut self,
        fetched: &Fetched,
        rows: Range<u64>,
        out: &mut Vec<f64>,
        lengths: &mut Vec<u32>,
    ) -> Result<Option<usize>> {
        listed(&mut self.columns)
            .map_or(Ok(None), |(reader, _)| reader.read_lists(fetched, rows, self.null, out, lengths))
    }

    /// The same for the coordinates of `chunks`, which are neighbours and have lists of values.
    pub(super) fn read_chunks(
        &mut self,
        fetched: &Fetched,
        chunks: &[ChunkRows],
        out: &mut Vec<f64>,
        lengths: &mut Vec<u32>,
    ) -> Result<Option<usize>> {
        let Some((reader, precision)) = listed(&mut self.columns) else { return Ok(None) };
        let rows = chunks[0].rows.start..chunks[chunks.len() - 1].rows.end;
        self.scratch.numbers.clear();
        let Some(nulls) = reader.read_lists(fetched, rows, NULL, &mut self.scratch.numbers, lengths)? else {
            return Ok(None);
        };
        out.reserve(self.scratch.numbers.len() + chunks.len());
        let mut values = &self.scratch.numbers[..];
        for (chunk, length) in chunks.iter().zip(lengths) {
            let Some(own) = values.split_off(..*length as usize) else { return Ok(None) };
            let from = out.len();
            decode_listed(chunk, own, precision, self.has_placeholders, out)?;
            *length = (out.len() - from) as u32;
        }
        Ok(Some(nulls))
    }
}

/// The first of `columns` that has plain lists.
fn listed(columns: &mut [ColumnReader]) -> Option<(&mut LeafReader<f64>, Precision)> {
    columns.iter_mut().find_map(|column| match column.stored.form {
        Form::Plain(_, precision) => Some((&mut column.numbers[0], precision)),
        _ => None,
    })
}

/// Appends the coordinates of a chunk that has the list `values`.
#[inline(always)]
fn decode_listed(
    chunk: &ChunkRows,
    values: &[f64],
    precision: Precision,
    has_placeholders: bool,
    out: &mut Vec<f64>,
) -> Result {
    // A chunk with no values and no start, or one of m/z 0, stands for an empty spectrum.
    if (chunk.start.is_nan() || (chunk.start == 0.0 && has_placeholders)) && values.is_empty() {
        return Ok(());
    }
    if chunk.encoding == ChunkEncoding::Delta && !chunk.start.is_nan() {
        delta::decode(chunk.start, values, precision, out);
        return Ok(());
    }
    Ok(chunk::decode(chunk.encoding, chunk.start, values, &[], precision, out)?)
}
