//! Bearer tokens, and whose jobs a request may see.

use std::{
    fs,
    future::{Ready, ready},
};

use actix_web::{
    FromRequest, HttpMessage, HttpRequest,
    dev::Payload,
    http::{
        StatusCode,
        header::{AUTHORIZATION, HeaderMap},
    },
};
use subtle::{Choice, ConstantTimeEq};

use super::refusal::Refusal;
use crate::{
    error::ServiceError,
    options::AccessOptions,
    store::{Key, Share},
};

/// The holder of a token, or everybody when the service has none. A route that takes an `Owner`
/// refuses requests without one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Owner(Key);

impl Owner {
    fn of(token: &str) -> Self {
        Self(Key::derive(&[b"owner", token.as_bytes()]))
    }

    /// A name that no other owner can arrive at, whatever they send.
    pub fn derive(self, purpose: &str, parts: &[&[u8]]) -> Key {
        let own = self.0.0.to_be_bytes();
        Key::derive(&[&[purpose.as_bytes(), &own], parts].concat())
    }

    /// What the store and the logs call the job with this id. Neither ever holds the id itself,
    /// and for another owner the same id names no job.
    pub fn job(self, id: Key) -> Key {
        self.derive("job", &[&id.0.to_be_bytes()])
    }
}

impl FromRequest for Owner {
    type Error = Refusal;
    type Future = Ready<Result<Self, Refusal>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        let detail = "this server needs a valid token, sent as `Authorization: Bearer TOKEN`";
        let owner = request.extensions().get().copied();
        ready(owner.ok_or_else(|| Refusal::new(StatusCode::UNAUTHORIZED, detail)))
    }
}

/// The tokens that are accepted, as digests.
pub struct Tokens(Vec<Owner>);

impl Tokens {
    pub fn load(options: &AccessOptions) -> Result<Self, ServiceError> {
        let mut tokens: Vec<&str> = options.token.iter().map(|token| token.trim()).collect();
        tokens.retain(|token| !token.is_empty());
        let text;
        if let Some(path) = &options.token_file {
            let action = format!("read tokens from {}", path.display());
            text = fs::read_to_string(path).map_err(ServiceError::cannot(&action))?;
            let lines = text.trim_start_matches('\u{feff}').lines().map(str::trim);
            let given = tokens.len();
            tokens.extend(lines.filter(|line| !line.is_empty() && !line.starts_with('#')));
            if tokens.len() == given {
                return Err(ServiceError::cannot(action)("it has none"));
            }
        }
        let fits_a_header = |token: &&str| token.bytes().all(|byte| byte.is_ascii_graphic());
        if !tokens.iter().all(fits_a_header) {
            let rule = "a token may hold only ASCII letters, digits and punctuation, and no space";
            return Err(ServiceError(rule.into()));
        }
        tokens.sort_unstable();
        tokens.dedup();
        Ok(Self(tokens.into_iter().map(Owner::of).collect()))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn share_of(&self, owner: Owner) -> Share {
        Share((self.len() > 1).then(|| owner.derive("share", &[])))
    }

    pub fn identify(&self, headers: &HeaderMap) -> Option<Owner> {
        if self.is_empty() {
            return Some(Owner::of(""));
        }
        let (scheme, token) = headers.get(AUTHORIZATION)?.to_str().ok()?.split_once(' ')?;
        let claimed = Owner::of(token.trim());
        // Digests have one length, and every one is compared, so the time says nothing.
        let matches = self.0.iter().map(|known| known.0.0.ct_eq(&claimed.0.0));
        let is_known = matches.fold(Choice::from(0), |any, this| any | this);
        (scheme.eq_ignore_ascii_case("bearer") && is_known.into()).then_some(claimed)
    }
}
