//! The warnings of one statement, each told once.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

/// A query can warn of another mass in each of its rows.
const MOST: usize = 20_000;

type Listener = Box<dyn Fn(&str) + Send + Sync>;

#[derive(Default)]
pub(super) struct Warnings {
    list: Mutex<List>,
    listener: OnceLock<Listener>,
}

#[derive(Default)]
struct List {
    in_order: Vec<Arc<str>>,
    known: HashSet<Arc<str>>,
    /// How many [`Warnings::take_new`] has given.
    taken: usize,
}

impl Warnings {
    fn list(&self) -> MutexGuard<'_, List> {
        self.list.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn listen(&self, listener: Listener) {
        let _ = self.listener.set(listener);
    }

    pub(super) fn add(&self, warning: String) {
        let mut list = self.list();
        if list.known.contains(warning.as_str()) || list.in_order.len() > MOST {
            return;
        }
        let warning: Arc<str> = match list.in_order.len() {
            MOST => format!("there are more than {MOST} warnings, and the rest are left out").into(),
            _ => warning.into(),
        };
        list.known.insert(Arc::clone(&warning));
        list.in_order.push(Arc::clone(&warning));
        drop(list);
        if let Some(listener) = self.listener.get() {
            listener(&warning);
        }
    }

    pub(super) fn all(&self) -> Vec<String> {
        self.list().in_order.iter().map(ToString::to_string).collect()
    }

    pub(super) fn take_new(&self) -> Vec<String> {
        let mut list = self.list();
        let new = list.in_order[list.taken..].iter().map(ToString::to_string).collect();
        list.taken = list.in_order.len();
        new
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_warning_is_kept_once_and_taken_once() {
        let warnings = Warnings::default();
        ["b", "a", "b"].into_iter().for_each(|text| warnings.add(text.to_owned()));
        assert_eq!(warnings.take_new(), ["b", "a"]);
        ["a", "c"].into_iter().for_each(|text| warnings.add(text.to_owned()));
        assert_eq!(warnings.take_new(), ["c"]);
        assert_eq!(warnings.all(), ["b", "a", "c"]);
    }

    #[test]
    fn too_many_end_with_one_that_says_so() {
        let warnings = Warnings::default();
        (0..2 * MOST).for_each(|number| warnings.add(number.to_string()));
        let all = warnings.all();
        assert_eq!(all.len(), MOST + 1);
        assert!(all[MOST].ends_with("the rest are left out"));
    }
}
