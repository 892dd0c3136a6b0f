//! What an operator can set. Sizes and durations take units: `512MiB`, `90s`, `12h`.

use std::{num::NonZeroU32, path::PathBuf, time::Duration};

use bytesize::ByteSize;

use crate::error::ServiceError;

/// The settings of `veilopt serve`. It holds tokens, so it has no `Debug`.
#[derive(Clone, clap::Args)]
pub struct ServeOptions {
    /// The address to listen on. Beyond loopback it needs a token or --allow-anonymous
    #[arg(long, default_value = "127.0.0.1")]
    pub(crate) host: String,

    /// The port to listen on; 0 picks a free one
    #[arg(long, default_value_t = 8080)]
    pub(crate) port: u16,

    /// Keep jobs here, so that they outlive the process [default: a temporary folder]
    #[arg(long, value_name = "DIR")]
    pub(crate) data_dir: Option<PathBuf>,

    /// How long a finished job is kept
    #[arg(long, value_name = "TIME", default_value = "24h", value_parser = duration)]
    pub(crate) keep: Duration,

    #[command(flatten)]
    pub(crate) access: AccessOptions,

    #[command(flatten)]
    pub(crate) identities: IdentityOptions,

    /// Refuse jobs that are not encrypted to the solver. veilopt's own clients send none
    #[arg(long, help_heading = "Encryption")]
    pub(crate) require_encryption: bool,

    #[command(flatten)]
    pub(crate) limits: RequestLimits,

    #[command(flatten)]
    pub(crate) solver: SolverLimits,

    #[command(flatten)]
    pub(crate) cluster: ClusterOptions,

    #[command(flatten)]
    pub(crate) logs: LogOptions,
}

impl ServeOptions {
    pub(crate) fn check_encryption(&self) -> Result<(), ServiceError> {
        if self.cluster.nats.is_none() || self.identities.identity.is_empty() {
            return Ok(());
        }
        let fault = "a front end must not be able to read jobs: give --identity to the workers \
            alone, and they will pass the public key on";
        Err(ServiceError(fault.into()))
    }
}

/// The settings of `veilopt worker`. Its URL may hold a password, so it has no `Debug`.
#[derive(Clone, clap::Args)]
pub struct WorkerOptions {
    /// The NATS broker to take jobs from; commas separate several
    #[arg(long, value_name = "URL", env = "VEILOPT_NATS", hide_env_values = true)]
    pub(crate) nats: String,

    #[command(flatten)]
    pub(crate) identities: IdentityOptions,

    #[command(flatten)]
    pub(crate) solver: SolverLimits,

    #[command(flatten)]
    pub(crate) logs: LogOptions,
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Access")]
pub(crate) struct AccessOptions {
    /// A bearer token that may use the service; repeat it for several
    #[arg(long, env = "VEILOPT_TOKEN", hide_env_values = true)]
    pub token: Vec<String>,

    /// A file of bearer tokens, one a line
    #[arg(long, value_name = "FILE")]
    pub token_file: Option<PathBuf>,

    /// Serve whoever can reach the address, under any host name, with no token
    #[arg(long)]
    pub allow_anonymous: bool,

    /// Let pages from this origin, such as https://example.org, use the service; repeatable
    #[arg(long, value_name = "ORIGIN", value_parser = origin)]
    pub allow_origin: Vec<String>,

    /// Serve HTTPS with this PEM certificate chain
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    pub tls_cert: Option<PathBuf>,

    /// The certificate's PEM private key
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    pub tls_key: Option<PathBuf>,
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Encryption")]
pub(crate) struct IdentityOptions {
    /// A private key from `veilopt keygen`. Clients encrypt to the first; repeat it for older ones
    /// [default: a key that is made once, and kept in $XDG_STATE_HOME/veilopt]
    #[arg(long, value_name = "FILE")]
    pub identity: Vec<PathBuf>,
}

#[derive(Clone, Copy, clap::Args)]
#[command(next_help_heading = "Limits on requests")]
pub(crate) struct RequestLimits {
    /// The largest job
    #[arg(long, value_name = "SIZE", default_value = "8GiB")]
    pub max_body: ByteSize,

