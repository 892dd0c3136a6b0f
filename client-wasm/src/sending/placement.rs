//! The rule for where to solve, and its reasons in words.
//!
//! No estimate tells how long a solve takes, so under [`Choice::Auto`] the device tries. If it
//! proves slow, the job is sent as well, and the device works on until the server has taken it.

use serde::{Deserialize, Serialize};

use crate::{check::Location, leaks::Warning};

/// Below this, or this share of the time limit, a server saves less than a person notices.
const QUICK_SECONDS: f64 = 2.0;
const QUICK_SHARE: f64 = 0.25;

/// Where the user asked to solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Choice {
    /// On the server.
    Server,
    /// On this device.
    Device,
    /// Here if that is quick, and otherwise on the server.
    Auto,
}

/// What a client has found out.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Situation {
    /// Nothing has begun. With no choice, a server is used if there is one.
    Start {
        /// The user's.
        choice: Option<Choice>,
        /// Whether a server was named.
        has_server: bool,
    },
    /// The device's trial is over, and it has not finished.
    Slow,
    /// The device failed, as for want of memory.
    Unable,
    /// The device was slow, and finished before the server had taken the job.
    Overtaken,
    /// The device was slow, and nobody has agreed to send a job with these leaks.
    Withheld(Vec<Warning>),
    /// The device was slow, and the server could not take the job, for this cause.
    NotTaken(String),
}

/// Where the solve belongs now.
#[derive(Serialize)]
pub struct Placement {
    /// The place.
    pub location: Location,
    /// Why, in a sentence or two.
    pub reason: String,
    /// The seconds after which to ask again, with [`Situation::Slow`].
    pub trial_seconds: Option<f64>,
    /// The time limit that is left for that place.
    pub time_limit: Option<f64>,
}

/// Decides where a solve with this time limit belongs.
pub fn place(situation: Situation, time_limit: Option<f64>) -> Placement {
    use Location::{Device, Server};
    let trial = time_limit.map_or(QUICK_SECONDS, |limit| {
        QUICK_SECONDS.min(QUICK_SHARE * limit)
    });
    let at = |location, cause: &str| Placement {
        location,
        reason: match location {
            Server => format!("On the server, as {cause}."),
            _ => format!("On this device, as {}.", cause.trim_end_matches('.')),
        },
        trial_seconds: None,
        time_limit,
    };
    match situation {
        Situation::Start { choice, has_server } => match (choice, has_server) {
            (Some(Choice::Device), _) => at(Device, "you asked"),
            (_, false) => at(Device, "no server was given"),
            (Some(Choice::Server) | None, true) => at(Server, "you asked"),
            (Some(Choice::Auto), true) => Placement {
                trial_seconds: Some(trial),
                ..at(Device, "that was quick. Nothing was sent")
            },
        },
        Situation::Slow => Placement {
            time_limit: time_limit.map(|limit| limit - trial),
            ..at(
                Server,
                &format!("this device had not finished after {trial:.1} s"),
            )
        },
        Situation::Unable => at(Server, "this device could not do it"),
        Situation::Overtaken => at(Device, "it finished before the server had taken the job"),
        Situation::Withheld(leaks) => {
            let shown = leaks
                .first()
                .map(|leak| format!(": a server could {}", leak.headline()));
            let shown = shown.unwrap_or_default();
            at(Device, &format!("sending it needs your agreement{shown}"))
        }
        Situation::NotTaken(cause) => at(Device, &format!("no server could take it: {cause}")),
    }
}
