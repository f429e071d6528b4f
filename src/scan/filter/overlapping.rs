//! Finds the windows that hold a value, among windows that may overlap.

use std::collections::BTreeMap;

use super::windows::{SortedKeys, Window};

#[derive(Debug)]
struct Entry<T> {
    high: f64,
    /// The highest end of this window and of those before it.
    reach: f64,
    item: T,
}

/// Windows of about one width, by their low ends. Those that hold a value are near each other,
/// which they would not be if one wide window lay among many narrow ones.
#[derive(Debug)]
struct WidthClass<T> {
    lows: SortedKeys,
    entries: Vec<Entry<T>>,
}

impl<T> WidthClass<T> {
    fn new(mut windows: Vec<(Window, T)>) -> Self {
        windows.sort_by(|a, b| a.0.low.total_cmp(&b.0.low));
        let lows = SortedKeys::new(windows.iter().map(|(window, _)| window.low).collect());
        let mut entries = Vec::with_capacity(windows.len());
        let mut reach = f64::NEG_INFINITY;
        for (window, item) in windows {
            reach = reach.max(window.high);
            entries.push(Entry { high: window.high, reach, item });
        }
        Self { lows, entries }
    }
}

/// Items that each have a window, sorted for search.
#[derive(Debug)]
pub(crate) struct OverlappingWindows<T>(Vec<WidthClass<T>>);

impl<T> OverlappingWindows<T> {
    pub(crate) fn new(windows: impl IntoIterator<Item = (Window, T)>) -> Self {
        let mut classes: BTreeMap<u64, Vec<(Window, T)>> = BTreeMap::new();
        for (window, item) in windows.into_iter().filter(|(window, _)| window.low <= window.high) {
            // The top bits of the exponent: widths in one class differ by less than 16 times.
            classes.entry((window.high - window.low).to_bits() >> 54).or_default().push((window, item));
        }
        Self(classes.into_values().map(WidthClass::new).collect())
    }

    /// Visits the items whose windows hold `value`.
    #[inline]
    pub(crate) fn each_holding(&self, value: f64, mut visit: impl FnMut(&T)) {
        for class in &self.0 {
            let begun =
                if value < f64::INFINITY { class.lows.count_below(value.next_up()) } else { class.entries.len() };
            for entry in class.entries[..begun].iter().rev().take_while(|entry| entry.reach >= value) {
                if entry.high >= value {
                    visit(&entry.item);
                }
            }
        }
    }
}
