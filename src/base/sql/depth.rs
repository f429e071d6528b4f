//! Refuses SQL that would be parsed into a tree too deep to plan.
//!
//! A chain such as `a + b + c` becomes a tree as deep as it is long. Planning takes time by the square of that depth,
//! and in the end overflows the stack.

use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::{Token, Tokenizer};

use crate::base::error::{Result, bad_usage};

/// The most operands in one chain.
const LONGEST_CHAIN: usize = 4000;
/// The most tables in one chain of joins or of `UNION` and its kin.
const MOST_TABLES: usize = 10_000;

/// The operators so far within one pair of brackets, or between `CASE` and `END`.
#[derive(Default)]
struct Chain {
    is_case: bool,
    tables: usize,
    ors: usize,
    /// Since the last `OR`.
    ands: usize,
    /// How many `BETWEEN` still wait for their `AND`.
    open_ranges: usize,
    /// The tighter operators since the last `AND`.
    operators: usize,
    /// The depth of the deepest brackets among their operands.
    inner_depth: usize,
    /// Of all operands so far.
    depth: usize,
}

impl Chain {
    fn end_operand(&mut self) {
        (self.operators, self.inner_depth) = (0, 0);
    }

    fn end_expression(&mut self) {
        self.end_operand();
        (self.ors, self.ands, self.open_ranges) = (0, 0, 0);
    }

    fn add_word(&mut self, word: Keyword) {
        use Keyword as K;
        match word {
            K::OR => {
                (self.ors, self.ands) = (self.ors + 1, 0);
                self.end_operand();
            }
            K::AND if self.open_ranges > 0 => self.open_ranges -= 1,
            K::AND => {
                self.ands += 1;
                self.end_operand();
            }
            K::BETWEEN => (self.open_ranges, self.operators) = (self.open_ranges + 1, self.operators + 1),
            K::IS | K::IN | K::LIKE | K::ILIKE | K::SIMILAR | K::RLIKE | K::REGEXP | K::AT | K::XOR | K::DIV => {
                self.operators += 1
            }
            K::WHEN | K::THEN | K::ELSE => self.end_expression(),
            K::UNION | K::EXCEPT | K::INTERSECT | K::JOIN => {
                self.tables += 1;
                self.end_expression();
            }
            _ => {}
        }
    }

    fn check(&mut self) -> Result {
        self.depth = self.depth.max(self.operators + self.inner_depth);
        if self.ors.max(self.ands) >= LONGEST_CHAIN {
            bad_usage!(
                "more than {LONGEST_CHAIN} conditions are joined by OR or AND; put the windows in a table \
                 and join it, as in JOIN targets t ON within_ppm(p.mz, t.mz, 10)"
            );
        }
        if self.depth >= LONGEST_CHAIN {
            bad_usage!(
                "more than {LONGEST_CHAIN} terms are joined by operators such as +; put them in a table, and use sum()"
            );
        }
        if self.tables >= MOST_TABLES {
            bad_usage!("more than {MOST_TABLES} tables are joined or united in a row; put their rows in one table");
        }
        Ok(())
    }
}

pub(super) fn check_depth(text: &str) -> Result {
    // What is wrong with the tokens is the parser's to tell.
    let tokens = Tokenizer::new(&GenericDialect, text).tokenize().unwrap_or_default();
    let mut outer: Vec<Chain> = Vec::new();
    let mut chain = Chain::default();
    for token in tokens {
        let keyword = if let Token::Word(word) = &token { word.keyword } else { Keyword::NoKeyword };
        let opens = matches!(token, Token::LParen | Token::LBracket | Token::LBrace) || keyword == Keyword::CASE;
        let closes = matches!(token, Token::RParen | Token::RBracket | Token::RBrace)
            || (chain.is_case && keyword == Keyword::END);
        match token {
            _ if opens => {
                chain.operators += usize::from(token == Token::LBracket);
                outer.push(std::mem::replace(
                    &mut chain,
                    Chain { is_case: keyword == Keyword::CASE, ..Chain::default() },
                ));
            }
            _ if closes => {
                let inner = std::mem::replace(&mut chain, outer.pop().unwrap_or_default());
                chain.inner_depth = chain.inner_depth.max(inner.depth);
            }
            Token::Comma => chain.end_expression(),
            Token::SemiColon => chain = Chain::default(),
            Token::Word(_) => chain.add_word(keyword),
            other => chain.operators += usize::from(is_operator(&other)),
        }
        chain.check()?;
    }
    Ok(())
}

fn is_operator(token: &Token) -> bool {
    let is_other = matches!(token, Token::Whitespace(_) | Token::Number(..) | Token::Placeholder(_) | Token::Period);
    !is_other && !token.to_string().contains(['\'', '"', '$'])
}
