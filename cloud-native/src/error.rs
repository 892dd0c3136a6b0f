//! Why the service could not start, or had to stop.

use std::fmt::Display;

/// Why the service could not start, or had to stop.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ServiceError(pub(crate) String);

impl ServiceError {
    /// For `map_err`: says what could not be done, and then why.
    pub(crate) fn cannot<E: Display>(action: impl Display) -> impl FnOnce(E) -> Self {
        move |cause| Self(format!("cannot {action}: {cause}"))
    }
}
