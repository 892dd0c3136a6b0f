//! What every request passes on its way to a route: its origin, its token and its rate.

use std::time::Instant;

use actix_web::{
    Error, HttpMessage, HttpRequest, ResponseError,
    body::BoxBody,
    dev::{ServiceRequest, ServiceResponse},
    http::header::{self, HeaderValue},
    middleware::Next,
    web::Data,
};
use tracing::debug;

use super::{Service, origins, rate::Caller, refusal::Refusal};

pub async fn gate(
    service: Data<Service>,
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> Result<ServiceResponse, Error> {
    let began = Instant::now();
    let (origin, early_reply) = match service.origins.admit(request.request()) {
        Err(refusal) => (None, Some(refusal.error_response())),
        Ok(origin) => match identify(&service, request.request()) {
            Err(refusal) => (origin, Some(refusal.error_response())),
            Ok(()) => (origin, origins::preflight(request.request())),
        },
    };
    let mut response = match early_reply {
        Some(reply) => request.into_response(reply),
        None => next.call(request).await?,
    };

    let headers = response.headers_mut();
    let fixed = HeaderValue::from_static;
    if let Some(origin) = origin {
        origins::share_with(origin, headers);
    }
    if !headers.contains_key(header::CACHE_CONTROL) {
        headers.insert(header::CACHE_CONTROL, fixed("no-store"));
    }
    headers.append(header::VARY, fixed("origin"));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, fixed("nosniff"));

    // The pattern and not the path, which holds a job's id or whatever else a client sent.
    let route = response.request().match_pattern();
    let route = route.unwrap_or_else(|| "page".into());
    let (status, seconds) = (response.status().as_u16(), began.elapsed().as_secs_f64());
    debug!(route, status, seconds, "request");
    service.metrics.count_request(route, status, seconds);
    Ok(response)
}

/// Attaches the request's owner, if it has one, and charges it to their allowance.
fn identify(service: &Service, request: &HttpRequest) -> Result<(), Refusal> {
    let owner = service.tokens.identify(request.headers());
    if let Some(owner) = owner {
        request.extensions_mut().insert(owner);
    }
    let caller = match owner {
        Some(owner) if !service.tokens.is_empty() => Caller::Token(owner),
        _ => Caller::at(request.peer_addr().map(|peer| peer.ip())),
    };
    if service.rate.allows(caller, Instant::now()) {
        return Ok(());
    }
    let limit = service.limits.max_rate;
    let detail = format!("this server takes {limit} requests a second from each client");
    Err(Refusal::busy(detail))
}
