//! A job's news as server-sent events.

use std::time::Duration;

use actix_web::web::Data;
use bytes::Bytes;
use futures_util::{
    Stream, StreamExt,
    stream::{self, BoxStream},
};
use russe::{Event, Message};
use tokio::time::timeout;

use super::service::Service;
use crate::store::{Key, News, State, Status};

/// After this much silence, the state is read in case news was lost, and proxies are shown that
/// the connection is alive.
const SILENCE: Duration = Duration::from_secs(3);

struct Follower {
    service: Data<Service>,
    key: Key,
    state: State,
    news: BoxStream<'static, News>,
}

/// Begins with `status`. Ends after a final state, or early if the service or its store stops.
pub fn follow(
    service: Data<Service>,
    key: Key,
    status: Status,
    news: BoxStream<'static, News>,
) -> impl Stream<Item = russe::Result<Bytes>> {
    let stop = service.stop.clone().cancelled_owned();
    let follower = Follower {
        service,
        key,
        state: status.state,
        news,
    };
    let later = stream::unfold(follower, async |mut follower| {
        Some((follower.next_events().await?, follower))
    });
    let batches = stream::iter([state_events(&status)]).chain(later.take_until(stop));
    let events = batches.flat_map(stream::iter);
    events.map(|event| Ok(event.into_bytestring()?.into_bytes()))
}

impl Follower {
    async fn next_events(&mut self) -> Option<Vec<Event>> {
        if self.state.is_final() {
            return None;
        }
        if let Ok(news) = timeout(SILENCE, self.news.next()).await
            && let News::Progress(lines) = news?
        {
            return Some(progress_events(&lines));
        }
        let status = self.service.store.status(self.key).await.ok()?;
        let status = status.unwrap_or(Status {
            state: State::Cancelled,
            reason: None,
            last_progress: Vec::new(),
        });
        if status.state == self.state {
            return Some(vec![Event::Comment("keep-alive".into())]);
        }
        self.state = status.state;
        Some(state_events(&status))
    }
}

fn event(name: &'static str, json: &str) -> Event {
    Event::Message(Message {
        event: Some(name.into()),
        data: json.into(),
        id: None,
        retry: None,
    })
}

fn progress_events(lines: &[String]) -> Vec<Event> {
    lines.iter().map(|line| event("progress", line)).collect()
}

fn state_events(status: &Status) -> Vec<Event> {
    let json = serde_json::to_string(status).expect("plain data is valid JSON");
    let mut events = progress_events(&status.last_progress);
    events.push(event("state", &json));
    events
}
