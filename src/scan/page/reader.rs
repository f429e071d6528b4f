//! Reads chosen rows of one column, page by page. A page that holds none of them is never touched.

use std::ops::Range;
use std::sync::Arc;

use super::arrow::ArrowReader;
use super::item::Item;
use super::tuned::{self, TunedReader};
use crate::archive::{Bounds, Page, Pages, Signal};
use crate::base::error::{At, Result, bad_content};
use crate::scan::metrics::PageCounter;
use crate::store::{Fetched, Io};

/// A signal member, opened for one scan.
#[derive(Debug)]
pub(crate) struct PagedMember {
    pub(crate) signal: Signal,
    pub(crate) pages: Arc<Pages>,
    pub(crate) counter: Option<PageCounter>,
    pub(crate) verifies_bounds: bool,
    use_tuned: bool,
}

impl PagedMember {
    pub(crate) async fn open(io: &Io, signal: Signal) -> Result<Self> {
        let pages = Pages::load(io, &signal.member).await.at(&signal.member.place)?;
        Ok(Self {
            use_tuned: io.options.page_reader && pages.has_page_index(),
            signal,
            pages,
            counter: None,
            verifies_bounds: false,
        })
    }

    /// The pages of `leaves` that hold any of `rows`, which ascend, as positions in their leaves.
    pub(crate) fn pages_of<'a>(
        &'a self,
        leaves: &'a [usize],
        rows: &'a [Range<u64>],
    ) -> impl Iterator<Item = (usize, usize)> + 'a {
        leaves.iter().flat_map(move |&leaf| {
            let mut next = 0;
            rows.iter().flat_map(move |rows| {
                let pages = &self.pages.leaves[leaf];
                let fresh = if next > 0 && rows.end <= pages.pages[next - 1].rows.end {
                    next..next
                } else {
                    pages.covering(rows)
                };
                let fresh = fresh.start.max(next)..fresh.end;
                next = next.max(fresh.end);
                fresh.map(move |at| (leaf, at))
            })
        })
    }

    /// The bytes that reading `rows` of `leaves` may need.
    pub(crate) fn bytes_of(&self, leaves: &[usize], rows: &[Range<u64>]) -> Vec<Range<u64>> {
        let pages = self.pages_of(leaves, rows).map(|(leaf, at)| &self.pages.leaves[leaf].pages[at]);
        let mut ranges: Vec<_> = pages
            .flat_map(|page| [page.dictionary.clone(), page.bytes.clone()])
            .filter(|bytes| !bytes.is_empty())
            .collect();
        ranges.sort_unstable_by_key(|bytes| bytes.start);
        ranges.dedup();
        ranges
    }

    pub(crate) async fn fetch(&self, io: &Io, leaves: &[usize], rows: &[Range<u64>]) -> Result<Fetched> {
        self.signal.member.region.fetch(io, self.bytes_of(leaves, rows)).await
    }

    pub(crate) fn count_page(&self, leaf: usize, at: usize) {
        if let Some(counter) = &self.counter {
            counter.count(leaf, at, self.pages.leaves[leaf].pages[at].group);
        }
    }
}

/// Reads one column. It keeps its last page and dictionary, so it is cheapest going forward.
pub(crate) struct LeafReader<T> {
    member: Arc<PagedMember>,
    leaf: usize,
    /// The rows of the open page that still lie ahead.
    ahead: Range<u64>,
    /// The statistics of the open page, if they are to be verified.
    bounds: Option<Bounds>,
    tuned: TunedReader<T>,
    arrow: Option<ArrowReader<T>>,
}

impl<T: Item> LeafReader<T> {
    pub(crate) fn new(member: &Arc<PagedMember>, leaf: usize) -> Self {
        let tuned = TunedReader::new(member.pages.footer.metadata().file_metadata().schema_descr(), leaf);
        Self { member: Arc::clone(member), leaf, ahead: 0..0, bounds: None, tuned, arrow: None }
    }

    pub(crate) fn memory(&self) -> usize {
        self.tuned.memory()
    }

    /// Appends the values of `rows`, with `null` for each null, and returns how many those were.
    /// A list or text column is read one row at a time.
    pub(crate) fn read(&mut self, fetched: &Fetched, rows: Range<u64>, null: T, out: &mut Vec<T>) -> Result<usize> {
        self.read_as(fetched, rows, Some(null), out)
    }

