//! Decodes one array of one segment, from whichever of its columns holds it.

use std::ops::Range;
use std::sync::Arc;

use crate::archive::{Array, Form, Stored};
use crate::codec::array::Precision;
use crate::codec::chunk::{self, ChunkEncoding};
use crate::codec::grid::Grid;
use crate::codec::numpress::Numpress;
use crate::error::{Result, bad_content};
use crate::limits;
use crate::scan::page::{LeafReader, NULL, PagedMember, is_null};
use crate::scan::prune::Segment;
use crate::store::Fetched;

/// The readers of one stored form of an array.
struct Twin {
    stored: Stored,
    /// Plain values, or a grid's parameters and indices.
    numbers: Vec<LeafReader<f64>>,
    /// A Numpress payload, or a grid's type.
    bytes: Option<LeafReader<u8>>,
}

#[derive(Default)]
struct Scratch {
    numbers: Vec<f64>,
    bytes: Vec<u8>,
}

impl Twin {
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

    fn read_grid(
        &mut self,
        fetched: &Fetched,
        rows: Range<u64>,
        is_axis: bool,
        scratch: &mut Scratch,
        out: &mut Vec<f64>,
    ) -> Result {
        self.read_bytes(fetched, rows.clone(), &mut scratch.bytes)?;
        self.numbers[0].replace(fetched, rows.clone(), NULL, &mut scratch.numbers)?;
        let parameters = scratch.numbers.len();
        self.numbers[1].read(fetched, rows, NULL, &mut scratch.numbers)?;
        let (parameters, indices) = scratch.numbers.split_at(parameters);
        if indices.is_empty() && !(is_axis && scratch.bytes.is_empty()) {
            return Ok(());
        }
        Ok(Grid::new(&String::from_utf8_lossy(&scratch.bytes), parameters)?.decode(indices, is_axis, out)?)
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
            Form::Grid(_) => self.read_grid(fetched, rows, false, scratch, out)?,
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

pub(crate) struct ArrayReader {
    pub(crate) name: String,
    twins: Vec<Twin>,
    /// What a null item stands for: zero in intensities, where it marks a flank.
    null: f64,
    scratch: Scratch,
    other: Vec<f64>,
}

impl ArrayReader {
    pub(crate) fn new(member: &Arc<PagedMember>, array: &Array) -> Self {
        Self {
            name: array.name.clone(),
            twins: array.stored.iter().map(|&stored| Twin::new(member, stored)).collect(),
            null: if array.name == "intensity" { 0.0 } else { NULL },
            scratch: Scratch::default(),
            other: Vec::new(),
        }
    }

    pub(crate) fn memory(&self) -> usize {
        let twin = |twin: &Twin| {
            twin.numbers.iter().map(LeafReader::memory).chain(twin.bytes.iter().map(LeafReader::memory)).sum::<usize>()
        };
        self.twins.iter().map(twin).sum()
    }

    /// Appends the values in `rows`, each from the first column where it is not null, and returns
    /// how many are null in all. A chunk may have none of an array.
    pub(crate) fn read(&mut self, fetched: &Fetched, rows: Range<u64>, out: &mut Vec<f64>) -> Result<usize> {
        if let [only] = &mut self.twins[..] {
            return only.read(fetched, rows, self.null, &mut self.scratch, out);
        }
        let (from, mut nulls) = (out.len(), 0);
        let divisor = self.divisor();
        for twin in &mut self.twins {
            self.other.clear();
            twin.read(fetched, rows.clone(), NULL, &mut self.scratch, &mut self.other)?;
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
                *value = if twin.stored.divisor == divisor { other } else { other / twin.stored.divisor * divisor };
            }
            nulls = out[from..].iter().filter(|&&value| is_null(value)).count();
            if nulls == 0 && out.len() > from {
                break;
            }
        }
        out[from..].iter_mut().filter(|value| is_null(**value)).for_each(|value| *value = self.null);
        Ok(nulls)
    }

    /// What the values are divided by to get the table's unit.
    pub(crate) fn divisor(&self) -> f64 {
        self.twins.first().map_or(1.0, |twin| twin.stored.divisor)
    }

    /// Appends the coordinates of a chunk, with its marked nulls.
    pub(crate) fn read_chunk(&mut self, fetched: &Fetched, chunk: &Segment, out: &mut Vec<f64>) -> Result {
        let holds_it = |twin: &&mut Twin| match twin.stored.form {
            Form::Plain(..) => matches!(chunk.encoding, ChunkEncoding::Basic | ChunkEncoding::Delta),
            Form::Numpress(_, scheme) => chunk.encoding == ChunkEncoding::NumpressLinear && scheme == Numpress::Linear,
            Form::Grid(_) => chunk.encoding == ChunkEncoding::Grid,
        };
        let Some(twin) = self.twins.iter_mut().find(holds_it) else {
            bad_content!(
                "a chunk has the encoding {}, and the member has no column for it",
                chunk.encoding.accession()
            );
        };
        let (from, rows, scratch) = (out.len(), chunk.rows.clone(), &mut self.scratch);
        match twin.stored.form {
            Form::Grid(_) => twin.read_grid(fetched, rows, true, scratch, out)?,
            Form::Numpress(..) => {
                twin.read_bytes(fetched, rows, &mut scratch.bytes)?;
                chunk::decode(chunk.encoding, chunk.start, &[], &scratch.bytes, Precision::Double, out)?;
            }
            Form::Plain(_, precision) => {
                twin.numbers[0].replace(fetched, rows, NULL, &mut scratch.numbers)?;
                // A chunk with no values and no start, or one of m/z 0, stands for an empty spectrum.
                if !(scratch.numbers.is_empty() && (chunk.start.is_nan() || (chunk.start == 0.0 && self.name == "mz")))
                {
                    chunk::decode(chunk.encoding, chunk.start, &scratch.numbers, &[], precision, out)?;
                }
            }
        }
        limits::CHUNK_POINTS.check((out.len() - from) as u64)
    }
}
