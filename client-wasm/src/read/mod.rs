//! Readers that turn the user's files into a model.
