//! A job's state, and the stream of server-sent events that reports it.

use std::io::{self, BufRead, Read};

use serde::Deserialize;
use serde_json::Value;
use veilopt_shared::Progress;

/// Far above any honest event, so that a server cannot fill the client's memory.
const LONGEST_EVENT: u64 = 64 << 10;

#[derive(Debug, PartialEq, Deserialize)]
#[serde(tag = "state", rename_all = "snake_case")]
pub enum State {
    Queued,
    Done,
    Failed {
        reason: Option<String>,
    },
    Cancelled,
    /// Also any state that a later server adds.
    #[serde(other)]
    Running,
}

impl State {
    pub fn is_final(&self) -> bool {
        !matches!(self, Self::Queued | Self::Running)
    }
}

#[derive(Debug, PartialEq)]
pub enum Event {
    State(State),
    Progress(Progress),
}

/// The next event that this client understands, or `None` at the end of the stream.
pub fn next_event(stream: &mut impl BufRead) -> io::Result<Option<Event>> {
    loop {
        let (mut name, mut data) = (String::new(), String::new());
        let mut lines = stream.by_ref().take(LONGEST_EVENT).lines();
        loop {
            let Some(line) = lines.next().transpose()? else {
                return Ok(None);
            };
            match line.split_once(':') {
                Some(("event", value)) => value.trim().clone_into(&mut name),
                Some(("data", value)) => data.push_str(value),
                None if line.is_empty() => break,
                _ => {}
            }
        }
        let event = match name.as_str() {
            "state" => serde_json::from_str(&data).ok().map(Event::State),
            "progress" => progress(&data).map(Event::Progress),
            _ => None,
        };
        if event.is_some() {
            return Ok(event);
        }
    }
}

/// JSON has null where a number is not finite.
fn progress(data: &str) -> Option<Progress> {
    let fields: Value = serde_json::from_str(data).ok()?;
    let number = |name: &str| fields[name].as_f64().unwrap_or(f64::NAN);
    Some(Progress {
        phase: Deserialize::deserialize(&fields["phase"]).ok()?,
        iteration: fields["iteration"].as_u64()?,
        objective: number("objective"),
        infeasibility: number("infeasibility"),
        optimality: number("optimality"),
        seconds: number("seconds"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_unknown_events_and_null_numbers_do_not_end_the_stream() {
        let text = ": alive\n\nevent: news\ndata: 1\n\n\
            event: progress\r\ndata: {\"phase\":\"estimate\",\"iteration\":3,\"objective\":null}\r\n\r\n\
            event: state\ndata: {\"state\":\"done\",\"id\":\"a\"}\n\n";
        let stream = &mut text.as_bytes();
        let Some(Event::Progress(progress)) = next_event(stream).unwrap() else {
            panic!("progress comes first");
        };
        assert!(progress.iteration == 3 && progress.objective.is_nan());
        assert_eq!(next_event(stream).unwrap(), Some(Event::State(State::Done)));
        assert_eq!(next_event(stream).unwrap(), None);
    }

    #[test]
    fn an_endless_line_ends_the_stream() {
        assert_eq!(
            next_event(&mut io::BufReader::new(io::repeat(b'x'))).unwrap(),
            None
        );
    }
}
