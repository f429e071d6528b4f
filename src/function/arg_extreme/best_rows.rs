//! The best rows of each group.
//!
//! A row is kept as bytes that sort by its measure, best first, and then by its value. So any types will do, and a tie
//! has one answer on any number of threads.

use std::collections::BTreeMap;
use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, BooleanArray, LargeBinaryArray, ListArray, UInt32Array};
use datafusion::arrow::buffer::{NullBuffer, OffsetBuffer};
use datafusion::arrow::compute::{SortOptions, cast, take};
use datafusion::arrow::datatypes::{DataType, Field};
use datafusion::arrow::row::{RowConverter, Rows, SortField};
use datafusion::common::{ScalarValue, internal_err};
use datafusion::error::Result;
use datafusion::logical_expr::{Accumulator, EmitTo, GroupsAccumulator};

/// Which rows a function looks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Ranking {
    pub(super) takes_highest: bool,
    /// Whether a row counts whose value is NULL.
    pub(super) takes_nulls: bool,
}

/// A group's rows, best first.
type Kept = Vec<Vec<u8>>;

#[derive(Debug)]
pub(super) struct BestRows {
    converter: RowConverter,
    value: DataType,
    /// How many values the result lists, if it is a list.
    listed: Option<usize>,
    takes_nulls: bool,
    groups: Vec<Kept>,
    /// About what their rows take.
    bytes: usize,
}

impl BestRows {
    /// `value` and `measure` are the types of the first two arguments.
    pub(super) fn new(ranking: Ranking, value: DataType, measure: DataType, listed: Option<usize>) -> Result<Self> {
        let best_first = SortOptions { descending: ranking.takes_highest, nulls_first: false };
        let fields = vec![SortField::new_with_options(measure, best_first), SortField::new(value.clone())];
        let converter = RowConverter::new(fields)?;
        Ok(Self { converter, value, listed, takes_nulls: ranking.takes_nulls, groups: Vec::new(), bytes: 0 })
    }

    pub(super) fn for_one_group(self) -> OneGroup {
        OneGroup(Self { groups: vec![Vec::new()], ..self })
    }

    pub(super) fn for_moving_frame(self) -> MovingFrame {
        MovingFrame { best: self, rows: BTreeMap::new() }
    }

    fn offer(&mut self, group: usize, row: &[u8]) {
        let kept = &mut self.groups[group];
        let is_full = kept.len() == self.listed.unwrap_or(1);
        if is_full && kept.last().is_some_and(|worst| row >= &worst[..]) {
            return;
        }
        let mut own = kept.pop_if(|_| is_full).unwrap_or_default();
        self.bytes += if is_full { 0 } else { size_of::<Vec<u8>>() + row.len() };
        own.clear();
        own.extend_from_slice(row);
        if kept.is_empty() {
            kept.reserve_exact(1);
        }
        kept.insert(kept.partition_point(|better| *better <= own), own);
    }

    /// All rows as bytes, and which of them count.
    fn rows(
        &self,
        values: &[ArrayRef],
        filter: Option<&BooleanArray>,
    ) -> Result<(Rows, impl Fn(usize) -> bool + use<>)> {
        let rows = self.converter.convert_columns(&[Arc::clone(&values[1]), Arc::clone(&values[0])])?;
        let of_values = values[0].logical_nulls().filter(|_| !self.takes_nulls);
        let passes = filter.map(|filter| NullBuffer::new(filter.values().clone()));
        let masks = [values[1].logical_nulls(), of_values, passes, filter.and_then(Array::logical_nulls)];
        let all = masks.into_iter().reduce(|all, next| NullBuffer::union(all.as_ref(), next.as_ref())).flatten();
        Ok((rows, move |row| all.as_ref().is_none_or(|all| all.is_valid(row))))
    }

    fn take(&mut self, emit_to: EmitTo) -> Vec<Kept> {
        let before = self.groups.len().max(1);
        let taken = emit_to.take_needed(&mut self.groups);
        self.bytes = self.bytes / before * self.groups.len();
        taken
    }

    fn results(&self, groups: &[Kept]) -> Result<ArrayRef> {
        let parser = self.converter.parser();
        let columns = self.converter.convert_rows(groups.iter().flatten().map(|row| parser.parse(row)))?;
        let values = cast(&columns[1], &self.value)?;
        let offsets = OffsetBuffer::<i32>::from_lengths(groups.iter().map(Vec::len));
        let filled = NullBuffer::from_iter(groups.iter().map(|kept| !kept.is_empty()));
        if self.listed.is_none() {
            let places = UInt32Array::new(offsets[..groups.len()].iter().map(|&at| at as u32).collect(), Some(filled));
            return Ok(take(&values, &places, None)?);
        }
        let item = Arc::new(Field::new_list_field(self.value.clone(), true));
        Ok(Arc::new(ListArray::try_new(item, offsets, values, Some(filled))?))
    }
}

