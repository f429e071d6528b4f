//! Every page of a signal member: its rows, its bytes and the extremes of its values.
//!
//! Rows count through the whole member, so that a spectrum may straddle row groups. Without a
//! page index, a column's share of a row group stands in as one page.

use std::ops::Range;
use std::sync::Arc;

use parquet::DecodeResult;
use parquet::basic::SortOrder;
use parquet::file::metadata::{ColumnChunkMetaData, PageIndexPolicy, ParquetMetaData, ParquetMetaDataPushDecoder};
use parquet::file::page_index::column_index::ColumnIndexMetaData;
use parquet::file::statistics::Statistics;

use super::member::{Footer, Member, column_bytes};
use crate::base::error::{Result, bad_content, guard};
use crate::base::limits;
use crate::store::{Io, Weigh};

/// The least and the greatest value of a page. Where nothing is known, they are infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Bounds {
    pub(crate) low: f64,
    pub(crate) high: f64,
}

impl Bounds {
    pub(crate) const UNKNOWN: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    fn new(extremes: Option<(f64, f64)>) -> Self {
        extremes.filter(|(low, high)| low <= high).map_or(Self::UNKNOWN, |(low, high)| Self { low, high })
    }
}

/// Where one page lies, and the bounds of its values.
#[derive(Debug, Clone)]
pub(crate) struct Page {
    pub(crate) rows: Range<u64>,
    pub(crate) bytes: Range<u64>,
    pub(crate) group: usize,
    pub(crate) bounds: Bounds,
    /// The dictionary of this column in this row group; empty if there is none.
    pub(crate) dictionary: Range<u64>,
}

/// The pages of one column.
#[derive(Debug, Default)]
pub(crate) struct Leaf {
    pub(crate) pages: Vec<Page>,
    /// An empty list counts as a null here, and not as a null item.
    pub(crate) may_have_nulls: bool,
    pub(crate) may_have_null_items: bool,
}

impl Leaf {
    /// The positions of the pages that hold any of `rows`.
    pub(crate) fn covering(&self, rows: &Range<u64>) -> Range<usize> {
        let first = self.pages.partition_point(|page| page.rows.end <= rows.start);
        first..first + self.pages[first..].partition_point(|page| page.rows.start < rows.end)
    }
}

/// The pages of every column of a member.
#[derive(Debug)]
pub(crate) struct Pages {
    /// The footer with its page index.
    pub(crate) footer: Footer,
    pub(crate) leaves: Vec<Leaf>,
    /// The rows of each row group.
    pub(crate) groups: Vec<Range<u64>>,
}

impl Weigh for Pages {
    fn weight(&self) -> usize {
        self.footer.weight() + self.leaves.iter().map(|leaf| leaf.pages.capacity() * size_of::<Page>()).sum::<usize>()
    }
}

impl Pages {
    pub(crate) async fn load(io: &Io, member: &Member) -> Result<Arc<Self>> {
        let load = async { Self::new(Footer::new(Self::read_page_index(io, member).await?, member.region.len)?) };
        io.cached(format!("{}#pages", member.id), load).await
    }

    async fn read_page_index(io: &Io, member: &Member) -> Result<ParquetMetaData> {
        let mut decoder =
            ParquetMetaDataPushDecoder::try_new_with_metadata(member.region.len, member.metadata().clone())?
                .with_page_index_policy(PageIndexPolicy::Optional);
        for _ in 0..3 {
            match guard(|| Ok(decoder.try_decode()?))? {
                DecodeResult::Data(metadata) => return Ok(metadata),
                DecodeResult::NeedsData(ranges) => {
                    for range in ranges {
                        limits::FOOTER.check(range.end.saturating_sub(range.start))?;
                        decoder.push_range(range.clone(), member.region.read(io, range).await?)?;
                    }
                }
                DecodeResult::Finished => break,
            }
        }
        bad_content!("its page index is damaged")
    }

    fn new(footer: Footer) -> Result<Self> {
        let metadata = footer.metadata();
        let mut leaves: Vec<Leaf> =
            metadata.file_metadata().schema_descr().columns().iter().map(|_| Leaf::default()).collect();
        let mut groups: Vec<Range<u64>> = Vec::new();
        for (group, described) in metadata.row_groups().iter().enumerate() {
            let first = groups.last().map_or(0, |rows| rows.end);
            let rows = first..first + described.num_rows() as u64;
            for (at, (leaf, column)) in
                leaves.iter_mut().zip(described.columns()).enumerate().filter(|_| !rows.is_empty())
            {
                leaf.may_have_nulls |= column.column_descr().max_def_level() > 0
                    && column.statistics().and_then(Statistics::null_count_opt) != Some(0);
                let is_list = column.column_descr().max_rep_level() > 0;
                leaf.may_have_null_items |= leaf.may_have_nulls && !(is_list && null_items(column) == Some(0));
                let whole = Page {
                    rows: rows.clone(),
                    bytes: column_bytes(column),
                    group,
                    bounds: group_bounds(column),
                    dictionary: 0..0,
                };
                split_into_pages(metadata, at, whole, &mut leaf.pages)?;
            }
            groups.push(rows);
        }
        Ok(Self { footer, leaves, groups })
    }

