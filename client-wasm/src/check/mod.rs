//! Checks an untrusted answer against the user's own model.
