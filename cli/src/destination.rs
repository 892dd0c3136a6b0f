//! `--where`: the place in which `veilopt solve` is asked to run the solver.

use clap::{Args, ValueEnum};
use veilopt_remote::{Choice, Server};

use crate::{failure::Failure, options::Placement};

#[derive(Args)]
pub struct Destination {
    /// Where to solve [default: server if one is given, else device]
    #[arg(long = "where", id = "where", value_name = "PLACE")]
    place: Option<Place>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Place {
    /// On the server that --server names
    Server,
    /// In this process. Nothing is sent
    Device,
    /// Here if that is quick or the job needs agreement, and otherwise on the server
    Auto,
}

impl Destination {
    pub fn choice(&self) -> Option<Choice> {
        self.place.map(|place| match place {
            Place::Server => Choice::Server,
            Place::Device => Choice::Device,
            Place::Auto => Choice::Auto,
        })
    }

    /// Where the server's settings do not matter, a fault in them is no error.
    pub fn server(&self, placement: &Placement) -> Result<Option<Server>, Failure> {
        if self.place == Some(Place::Device) {
            return Ok(None);
        }
        match placement.server()? {
            None if self.place == Some(Place::Server) => Err(Failure::input(
                "--where server needs the server's address, as --server or VEILOPT_SERVER",
            )),
            server => Ok(server),
        }
    }
}
