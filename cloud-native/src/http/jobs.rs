//! The routes of a job that has been stored.

use actix_web::{
    HttpResponse,
    body::SizedStream,
    delete, get,
    http::StatusCode,
    post,
    web::{Data, Json, Path},
};
use tracing::info;

use super::{
    events,
    refusal::Refusal,
    service::{Service, uninterrupted},
    tokens::Owner,
};
use crate::store::{Key, State, Status};

fn key_of(owner: Owner, id: &str) -> Result<Key, Refusal> {
    Ok(owner.job(id.parse().map_err(|_| Refusal::no_such_job())?))
}

async fn status_of(service: &Service, key: Key) -> Result<Status, Refusal> {
    let status = service.store.status(key).await?;
    status.ok_or_else(Refusal::no_such_job)
}

/// Say where a job stands.
#[utoipa::path(responses((status = 200, description = "The job's status", body = Status)))]
#[get("/v1/jobs/{id}")]
pub async fn job_status(
    service: Data<Service>,
    owner: Owner,
    id: Path<String>,
) -> Result<Json<Status>, Refusal> {
    status_of(&service, key_of(owner, &id)?).await.map(Json)
}

/// Follow a job until it ends.
#[utoipa::path(responses((
    status = 200,
    content_type = "text/event-stream",
    description = "`state` events with the status, at once and at each change, and `progress` \
        events with the solver's iterations. If it ends before a final state, connect again",
)))]
#[get("/v1/jobs/{id}/events")]
pub async fn job_events(
    service: Data<Service>,
    owner: Owner,
    id: Path<String>,
) -> Result<HttpResponse, Refusal> {
    let key = key_of(owner, &id)?;
    // Listening comes first, so that no change falls between the two.
    let news = service.store.news(key).await?;
    let status = status_of(&service, key).await?;
    Ok(HttpResponse::Ok()
        .content_type("text/event-stream")
        // Asks a reverse proxy to pass each event on as it comes.
        .insert_header(("x-accel-buffering", "no"))
        .streaming(events::follow(service, key, status, news)))
}

/// Fetch the answer to a job that is done. Until then, the status is 409.
#[utoipa::path(responses((
    status = 200,
    content_type = "application/octet-stream",
    description = "The masked answer",
)))]
#[get("/v1/jobs/{id}/answer")]
pub async fn job_answer(
    service: Data<Service>,
    owner: Owner,
    id: Path<String>,
) -> Result<HttpResponse, Refusal> {
    let key = key_of(owner, &id)?;
    let status = status_of(&service, key).await?;
    if status.state != State::Done {
        let detail = match status.reason {
            Some(reason) => format!("the job failed, so it has no answer: {reason}"),
            None => "the job has no answer yet".into(),
        };
        return Err(Refusal::new(StatusCode::CONFLICT, detail));
    }
    let answer = service.store.answer(key).await?;
    let answer = answer.ok_or_else(Refusal::no_such_job)?;
    Ok(HttpResponse::Ok()
        .content_type("application/octet-stream")
        .body(SizedStream::new(answer.length, answer.blocks)))
}

/// Ask a running job to answer with its best point so far. Repeat this until the job is done.
#[utoipa::path(responses((status = 202, description = "The wish was passed on")))]
#[post("/v1/jobs/{id}/stop")]
pub async fn stop_job(
    service: Data<Service>,
    owner: Owner,
    id: Path<String>,
) -> Result<HttpResponse, Refusal> {
    let key = key_of(owner, &id)?;
    if status_of(&service, key).await?.state == State::Running {
        service.store.stop(key).await;
    }
    Ok(HttpResponse::Accepted().finish())
}

/// Stop a job and erase it.
#[utoipa::path(responses((status = 204, description = "The job is gone")))]
#[delete("/v1/jobs/{id}")]
pub async fn delete_job(
    service: Data<Service>,
    owner: Owner,
    id: Path<String>,
) -> Result<HttpResponse, Refusal> {
    let key = key_of(owner, &id)?;
    if !erase(&service, owner, key).await? {
        return Err(Refusal::no_such_job());
    }
    Ok(HttpResponse::NoContent().finish())
}

/// Says whether there was such a job.
pub async fn erase(service: &Service, owner: Owner, key: Key) -> Result<bool, Refusal> {
    let share = service.tokens.share_of(owner);
    let was_there = uninterrupted(service.store.clone().erase(key, share)).await?;
    if was_there {
        info!(job = %key, "job deleted");
    }
    Ok(was_there)
}
