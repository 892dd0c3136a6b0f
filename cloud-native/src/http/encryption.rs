//! The route that offers the solver's key, and the check of an upload, which is never decrypted here.

use std::io::{self, Read};

use actix_web::{
    HttpRequest, get,
    http::StatusCode,
    web::{Data, Json, Query},
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use veilopt_encryption::{
    self as encryption, Envelope, MAGIC_BYTES, PublicKey, encrypted_job_length, is_encrypted_job,
};
use veilopt_shared::wire::Job;

use super::{refusal::Refusal, service::Service, tokens::Owner};
use crate::solve::ReadError;

/// How to encrypt a job.
#[derive(Serialize, ToSchema)]
struct Offer {
    /// The public key to encrypt jobs to.
    solver_key: String,
    /// Those that the solver also holds, while a key is being replaced.
    other_keys: Vec<String>,
    /// The most bytes in a job.
    largest_job: u64,
    /// Whether jobs that are not encrypted are refused.
    required: bool,
}

#[derive(Deserialize)]
struct Pinned {
    solver_key: Option<String>,
}

/// Give the solver's public key.
#[utoipa::path(
    params(("solver_key" = Option<String>, Query,
        description = "The key that the client will use. If the solver lacks it, the status is 422")),
    responses((status = 200, description = "The solver's key", body = Offer)),
)]
#[get("/v1/encryption")]
pub async fn offer(
    service: Data<Service>,
    _: Owner,
    request: HttpRequest,
) -> Result<Json<Offer>, Refusal> {
    let pinned = Query::<Pinned>::from_query(request.query_string());
    let pinned = pinned.map_err(|error| Refusal::bad_request(error.to_string()))?;
    let (offered, others) = service.solver_keys().await?;
    if let Some(key) = &pinned.solver_key {
        let key = key.parse::<PublicKey>();
        require_key(
            &service,
            key.map_err(|error| Refusal::bad_request(error.to_string()))?,
        )
        .await?;
    }
    Ok(Json(Offer {
        solver_key: offered.to_string(),
        other_keys: others.iter().map(PublicKey::to_string).collect(),
        largest_job: service.limits.max_body.as_u64(),
        required: service.require_encryption,
    }))
}

pub async fn require_key(service: &Service, key: PublicKey) -> Result<(), Refusal> {
    if service.store.may_decrypt(key).await? {
        return Ok(());
    }
    let (offered, _) = service.solver_keys().await?;
    let detail = format!("the solver does not have the key {key}: its key is {offered}");
    Err(Refusal::new(StatusCode::UNPROCESSABLE_ENTITY, detail))
}

/// What the check of an upload found.
pub struct Checked {
    /// Random bytes that the job has each time it is sent, and that no other job has.
    pub tag: Vec<u8>,
    pub solver_key: Option<PublicKey>,
}

/// Reads an upload to its end, and checks as much of it as this process can read.
pub fn check(service: &Service, mut upload: impl Read) -> Result<Checked, Refusal> {
    let mut front = Vec::new();
    (&mut upload)
        .take(MAGIC_BYTES as u64)
        .read_to_end(&mut front)?;
    if is_encrypted_job(&front) {
        let rest_of_shortest = encrypted_job_length(0) - MAGIC_BYTES as u64;
        (&mut upload)
            .take(rest_of_shortest)
            .read_to_end(&mut front)?;
        return Ok(check_encrypted(&front, upload)?);
    }
    if service.require_encryption {
        let detail = "this server takes only jobs that are encrypted to its solver; \
            a client that cannot encrypt needs an upgrade";
        return Err(Refusal::new(StatusCode::UNPROCESSABLE_ENTITY, detail));
    }
    let header = Job::verify(front.chain(upload)).map_err(ReadError::from)?;
    Ok(Checked {
        tag: header.tag.0.into(),
        solver_key: None,
    })
}

fn check_encrypted(front: &[u8], mut rest: impl Read) -> Result<Checked, ReadError> {
    let envelope = Envelope::read(front)?;
    if io::copy(&mut rest, &mut io::sink())? == 0 {
        return Err(encryption::Error::Truncated("job").into());
    }
    Ok(Checked {
        tag: envelope.to_bytes().into(),
        solver_key: Some(envelope.solver_key()),
    })
}
