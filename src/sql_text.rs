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
/// It refuses more than 4,000 conditions in one chain of `OR` or `AND`.
pub fn prepare_sql(text: &str) -> Result<Cow<'_, str>> {
    // What is wrong with the tokens is the parser's to tell.
    let tokens = Tokenizer::new(&GenericDialect, text).tokenize().unwrap_or_default();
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
    Ok(Cow::Borrowed(text))
}
