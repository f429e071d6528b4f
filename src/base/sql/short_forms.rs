//! DuckDB's short forms that the parser lacks, rewritten token by token: `FROM t WHERE ...` gets its `SELECT *`, and
//! `PIVOT t ON column USING aggregates GROUP BY columns` becomes `t PIVOT (...)`.

use datafusion::sql::sqlparser::keywords::Keyword;
use datafusion::sql::sqlparser::tokenizer::{Token, TokenWithSpan};

use crate::base::error::{Result, bad_usage};

/// A call of this among the aggregates of a `PIVOT` names the columns that it is grouped by.
pub(crate) const PIVOT_GROUPS: &str = "pivot_group_by";

type Tokens<'a> = &'a [TokenWithSpan];

pub(super) fn rewrite(mut tokens: Vec<TokenWithSpan>) -> Result<Vec<TokenWithSpan>> {
    // From the end, so that one within another comes first.
    for at in (0..tokens.len()).rev() {
        let (before, rest) = (&tokens[..at], &tokens[at + 1..]);
        if is(&tokens[at], Keyword::FROM) && begins_query(before) && !has_select(rest) {
            tokens.splice(at..at, [word("SELECT"), TokenWithSpan::wrap(Token::Mul)]);
        } else if is(&tokens[at], Keyword::PIVOT) && begins_query(before) {
            let length = clause_length(rest, &[Keyword::ORDER, Keyword::LIMIT]);
            let parts: Vec<TokenWithSpan> = rest[..length].iter().filter(|token| !is_blank(token)).cloned().collect();
            let on = clause_length(&parts, &[Keyword::ON]);
            if (1..parts.len()).contains(&on) {
                tokens.splice(at..=at + length, standard_form(&parts[..on], &parts[on + 1..])?);
            }
        }
    }
    Ok(tokens)
}

fn word(text: &str) -> TokenWithSpan {
    TokenWithSpan::wrap(Token::make_word(text, None))
}

fn is_blank(token: &TokenWithSpan) -> bool {
    matches!(token.token, Token::Whitespace(_))
}

fn is(token: &TokenWithSpan, keyword: Keyword) -> bool {
    matches!(&token.token, Token::Word(word) if word.keyword == keyword)
}

/// Whether a query's body may follow `before`: in parentheses, or after `WITH`, `CREATE ... AS` or `EXPLAIN`.
fn begins_query(before: Tokens) -> bool {
    // What its statement or its parentheses have so far, the last first, without what is in parentheses itself.
    let mut own = Vec::new();
    let mut depth = 0;
    let mut earlier = before.iter().rev().filter(|token| !is_blank(token));
    for token in earlier.by_ref() {
        depth += i32::from(token.token == Token::RParen) - i32::from(token.token == Token::LParen);
        let has_body = [Keyword::SELECT, Keyword::FROM, Keyword::DELETE, Keyword::UPDATE].map(|begun| is(token, begun));
        match depth {
            ..0 => break,
            0 if token.token == Token::SemiColon => break,
            0 if has_body.contains(&true) => return false,
            0 => own.push(token),
            _ => {}
        }
    }
    let (Some(last), Some(first)) = (own.first(), own.last()) else {
        return depth == 0 || !earlier.next().is_some_and(|function| is(function, Keyword::TRIM));
    };
    let leads_to_body = [Keyword::WITH, Keyword::CREATE, Keyword::EXPLAIN].into_iter().any(|word| is(first, word));
    let ends_there = [Keyword::AS, Keyword::EXPLAIN, Keyword::ANALYZE].into_iter().any(|word| is(last, word));
    leads_to_body && (ends_there || last.token == Token::LParen)
}

/// Whether the query that goes on with `tokens` has its `SELECT` among them.
fn has_select(tokens: Tokens) -> bool {
    let ends = [Keyword::SELECT, Keyword::UNION, Keyword::INTERSECT, Keyword::EXCEPT];
    tokens.get(clause_length(tokens, &ends)).is_some_and(|token| is(token, Keyword::SELECT))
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
