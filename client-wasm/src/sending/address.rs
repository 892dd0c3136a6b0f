//! A server's address, in the one spelling under which it is remembered.

use std::{fmt, str::FromStr};

use super::error::{Error, Reason};

/// It may hold a password, which is never shown.
#[derive(Clone)]
pub struct Address {
    /// What routes are appended to.
    base: String,
    name: String,
}

impl Address {
    pub(super) fn url(&self, route: &str) -> String {
        format!("{}/v1/{route}", self.base)
    }
}

impl FromStr for Address {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let base = text.trim().trim_end_matches('/');
        let name = name_of(base).ok_or_else(|| {
            let example = "write one such as http://127.0.0.1:8080";
            let message = format!("`{text}` is not a server's address; {example}");
            Error::new(Reason::Options, message)
        })?;
        let base = base.to_owned();
        Ok(Self { base, name })
    }
}

fn name_of(base: &str) -> Option<String> {
    let (scheme, rest) = base.split_once("://")?;
    let scheme = scheme.to_ascii_lowercase();
    let default_port = match scheme.as_str() {
        "http" => ":80",
        "https" => ":443",
        _ => return None,
    };
    let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
    let host = authority.rsplit('@').next()?.to_ascii_lowercase();
    let host = host.strip_suffix(default_port).unwrap_or(&host);
    // A browser reads a backslash as a slash, and would go to another host than the one named here.
    let is_misplaced = |c: char| c.is_whitespace() || c.is_control() || "?#\\".contains(c);
    (!host.is_empty() && !rest.contains(is_misplaced)).then(|| format!("{scheme}://{host}{path}"))
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_server_has_one_name() {
        let name = |text: &str| text.parse::<Address>().ok().map(|name| name.to_string());
        for text in [
            "https://a.org",
            "HTTPS://A.org:443/",
            "https://me:secret@a.org",
        ] {
            assert_eq!(name(text).unwrap(), "https://a.org");
        }
        assert_eq!(name("http://[::1]:443/Go/").unwrap(), "http://[::1]:443/Go");
        for text in [
            "a.org",
            "ftp://a",
            "http://",
            "http://a?b",
            "http://a b",
            r"http://a\@b",
        ] {
            assert_eq!(name(text), None, "{text}");
        }
    }
}
