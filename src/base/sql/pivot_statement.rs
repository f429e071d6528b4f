//! DuckDB's `PIVOT t ON column USING aggregates GROUP BY columns`, rewritten as the `t PIVOT (...)` that the parser knows.

use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan};

use crate::base::error::{Result, bad_usage};

/// A call of this among the aggregates of a `PIVOT` names the columns that it is grouped by.
pub(crate) const PIVOT_GROUPS: &str = "pivot_group_by";

type Tokens<'a> = &'a [TokenWithSpan];

pub(super) fn rewrite(mut tokens: Vec<TokenWithSpan>) -> Result<Vec<TokenWithSpan>> {
    if !tokens.iter().any(|token| is(token, Keyword::PIVOT)) {
        return Ok(tokens);
    }
    tokens.retain(|token| !matches!(token.token, Token::Whitespace(_)));
    // From the end, so that one within another comes first.
    for at in (0..tokens.len()).rev() {
        let rest = &tokens[at + 1..];
        if is(&tokens[at], Keyword::PIVOT)
            && may_begin_query(tokens[..at].last())
            && let Some(source) = source_length(rest)
        {
            let end = source + 1 + clause_length(&rest[source + 1..], &[Keyword::ORDER, Keyword::LIMIT]);
            let query = standard_form(&rest[..source], &rest[source + 1..end])?;
            tokens.splice(at..=at + end, query);
        }
    }
    Ok(tokens)
}

fn is(token: &TokenWithSpan, keyword: Keyword) -> bool {
    matches!(&token.token, Token::Word(word) if word.keyword == keyword)
}

fn may_begin_query(before: Option<&TokenWithSpan>) -> bool {
    before.is_none_or(|before| {
        matches!(before.token, Token::SemiColon | Token::LParen | Token::RParen)
            || [Keyword::AS, Keyword::EXPLAIN, Keyword::ANALYZE].into_iter().any(|keyword| is(before, keyword))
    })
}

/// How many tokens come before the first of `ends` outside parentheses, or the end of the query.
fn clause_length(tokens: Tokens, ends: &[Keyword]) -> usize {
    let mut depth = 0;
    let is_end = |token: &TokenWithSpan| {
        depth += i32::from(token.token == Token::LParen) - i32::from(token.token == Token::RParen);
        let is_last = token.token == Token::SemiColon || ends.iter().any(|&keyword| is(token, keyword));
        depth < 0 || (depth == 0 && is_last)
    };
    tokens.iter().position(is_end).unwrap_or(tokens.len())
}

/// The tokens before `ON`, if this is the short form.
fn source_length(tokens: Tokens) -> Option<usize> {
    let is_followed = |tokens: Tokens, keyword: Keyword| {
        let length = clause_length(tokens, &[keyword, Keyword::SELECT, Keyword::FROM, Keyword::JOIN]);
        tokens.get(length).filter(|token| is(token, keyword)).map(|_| length)
    };
    let is_standard = tokens.first()?.token == Token::LParen && is_followed(&tokens[1..], Keyword::FOR).is_some();
    is_followed(tokens, Keyword::ON).filter(|&length| length > 0 && !is_standard)
}

/// `clauses` are what follows `ON`.
fn standard_form(source: Tokens, clauses: Tokens) -> Result<Vec<TokenWithSpan>> {
    let (on, rest) = clauses.split_at(clause_length(clauses, &[Keyword::USING, Keyword::GROUP]));
    let (aggregates, groups) = rest.split_at(clause_length(rest, &[Keyword::GROUP]));
    let (columns, values) = on.split_at(clause_length(on, &[Keyword::IN]));
    let is_one_list = values.len() > 2 && clause_length(&values[2..], &[]) + 3 == values.len();
    if columns.is_empty() || !(values.is_empty() || is_one_list) {
        bad_usage!(
            "write PIVOT table ON column [IN (values)] [USING aggregates] [GROUP BY columns]; IN goes with one column"
        );
    }
    let word = |text: &str| TokenWithSpan::wrap(Token::make_word(text, None));
    let [open, close, star, comma] = [Token::LParen, Token::RParen, Token::Mul, Token::Comma].map(TokenWithSpan::wrap);
    let enclosed = |inner: Tokens| [std::slice::from_ref(&open), inner, std::slice::from_ref(&close)].concat();

    let mut inner = match aggregates {
        [] => [vec![word("count")], enclosed(std::slice::from_ref(&star))].concat(),
        [_using, calls @ ..] => calls.to_vec(),
    };
    if let [_group, _by, names @ ..] = groups {
        inner.extend([vec![comma, word(PIVOT_GROUPS)], enclosed(names)].concat());
    }
    inner.extend([vec![word("FOR")], enclosed(columns)].concat());
    inner.extend(if values.is_empty() {
        [vec![word("IN")], enclosed(&[word("ANY")])].concat()
    } else {
        values.to_vec()
    });
    Ok([vec![word("SELECT"), star, word("FROM")], source.to_vec(), vec![word("PIVOT")], enclosed(&inner)].concat())
}
