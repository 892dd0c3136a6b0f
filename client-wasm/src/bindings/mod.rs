//! The client as JavaScript sees it.
