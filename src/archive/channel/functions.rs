//! Tells a method's own survey scans from its other functions of the same range, such as the lock mass.

use std::collections::BTreeMap;

/// Which of a method's survey scans a spectrum is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Function {
    Unknown,
    /// Waters gives the lock mass and the high energy of MSe a function each.
    Numbered(i64),
    /// A preset scan configuration. Waters' functions become these, but so do the places in a cycle of equal scans.
    Preset(i64),
    LockMass,
}

/// For each of the scans of one range, in their order, its function unless it is the method's own survey scan.
pub(super) fn other_functions(scans: &[Function]) -> Vec<Option<Function>> {
    let mut places: BTreeMap<Function, Vec<usize>> = BTreeMap::new();
    scans.iter().enumerate().for_each(|(at, function)| places.entry(*function).or_default().push(at));
    let first = places.keys().find(|function| matches!(function, Function::Numbered(_)));
    let commonest = places.values().max_by_key(|own| own.len()).map_or(&[][..], Vec::as_slice);
    // A lock mass is scanned now and then, all through the run.
    let is_occasional = |own: &[usize]| {
        2 * own.len() <= commonest.len() && own.first() < commonest.last() && own.last() > commonest.first()
    };
    let is_other = |function: &Function| match function {
        Function::Unknown => false,
        Function::Numbered(_) => Some(function) != first,
        Function::Preset(_) => is_occasional(&places[function]),
        Function::LockMass => true,
    };
    scans.iter().map(|function| is_other(function).then_some(*function)).collect()
}
