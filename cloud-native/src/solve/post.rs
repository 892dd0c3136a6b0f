//! A solving process's links to others of the same job.
//!
//! A message is cut into letters, each a line of text: `@SEAT NUMBER MARK BASE64`. Workers only pass
//! letters on, and may lose any. A gap in the numbers, or a silence, closes the link, and the solver
//! then does that work itself.
//!
//! Each end's first letter holds a random nonce. Every letter is sealed with the job's secret, and
//! bound to its seat, sender, number and mark, and after the first to both nonces. So a broker can
//! neither replay a letter nor reflect it, on this link or on a later one.

use std::{
    collections::HashMap,
    mem,
    sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc},
    time::{Duration, Instant},
};

use base64::{Engine, engine::general_purpose::STANDARD};
use veilopt_encryption::JobSecret;
use veilopt_grg::Link;

use crate::store::Key;

/// Far below a broker's usual limit of 1 MB.
const LETTER_BYTES: usize = 96 << 10;

pub const HEARTBEAT: Duration = Duration::from_millis(500);
const LONGEST_SILENCE: Duration = Duration::from_secs(3);

/// More helpers than this would wait for their leader.
const MOST_LINKS: usize = 64;

const HELLO: &str = "hello";
const MORE: &str = "more";
const LAST: &str = "last";
const ALIVE: &str = "alive";

/// Names a helper, and so its link.
pub type Seat = Key;

/// Whose link a line belongs to, if it is a letter.
pub fn seat_of(line: &str) -> Option<Seat> {
    line.strip_prefix('@')?.split_once(' ')?.0.parse().ok()
}

/// Which end of a link.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Leader,
    Helper,
}

pub struct Post {
    role: Role,
    secret: Option<Arc<JobSecret>>,
    say: Box<dyn Fn(&str) + Send + Sync>,
    routes: Mutex<HashMap<Seat, Route>>,
}

struct Route {
    inbox: mpsc::Sender<Vec<u8>>,
    /// By role. The other end's is known once its first letter has come.
    nonces: [Option<Key>; 2],
    sent: u64,
    received: u64,
    /// Letters that wait for the other end's nonce, with their marks.
    unsent: Vec<(&'static str, Vec<u8>)>,
    unfinished: Vec<u8>,
    heard: Instant,
}

/// A letter's place, which it opens in and in no other.
fn context(seat: Seat, sender: Role, number: u64, mark: &str, nonces: [Option<Key>; 2]) -> Vec<u8> {
    let [leader, helper] = nonces.map(|nonce| nonce.filter(|_| number > 0).unwrap_or(Key(0)));
    format!("letter {seat} {sender:?} {number} {mark} {leader} {helper}").into_bytes()
}

impl Post {
    /// `say` passes one letter on.
    pub fn new(
        role: Role,
        secret: Option<Arc<JobSecret>>,
        say: impl Fn(&str) + Send + Sync + 'static,
    ) -> Arc<Self> {
        Arc::new(Self {
            role,
            secret,
            say: Box::new(say),
            routes: Mutex::default(),
        })
    }

    fn routes(&self) -> MutexGuard<'_, HashMap<Seat, Route>> {
        self.routes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_full(&self) -> bool {
        self.routes().len() >= MOST_LINKS
    }

    /// Its first letter tells the other end that it is there.
    pub fn open(self: &Arc<Self>, seat: Seat) -> Link {
        let ((inbox, incoming), post, nonce) = (mpsc::channel(), self.clone(), Key::random());
        let mut route = Route {
            inbox,
            nonces: [Role::Leader, Role::Helper].map(|role| (role == self.role).then_some(nonce)),
            sent: 0,
            received: 0,
            unsent: Vec::new(),
            unfinished: Vec::new(),
            heard: Instant::now(),
        };
        let mut routes = self.routes();
        self.write(seat, &mut route, HELLO, nonce.to_string().as_bytes());
        routes.insert(seat, route);
        let outgoing = Box::new(move |message: &[u8]| post.send(seat, message));
        Link { outgoing, incoming }
    }

    fn send(&self, seat: Seat, message: &[u8]) {
        let mut parts = message.chunks(LETTER_BYTES);
        while let Some(route) = self.routes().get_mut(&seat) {
            let part = parts.next().unwrap_or_default();
            if parts.len() == 0 {
                return self.write(seat, route, LAST, part);
            }
            self.write(seat, route, MORE, part);
        }
    }

    fn write(&self, seat: Seat, route: &mut Route, mark: &'static str, bytes: &[u8]) {
        if mark != HELLO && route.received == 0 {
            return route.unsent.push((mark, bytes.to_vec()));
        }
        let place = context(seat, self.role, route.sent, mark, route.nonces);
        let sealed = self
            .secret
            .as_ref()
            .map(|secret| secret.seal(&place, bytes));
        let text = STANDARD.encode(sealed.as_deref().unwrap_or(bytes));
        (self.say)(&format!("@{seat} {} {mark} {text}", route.sent));
        route.sent += 1;
    }

