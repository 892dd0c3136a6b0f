//! The routes by which a job comes in: whole, or in parts for a browser, which cannot stream one.

use std::io;

use actix_web::{
    HttpRequest, HttpResponse, delete,
    http::{StatusCode, header::LOCATION},
    post, put,
    web::{Data, Path, Payload},
};
use bytesize::ByteSize;
use futures_util::{StreamExt, TryStreamExt, stream};
use serde::Serialize;
use tracing::info;
use utoipa::ToSchema;

use super::{
    encryption::{self, Checked},
    parts::{MOST_PARTS, NamedUpload},
    refusal::Refusal,
    service::{Service, uninterrupted},
    tokens::Owner,
    upload::{Received, Upload, body_of},
};
use crate::store::{Key, Submission};

const LARGEST_PART: ByteSize = ByteSize::mib(64);

/// A job that has been stored.
#[derive(Serialize, ToSchema)]
struct Accepted {
    /// Names the job in the other routes.
    #[schema(value_type = String)]
    id: Key,
}

/// Store a job and queue it.
#[utoipa::path(
    request_body(content_type = "application/octet-stream", description = "A .job file, encrypted or not"),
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
            let named = NamedUpload::new(&service, owner, retry_key.unwrap_or_default())?;
            let count = number(count, "Upload-Parts", 1)?;
            let submitted = submit_parts(&service, owner, &request, &named, count).await;
            named.clear_if_full(submitted).await?;
            named.refuse_if_withdrawn(None).await?;
            named.id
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
    let named = NamedUpload::new(&service, owner, path.0.as_bytes())?;
    let index = number(path.1.as_bytes(), "a part's index", 0)?;
    let largest = LARGEST_PART.min(service.limits.max_body);
    let upload = Upload::begin(&service, owner, &request, largest).await?;
    let stored = async {
        let part = upload.receive(body_of(body), |_, part| {
            Ok(io::copy(part, &mut io::sink())?)
        });
        Ok(named.put_part(index, part.await?.staged).await?)
    };
    named.clear_if_full(stored.await).await?;
    named.refuse_if_withdrawn(Some(index)).await?;
    Ok(HttpResponse::NoContent().finish())
}

/// Erase an upload's parts and its job, and refuse whatever of it is still on its way.
#[utoipa::path(
    params(("key" = String, Path, description = "The job's Idempotency-Key")),
    responses((status = 204, description = "Nothing of the upload is left")),
)]
#[delete("/v1/uploads/{key}")]
pub async fn withdraw_upload(
    service: Data<Service>,
    owner: Owner,
    key: Path<String>,
) -> Result<HttpResponse, Refusal> {
    NamedUpload::new(&service, owner, key.as_bytes())?
        .withdraw()
        .await?;
    Ok(HttpResponse::NoContent().finish())
}

async fn submit_whole(
    service: &Data<Service>,
    owner: Owner,
    request: &HttpRequest,
    body: Payload,
    retry_key: Option<&[u8]>,
) -> Result<Key, Refusal> {
    let upload = Upload::begin(service, owner, request, service.limits.max_body).await?;
    let job = upload.receive(body_of(body), |service, job| {
        encryption::check(service, job)
    });
    let job = job.await?;
    if let Some(named) = retry_key.and_then(|key| NamedUpload::of_whole_job(service, owner, key)) {
        store(service, owner, named.job(), job).await?;
        named.refuse_if_withdrawn(None).await?;
        return Ok(named.id);
    }
    // Any front end arrives at the same id, and the job's random tag keeps it from being guessed.
    let id = retry_key.map_or_else(Key::random, |key| {
        owner.derive("id", &[key, &job.checked.tag, &job.length.to_le_bytes()])
    });
    store(service, owner, owner.job(id), job).await?;
    Ok(id)
}

async fn submit_parts(
    service: &Data<Service>,
    owner: Owner,
    request: &HttpRequest,
    named: &NamedUpload<'_>,
    count: u32,
) -> Result<(), Refusal> {
    named.refuse_if_withdrawn(None).await?;
    // The parts are erased only once the job is safe, so without them this is a late retry.
    if !named.has_part(0).await? && service.store.status(named.job()).await?.is_some() {
        return Ok(());
    }
    let upload = Upload::begin(service, owner, request, service.limits.max_body).await?;
    let open = async |index| match service.store.part(named.part(index)).await? {
        Some(part) => Ok(part.blocks.map_err(Refusal::from)),
        None => Err(Refusal::new(
            StatusCode::CONFLICT,
            format!("part {index} of the upload is missing; send it again"),
        )),
    };
    let body = stream::iter(0..count).then(open).try_flatten();
    let job = upload.receive(body, |service, job| encryption::check(service, job));
    store(service, owner, named.job(), job.await?).await?;
    for index in 0..count {
        service.store.erase_part(named.part(index)).await?;
    }
    Ok(())
}

async fn store(
    service: &Service,
    owner: Owner,
    key: Key,
    job: Received<Checked>,
) -> Result<(), Refusal> {
    let solver_key = job.checked.solver_key;
    if let Some(solver_key) = solver_key {
        encryption::require_key(service, solver_key).await?;
    }
    let submission = Submission {
        staged: job.staged,
        share: service.tokens.share_of(owner),
        solver_key,
    };
    if uninterrupted(service.store.clone().submit(key, submission)).await? {
        let encrypted = solver_key.is_some();
        info!(job = %key, bytes = job.length, encrypted, "job accepted");
        service.metrics.count_job(job.length);
    }
    Ok(())
}

/// Reads one of [`MOST_PARTS`] numbers that begin at `first`.
fn number(text: &[u8], name: &str, first: u32) -> Result<u32, Refusal> {
    let last = first + MOST_PARTS - 1;
    let number = str::from_utf8(text).ok().and_then(|text| text.parse().ok());
    number
        .filter(|number| (first..=last).contains(number))
        .ok_or_else(|| Refusal::bad_request(format!("{name} must be from {first} to {last}")))
}
