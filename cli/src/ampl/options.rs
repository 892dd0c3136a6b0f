//! Solver options as `name=value` words. They are those of `veilopt solve`, with `_` for `-`.

use std::ffi::OsString;

use clap::{CommandFactory, Parser};

use crate::{commands::solve::TripOptions, failure::Failure};

#[derive(Parser)]
#[command(
    no_binary_name = true,
    args_override_self = true,
    disable_help_flag = true
)]
struct Options {
    #[command(flatten)]
    trip: TripOptions,
}

/// Arguments come after the options in the environment, and so override them.
pub fn parse(environment: &str, arguments: &[OsString]) -> Result<TripOptions, Failure> {
    let mut words = shlex::split(environment).ok_or(Failure::input(
        "veilopt_options has a quote that is not closed",
    ))?;
    words.extend(
        arguments
            .iter()
            .map(|word| word.to_string_lossy().into_owned()),
    );
    let command = Options::command();
    let mut flags = Vec::new();
    for (name, value) in pairs(&words)? {
        let long = match name {
            // AMPL's own request for a .sol file, which is always written.
            "wantsol" => continue,
            "timelimit" | "max_wall_time" => "time-limit".to_owned(),
            _ => name.replace('_', "-"),
        };
        let Some(known) = command
            .get_arguments()
            .find(|known| known.get_long() == Some(&long))
        else {
            let names: Vec<_> = command
                .get_arguments()
                .map(|known| known.get_id().as_str())
                .collect();
            return Err(Failure::input(format!(
                "`{name}` is not an option; the options are {}",
                names.join(", ")
            )));
        };
        if known.get_action().takes_values() {
            flags.push(format!("--{long}={value}"));
            continue;
        }
        let switch = format!("--{long}");
        match value.to_lowercase().as_str() {
            "1" | "yes" | "true" => flags.push(switch),
            "0" | "no" | "false" => flags.retain(|flag| *flag != switch),
            _ => {
                return Err(Failure::input(format!(
                    "`{name}` must be 1 or 0, not `{value}`"
                )));
            }
        }
    }
    let parsed = Options::try_parse_from(flags).map_err(|error| {
        let rendered = error.to_string();
        Failure::input(rendered.trim_start_matches("error: ").trim_end())
    });
    Ok(parsed?.trip)
}

/// Reads `name=value`, `name value` and `name = value`. JuMP leaves quotes around strings.
fn pairs(words: &[String]) -> Result<Vec<(&str, &str)>, Failure> {
    let mut words = words.iter().map(String::as_str).filter(|word| *word != "=");
    let mut pairs = Vec::new();
    while let Some(word) = words.next() {
        let pair = word.split_once('=').or_else(|| Some((word, words.next()?)));
        let (name, value) =
            pair.ok_or_else(|| Failure::input(format!("the option `{word}` has no value")))?;
        pairs.push((name, value.trim_matches(['"', '\''])));
    }
    Ok(pairs)
}
