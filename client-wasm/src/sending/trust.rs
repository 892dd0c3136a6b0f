//! Which key a job is encrypted to. As in `ssh`, the first key that a server shows is remembered,
//! and a change is refused.

use std::fmt;

use serde::Deserialize;
use veilopt_encryption::PublicKey;

use super::{
    address::Address,
    error::{Error, Reason},
};

/// What a server says of itself.
#[derive(Deserialize)]
pub(super) struct Offer {
    solver_key: Option<String>,
    /// Those that its solver also holds, while a key is being replaced.
    #[serde(default)]
    other_keys: Vec<String>,
    pub largest_job: Option<f64>,
}

/// What this device has to judge a server's key by.
#[derive(Clone, Copy, Default)]
pub struct Trust {
    /// A key that the user gave for this job.
    pub pinned: Option<PublicKey>,
    /// The key that the server is remembered with.
    pub known: Option<PublicKey>,
}

impl Trust {
    /// The one decision to trust a key. It never lets a job go unencrypted.
    pub(super) fn key_for(&self, offer: &Offer) -> Result<PublicKey, Error> {
        if let Some(pinned) = self.pinned {
            return Ok(pinned);
        }
        let offered = offer.key()?;
        match self.known {
            None => Ok(offered),
            Some(known) if known == offered || offer.other_keys.contains(&known.to_string()) => {
                Ok(known)
            }
            Some(known) => Err(Error::in_reply(
                Reason::KeyChanged,
                format!("its key has changed from {known} to {offered}, so the job was not sent."),
            )),
        }
    }
}

impl Offer {
    pub fn key(&self) -> Result<PublicKey, Error> {
        let Some(text) = &self.solver_key else {
            let message = "it offers no key to encrypt to, so the job was not sent. Its operator \
                can upgrade it, or start it with --identity.";
            return Err(Error::in_reply(Reason::Key, message));
        };
        text.parse().map_err(unusable_key)
    }
}

pub(super) fn unusable_key(fault: impl fmt::Display) -> Error {
    Error::in_reply(Reason::Unusable, format!("its key cannot be used: {fault}"))
}

/// A server that this device has met. Its text is a line of [`KnownServers`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KnownServer {
    /// Its address, as [`Address`] shows it.
    pub server: String,
    /// Its solver's key.
    pub solver_key: PublicKey,
    /// Whether the user has agreed that it may read any job.
    pub is_own: bool,
}

/// The file of known servers. Each line has an address, a key, and `own` or `seen`.
#[derive(Default)]
pub struct KnownServers(pub Vec<KnownServer>);

impl KnownServers {
    /// A line that cannot be read is an error, since passing over it would forget a key.
    pub fn read(text: &str) -> Result<Self, String> {
        let mut known = Self::default();
        for (number, line) in (1..).zip(text.trim_start_matches('\u{feff}').lines()) {
            let fault = |fault: &dyn fmt::Display| format!("line {number}: {fault}");
            let (server, key, is_own) = match Vec::from_iter(line.split_whitespace())[..] {
                [] => continue,
                [first, ..] if first.starts_with('#') => continue,
                [server, key, kind @ ("own" | "seen")] => (server, key, kind == "own"),
                _ => return Err(fault(&"expected an address, a key, and `own` or `seen`")),
            };
            let address: Address = server.parse().map_err(|error| fault(&error))?;
            // Two first contacts at once each add a line, and the earlier stands.
            if known.find(&address).is_none() {
                known.0.push(KnownServer {
                    server: address.to_string(),
                    solver_key: key.parse().map_err(|error| fault(&error))?,
                    is_own,
                });
            }
        }
        Ok(known)
    }

    /// What is known of one server.
    pub fn find(&self, address: &Address) -> Option<&KnownServer> {
        let name = address.to_string();
        self.0.iter().find(|known| known.server == name)
    }
}

impl fmt::Display for KnownServer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if self.is_own { "own" } else { "seen" };
        writeln!(f, "{} {} {kind}", self.server, self.solver_key)
    }
}

impl fmt::Display for KnownServers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|known| known.fmt(f))
    }
}

#[cfg(test)]
mod tests {
    use veilopt_encryption::Identity;

    use super::*;

    #[test]
    fn a_pin_comes_first_then_the_known_key_and_a_change_is_refused() {
        let [old, new] = [(); 2].map(|()| Identity::generate().public_key());
        let (changed, keyless) = (Err(Reason::KeyChanged), Err(Reason::Key));
        for (pinned, known, offered, others, expected) in [
            (None, None, Some(new), None, Ok(new)),
            (None, Some(new), Some(new), None, Ok(new)),
            (None, Some(old), Some(new), Some(old), Ok(old)),
            (None, Some(old), Some(new), None, changed),
            (Some(new), Some(old), Some(old), None, Ok(new)),
            (Some(new), None, None, None, Ok(new)),
            (None, None, None, None, keyless),
            (None, Some(old), None, Some(old), keyless),
        ] {
            let offer = Offer {
                solver_key: offered.map(|key: PublicKey| key.to_string()),
                other_keys: Vec::from_iter(others.map(|key: PublicKey| key.to_string())),
                largest_job: None,
            };
            let key = Trust { pinned, known }.key_for(&offer);
            assert_eq!(key.map_err(|error| error.reason), expected);
        }
    }

    #[test]
    fn the_file_keeps_its_form_and_names_a_damaged_line() {
        let key = "veilopt1q9qmuwusujskc9f34xv3d4gkn76fuk6fu54gdr64kdp6clxwah3sks5lhg2";
        let text = format!("https://a.org {key} own\nhttp://b:8080 {key} seen\n");
        let edited = format!("\u{feff}# mine\r\n\n{text}HTTP://B:8080/ {key} own");
        assert_eq!(KnownServers::read(&edited).unwrap().to_string(), text);
        let damaged = KnownServers::read(&text.replace("2 seen", " seen"));
        assert!(damaged.err().unwrap().starts_with("line 2: "));
    }
}
