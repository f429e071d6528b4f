//! A line of peaks: one or several pairs of an m/z and an intensity, each maybe with an annotation, which is passed over.

use crate::base::error::{Result, bad_content};

const BRACKETS: [char; 6] = ['(', ')', '[', ']', '{', '}'];

fn words(text: &str) -> impl Iterator<Item = &str> {
    let parts =
        text.split(|letter: char| letter.is_whitespace() || ",:".contains(letter) || BRACKETS.contains(&letter));
    parts.filter(|word| !word.is_empty())
}

fn number(word: &str) -> Option<f64> {
    word.parse().ok().filter(|number: &f64| number.is_finite())
}

/// A key may begin with a digit too, as `2D structure` does.
pub(super) fn begins_with_peak(line: &str) -> bool {
    let begins_with_digit = line
        .trim_start_matches(BRACKETS)
        .trim_start()
        .starts_with(|first: char| first.is_ascii_digit() || first == '.');
    begins_with_digit && (!line.contains(':') || words(line).next().and_then(number).is_some())
}

/// What [`peaks_of`] gives for the usual line, of two numbers and maybe an annotation, in a tenth of the time.
pub(super) fn plain_peak(line: &str) -> Option<(f64, f64)> {
    let mut words = line.split([' ', '\t']).filter(|word| !word.is_empty());
    let peak = (number(words.next()?)?, number(words.next()?)?);
    let is_annotation =
        |word: &str| word.starts_with(|first: char| first.is_ascii_alphabetic() || "\"?".contains(first));
    words.next().is_none_or(|word| is_annotation(word) && !line.contains(';')).then_some(peak)
}

pub(super) fn peaks_of(line: &str) -> Result<Vec<(f64, f64)>> {
    let mut plain = line.split('"').step_by(2).collect::<Vec<_>>().join(" ? ");
    if has_decimal_commas(&plain) {
        plain = plain.replace(',', ".");
    }
    let mut peaks = Vec::new();
    let mut is_in_annotation = false;
    for part in plain.split(';') {
        let numbers: Vec<f64> = words(part).map_while(number).collect();
        let is_plain = numbers.len() == words(part).count();
        match numbers[..] {
            [] if is_plain => {}
            [] | [_] if is_in_annotation => {}
            [] | [_] => bad_content!("'{:.40}' is no m/z with an intensity", part.trim()),
            [mz, intensity, ..] => {
                let (pairs, rest) = numbers.as_chunks();
                let is_several = is_plain && rest.is_empty() && pairs.iter().map(|[mz, _]| mz).is_sorted();
                if is_several {
                    peaks.extend(pairs.iter().map(|&[mz, intensity]| (mz, intensity)));
                } else if is_plain && numbers.len() > 4 {
                    peaks.extend(unordered_pairs(pairs, rest, part)?);
                } else {
                    peaks.push((mz, intensity));
                }
                is_in_annotation = !is_plain;
            }
        }
    }
    Ok(peaks)
}

/// So many numbers are no annotation.
fn unordered_pairs(pairs: &[[f64; 2]], rest: &[f64], part: &str) -> Result<Vec<(f64, f64)>> {
    if !rest.is_empty() {
        bad_content!("'{:.40}' has an m/z without an intensity", part.trim());
    }
    Ok(pairs.iter().map(|&[mz, intensity]| (mz, intensity)).collect())
}

/// As in `91,054<tab>12,5` or `91,054 12`. Elsewhere a comma parts two numbers.
fn has_decimal_commas(line: &str) -> bool {
    let fields: Vec<&str> = line.split_whitespace().take(2).collect();
    let is_inside =
        |field: &str| field.split_once(',').is_some_and(|(whole, part)| !whole.is_empty() && !part.is_empty());
    let [mz, intensity] = fields[..] else { return false };
    let is_number = |field: &str| !field.contains('.') && number(&field.replace(',', ".")).is_some();
    is_number(mz)
        && is_number(intensity)
        && (is_inside(mz) != is_inside(intensity) || (is_inside(mz) && line.contains('\t')))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn the_quick_reading_of_a_line_is_the_full_one(line in "[0-9]{1,3}([.,][0-9])?[ \t]{1,2}[0-9]{1,2}[.,;]?([ \t][a\"?0-9;,e ()]{1,8})?") {
            if let Some(peak) = plain_peak(&line) {
                prop_assert_eq!(peaks_of(&line).unwrap(), [peak]);
            }
        }
    }
}
