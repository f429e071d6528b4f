//! Who may ask: a client with the token, by a name of the server's, and not on behalf of another web site.

use std::net::IpAddr;

use axum::http::header::{AUTHORIZATION, HOST, ORIGIN};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue};
use base64::Engine;
use url::Url;

use super::failure::{Failure, Kind};
use super::options::ServerOptions;
use super::tls::Tls;
use super::token::Token;
use crate::base::error::{Result, bad_usage};

pub(super) struct Gate {
    pub(super) token: Token,
    /// In small letters, and without ports.
    hosts: Vec<String>,
    /// As browsers write them.
    origins: Vec<String>,
    tls: Option<Tls>,
    is_on_loopback: bool,
}

/// The name in `host:port`, in small letters and without the brackets of IPv6.
fn name_in(authority: &str) -> Option<String> {
    let parsed: Authority = authority.parse().ok().filter(|_| !authority.contains('@'))?;
    Some(parsed.host().trim_matches(['[', ']']).to_ascii_lowercase())
}

impl Gate {
    pub(super) fn new(options: &ServerOptions, token: Token, tls: Option<Tls>, is_on_loopback: bool) -> Result<Self> {
        let mut hosts = vec!["localhost".to_owned(), options.host.to_ascii_lowercase()];
        for host in &options.allowed_hosts {
            let Some(name) = name_in(host).filter(|name| !name.contains('*')) else {
                bad_usage!("'{host}' is no host's name; write one such as mzpeak.example.org");
            };
            hosts.push(name);
        }
        let mut origins = Vec::new();
        for site in &options.allowed_origins {
            let Some(origin) = Url::parse(site).ok().map(|url| url.origin()).filter(url::Origin::is_tuple) else {
                bad_usage!("'{site}' is no origin; write one such as https://dashboard.example.org");
            };
            origins.push(origin.ascii_serialization());
        }
        Ok(Self { token, hosts, origins, tls, is_on_loopback })
    }

    /// A web site can make its own name lead here, and its pages would then count as ours. It cannot do so with an
    /// address.
    pub(super) fn check_host(&self, headers: &HeaderMap) -> Result<(), Failure> {
        let name = headers.get(HOST).and_then(|host| name_in(host.to_str().ok()?)).unwrap_or_default();
        let is_our_address = name.parse().is_ok_and(|address: IpAddr| address.is_loopback() || !self.is_on_loopback);
        if is_our_address || self.hosts.contains(&name) || self.tls.as_ref().is_some_and(|tls| tls.is_for(&name)) {
            return Ok(());
        }
        Err(Kind::Forbidden
            .because(format!("this server is not called '{name:.100}'; if it is, start it with --allow-host")))
    }

    /// Gives the origin of another site that is allowed, which the answer must name.
    pub(super) fn check_origin(&self, headers: &HeaderMap) -> Result<Option<HeaderValue>, Failure> {
        let Some(origin) = headers.get(ORIGIN) else { return Ok(None) };
        let text = origin.to_str().unwrap_or_default();
        if self.origins.iter().any(|allowed| allowed == text) {
            return Ok(Some(origin.clone()));
        }
        // Behind a proxy, the scheme is not the server's own.
        let authority = text.strip_prefix("http://").or_else(|| text.strip_prefix("https://"));
        let host = headers.get(HOST).and_then(|host| host.to_str().ok());
        if authority.zip(host).is_some_and(|(authority, host)| authority.eq_ignore_ascii_case(host)) {
            return Ok(None);
        }
        Err(Kind::Forbidden.because("pages of another web site cannot use this server, unless --allow-origin names it"))
    }

    /// The token is a bearer's, or the password of any user, or else `in_url`.
    pub(super) fn check_token(&self, headers: &HeaderMap, in_url: Option<&str>) -> Result<(), Failure> {
        let header = headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        let offered = match header {
            Some((scheme, token)) if scheme.eq_ignore_ascii_case("bearer") => Some(token.trim().as_bytes().to_vec()),
            Some((scheme, login)) if scheme.eq_ignore_ascii_case("basic") => password_in(login),
            _ => in_url.map(|token| token.as_bytes().to_vec()),
        };
        match offered {
            Some(token) if self.token.is(&token) => Ok(()),
            Some(_) => Err(Kind::Unauthenticated.because("the token is wrong")),
            None => {
                Err(Kind::Unauthenticated.because("a token is needed; send the header Authorization: Bearer TOKEN"))
            }
        }
    }
}

/// Some drivers leave out the padding.
fn password_in(login: &str) -> Option<Vec<u8>> {
    let login = base64::engine::general_purpose::STANDARD_NO_PAD.decode(login.trim().trim_end_matches('=')).ok()?;
    Some(login[login.iter().position(|byte| *byte == b':')? + 1..].to_vec())
}

#[cfg(test)]
mod tests {
    use axum::http::HeaderName;

    use super::*;

    fn gate(is_on_loopback: bool) -> Gate {
        let options = ServerOptions {
            allowed_hosts: vec!["Lab.example.org:443".into()],
            allowed_origins: vec!["https://Board.example.org:443/".into()],
            ..ServerOptions::default()
        };
        Gate::new(&options, Token::new(Some("secret".into())).unwrap(), None, is_on_loopback).unwrap()
    }

    fn headers(pairs: &[(HeaderName, &'static str)]) -> HeaderMap {
        pairs.iter().map(|(name, value)| (name.clone(), HeaderValue::from_static(value))).collect()
    }

    #[test]
    fn only_its_own_names_and_addresses_are_hosts() {
        let admits = |gate: &Gate, host| gate.check_host(&headers(&[(HOST, host)])).is_ok();
        for host in ["localhost:8750", "127.0.0.1", "[::1]:9000", "LAB.example.org"] {
            assert!(admits(&gate(true), host), "{host}");
        }
        for host in
            ["other.example", "localhost.other.example", "127.0.0.1.other.example", "x@localhost", "", "192.0.2.1"]
        {
            assert!(!admits(&gate(true), host), "{host}");
        }
        assert!(admits(&gate(false), "192.0.2.1:8750"));
        assert!(gate(true).check_host(&HeaderMap::new()).is_err());
    }

    #[test]
    fn an_origin_is_its_own_or_an_allowed_one() {
        let check = |origin| gate(true).check_origin(&headers(&[(HOST, "localhost:8750"), (ORIGIN, origin)])).ok();
        assert_eq!(check("http://localhost:8750"), Some(None));
        assert_eq!(
            check("https://board.example.org"),
            Some(Some(HeaderValue::from_static("https://board.example.org")))
        );
        for origin in
            ["null", "http://localhost:3000", "http://board.example.org", "https://board.example.org.other.example"]
        {
            assert_eq!(check(origin), None, "{origin}");
        }
    }

    #[test]
    fn the_token_is_a_bearers_or_a_password() {
        let admits = |value| gate(true).check_token(&headers(&[(AUTHORIZATION, value)]), None).is_ok();
        for value in ["Bearer secret", "bearer  secret", "Basic YW55OnNlY3JldA==", "Basic YW55OnNlY3JldA"] {
            assert!(admits(value), "{value}");
        }
        for value in ["Bearer secre", "Bearer secrets", "Bearer ", "secret", "Basic c2VjcmV0"] {
            assert!(!admits(value), "{value}");
        }
    }
}
