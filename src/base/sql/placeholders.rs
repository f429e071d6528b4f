//! The `$parameters` of SQL, and the `?` that database drivers write for them.

use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan};

use crate::base::error::{Result, bad_usage};

fn placeholders(tokens: &mut [TokenWithSpan]) -> impl Iterator<Item = &mut String> {
    tokens
        .iter_mut()
        .filter_map(|token| if let Token::Placeholder(name) = &mut token.token { Some(name) } else { None })
}

/// Makes the first `?` a `$1`, and so on.
pub(super) fn number_question_marks(tokens: &mut [TokenWithSpan]) -> Result {
    let (marks, others): (Vec<_>, Vec<_>) = placeholders(tokens).partition(|name| *name == "?");
    if let Some(other) = others.first().filter(|_| !marks.is_empty()) {
        bad_usage!("write all parameters as ?, or all as {other:.40} is");
    }
    for (mark, number) in marks.into_iter().zip(1..) {
        *mark = format!("${number}");
    }
    Ok(())
}

/// Each once, in the order in which a driver binds them: by their numbers, or else as they first come.
#[cfg(feature = "server")]
pub(super) fn names_among(tokens: &mut [TokenWithSpan]) -> Result<Vec<String>> {
    let mut seen = std::collections::HashSet::new();
    let mut names: Vec<String> = placeholders(tokens).map(|name| name.clone()).collect();
    names.retain(|name| seen.insert(name.clone()));
    let number = |name: &String| name.strip_prefix('$')?.parse::<usize>().ok();
    if names.iter().all(|name| number(name).is_some()) {
        names.sort_by_key(number);
        if let Some((_, missing)) = names.iter().zip(1..).find(|(name, place)| number(name) != Some(*place)) {
            bad_usage!("the query has no ${missing}; number its parameters from $1 on");
        }
    }
    Ok(names)
}
