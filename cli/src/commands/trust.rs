//! `veilopt trust`: the servers that are the user's own, and the keys of those that were only met.

use veilopt_remote::{Address, known};

use crate::{
    failure::{Exit, Failure},
    files,
    options::ServerAccess,
    solver::{FLAGS, advised},
    terminal::{Terminal, confirm},
};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  veilopt trust https://solver.example.org --solver-key \"$(cat solver.pub)\"
  veilopt trust --list
  veilopt trust --forget https://solver.example.org")]
pub struct Trust {
    /// The server, whose operator may then read any job that you send to it
    #[arg(value_name = "URL", required_unless_present = "list")]
    server: Option<String>,
    /// List the known servers with their keys: `own` ones, and those that were only `seen`
    #[arg(long, conflicts_with_all = ["server", "forget"])]
    list: bool,
    /// Forget the server and its key
    #[arg(long)]
    forget: bool,
    #[command(flatten)]
    access: ServerAccess,
}

impl Trust {
    pub fn execute(self) -> Result<Exit, Failure> {
        match &self.server {
            None => files::print(known::read()?)?,
            Some(server) if self.forget => {
                let address: Address = server.parse()?;
                match known::replace(&address, None)? {
                    Some(_) => eprintln!("{address} and its key are forgotten."),
                    None => eprintln!("{address} was not known."),
                }
            }
            Some(server) => return self.record(server),
        }
        Ok(Exit::Success)
    }

    fn record(&self, address: &str) -> Result<Exit, Failure> {
        let server = self.access.open(address, false)?;
        let own = server.as_own(&Terminal::new(false));
        let own = own.map_err(|error| advised(error, Some(&server), &FLAGS))?;
        let (name, key) = (own.server.clone(), own.solver_key);
        let question = format!(
            "{name} has the key {key}.\nIs that the key that its operator gave you, and may they \
             read your jobs?"
        );
        if self.access.solver_key.is_none() && confirm(&question) == Some(false) {
            eprintln!("Nothing was recorded.");
            return Ok(Exit::NotSent);
        }
        known::replace(server.address(), Some(own))?;
        files::print(format_args!(
            "{name} is recorded as your own, with the key {key}.\n"
        ))?;
        Ok(Exit::Success)
    }
}
