//! What every request passes on its way to a route: its origin, its token and its rate.

use std::time::Instant;

use actix_web::{
    Error, HttpMessage, HttpRequest, ResponseError,
    body::{BoxBody, MessageBody},
    dev::{ServiceRequest, ServiceResponse},
    http::{
        Method, StatusCode,
        header::{self, HeaderValue},
    },
    middleware::Next,
    web::Data,
};
use tracing::debug;

use super::{rate::Caller, refusal::Refusal, service::Service};

/// Comes before CORS, which only tells a browser what it may read and stops no request.
pub async fn gate(
    service: Data<Service>,
    request: ServiceRequest,
    next: Next<impl MessageBody + 'static>,
) -> Result<ServiceResponse, Error> {
    let began = Instant::now();
    let mut response = match service.origins.admit(request.request()) {
        Err(refusal) => request.into_response(refusal.error_response()),
        Ok(()) => next.call(request).await?.map_into_boxed_body(),
    };
    // A preflight has always been answered with 204.
    if response.request().method() == Method::OPTIONS && response.status() == StatusCode::OK {
        *response.response_mut().status_mut() = StatusCode::NO_CONTENT;
    }

    let headers = response.headers_mut();
    let fixed = HeaderValue::from_static;
    if !headers.contains_key(header::CACHE_CONTROL) {
        headers.insert(header::CACHE_CONTROL, fixed("no-store"));
    }
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, fixed("nosniff"));

    // The pattern and not the path, which holds a job's id or whatever else a client sent.
    let route = response.request().match_pattern();
    let route = route.unwrap_or_else(|| "page".into());
    let (status, seconds) = (response.status().as_u16(), began.elapsed().as_secs_f64());
    debug!(route, status, seconds, "request");
    service.metrics.count_request(route, status, seconds);
    Ok(response)
}

/// Comes after CORS, so that a listed page can read the refusal.
pub async fn meter(
    service: Data<Service>,
    request: ServiceRequest,
    next: Next<BoxBody>,
) -> Result<ServiceResponse, Error> {
    match identify(&service, request.request()) {
        Err(refusal) => Ok(request.into_response(refusal.error_response())),
        Ok(()) => next.call(request).await,
    }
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
    if service.rate.check_key(&caller).is_ok() {
        return Ok(());
    }
    let limit = service.limits.max_rate;
    let detail = format!("this server takes {limit} requests a second from each client");
    Err(Refusal::busy(detail))
}
