//! Which web pages may use the service.

use std::net::IpAddr;

use actix_web::{
    HttpRequest, HttpResponse,
    http::{
        Method, StatusCode,
        header::{self, HeaderMap, HeaderValue},
        uri::Authority,
    },
};

use super::refusal::Refusal;

pub struct Origins {
    pub allowed: Vec<String>,
    /// With no token to stop it, a foreign page could point its own host name at this machine,
    /// and so become the same origin. Then only names that nobody can repoint are served.
    pub fixed_hosts_only: bool,
}

impl Origins {
    /// Refuses a foreign page. Returns the origin that CORS headers must name, if any.
    pub fn admit(&self, request: &HttpRequest) -> Result<Option<HeaderValue>, Refusal> {
        let forbid = |detail: &str| Err(Refusal::new(StatusCode::FORBIDDEN, detail));
        let text = |name| {
            request
                .headers()
                .get(name)
                .map(|v| v.to_str().unwrap_or("?"))
        };
        let host = text("host").or(request.uri().authority().map(Authority::as_str));
        if self.fixed_hosts_only && !host.is_none_or(is_fixed) {
            return forbid(
                "with no token, this server answers only to localhost and to IP addresses; \
                 its operator can set --token or --allow-anonymous",
            );
        }
        let origin = text("origin");
        if origin.is_some_and(|origin| self.allowed.iter().any(|allowed| allowed == origin)) {
            return Ok(request.headers().get(header::ORIGIN).cloned());
        }
        let is_ours = match (origin, text("sec-fetch-site")) {
            // A browser's own word holds even behind a proxy that rewrites the host.
            (_, Some("same-origin")) | (None, None | Some("none")) => true,
            (Some(origin), _) => origin.split_once("://").is_some_and(|o| Some(o.1) == host),
            // Another site may link to the page, but not load anything from here.
            (None, Some(_)) => text("sec-fetch-mode") == Some("navigate"),
        };
        if is_ours {
            Ok(None)
        } else {
            forbid("pages from this origin may not use this server; see its --allow-origin")
        }
    }
}

fn is_fixed(host: &str) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| {
        let name = authority.host().to_ascii_lowercase();
        let is_address = name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
        is_address || name == "localhost" || name.ends_with(".localhost")
    })
}

/// The reply to a browser that asks what it may send, if that is what this request is.
pub fn preflight(request: &HttpRequest) -> Option<HttpResponse> {
    (request.method() == Method::OPTIONS).then(|| {
        let headers = "authorization, content-type, idempotency-key, upload-parts";
        HttpResponse::NoContent()
            .insert_header((
                header::ACCESS_CONTROL_ALLOW_METHODS,
                "GET, POST, PUT, DELETE",
            ))
            .insert_header((header::ACCESS_CONTROL_ALLOW_HEADERS, headers))
            .insert_header((header::ACCESS_CONTROL_MAX_AGE, 3600))
            .insert_header(("access-control-allow-private-network", "true"))
            .finish()
    })
}

/// Lets the page at `origin` read a response.
pub fn share_with(origin: HeaderValue, headers: &mut HeaderMap) {
    let exposed = HeaderValue::from_static("retry-after, location");
    headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin);
    headers.insert(header::ACCESS_CONTROL_EXPOSE_HEADERS, exposed);
}
