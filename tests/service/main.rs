//! The real service, as an operator and its clients meet it.