/// Each row after its length.
fn packed<'a>(rows: impl IntoIterator<Item = &'a [u8]>) -> Vec<u8> {
    rows.into_iter().flat_map(|row| (row.len() as u64).to_le_bytes().into_iter().chain(row.iter().copied())).collect()
}

fn states(groups: &[Kept]) -> ArrayRef {
    Arc::new(LargeBinaryArray::from_iter_values(groups.iter().map(|kept| packed(kept.iter().map(Vec::as_slice)))))
}

impl GroupsAccumulator for BestRows {
    fn update_batch(
        &mut self,
        values: &[ArrayRef],
        groups: &[usize],
        filter: Option<&BooleanArray>,
        total: usize,
    ) -> Result<()> {
        self.groups.resize_with(total, Vec::new);
        let (rows, counts) = self.rows(values, filter)?;
        for (at, &group) in groups.iter().enumerate().filter(|&(at, _)| counts(at)) {
            self.offer(group, rows.row(at).data());
        }
        Ok(())
    }

    fn merge_batch(&mut self, states: &[ArrayRef], groups: &[usize], total: usize) -> Result<()> {
        self.groups.resize_with(total, Vec::new);
        for (state, &group) in states[0].as_binary::<i64>().iter().zip(groups) {
            let mut rest = state.unwrap_or_default();
            while let Some((length, after)) = rest.split_first_chunk()
                && let Some((row, after)) = after.split_at_checked(u64::from_le_bytes(*length) as usize)
            {
                self.offer(group, row);
                rest = after;
            }
        }
        Ok(())
    }

    fn convert_to_state(&self, values: &[ArrayRef], filter: Option<&BooleanArray>) -> Result<Vec<ArrayRef>> {
        let (rows, counts) = self.rows(values, filter)?;
        let states = rows.iter().enumerate().map(|(at, row)| packed(counts(at).then(|| row.data())));
        Ok(vec![Arc::new(LargeBinaryArray::from_iter_values(states))])
    }

    fn evaluate(&mut self, emit_to: EmitTo) -> Result<ArrayRef> {
        let groups = self.take(emit_to);
        self.results(&groups)
    }

    fn state(&mut self, emit_to: EmitTo) -> Result<Vec<ArrayRef>> {
        Ok(vec![states(&self.take(emit_to))])
    }

    fn size(&self) -> usize {
        self.bytes + self.groups.capacity() * size_of::<Kept>()
    }
}

/// For an aggregate of all rows, or over a window.
#[derive(Debug)]
pub(super) struct OneGroup(BestRows);

impl Accumulator for OneGroup {
    fn update_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        self.0.update_batch(values, &vec![0; values[0].len()], None, 1)
    }

    fn merge_batch(&mut self, states: &[ArrayRef]) -> Result<()> {
        self.0.merge_batch(states, &vec![0; states[0].len()], 1)
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        ScalarValue::try_from_array(&self.0.results(&self.0.groups)?, 0)
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        Ok(vec![ScalarValue::try_from_array(&states(&self.0.groups), 0)?])
    }

    fn size(&self) -> usize {
        self.0.size()
    }
}

/// For a window that rows also leave.
#[derive(Debug)]
pub(super) struct MovingFrame {
    best: BestRows,
    /// How often each is in the frame.
    rows: BTreeMap<Vec<u8>, usize>,
}

impl Accumulator for MovingFrame {
    fn update_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        let (rows, counts) = self.best.rows(values, None)?;
        for at in (0..rows.num_rows()).filter(|&at| counts(at)) {
            *self.rows.entry(rows.row(at).data().to_vec()).or_default() += 1;
        }
        Ok(())
    }

    fn retract_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        let (rows, counts) = self.best.rows(values, None)?;
        for at in (0..rows.num_rows()).filter(|&at| counts(at)) {
            if let Some((row, count @ 2..)) = self.rows.remove_entry(rows.row(at).data()) {
                self.rows.insert(row, count - 1);
            }
        }
        Ok(())
    }

    fn supports_retract_batch(&self) -> bool {
        true
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        let rows = self.rows.iter().flat_map(|(row, &count)| std::iter::repeat_n(row, count));
        ScalarValue::try_from_array(
            &self.best.results(&[rows.take(self.best.listed.unwrap_or(1)).cloned().collect()])?,
            0,
        )
    }

    fn merge_batch(&mut self, _: &[ArrayRef]) -> Result<()> {
        internal_err!("a moving frame is never merged")
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        internal_err!("a moving frame is never merged")
    }

    fn size(&self) -> usize {
        self.rows.len() * 64
    }
}
