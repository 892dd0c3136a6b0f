//! The passphrase of a key file, from the environment or the terminal.

use std::io::{IsTerminal, stdin};

use crate::{failure::Failure, options::secret};

const VARIABLE: &str = "VEILOPT_PASSPHRASE";

pub fn from_environment() -> Option<String> {
    secret(VARIABLE)
}

pub fn ask(prompt: &str) -> Result<String, Failure> {
    if !stdin().is_terminal() {
        return Err(Failure::input(format!(
            "the key needs a passphrase, and there is no terminal to ask on; set {VARIABLE}"
        )));
    }
    rpassword::prompt_password(prompt).map_err(Failure::input)
}

pub fn ask_for_new() -> Result<String, Failure> {
    let passphrase = ask("Passphrase for the new key: ")?;
    if passphrase.is_empty() {
        return Err(Failure::input("the passphrase is empty"));
    }
    if ask("The same again: ")? != passphrase {
        return Err(Failure::input("the two passphrases differ"));
    }
    Ok(passphrase)
}
