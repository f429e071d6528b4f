//! What joins above a scan hand down once they have their other side. It only prunes: the joins still match each row.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, PoisonError};

use super::windows::Windows;

/// Where a join leaves something for the scan below it.
#[derive(Debug)]
pub(crate) struct HandedDown<T>(Arc<Mutex<Option<Arc<T>>>>);

impl<T> Default for HandedDown<T> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<T> Clone for HandedDown<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T> From<T> for HandedDown<T> {
    fn from(value: T) -> Self {
        Self(Arc::new(Mutex::new(Some(Arc::new(value)))))
    }
}

impl<T> HandedDown<T> {
    pub(crate) fn set(&self, value: T) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(Arc::new(value));
    }

    pub(crate) fn get(&self) -> Option<Arc<T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

/// The indexes of some spectra of a run, ascending.
pub(crate) type SpectrumList = Arc<[i64]>;

/// The only runs and spectra that a join can match.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "distributed", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum JoinedSpectra {
    Runs(BTreeSet<String>),
    OfAnyRun(SpectrumList),
    ByRun(BTreeMap<String, SpectrumList>),
}

fn ascending(mut indexes: Vec<i64>) -> SpectrumList {
    indexes.sort_unstable();
    indexes.dedup();
    indexes.into()
}

impl JoinedSpectra {
    pub(crate) fn of_any_run(indexes: Vec<i64>) -> Self {
        Self::OfAnyRun(ascending(indexes))
    }

    pub(crate) fn by_run<'a>(runs: impl IntoIterator<Item = (&'a str, Vec<i64>)>) -> Self {
        Self::ByRun(runs.into_iter().map(|(run, indexes)| (run.to_owned(), ascending(indexes))).collect())
    }

    /// `None` stands for all spectra of the run.
    fn of_run(&self, run: &str) -> Option<SpectrumList> {
        match self {
            Self::Runs(runs) => (!runs.contains(run)).then(SpectrumList::default),
            Self::OfAnyRun(indexes) => Some(Arc::clone(indexes)),
            Self::ByRun(runs) => Some(runs.get(run).cloned().unwrap_or_default()),
        }
    }
}

/// All that joins hand down to one scan.
#[derive(Debug, Clone, Default)]
pub(crate) struct Joined {
    pub(crate) windows: Vec<HandedDown<Windows>>,
    pub(crate) spectra: Vec<HandedDown<JoinedSpectra>>,
}

impl Joined {
    /// The windows `own` of the scan's predicate, with what the joins have left by now.
    pub(crate) fn narrowing(&self, own: &Windows) -> Narrowing {
        let mut windows = Arc::new(own.clone());
        for joined in self.windows.iter().filter_map(HandedDown::get) {
            windows = if windows.is_all() { joined } else { Arc::new(windows.intersect(&joined)) };
        }
        Narrowing { windows, spectra: self.spectra.iter().filter_map(HandedDown::get).collect() }
    }
}

/// The windows and the spectra that a scan is to read.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Narrowing {
    pub(crate) windows: Arc<Windows>,
    spectra: Vec<Arc<JoinedSpectra>>,
}

impl Narrowing {
    pub(crate) fn to_windows(windows: &Windows) -> Self {
        Joined::default().narrowing(windows)
    }

    /// `None` stands for all spectra of the run.
    pub(crate) fn spectra_of(&self, run: &str) -> Option<SpectrumList> {
        let common = |a: SpectrumList, b: SpectrumList| {
            a.iter().copied().filter(|index| b.binary_search(index).is_ok()).collect()
        };
        self.spectra.iter().filter_map(|joined| joined.of_run(run)).reduce(common)
    }

    pub(crate) fn rules_out(&self, run: &str) -> bool {
        self.windows.is_empty() || self.spectra_of(run).is_some_and(|indexes| indexes.is_empty())
    }
}
