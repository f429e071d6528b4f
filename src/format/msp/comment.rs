//! The fields that the libraries of NIST and MoNA keep within a comment, as `Parent=464.25` or `"retention time=4 min"`.

use crate::format::mgf::plain_key;

/// As a comment has it, and as MGF does.
const KEYS: [(&str, &str); 6] = [
    ("PARENT", "PEPMASS"),
    ("CHARGE", "CHARGE"),
    ("RETENTIONTIME", "RETENTIONTIME"),
    ("COLLISIONENERGY", "COLLISIONENERGY"),
    ("IONIZATIONMODE", "IONIZATIONMODE"),
    ("SCAN", "SCAN"),
];

/// Each key and its value.
pub(crate) fn pairs_in_comment(comment: &str) -> impl Iterator<Item = (&str, &str)> {
    let mut is_quoted = false;
    let parts = comment.split(move |letter: char| {
        is_quoted ^= letter == '"';
        letter.is_whitespace() && !is_quoted
    });
    parts.filter_map(|part| part.split_once('=')).map(|(key, value)| (key.trim_matches('"'), value.trim_matches('"')))
}

/// Those that a record has a place for, under the keys of MGF.
pub(super) fn fields_in(comment: &str) -> Vec<(&'static str, String)> {
    let field = |(key, value): (&str, &str)| {
        let key = plain_key(key);
        // Without its unit, a time here is seconds in some libraries and minutes in others.
        let is_clear = key != "RETENTIONTIME" || value.ends_with(char::is_alphabetic);
        KEYS.iter().find(|(own, _)| *own == key && is_clear).map(|(_, usual)| (*usual, value.to_owned()))
    };
    pairs_in_comment(comment).filter_map(field).collect()
}
