//! Sorts rows of doubles by their first column, spilling sorted runs to nameless files.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::fs::File;
use std::io::{BufReader, BufWriter, Read, Seek, Write};
use std::path::PathBuf;

use crate::base::error::Result;

/// Orders as doubles do, with the two zeros as one.
#[inline]
pub(super) fn key(value: f64) -> u64 {
    let bits = (value + 0.0).to_bits();
    if bits >> 63 == 0 { bits | 1 << 63 } else { !bits }
}

/// Collects rows, and spills them to files in sorted runs.
pub(super) struct Sorter {
    width: usize,
    most_rows: usize,
    folder: PathBuf,
    rows: Vec<f64>,
    runs: Vec<(File, usize)>,
}

impl Sorter {
    /// A sorter for rows of `width` doubles that holds about `memory` bytes.
    pub(super) fn new(width: usize, memory: usize, folder: PathBuf) -> Self {
        Self {
            width,
            most_rows: (memory / (8 * width + 16)).clamp(1024, 1 << 30),
            folder,
            rows: Vec::new(),
            runs: Vec::new(),
        }
    }

    pub(super) fn push(&mut self, row: impl Iterator<Item = f64>) -> Result {
        if self.rows.is_empty() {
            self.rows.reserve_exact(self.most_rows * self.width);
        }
        self.rows.extend(row);
        if self.rows.len() >= self.most_rows * self.width { self.spill() } else { Ok(()) }
    }

    fn spill(&mut self) -> Result {
        let mut order: Vec<(u64, usize)> =
            self.rows.iter().step_by(self.width).map(|&first| key(first)).zip(0..).collect();
        order.sort_unstable();
        let mut file = BufWriter::with_capacity(1 << 20, tempfile::tempfile_in(&self.folder)?);
        for &(_, row) in &order {
            for value in &self.rows[row * self.width..][..self.width] {
                file.write_all(&value.to_le_bytes())?;
            }
        }
        let mut file = file.into_inner().map_err(std::io::IntoInnerError::into_error)?;
        file.rewind()?;
        self.runs.push((file, order.len()));
        self.rows.clear();
        Ok(())
    }

    /// Merges the runs. Rows with equal keys keep the order that they came in.
    pub(super) fn finish(mut self) -> Result<Sorted> {
        self.spill()?;
        let buffer = ((64 << 20) / self.runs.len()).clamp(1 << 14, 1 << 20);
        let run =
            |(file, left)| Run { file: BufReader::with_capacity(buffer, file), left, row: vec![[0; 8]; self.width] };
        let mut sorted = Sorted { runs: self.runs.into_iter().map(run).collect(), heads: BinaryHeap::new() };
        for (at, run) in sorted.runs.iter_mut().enumerate() {
            sorted.heads.extend(run.advance()?.map(|key| Reverse((key, at))));
        }
        Ok(sorted)
    }
}

/// One sorted file, at its current row.
struct Run {
    file: BufReader<File>,
    left: usize,
    row: Vec<[u8; 8]>,
}

impl Run {
    fn advance(&mut self) -> Result<Option<u64>> {
        let Some(left) = self.left.checked_sub(1) else { return Ok(None) };
        self.left = left;
        self.file.read_exact(self.row.as_flattened_mut())?;
        Ok(Some(key(f64::from_le_bytes(self.row[0]))))
    }
}

/// The merge of all sorted files.
pub(super) struct Sorted {
    runs: Vec<Run>,
    heads: BinaryHeap<Reverse<(u64, usize)>>,
}

impl Sorted {
    /// Appends `rows` rows to `columns`, and any more that have the last one's key.
    pub(super) fn take(&mut self, rows: usize, columns: &mut [Vec<f64>]) -> Result {
        let mut taken = 0;
        let mut last = 0;
        while let Some(mut head) = self.heads.peek_mut().filter(|head| taken < rows || head.0.0 == last) {
            let run = &mut self.runs[head.0.1];
            columns.iter_mut().zip(&run.row).for_each(|(column, &value)| column.push(f64::from_le_bytes(value)));
            (taken, last) = (taken + 1, head.0.0);
            match run.advance()? {
                Some(key) => head.0.0 = key,
                None => drop(PeekMut::pop(head)),
            }
        }
        Ok(())
    }
}
