//! The secret that every client sends.

use ring::rand::{SecureRandom, SystemRandom};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use crate::base::error::{Error, Result, bad_usage};

/// It has no `Debug` and no `Display`, so that it cannot get into a message.
#[derive(Clone)]
pub(super) struct Token(String);

impl Token {
    /// A random one, unless one is `given`.
    pub(super) fn new(given: Option<String>) -> Result<Self> {
        match given {
            None => random_name().map(Self),
            Some(token) if !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic()) => Ok(Self(token)),
            Some(_) => bad_usage!("the token must be letters, digits or signs of ASCII, without spaces"),
        }
    }

    pub(super) fn reveal(&self) -> &str {
        &self.0
    }

    /// Digests are compared, so that the time does not tell the token's length either.
    pub(super) fn is(&self, offered: &[u8]) -> bool {
        Sha256::digest(&self.0)[..].ct_eq(&Sha256::digest(offered)[..]).into()
    }

    pub(super) fn hidden_in(&self, text: &str) -> String {
        text.replace(&self.0, "<token>")
    }
}

/// 128 bits that nobody can guess, as hexadecimal digits.
pub(super) fn random_name() -> Result<String> {
    let mut bytes = [0; 16];
    SystemRandom::new().fill(&mut bytes).map_err(|_| Error::Store("the system gives no random numbers".to_owned()))?;
    Ok(format!("{:032x}", u128::from_le_bytes(bytes)))
}
