//! Whether the SQL that has come so far is in the middle of a statement.

use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::tokenizer::{Token, Tokenizer};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    /// There is nothing but white space and comments.
    Empty,
    InStatement,
    /// After a semicolon that is outside quotes and comments, or after a fault that no further text can mend.
    AfterStatement,
}

impl Ending {
    pub(super) fn of(text: &str) -> Self {
        match Tokenizer::new(&GenericDialect, text).tokenize() {
            Ok(tokens) => match tokens.iter().rfind(|token| !matches!(token, Token::Whitespace(_))) {
                None => Self::Empty,
                Some(Token::SemiColon) => Self::AfterStatement,
                Some(_) => Self::InStatement,
            },
            Err(error) if ["Unterminated", "EOF"].iter().any(|word| error.message.contains(word)) => Self::InStatement,
            Err(_) => Self::AfterStatement,
        }
    }
}