    /// The same without the nulls.
    pub(crate) fn read_present(&mut self, fetched: &Fetched, rows: Range<u64>, out: &mut Vec<T>) -> Result<usize> {
        self.read_as(fetched, rows, None, out)
    }

    fn read_as(&mut self, fetched: &Fetched, mut rows: Range<u64>, null: Option<T>, out: &mut Vec<T>) -> Result<usize> {
        let mut nulls = 0;
        while !rows.is_empty() {
            if !self.ahead.contains(&rows.start) {
                self.open(fetched, rows.start)?;
            }
            let here = rows.start..rows.end.min(self.ahead.end);
            (rows.start, self.ahead.start) = (here.end, here.end);
            let from = out.len();
            nulls += match &mut self.arrow {
                Some(arrow) => arrow.read(here, null, out)?,
                None => self.tuned.read(here, null, out)?,
            };
            if let Some(bounds) = self.bounds {
                let mut values = out[from..]
                    .iter()
                    .map(|&value| value.into())
                    .filter(|&value: &f64| Some(value) != null.map(Into::into));
                if let Some(value) = values.find(|&value| value < bounds.low || value > bounds.high) {
                    bad_content!(
                        "the value {value} lies outside the statistics of its page, {} to {}",
                        bounds.low,
                        bounds.high
                    );
                }
            }
        }
        Ok(nulls)
    }

    /// In a column of lists: the end of the rows from `first` on that are in its page and have about so many `items`.
    /// `None` if the page is not for the tuned reader.
    pub(crate) fn end_of_rows(&mut self, fetched: &Fetched, first: u64, items: usize) -> Result<Option<u64>> {
        if !self.ahead.contains(&first) {
            self.open(fetched, first)?;
        }
        Ok(self.arrow.is_none().then(|| self.tuned.end_of_rows(first, items)).flatten())
    }

    /// Appends the items of the lists in `rows`, replaces `lengths` with theirs, and returns how many items were null.
    /// `None` if a page is not for the tuned reader.
    pub(crate) fn read_lists(
        &mut self,
        fetched: &Fetched,
        mut rows: Range<u64>,
        null: T,
        out: &mut Vec<T>,
        lengths: &mut Vec<u32>,
    ) -> Result<Option<usize>> {
        let may_have_nulls = self.member.pages.leaves[self.leaf].may_have_null_items;
        let mut nulls = 0;
        lengths.clear();
        while !rows.is_empty() {
            if self.end_of_rows(fetched, rows.start, 0)?.is_none() {
                return Ok(None);
            }
            let here = rows.start..rows.end.min(self.ahead.end);
            (rows.start, self.ahead.start) = (here.end, here.end);
            nulls += self.tuned.read_lists(here, may_have_nulls.then_some(null), out, lengths)?;
        }
        Ok(Some(nulls))
    }

    /// In a column of texts: how many of the rows after the last that was read are known to have its text too.
    pub(crate) fn repeats_ahead(&self) -> u64 {
        let repeats = if self.arrow.is_none() { self.tuned.repeats_ahead() } else { 0 };
        (repeats as u64).min(self.ahead.end - self.ahead.start)
    }

    /// Replaces `out` with the values of one row or run of rows.
    pub(crate) fn replace(&mut self, fetched: &Fetched, rows: Range<u64>, null: T, out: &mut Vec<T>) -> Result<usize> {
        out.clear();
        self.read(fetched, rows, null, out)
    }

    fn open(&mut self, fetched: &Fetched, row: u64) -> Result {
        let pages = &self.member.pages;
        let at = pages.leaves[self.leaf].covering(&(row..row + 1)).start;
        let Some(page): Option<&Page> = pages.leaves[self.leaf].pages.get(at) else {
            bad_content!("row {row} lies outside its pages")
        };
        let column = pages.footer.metadata().row_group(page.group).column(self.leaf);
        (self.arrow, self.ahead) = (None, 0..0);
        if self.member.use_tuned && (tuned::can_read(column) || tuned::is_dictionary_text(column)) {
            self.tuned.open(fetched, page, column.compression())?;
        } else {
            self.arrow = Some(ArrowReader::open(fetched, pages, self.leaf, page, row)?);
        }
        self.ahead = row..page.rows.end;
        self.bounds =
            (self.member.verifies_bounds && column.column_descr().max_rep_level() == 0).then_some(page.bounds);
        self.member.count_page(self.leaf, at);
        Ok(())
    }
}
