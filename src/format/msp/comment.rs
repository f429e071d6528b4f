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

pub(super) fn fields_in(comment: &str) -> Vec<(&'static str, String)> {
    let mut is_quoted = false;
    let parts = comment.split(|letter: char| {
        is_quoted ^= letter == '"';
        letter.is_whitespace() && !is_quoted
    });
    let field = |part: &str| {
        let (key, value) = part.split_once('=')?;
        let (key, value) = (plain_key(key), value.trim_matches('"'));
        // Without its unit, a time here is seconds in some libraries and minutes in others.
        let is_clear = key != "RETENTIONTIME" || value.ends_with(char::is_alphabetic);
        KEYS.iter().find(|(own, _)| *own == key && is_clear).map(|(_, usual)| (*usual, value.to_owned()))
    };
    parts.filter_map(field).collect()
}
