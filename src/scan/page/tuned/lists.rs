//! Reads the lists of many rows in one pass over their levels.

use std::ops::Range;

use super::{TunedReader, damaged};
use crate::base::error::Result;
use crate::base::limits;
use crate::scan::page::hybrid::mark_others;
use crate::scan::page::item::Item;

impl<T: Item> TunedReader<T> {
    /// The end of the rows from `first` on whose lists have at most so many `items`. `None` if they are no lists.
    pub(crate) fn end_of_rows(&self, first: u64, items: usize) -> Option<u64> {
        let starts = self.row_starts.get((first - self.first_row) as usize..)?;
        let (&begin, ends) = starts.split_first()?;
        Some(first + ends.partition_point(|&end| (end - begin) as usize <= items) as u64)
    }

    /// As [`read`](Self::read) for the lists of several rows, whose lengths it appends. With no `null`, the footer has
    /// said that no item is one.
    pub(crate) fn read_lists(
        &mut self,
        rows: Range<u64>,
        null: Option<T>,
        out: &mut Vec<T>,
        lengths: &mut Vec<u32>,
    ) -> Result<usize> {
        let rows = (rows.start - self.first_row) as usize..(rows.end - self.first_row) as usize;
        limits::CHUNK_POINTS.check((self.row_starts[rows.end] - self.row_starts[rows.start]).into())?;
        self.take_lists(rows, null, out, lengths).ok_or_else(damaged)
    }

    fn take_lists(
        &mut self,
        rows: Range<usize>,
        null: Option<T>,
        out: &mut Vec<T>,
        lengths: &mut Vec<u32>,
    ) -> Option<usize> {
        let first = self.row_starts[rows.start] as usize;
        let count = self.row_starts[rows.end] as usize - first;
        self.skip_to(first)?;
        self.next_level += count;
        let levels = &self.data[self.level_bytes.clone()];
        let mut behind = self.levels;
        let absent = mark_others(&mut self.levels, levels, count, &self.shape.present, &mut self.nulls)?;
        let spans =
            self.row_starts[rows.start..=rows.end].windows(2).map(|ends| (ends[0] as usize - first, ends[1] - ends[0]));
        // An empty or null list takes one level, and has no item.
        let may_be_empty = |(at, length): (usize, u32)| (length == 1) & (self.nulls[at / 64] >> (at % 64) & 1 == 1);
        let Some(null) = null.filter(|_| absent > 0) else {
            let from = lengths.len();
            lengths.extend(spans.map(|span| span.1 - u32::from(may_be_empty(span))));
            let items: usize = lengths[from..].iter().map(|&length| length as usize).sum();
            return self.gather(count - absent, out).filter(|()| items == count - absent).map(|()| 0);
        };
        let mut empty = Vec::new();
        let mut passed = 0;
        for (at, length) in spans {
            let mut is_empty = may_be_empty((at, length));
            if is_empty {
                behind.walk(levels, at - passed, |_, _| Some(()))?;
                is_empty = behind.next(levels)? < self.shape.item_level;
                passed = at + 1;
            }
            empty.extend(is_empty.then_some(at));
            lengths.push(length - u32::from(is_empty));
        }
        if empty.len() == absent {
            return self.gather(count - absent, out).map(|()| 0);
        }
        let from = out.len();
        self.gather_among_nulls(count, absent, null, out)?;
        remove_places(out, from, &empty);
        Some(absent - empty.len())
    }
}

/// Takes the ascending `places` out of the values that follow `from`.
fn remove_places<T: Copy>(values: &mut Vec<T>, from: usize, places: &[usize]) {
    for (removed, &place) in places.iter().enumerate() {
        let end = places.get(removed + 1).map_or(values.len(), |next| from + next);
        values.copy_within(from + place + 1..end, from + place - removed);
    }
    values.truncate(values.len() - places.len());
}
