//! The names of jobs, owners and stored objects.

use std::{
    fmt::{self, Display},
    str::FromStr,
};

use ring::{digest, rand};
use serde::{Deserialize, Serialize};

/// 128 bits that cannot be guessed, written in hexadecimal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Key(pub u128);

impl Key {
    pub fn random() -> Self {
        let bytes = rand::generate(&rand::SystemRandom::new());
        Self(u128::from_be_bytes(
            bytes.expect("the system has random numbers").expose(),
        ))
    }

    /// A digest of `parts`. Stored jobs are found by it, so it must never change.
    pub fn derive(parts: &[&[u8]]) -> Self {
        let mut digest = digest::Context::new(&digest::SHA256);
        for part in parts {
            digest.update(&(part.len() as u64).to_le_bytes());
            digest.update(part);
        }
        let digest = digest.finish();
        let first = digest.as_ref().first_chunk().expect("SHA-256 has 32 bytes");
        Self(u128::from_be_bytes(*first))
    }
}

impl Display for Key {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:032x}", self.0)
    }
}

impl FromStr for Key {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let key = u128::from_str_radix(text, 16).ok().map(Self);
        key.filter(|key| key.to_string() == text)
            .ok_or("expected 32 hexadecimal digits")
    }
}

impl From<Key> for String {
    fn from(key: Key) -> Self {
        key.to_string()
    }
}

impl TryFrom<String> for Key {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_has_one_spelling() {
        let text = Key(0xab).to_string();
        assert_eq!(text.parse(), Ok(Key(0xab)));
        for other in ["ab", &text.to_uppercase(), &text.replacen('0', "+", 1)] {
            assert!(other.parse::<Key>().is_err(), "{other}");
        }
    }

    #[test]
    fn a_derived_key_depends_on_where_the_parts_divide() {
        assert_ne!(Key::derive(&[b"ab", b"c"]), Key::derive(&[b"a", b"bc"]));
    }
}
