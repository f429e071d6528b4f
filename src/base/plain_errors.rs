//! DataFusion's errors that show its own data structures, in plain words.

use datafusion::error::DataFusionError;
use datafusion::sql::sqlparser::parser::ParserError;

/// One line for SQL that does not parse, that is refused with a dump of its syntax tree, or that names a network share.
pub(super) fn plain_words(error: &DataFusionError) -> Option<String> {
    match error.find_root() {
        DataFusionError::SQL(fault, _) => match &**fault {
            ParserError::ParserError(text) | ParserError::TokenizerError(text) => Some(format!("SQL error: {text}")),
            ParserError::RecursionLimitExceeded => None,
        },
        DataFusionError::Internal(text) if text.starts_with("No suitable object store found for file://") => Some(
            "COPY and external tables cannot reach a network share by its server's name; give it a drive letter, or mount it"
                .to_owned(),
        ),
        DataFusionError::NotImplemented(text) | DataFusionError::Plan(text) | DataFusionError::Internal(text) => {
            unsupported(text)
        }
        _ => None,
    }
}

fn unsupported(text: &str) -> Option<String> {
    if !["span: Span(", "quote_style: "].iter().any(|mark| text.contains(mark)) {
        return None;
    }
    let before_tree = text[..text.find(['{', '(', '['])?].trim_end();
    let (context, node) = before_tree.rsplit_once(' ').unwrap_or(("", before_tree));
    let place = text.split_once("Span(Location(").and_then(|(_, rest)| rest.split_once(')')?.0.split_once(','));
    let place = place.filter(|(line, _)| *line != "0");
    let place = place.map(|(line, column)| format!(" (line {line}, near column {column})")).unwrap_or_default();
    let is_node = node.starts_with(char::is_uppercase) && !node.ends_with(':');
    Some(match context {
        _ if is_node && context.contains("JOIN") => format!("{} JOIN is not supported{place}", in_capitals(node)),
        _ if is_node && context.contains("ast node") => format!("{} is not supported{place}", in_capitals(node)),
        _ => format!("{}{place}", if is_node { context } else { before_tree }.trim_end_matches(':')),
    })
}

/// `MatchRecognize` as `MATCH RECOGNIZE`.
fn in_capitals(node: &str) -> String {
    let mut words = String::new();
    for letter in node.chars() {
        if letter.is_uppercase() && !words.is_empty() {
            words.push(' ');
        }
        words.extend(letter.to_uppercase());
    }
    words
}
