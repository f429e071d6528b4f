//! Summaries that a few wild values do not move.

/// The value that a `share` of them lie below. It reorders them.
pub(crate) fn quantile(values: &mut [f64], share: f64) -> Option<f64> {
    let place = ((values.len() as f64 * share) as usize).min(values.len().checked_sub(1)?);
    Some(*values.select_nth_unstable_by(place, f64::total_cmp).1)
}

pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.into_iter().collect();
    let upper = quantile(&mut values, 0.5)?;
    let below = values[..values.len() / 2].iter().copied().reduce(f64::max);
    Some(below.filter(|_| values.len().is_multiple_of(2)).map_or(upper, |lower| lower.midpoint(upper)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_of_an_even_number_lies_between_the_middle_two() {
        assert_eq!(median([9.0, 1.0, 2.0]), Some(2.0));
        assert_eq!(median([9.0, 1.0, 4.0, 2.0]), Some(3.0));
        assert_eq!(median([]), None);
        assert_eq!(quantile(&mut [4.0, 3.0, 2.0, 1.0], 1.0), Some(4.0));
    }
}