    /// The most jobs that may be unfinished at once
    #[arg(long, value_name = "N", default_value = "10000")]
    pub max_queue: NonZeroU32,

    /// The most uploads that may be in progress at once
    #[arg(long, value_name = "N", default_value = "128")]
    pub max_uploads: NonZeroU32,

    /// Requests a second for each token, or for each address that has none
    #[arg(long, value_name = "N", default_value = "2000")]
    pub max_rate: NonZeroU32,

    /// End an upload that brings less than 16 KiB in this time
    #[arg(long, value_name = "TIME", default_value = "30s", value_parser = duration)]
    pub stall_timeout: Duration,

    /// Refuse jobs that would leave less disk space than this for answers
    #[arg(long, value_name = "SIZE", default_value = "64MiB")]
    pub min_free_space: ByteSize,
}

#[derive(Clone, Copy, clap::Args)]
#[command(next_help_heading = "Limits on solves")]
pub(crate) struct SolverLimits {
    /// The cores to solve on [default: all]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroU32>,

    /// The longest that one job may run. It then answers with its best point so far
    #[arg(long, value_name = "TIME", default_value = "1h", value_parser = duration)]
    pub max_solve_time: Duration,

    /// The most memory that one job may use [default: 90% of the machine's]
    #[arg(long, value_name = "SIZE")]
    pub max_solve_memory: Option<ByteSize>,
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Several machines")]
pub(crate) struct ClusterOptions {
    /// Keep jobs in this NATS broker, for `veilopt worker` to solve; commas separate several
    #[arg(long, value_name = "URL", env = "VEILOPT_NATS", hide_env_values = true)]
    pub nats: Option<String>,

    /// How long a worker may be silent before its job goes to another
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = duration)]
    pub ack_wait: Duration,

    /// The copies that a cluster of brokers keeps of each job
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=5))]
    pub replicas: u8,
}

#[derive(Clone, Copy, clap::Args)]
#[command(next_help_heading = "Logs")]
pub(crate) struct LogOptions {
    /// error, warn, info, or debug, which adds a line for each request
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    pub log_level: tracing::Level,
}

/// Beyond any use, and within the broker's 63-bit counts of nanoseconds.
const LONGEST: Duration = Duration::from_secs(100 * 365 * 24 * 3600);

/// A time with a unit, or a bare number of seconds.
fn duration(text: &str) -> Result<Duration, &'static str> {
    let parsed = match text.parse::<f64>() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => humantime::parse_duration(text).ok(),
    };
    parsed
        .filter(|time| (Duration::from_millis(100)..=LONGEST).contains(time))
        .ok_or("expected a time from 100ms to 36500d, such as 90s, 15m or 7d")
}

/// An origin as a browser writes it.
fn origin(text: &str) -> Result<String, &'static str> {
    let text = text.trim_end_matches('/').to_ascii_lowercase();
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_.:[]".contains(c);
    let default_port = match text.split_once("://") {
        Some(("http", host)) if host.chars().all(is_plain) => ":80",
        Some(("https", host)) if host.chars().all(is_plain) => ":443",
        _ => return Err("expected a scheme and a host with no path, such as https://example.org"),
    };
    Ok(text.strip_suffix(default_port).unwrap_or(&text).to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_take_a_unit_or_mean_seconds() {
        assert_eq!(duration("1.5"), Ok(Duration::from_millis(1500)));
        assert_eq!(duration("2h"), Ok(Duration::from_secs(7200)));
        for bad in ["0", "-1", "nan", "1e300", "soon", ""] {
            assert!(duration(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn origins_are_written_as_a_browser_sends_them() {
        assert_eq!(origin("HTTPS://A.org:443/").unwrap(), "https://a.org");
        assert_eq!(origin("http://[::1]:8080").unwrap(), "http://[::1]:8080");
        for bad in ["*", "null", "a.org", "https://a.org/page", "https://"] {
            assert!(origin(bad).is_err(), "{bad}");
        }
    }
}
