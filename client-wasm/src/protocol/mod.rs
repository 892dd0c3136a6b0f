//! The whole trip, in the one place that the page and the command line both use.
