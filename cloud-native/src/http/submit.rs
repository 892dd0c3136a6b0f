//! The routes by which a job comes in: whole, or in parts for a browser, which cannot stream one.

use std::io;

use actix_web::{
    HttpRequest, HttpResponse,
    http::{StatusCode, header::LOCATION},
    post, put,
    web::{Data, Path, Payload},
};
use bytesize::ByteSize;
use futures_util::{StreamExt, TryStreamExt, stream};
use serde::Serialize;
use tracing::info;
use utoipa::ToSchema;
use veilopt_shared::wire::{Job, JobHeader};

use super::{
    Service,
    refusal::Refusal,
    tokens::Owner,
    uninterrupted,
    upload::{Received, Upload, body_of},
};
use crate::store::Key;

const LARGEST_PART: ByteSize = ByteSize::mib(64);
const MOST_PARTS: u32 = 10_000;

/// The id of a job sent in parts rests on its key alone, which must therefore be hard to guess.
const SHORTEST_UPLOAD_KEY: usize = 16;

/// A job that has been stored.
#[derive(Serialize, ToSchema)]
struct Accepted {
    /// Names the job in the other routes.
    #[schema(value_type = String)]
    id: Key,
}

/// Store a job and queue it.
#[utoipa::path(
    request_body(content_type = "application/octet-stream", description = "A .job file"),
    params(
        ("Idempotency-Key" = Option<String>, Header,
            description = "The same job sent again with the same key gets the same id"),
        ("Upload-Parts" = Option<u32>, Header,
            description = "The job is not the body but this many parts, put under that key"),
    ),
    responses((status = 202, description = "The job is stored", body = Accepted)),
)]
#[post("/v1/jobs")]
pub async fn submit_job(
    service: Data<Service>,
    owner: Owner,
    request: HttpRequest,
    body: Payload,
) -> Result<HttpResponse, Refusal> {
    let header = |name| request.headers().get(name).map(|value| value.as_bytes());
    let retry_key = header("idempotency-key").filter(|key| !key.is_empty());
    let id = match header("upload-parts") {
        None => submit_whole(&service, owner, &request, body, retry_key).await?,
        Some(count) => {
            let parts = Parts::new(owner, retry_key.unwrap_or_default())?;
            let count = number(count, "Upload-Parts", 1)?;
            submit_parts(&service, &request, parts, count).await?
        }
    };
    Ok(HttpResponse::Accepted()
        .insert_header((LOCATION, format!("/v1/jobs/{id}")))
        .json(Accepted { id }))
}

/// Store one part of a job, in place of any that was sent before.
#[utoipa::path(
    request_body(content_type = "application/octet-stream", description = "Up to 64 MiB"),
    params(
        ("key" = String, Path, description = "The job's Idempotency-Key: 16 or more characters"),
        ("index" = u32, Path, description = "The part's place, from 0"),
    ),
    responses((status = 204, description = "The part is stored")),
)]
#[put("/v1/uploads/{key}/{index}")]
pub async fn put_part(
    service: Data<Service>,
    owner: Owner,
    request: HttpRequest,
    path: Path<(String, String)>,
    body: Payload,
) -> Result<HttpResponse, Refusal> {
    let parts = Parts::new(owner, path.0.as_bytes())?;
    let index = number(path.1.as_bytes(), "a part's index", 0)?;
    let largest = LARGEST_PART.min(service.limits.max_body);
    let upload = Upload::begin(&service, &request, largest).await?;
    let part = upload.receive(body_of(body), |part| Ok(io::copy(part, &mut io::sink())?));
    let staged = part.await?.staged;
    service.store.put_part(parts.key(index), staged).await?;
    Ok(HttpResponse::NoContent().finish())
}

async fn submit_whole(
    service: &Service,
    owner: Owner,
    request: &HttpRequest,
    body: Payload,
    retry_key: Option<&[u8]>,
) -> Result<Key, Refusal> {
    let upload = Upload::begin(service, request, service.limits.max_body).await?;
    let job = upload
        .receive(body_of(body), |job| Job::verify(job))
        .await?;
    // Any front end arrives at the same id, and the job's random tag keeps it from being guessed.
    let id = retry_key.map_or_else(Key::random, |key| {
        owner.derive("id", &[key, &job.checked.tag.0, &job.length.to_le_bytes()])
    });
    store(service, owner.job(id), job).await?;
    Ok(id)
}

async fn submit_parts(
    service: &Service,
    request: &HttpRequest,
    parts: Parts,
    count: u32,
) -> Result<Key, Refusal> {
    let key = parts.owner.job(parts.id);
    let keys = || (0..count).map(|index| (index, parts.key(index)));
    // The parts are erased only once the job is safe, so without them this is a late retry.
    let is_complete = service.store.part(parts.key(0)).await?.is_none();
    if is_complete && service.store.status(key).await?.is_some() {
        return Ok(parts.id);
    }
    let upload = Upload::begin(service, request, service.limits.max_body).await?;
    let open = async |(index, part)| match service.store.part(part).await? {
        Some(part) => Ok(part.blocks.map_err(Refusal::from)),
        None => Err(Refusal::new(
            StatusCode::CONFLICT,
            format!("part {index} of the upload is missing; send it again"),
        )),
    };
    let body = stream::iter(keys()).then(open).try_flatten();
    let job = upload.receive(body, |job| Job::verify(job)).await?;
    store(service, key, job).await?;
    for (_, part) in keys() {
        service.store.erase_part(part).await?;
    }
    Ok(parts.id)
}

async fn store(service: &Service, key: Key, job: Received<JobHeader>) -> Result<(), Refusal> {
    if uninterrupted(service.store.clone().submit(key, job.staged)).await? {
        info!(job = %key, bytes = job.length, "job accepted");
        service.metrics.count_job(job.length);
    }
    Ok(())
}

/// An upload in parts, and the id that its job will have.
struct Parts {
    owner: Owner,
    id: Key,
}

impl Parts {
    fn new(owner: Owner, key: &[u8]) -> Result<Self, Refusal> {
        if key.len() < SHORTEST_UPLOAD_KEY {
            return Err(Refusal::bad_request(format!(
                "an upload in parts needs a random key of {SHORTEST_UPLOAD_KEY} or more characters"
            )));
        }
        let id = owner.derive("upload", &[key]);
        Ok(Self { owner, id })
    }

    fn key(&self, index: u32) -> Key {
        let place: [&[u8]; 2] = [&self.id.0.to_be_bytes(), &index.to_le_bytes()];
        self.owner.derive("part", &place)
    }
}

/// Reads one of [`MOST_PARTS`] numbers that begin at `first`.
fn number(text: &[u8], name: &str, first: u32) -> Result<u32, Refusal> {
    let last = first + MOST_PARTS - 1;
    let number = str::from_utf8(text).ok().and_then(|text| text.parse().ok());
    number
        .filter(|number| (first..=last).contains(number))
        .ok_or_else(|| Refusal::bad_request(format!("{name} must be from {first} to {last}")))
}
