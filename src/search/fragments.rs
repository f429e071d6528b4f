//! The fragments of all queries, by their mass.

use crate::scan::{SortedKeys, Window, Windows};

#[derive(Debug, Clone, Copy)]
pub(super) struct Fragment {
    /// The masses that may match it.
    pub(super) window: Window,
    pub(super) query: usize,
    pub(super) weight: f64,
}

#[derive(Debug)]
pub(super) struct FragmentIndex {
    /// By the lower ends of their windows.
    fragments: Vec<Fragment>,
    /// For each, the highest end of its window and of those before it.
    reaches: SortedKeys,
}

impl FragmentIndex {
    pub(super) fn new(mut fragments: Vec<Fragment>) -> Self {
        fragments.sort_by(|a, b| a.window.low.total_cmp(&b.window.low));
        let reaches = fragments.iter().scan(f64::NEG_INFINITY, |reach, fragment| {
            *reach = fragment.window.high.max(*reach);
            Some(*reach)
        });
        Self { reaches: SortedKeys::new(reaches.collect()), fragments }
    }

    pub(super) fn matching(&self, mass: f64) -> impl Iterator<Item = &Fragment> {
        let reached = self.fragments[self.reaches.count_below(mass)..].iter();
        reached
            .take_while(move |fragment| fragment.window.low <= mass)
            .filter(move |fragment| mass <= fragment.window.high)
    }

    pub(super) fn windows(&self) -> Windows {
        self.fragments.iter().map(|fragment| fragment.window).collect()
    }
}