    pub(crate) fn has_page_index(&self) -> bool {
        self.footer.metadata().offset_index().is_some()
    }
}

fn split_into_pages(metadata: &ParquetMetaData, leaf: usize, whole: Page, out: &mut Vec<Page>) -> Result {
    let Some(offsets) = metadata.offset_index() else {
        out.push(whole);
        return Ok(());
    };
    let column = metadata.row_group(whole.group).column(leaf);
    let locations =
        offsets.get(whole.group).and_then(|group| group.get(leaf)).map_or(&[][..], |index| index.page_locations());
    let statistics = metadata.column_index().and_then(|index| index.get(whole.group)?.get(leaf));
    let unsigned = column.column_descr().sort_order() == SortOrder::UNSIGNED;
    let dictionary = whole.bytes.start..locations.first().map_or(0, |first| first.offset as u64);
    let mut row = whole.rows.start;
    let mut byte = whole.bytes.start;
    for (at, location) in locations.iter().enumerate() {
        let row_of = |first: i64| whole.rows.start.saturating_add(first as u64);
        let rows = row_of(location.first_row_index)
            ..locations.get(at + 1).map_or(whole.rows.end, |next| row_of(next.first_row_index));
        let bytes =
            location.offset as u64..(location.offset as u64).saturating_add(location.compressed_page_size as u64);
        if rows.start != row
            || rows.end < row
            || rows.end > whole.rows.end
            || bytes.start < byte
            || bytes.end > whole.bytes.end
        {
            break;
        }
        (row, byte) = (rows.end, bytes.end);
        let bounds = statistics.and_then(|index| page_extremes(index, at, locations.len(), unsigned));
        let bounds = bounds.map_or(whole.bounds, |extremes| Bounds::new(Some(extremes)));
        if !rows.is_empty() {
            out.push(Page { rows, bytes, group: whole.group, bounds, dictionary: dictionary.clone() });
        }
    }
    if row != whole.rows.end {
        bad_content!("its page index is damaged: the pages of {} do not fit their row group", column.column_path());
    }
    Ok(())
}

fn int32(value: i32, unsigned: bool) -> f64 {
    if unsigned { f64::from(value as u32) } else { f64::from(value) }
}

fn int64(value: i64, unsigned: bool) -> f64 {
    if unsigned { value as u64 as f64 } else { value as f64 }
}

fn group_bounds(column: &ColumnChunkMetaData) -> Bounds {
    let unsigned = column.column_descr().sort_order() == SortOrder::UNSIGNED;
    Bounds::new(column.statistics().and_then(|statistics| match statistics {
        Statistics::Int32(s) => Some((int32(*s.min_opt()?, unsigned), int32(*s.max_opt()?, unsigned))),
        Statistics::Int64(s) => Some((int64(*s.min_opt()?, unsigned), int64(*s.max_opt()?, unsigned))),
        Statistics::Float(s) => Some((f64::from(*s.min_opt()?), f64::from(*s.max_opt()?))),
        Statistics::Double(s) => Some((*s.min_opt()?, *s.max_opt()?)),
        _ => None,
    }))
}

fn page_extremes(index: &ColumnIndexMetaData, at: usize, pages: usize, unsigned: bool) -> Option<(f64, f64)> {
    if matches!(index, ColumnIndexMetaData::NONE) || index.num_pages() != pages as u64 || index.is_null_page(at) {
        return None;
    }
    fn pair<T: Copy>(lows: &[T], highs: &[T], at: usize, widen: impl Fn(T) -> f64) -> Option<(f64, f64)> {
        Some((widen(*lows.get(at)?), widen(*highs.get(at)?)))
    }
    match index {
        ColumnIndexMetaData::INT32(s) => pair(s.min_values(), s.max_values(), at, |value| int32(value, unsigned)),
        ColumnIndexMetaData::INT64(s) => pair(s.min_values(), s.max_values(), at, |value| int64(value, unsigned)),
        ColumnIndexMetaData::FLOAT(s) => pair(s.min_values(), s.max_values(), at, f64::from),
        ColumnIndexMetaData::DOUBLE(s) => pair(s.min_values(), s.max_values(), at, |value| value),
        _ => None,
    }
}

/// How many items of a column are null. Without a histogram of levels, empty lists count too.
pub(super) fn null_items(column: &ColumnChunkMetaData) -> Option<u64> {
    let described = column.column_descr();
    let is_optional = described.self_type().is_optional();
    match column.definition_level_histogram() {
        Some(levels) if is_optional => levels.get(described.max_def_level() as usize - 1).map(|count| count as u64),
        _ if is_optional => column.statistics()?.null_count_opt(),
        _ => Some(0),
    }
}
