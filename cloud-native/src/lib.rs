//! The HTTP service that solves masked problems.
