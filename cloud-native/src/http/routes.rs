//! The table of routes, and what wraps them.

use actix_web::{
    App, Error,
    body::MessageBody,
    dev::{ServiceFactory, ServiceRequest, ServiceResponse},
    middleware::from_fn,
    web::{self, Data},
};
use utoipa_actix_web::AppExt;

use super::{encryption, gate, jobs, operations, page, service::Service, submit, unread};

/// Adding a route here also adds it to `/openapi.json`.
pub fn app(
    service: Data<Service>,
) -> App<
    impl ServiceFactory<
        ServiceRequest,
        Config = (),
        Response = ServiceResponse<impl MessageBody>,
        Error = Error,
        InitError = (),
    >,
> {
    let (app, routes) = App::new()
        .into_utoipa_app()
        .service(submit::submit_job)
        .service(submit::put_part)
        .service(submit::withdraw_upload)
        .service(encryption::offer)
        .service(jobs::job_status)
        .service(jobs::job_events)
        .service(jobs::job_answer)
        .service(jobs::stop_job)
        .service(jobs::delete_job)
        .service(operations::health)
        .service(operations::metrics)
        .service(operations::description)
        .split_for_parts();
    let cors = service.origins.cors();
    app.default_service(web::to(page::page))
        .app_data(service)
        .app_data(Data::new(operations::complete_description(routes)))
        .wrap(from_fn(gate::meter))
        .wrap(cors)
        .wrap(from_fn(gate::gate))
        .wrap(from_fn(unread::close_if_unread))
}
