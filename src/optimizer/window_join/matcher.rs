//! Finds the windows that hold a value, among windows that may overlap.

use std::collections::BTreeMap;

use crate::scan::{SortedKeys, Window};

/// Windows of about one width, by their low ends. Those that hold a value are near each other,
/// which they would not be if one wide window lay among many narrow ones.
#[derive(Debug)]
struct Class {
    lows: SortedKeys,
    /// Each window's high end, the highest end up to it, and its row.
    entries: Vec<(f64, f64, u32)>,
}

/// The targets' windows, sorted for search.
#[derive(Debug)]
pub(super) struct Matcher(Vec<Class>);

impl Matcher {
    /// About what the matcher, and the union of its windows, take for each window.
    pub(super) const BYTES_PER_WINDOW: usize = 128;

    pub(super) fn new(windows: &[Window]) -> Self {
        let mut classes: BTreeMap<u64, Vec<(Window, u32)>> = BTreeMap::new();
        for (&window, row) in windows.iter().zip(0..).filter(|(window, _)| window.low <= window.high) {
            // The top bits of the exponent: widths in one class differ by less than 16 times.
            classes.entry((window.high - window.low).to_bits() >> 54).or_default().push((window, row));
        }
        let class = |mut windows: Vec<(Window, u32)>| {
            windows.sort_by(|a, b| a.0.low.total_cmp(&b.0.low));
            let mut highest = f64::NEG_INFINITY;
            let entry = |&(window, row): &(Window, u32)| {
                highest = highest.max(window.high);
                (window.high, highest, row)
            };
            Class {
                entries: windows.iter().map(entry).collect(),
                lows: SortedKeys::new(windows.iter().map(|(window, _)| window.low).collect()),
            }
        };
        Self(classes.into_values().map(class).collect())
    }

    /// Appends the rows of the windows that hold `value`.
    #[inline]
    pub(super) fn find(&self, value: f64, rows: &mut Vec<u32>) {
        for class in &self.0 {
            let begun =
                if value < f64::INFINITY { class.lows.count_below(value.next_up()) } else { class.entries.len() };
            let reaching = class.entries[..begun].iter().rev().take_while(|(_, highest, _)| *highest >= value);
            rows.extend(reaching.filter(|(high, ..)| *high >= value).map(|(.., row)| row));
        }
    }
}
