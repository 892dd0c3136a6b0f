//! Numbers, phases and untrusted text, as a terminal should show them.

use veilopt_shared::PhaseShare;

/// Text that a file or a server supplied, on one line and without terminal control codes.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// The same for a message of several lines.
pub fn printable_lines(text: &str) -> String {
    text.replace(|c: char| c.is_control() && !"\n\t".contains(c), " ")
}

/// Each phase's iterations and share of the solver's time, on one line.
pub fn phase_shares(phases: &[PhaseShare]) -> String {
    let total = phases
        .iter()
        .map(|share| share.seconds)
        .sum::<f64>()
        .max(f64::MIN_POSITIVE);
    let describe = |share: &PhaseShare| {
        let (name, percent) = (share.phase, 100.0 * share.seconds / total);
        match share.iterations {
            0 => format!("{name} {percent:.0}%"),
            1 => format!("{name} {percent:.0}% (1 iteration)"),
            count => format!("{name} {percent:.0}% ({count} iterations)"),
        }
    };
    phases.iter().map(describe).collect::<Vec<_>>().join(", ")
}

/// The shortest text that reads back as `value`, with an exponent where that is easier to read.
pub(super) fn exact(value: f64) -> String {
    match value.abs() {
        0.0 => "0".into(),
        1e-4..1e12 => value.to_string(),
        _ => format!("{value:e}"),
    }
}

/// `value` to this many significant digits.
pub(super) fn rounded(value: f64, digits: usize) -> String {
    exact(format!("{value:.*e}", digits - 1).parse().unwrap_or(value))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_drops_noise_and_the_sign_of_zero() {
        let shown =
            [17.014017289, 0.9999999999999, -0.0, 1.25e-9, -3e15].map(|value| rounded(value, 9));
        assert_eq!(shown, ["17.0140173", "1", "0", "1.25e-9", "-3e15"]);
    }
}
