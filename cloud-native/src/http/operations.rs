//! The routes for operators and their tools.

use actix_web::{HttpResponse, get, web::Data};
use serde_json::json;
use utoipa::{
    OpenApi,
    openapi::{
        self, Content, Ref, ResponseBuilder,
        security::{Http, HttpAuthScheme, SecurityScheme},
    },
};

use super::{
    refusal::{PROBLEM_JSON, Problem, Refusal},
    service::Service,
    tokens::Owner,
};

/// Say whether the service can reach its store.
#[utoipa::path(
    security(()),
    responses((status = 200, content_type = "application/json", description = "It can")),
)]
#[get("/healthz")]
pub async fn health(service: Data<Service>) -> Result<HttpResponse, Refusal> {
    service.store.unfinished().await?;
    Ok(HttpResponse::Ok().json(json!({ "status": "ok" })))
}

/// Give figures for Prometheus.
#[utoipa::path(responses((
    status = 200,
    content_type = "application/openmetrics-text",
    description = "Counts and times, over all tokens",
)))]
#[get("/metrics")]
pub async fn metrics(service: Data<Service>, _: Owner) -> HttpResponse {
    let unfinished = service.store.unfinished().await.ok();
    HttpResponse::Ok()
        .content_type("application/openmetrics-text; version=1.0.0; charset=utf-8")
        .body(service.metrics.render(unfinished))
}

/// Describe the routes.
#[utoipa::path(
    security(()),
    responses((status = 200, content_type = "application/json", description = "This document")),
)]
#[get("/openapi.json")]
pub async fn description(api: Data<openapi::OpenApi>) -> HttpResponse {
    HttpResponse::Ok().json(api)
}

#[derive(OpenApi)]
#[openapi(
    info(title = "veilopt", description = "Solves masked nonlinear programs"),
    components(schemas(Problem)),
    security(("token" = [])),
)]
struct Preamble;

/// Adds what all routes share to the description that was gathered from them.
pub fn complete_description(routes: openapi::OpenApi) -> openapi::OpenApi {
    let mut api = Preamble::openapi().merge_from(routes);
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    let components = api.components.get_or_insert_default();
    components.add_security_scheme("token", bearer);
    let problem = Content::new(Some(Ref::from_schema_name("Problem")));
    let refusal = ResponseBuilder::new()
        .description("A refusal. After 429 or 503, wait for Retry-After and try again")
        .content(PROBLEM_JSON, problem)
        .build();
    for path in api.paths.paths.values_mut() {
        let methods = [
            &mut path.get,
            &mut path.post,
            &mut path.put,
            &mut path.delete,
        ];
        for operation in methods.into_iter().flatten() {
            let responses = &mut operation.responses.responses;
            responses.insert("default".into(), refusal.clone().into());
        }
    }
    api
}
