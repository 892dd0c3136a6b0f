//! Which proxy the environment names for a server, by curl's rules.

use no_proxy::NoProxy;
use ureq::{Proxy, http::Uri};
use veilopt_client::sending::{Error, Reason};

/// A proxy that cannot be used is an error, since going round it could expose the job.
pub fn for_server(
    server: &Uri,
    variable: impl Fn(&str) -> Option<String>,
) -> Result<Option<Proxy>, Error> {
    let first_set = |names: &[&'static str]| {
        let mut values = names
            .iter()
            .filter_map(|&name| Some((name, variable(name)?)));
        values.find(|(_, value)| !value.trim().is_empty())
    };
    let exempt = first_set(&["no_proxy", "NO_PROXY"]);
    if exempt.is_some_and(|(_, list)| lists(&list, server.host().unwrap_or_default())) {
        return Ok(None);
    }
    let named = match server.scheme_str() {
        Some("https") => first_set(&["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"]),
        // Never HTTP_PROXY, which a request's header can set under CGI.
        _ => first_set(&["http_proxy", "all_proxy", "ALL_PROXY"]),
    };
    let parse = |(name, value): (&str, String)| {
        // The value is not shown, as it may hold a password.
        Proxy::new(value.trim()).map_err(|_| {
            Error::new(
                Reason::Options,
                format!(
                    "{name} is not a proxy's address; write one such as http://proxy:3128 or \
                 socks5h://proxy:1080"
                ),
            )
        })
    };
    named.map(parse).transpose()
}

/// Case and a dot at either end of a name do not count.
fn lists(list: &str, host: &str) -> bool {
    let plain = |name: &str| name.trim_matches('.').to_ascii_lowercase();
    let names = Vec::from_iter(list.split([',', ' ']).map(plain));
    NoProxy::from(names.join(",")).matches(&plain(host))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(server: &str, environment: &str) -> Result<Option<String>, Error> {
        let variable = |name: &str| {
            let mut pairs = environment
                .split(';')
                .filter_map(|pair| pair.split_once('='));
            pairs.find(|pair| pair.0 == name).map(|pair| pair.1.into())
        };
        let proxy = for_server(&server.parse().unwrap(), variable)?;
        Ok(proxy.map(|proxy| proxy.host().into()))
    }

    #[test]
    fn the_variables_rank_as_curl_ranks_them() {
        for (server, environment, proxy) in [
            ("http://s", "HTTPS_PROXY=a;HTTP_PROXY=b", None),
            ("http://s", "http_proxy=a;ALL_PROXY=b", Some("a")),
            ("http://s", "http_proxy=;ALL_PROXY=socks5://b", Some("b")),
            ("https://s", "http_proxy=a", None),
            ("https://s", "https_proxy=a;HTTPS_PROXY=b", Some("a")),
            ("https://s", "HTTPS_PROXY=a:3128;all_proxy=b", Some("a")),
        ] {
            let chosen = chosen(server, environment).unwrap();
            assert_eq!(chosen.as_deref(), proxy, "{server} with {environment}");
        }
        let refusal = chosen("http://s", "ALL_PROXY=gopher://user:secret@a").unwrap_err();
        let refusal = refusal.to_string();
        assert!(refusal.contains("ALL_PROXY") && !refusal.contains("secret"));
    }

    #[test]
    fn no_proxy_takes_domains_and_networks() {
        for (list, host, is_exempt) in [
            ("*", "a.example", true),
            ("other, .Corp.example", "corp.example", true),
            ("corp.example", "A.corp.example.", true),
            ("corp.example", "notcorp.example", false),
            ("10.0.0.0/8", "10.1.2.3", true),
            ("10.0.0.0/8", "11.1.2.3", false),
            ("localhost,::1", "[::1]", true),
        ] {
            let environment = format!("all_proxy=a;NO_PROXY={list}");
            let chosen = chosen(&format!("http://{host}:8080"), &environment).unwrap();
            assert_eq!(chosen.is_none(), is_exempt, "{host} in {list}");
        }
    }
}
