//! A solver's X25519 key pair, and its text: Bech32m of a version byte and the key.

use std::{fmt, str::FromStr};

use bech32::{Bech32m, Hrp, primitives::decode::CheckedHrpstring};
use hpke::{Deserializable, Kem as _, Serializable, kem::X25519HkdfSha256};
use zeroize::Zeroizing;

pub(crate) type Kem = X25519HkdfSha256;

const VERSION: u8 = 1;
const PUBLIC: Hrp = Hrp::parse_unchecked("veilopt");
const PRIVATE: Hrp = Hrp::parse_unchecked("VEILOPT-SECRET-KEY-");

/// What a job is encrypted to. Its text begins with `veilopt1`, and has a checksum.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PublicKey(pub(crate) [u8; 32]);

/// A solver's private key. It has no `Debug`, and is wiped on drop.
pub struct Identity {
    pub(crate) private: <Kem as hpke::Kem>::PrivateKey,
    public: PublicKey,
}

impl Identity {
    /// Makes a new key pair.
    pub fn generate() -> Self {
        Self::new(Kem::gen_keypair().0)
    }

    fn new(private: <Kem as hpke::Kem>::PrivateKey) -> Self {
        let public = PublicKey(Kem::sk_to_pk(&private).to_bytes().into());
        Self { private, public }
    }

    /// The key that clients encrypt to.
    pub fn public_key(&self) -> PublicKey {
        self.public
    }

    /// The contents of an identity file, with the public key in a comment.
    pub fn to_file(&self) -> Zeroizing<String> {
        let mut payload = Zeroizing::new([VERSION; 33]);
        self.private.write_exact(&mut payload[1..]);
        // Room for all of it, so that growing leaves no copy behind.
        let mut text = Zeroizing::new(String::with_capacity(256));
        text.push_str(&format!("# public key: {}\n", self.public));
        bech32::encode_upper_to_fmt::<Bech32m, _>(&mut *text, PRIVATE, &*payload)
            .expect("a key is short enough");
        text.push('\n');
        text
    }

    /// Reads an identity file: one or more keys, a line each, and comments that begin with `#`.
    pub fn from_file(text: &str) -> Result<Vec<Self>, KeyError> {
        let lines = text.lines().map(trim);
        let keys = lines.filter(|line| !line.is_empty() && !line.starts_with('#'));
        let identities = keys.map(Self::parse).collect::<Result<Vec<_>, _>>()?;
        if identities.is_empty() {
            return Err(KeyError::NotPrivate);
        }
        Ok(identities)
    }

    fn parse(text: &str) -> Result<Self, KeyError> {
        if has_prefix(text, PUBLIC) {
            return Err(KeyError::PublicForPrivate);
        }
        if !has_prefix(text, PRIVATE) {
            return Err(KeyError::NotPrivate);
        }
        let private = Deserializable::from_bytes(&*decode(text)?);
        Ok(Self::new(private.map_err(|_| KeyError::NotPrivate)?))
    }
}

impl FromStr for PublicKey {
    type Err = KeyError;

    fn from_str(text: &str) -> Result<Self, KeyError> {
        let text = trim(text);
        if text.lines().any(|line| has_prefix(line, PRIVATE)) {
            return Err(KeyError::PrivateForPublic);
        }
        if !has_prefix(text, PUBLIC) {
            return Err(KeyError::NotPublic);
        }
        decode(text).map(|key| Self(*key))
    }
}

impl fmt::Display for PublicKey {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let payload = [&[VERSION], &self.0[..]].concat();
        bech32::encode_lower_to_fmt::<Bech32m, _>(out, PUBLIC, &payload).map_err(|_| fmt::Error)
    }
}

impl fmt::Debug for PublicKey {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

fn trim(text: &str) -> &str {
    text.trim_start_matches('\u{feff}').trim()
}

fn has_prefix(text: &str, prefix: Hrp) -> bool {
    let found = text.split_once('1').map(|(found, _)| found);
    found.is_some_and(|found| found.eq_ignore_ascii_case(prefix.as_str()))
}

fn decode(text: &str) -> Result<Zeroizing<[u8; 32]>, KeyError> {
    let checked = CheckedHrpstring::new::<Bech32m>(text).map_err(|_| KeyError::Mistyped)?;
    let payload = Zeroizing::new(Vec::from_iter(checked.byte_iter()));
    match payload.split_first() {
        Some((&VERSION, key)) => Ok(Zeroizing::new(
            key.try_into().map_err(|_| KeyError::Mistyped)?,
        )),
        Some((&later, _)) => Err(KeyError::UnknownVersion(later)),
        None => Err(KeyError::Mistyped),
    }
}

/// Why a text or a stored secret is not the key that was wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum KeyError {
    /// It has another form altogether.
    #[error("this is not a solver's public key, which begins with `veilopt1`")]
    NotPublic,
    /// It has another form altogether.
    #[error("this is not a solver's private key, which `veilopt keygen` writes")]
    NotPrivate,
    /// It has another form altogether.
    #[error("this is not the secret of an encrypted job")]
    NotSecret,
    /// The two halves of the pair were mixed up.
    #[error("this is a private key, which must stay with the solver; give its public key")]
    PrivateForPublic,
    /// The two halves of the pair were mixed up.
    #[error("this is a public key; give the file that `veilopt keygen` wrote")]
    PublicForPrivate,
    /// The checksum does not hold.
    #[error("the key has a wrong or missing character; copy it again")]
    Mistyped,
    /// A later release made it.
    #[error("the key has format version {0}, and this veilopt reads version 1")]
    UnknownVersion(u8),
}