    /// Takes a letter in. If it is a newcomer's first, and there is room, returns the new link.
    pub fn deliver(self: &Arc<Self>, line: &str) -> Option<Link> {
        let (seat, mut fields) = (seat_of(line)?, line.split(' ').skip(1));
        let number: u64 = fields.next()?.parse().ok()?;
        let (mark, text) = (fields.next()?, fields.next()?);
        let sender = match self.role {
            Role::Leader => Role::Helper,
            Role::Helper => Role::Leader,
        };
        let known = self.routes().get(&seat).map(|route| route.nonces);
        let place = context(seat, sender, number, mark, known.unwrap_or_default());
        let bytes = STANDARD
            .decode(text)
            .ok()
            .and_then(|bytes| match &self.secret {
                Some(secret) => secret.unseal(&place, &bytes).ok(),
                None => Some(bytes),
            });
        let is_new = known.is_none() && number == 0 && bytes.is_some() && self.role == Role::Leader;
        let link = (is_new && !self.is_full()).then(|| self.open(seat));
        let mut routes = self.routes();
        let route = routes.get_mut(&seat)?;
        let next = bytes.filter(|_| number == route.received);
        if next
            .and_then(|bytes| route.read(sender, mark, bytes))
            .is_none()
        {
            routes.remove(&seat);
            return None;
        }
        for (mark, bytes) in mem::take(&mut route.unsent) {
            self.write(seat, route, mark, &bytes);
        }
        link
    }

    /// Closes the links that have been silent, shows life on the others, and counts them.
    pub fn beat(&self) -> usize {
        let mut routes = self.routes();
        routes.retain(|_, route| route.heard.elapsed() < LONGEST_SILENCE);
        for (&seat, route) in routes.iter_mut() {
            self.write(seat, route, ALIVE, &[]);
        }
        routes.len()
    }
}

impl Route {
    fn read(&mut self, sender: Role, mark: &str, bytes: Vec<u8>) -> Option<()> {
        (self.received, self.heard) = (self.received + 1, Instant::now());
        if self.received == 1 {
            self.nonces[sender as usize] = Some(str::from_utf8(&bytes).ok()?.parse().ok()?);
            return Some(());
        }
        self.unfinished.extend(bytes);
        match mark {
            LAST => self.inbox.send(mem::take(&mut self.unfinished)).ok(),
            _ => Some(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use veilopt_encryption::{Envelope, Identity};

    use super::*;

    const SEAT: Seat = Key(7);

    /// One process's post, and the letters that it has written.
    struct End(Arc<Post>, mpsc::Receiver<String>);

    impl End {
        fn new(role: Role, secret: &Arc<JobSecret>) -> Self {
            let (outbox, written) = mpsc::channel();
            let say = move |line: &str| drop(outbox.send(line.to_owned()));
            Self(Post::new(role, Some(secret.clone()), say), written)
        }

        fn letters(&self) -> Vec<String> {
            self.1.try_iter().collect()
        }

        fn take(&self, letters: &[String]) -> Option<Link> {
            Vec::from_iter(letters.iter().filter_map(|line| self.0.deliver(line))).pop()
        }
    }

    fn secret() -> Arc<JobSecret> {
        Arc::new(Envelope::to(Identity::generate().public_key()).unwrap().1)
    }

    /// A leader with its link to a new helper, and all that the helper writes to send `messages`.
    fn linked(secret: &Arc<JobSecret>, messages: &[&[u8]]) -> (End, Link, Vec<String>) {
        let (leader, helper) = (
            End::new(Role::Leader, secret),
            End::new(Role::Helper, secret),
        );
        let to_leader = helper.0.open(SEAT);
        messages
            .iter()
            .for_each(|message| (to_leader.outgoing)(message));
        let hello = helper.letters();
        let link = leader.take(&hello).unwrap();
        helper.take(&leader.letters());
        (leader, link, [hello, helper.letters()].concat())
    }

    #[test]
    fn letters_join_into_a_message_and_a_lost_one_closes_the_link() {
        let long = vec![7; LETTER_BYTES + 1];
        let (leader, link, mut letters) = linked(&secret(), &[&long, b"lost", b"late"]);
        letters.remove(3);
        leader.take(&letters[1..]);
        assert_eq!(Vec::from_iter(link.incoming), [long]);
    }

    #[test]
    fn a_letter_opens_in_no_other_place() {
        let secret = secret();
        let (leader, link, letters) = linked(&secret, &[b"bound", b"other"]);
        leader.take(&[letters[1].clone(), letters[1].replacen(" 1 ", " 2 ", 1)]);
        assert_eq!(Vec::from_iter(link.incoming), [b"bound"]);

        // The whole exchange again: on the same seat, and to the job's next leader.
        for leader in [leader, End::new(Role::Leader, &secret)] {
            assert_eq!(leader.take(&letters).unwrap().incoming.iter().count(), 0);
        }
        assert!(
            End::new(Role::Leader, &self::secret())
                .take(&letters)
                .is_none()
        );

        let (leader, link, _) = linked(&secret, &[]);
        (link.outgoing)(b"reflected");
        leader.take(&leader.letters());
        assert_eq!(link.incoming.iter().count(), 0);
    }

    #[test]
    fn a_full_crew_takes_no_more_helpers() {
        let secret = secret();
        let (leader, helper) = (
            End::new(Role::Leader, &secret),
            End::new(Role::Helper, &secret),
        );
        for seat in 0..=MOST_LINKS {
            assert_eq!(leader.0.is_full(), seat == MOST_LINKS);
            helper.0.open(Key(seat as u128));
            assert_eq!(leader.take(&helper.letters()).is_some(), seat < MOST_LINKS);
        }
    }
}
