//! An upload that is named by its client's key: its parts, and the mark that it was withdrawn.

use actix_web::http::StatusCode;

use super::{
    jobs,
    refusal::Refusal,
    service::{Service, uninterrupted},
    tokens::Owner,
};
use crate::store::{Key, Staged, StoreError};

pub const MOST_PARTS: u32 = 10_000;

/// The id of a job sent in parts rests on its key alone, which must therefore be hard to guess.
const SHORTEST_UPLOAD_KEY: usize = 16;

/// An empty part at this index says that the upload was withdrawn. It expires as others do.
const WITHDRAWN: u32 = u32::MAX;

pub struct NamedUpload<'a> {
    service: &'a Service,
    owner: Owner,
    /// The id that its job will have.
    pub id: Key,
}

impl<'a> NamedUpload<'a> {
    pub fn new(service: &'a Service, owner: Owner, key: &[u8]) -> Result<Self, Refusal> {
        if key.len() < SHORTEST_UPLOAD_KEY {
            return Err(Refusal::bad_request(format!(
                "an upload in parts needs a random key of {SHORTEST_UPLOAD_KEY} or more characters"
            )));
        }
        let id = owner.derive("upload", &[key]);
        Ok(Self { service, owner, id })
    }

    /// A job that comes whole is named by its key only if that is `upload-` and 32 hexadecimal
    /// digits. Any other key may be used again for another job.
    pub fn of_whole_job(service: &'a Service, owner: Owner, key: &[u8]) -> Option<Self> {
        let digits = str::from_utf8(key).ok()?.strip_prefix("upload-")?;
        digits.parse::<Key>().ok()?;
        Self::new(service, owner, key).ok()
    }

    pub fn job(&self) -> Key {
        self.owner.job(self.id)
    }

    pub fn part(&self, index: u32) -> Key {
        let place: [&[u8]; 2] = [&self.id.0.to_be_bytes(), &index.to_le_bytes()];
        self.owner.derive("part", &place)
    }

    pub async fn has_part(&self, index: u32) -> Result<bool, StoreError> {
        Ok(self.service.store.part(self.part(index)).await?.is_some())
    }

    pub async fn put_part(&self, index: u32, part: Staged) -> Result<(), StoreError> {
        let (store, key) = (self.service.store.clone(), self.part(index));
        uninterrupted(async move { store.put_part(key, part).await }).await
    }

    /// Erases the parts up to the first gap, last first so that it can be repeated if it fails.
    pub async fn erase_parts(&self) -> Result<(), StoreError> {
        let mut count = 0;
        while count < MOST_PARTS && self.has_part(count).await? {
            count += 1;
        }
        for index in (0..count).rev() {
            self.service.store.erase_part(self.part(index)).await?;
        }
        Ok(())
    }

    /// An upload that has found no room is over, and its parts must not keep others out.
    pub async fn clear_if_full<T>(&self, result: Result<T, Refusal>) -> Result<T, Refusal> {
        if result.as_ref().is_err_and(Refusal::is_for_lack_of_space) {
            self.erase_parts().await?;
        }
        result
    }

    /// The mark comes first, and a request looks for it after it has stored something. So one of
    /// the two erases that, whichever order they come in.
    pub async fn withdraw(&self) -> Result<(), Refusal> {
        let mark = async { self.put_part(WITHDRAWN, self.service.store.stage()?).await };
        match mark.await {
            Ok(()) | Err(StoreError::Full) => self.erase().await,
            Err(error) => Err(error.into()),
        }
    }

    /// `stored_part` is the part that the request has just stored, if that is what it was.
    pub async fn refuse_if_withdrawn(&self, stored_part: Option<u32>) -> Result<(), Refusal> {
        if !self.has_part(WITHDRAWN).await? {
            return Ok(());
        }
        self.erase().await?;
        if let Some(index) = stored_part {
            self.service.store.erase_part(self.part(index)).await?;
        }
        Err(Refusal::new(StatusCode::GONE, "this upload was withdrawn"))
    }

    async fn erase(&self) -> Result<(), Refusal> {
        jobs::erase(self.service, self.owner, self.job()).await?;
        Ok(self.erase_parts().await?)
    }
}
