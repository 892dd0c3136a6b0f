//! The front end's figures for Prometheus.

use prometheus_client::{
    encoding::text::encode,
    metrics::{
        counter::Counter,
        family::Family,
        gauge::Gauge,
        histogram::{Histogram, exponential_buckets},
    },
    registry::Registry,
};

type Label = (&'static str, String);

pub struct Metrics {
    registry: Registry,
    requests: Family<[Label; 2], Counter>,
    request_seconds: Family<[Label; 1], Histogram>,
    accepted: Counter,
    accepted_bytes: Counter,
    unfinished: Gauge,
    store_up: Gauge,
}

impl Metrics {
    pub fn new(registry: Registry) -> Self {
        let buckets = || Histogram::new(exponential_buckets(0.001, 4.0, 9));
        let mut metrics = Self {
            registry,
            requests: Family::default(),
            request_seconds: Family::new_with_constructor(buckets),
            accepted: Counter::default(),
            accepted_bytes: Counter::default(),
            unfinished: Gauge::default(),
            store_up: Gauge::default(),
        };
        macro_rules! register {
            ($name:literal, $field:ident, $help:literal) => {
                let metric = metrics.$field.clone();
                metrics.registry.register($name, $help, metric);
            };
        }
        register!("http_requests", requests, "Requests, by route and status");
        register!("http_seconds", request_seconds, "Time until a reply begins");
        register!("jobs_accepted", accepted, "Jobs that were stored");
        register!("job_bytes", accepted_bytes, "Bytes of those jobs");
        register!("jobs_unfinished", unfinished, "Jobs queued or running");
        register!("store_up", store_up, "Whether the store answers");
        metrics
    }

    pub fn count_request(&self, route: String, status: u16, seconds: f64) {
        let (route, status) = (("route", route), ("status", status.to_string()));
        self.requests.get_or_create(&[route.clone(), status]).inc();
        self.request_seconds
            .get_or_create(&[route])
            .observe(seconds);
    }

    pub fn count_job(&self, bytes: u64) {
        self.accepted.inc();
        self.accepted_bytes.inc_by(bytes);
    }

    /// `unfinished` is `None` when the store could not be asked.
    pub fn render(&self, unfinished: Option<u64>) -> String {
        self.store_up.set(unfinished.is_some().into());
        if let Some(count) = unfinished {
            self.unfinished.set(count as i64);
        }
        let mut text = String::new();
        encode(&mut text, &self.registry).expect("a string can grow");
        text
    }
}
