//! Masks a model, and unmasks an answer.
