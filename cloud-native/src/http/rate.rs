//! The limit on requests a second: each caller may use a second's allowance at once.

use std::{
    collections::HashMap,
    net::{IpAddr, Ipv6Addr},
    num::NonZeroU32,
    sync::{Mutex, PoisonError},
    time::{Duration, Instant},
};

use super::tokens::Owner;

const SECOND: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Caller {
    Token(Owner),
    Address(Option<IpAddr>),
}

impl Caller {
    /// One IPv6 subscriber has a whole /64 to send from.
    pub fn at(address: Option<IpAddr>) -> Self {
        Self::Address(address.map(|address| match address.to_canonical() {
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            address => address,
        }))
    }
}

pub struct RateLimit {
    cost: Duration,
    debts: Mutex<Debts>,
}

struct Debts {
    /// When each caller's requests so far would have ended, had they come at the limit.
    paid_off: HashMap<Caller, Instant>,
    tidied: Instant,
}

impl RateLimit {
    pub fn new(per_second: NonZeroU32) -> Self {
        let debts = Debts {
            paid_off: HashMap::new(),
            tidied: Instant::now(),
        };
        Self {
            cost: SECOND / per_second.get(),
            debts: Mutex::new(debts),
        }
    }

    pub fn allows(&self, caller: Caller, now: Instant) -> bool {
        let mut debts = self.debts.lock().unwrap_or_else(PoisonError::into_inner);
        if now > debts.tidied + SECOND {
            debts.paid_off.retain(|_, paid_off| *paid_off > now);
            debts.tidied = now;
        }
        let paid_off = debts.paid_off.entry(caller).or_insert(now);
        let with_this = now.max(*paid_off) + self.cost;
        let is_allowed = with_this <= now + SECOND;
        if is_allowed {
            *paid_off = with_this;
        }
        is_allowed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_caller_has_its_own_allowance_and_regains_it() {
        let limit = RateLimit::new(NonZeroU32::new(10).unwrap());
        let allowed = |address: &str, now| {
            let caller = Caller::at(address.parse().ok());
            (0..100).filter(|_| limit.allows(caller, now)).count()
        };
        let start = Instant::now();
        assert_eq!(allowed("2001:db8::1", start), 10);
        assert_eq!(allowed("2001:db8::2", start), 0);
        assert_eq!(allowed("2001:db8:0:1::1", start), 10);
        assert_eq!(allowed("2001:db8::1", start + SECOND / 2), 5);
        assert_eq!(allowed("2001:db8::1", start + 60 * SECOND), 10);
    }
}
