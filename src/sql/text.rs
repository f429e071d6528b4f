//! What is done to SQL before it is parsed.

use std::borrow::Cow;

use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::{Token, Tokenizer};

use crate::error::{Result, bad_usage};

/// A chain is parsed into a tree as deep as it is long, and a deeper one would overflow the stack.
const LONGEST_CHAIN: i64 = 4000;

/// The operators so far within one pair of parentheses.
#[derive(Default)]
struct Chain {
    ors: i64,
    /// Since the last `OR`, without those of `BETWEEN`.
    ands: i64,
}

/// SQL as a user typed or saved it, ready for DataFusion to parse.
///
/// Lines that end in CR alone get LF, without which a comment would not end. It refuses more than 4,000 conditions in one chain of `OR` or `AND`.
pub fn prepare_sql(text: &str) -> Result<Cow<'_, str>> {
    let text = with_line_feeds(text);
    // What is wrong with the tokens is the parser's to tell.
    let tokens = Tokenizer::new(&GenericDialect, &text).tokenize().unwrap_or_default();
    let mut outer = Vec::new();
    let mut chain = Chain::default();
    for token in tokens {
        match token {
            Token::LParen => outer.push(std::mem::take(&mut chain)),
            Token::RParen => chain = outer.pop().unwrap_or_default(),
            Token::Comma | Token::SemiColon => chain = Chain::default(),
            Token::Word(word) => match word.keyword {
                Keyword::OR => chain = Chain { ors: chain.ors + 1, ands: 0 },
                Keyword::AND => chain.ands += 1,
                Keyword::BETWEEN => chain.ands -= 1,
                Keyword::WHEN => chain.ands = 0,
                _ => {}
            },
            _ => {}
        }
        if chain.ors.max(chain.ands) >= LONGEST_CHAIN {
            bad_usage!(
                "more than {LONGEST_CHAIN} conditions are joined by OR or AND; put the windows in a table \
                 and join it, as in JOIN targets t ON within_ppm(p.mz, t.mz, 10)"
            );
        }
    }
    Ok(text)
}

/// `text` with LF for each CR that ends a line by itself. Quoted text stays as it is.
fn with_line_feeds(text: &str) -> Cow<'_, str> {
    if !text.contains('\r') {
        return Cow::Borrowed(text);
    }
    let mut mended = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let through = |end: &str, from: usize| rest[from..].find(end).map_or(rest.len(), |at| from + at + end.len());
        let length = match first {
            '\'' | '"' => through(&rest[..1], 1),
            '/' if rest.starts_with("/*") => through("*/", 2),
            '-' if rest.starts_with("--") => rest.find(['\r', '\n']).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        mended.push_str(if first == '\r' && !rest.starts_with("\r\n") { "\n" } else { &rest[..length] });
        rest = &rest[length..];
    }
    Cow::Owned(mended)
}
