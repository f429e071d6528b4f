//! Cuts a list into portions of a bounded size.

/// `items` in their order, in lists whose sizes add up to at most `most`. An item that is larger is a list by itself.
pub(crate) fn in_portions<T>(
    items: impl IntoIterator<Item = T>,
    most: u64,
    size_of: impl Fn(&T) -> u64,
) -> Vec<Vec<T>> {
    let mut portions: Vec<Vec<T>> = Vec::new();
    let mut filled = 0_u64;
    for item in items {
        let size = size_of(&item);
        filled = filled.saturating_add(size);
        match portions.last_mut() {
            Some(portion) if filled <= most => portion.push(item),
            _ => {
                portions.push(vec![item]);
                filled = size;
            }
        }
    }
    portions
}
