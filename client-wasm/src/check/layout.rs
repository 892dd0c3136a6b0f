//! A report as JSON has it. Fields that the first release lacked may be missing.

use serde::{Deserialize, Serialize};
use veilopt_shared::{Algorithm, PhaseShare};

use super::report::{
    CheckReport, Claim, Location, Report, RowReport, Seconds, VariableReport, Verdict, Violation,
};
use crate::leaks::Receipt;

/// [`CheckReport`] is `Copy`, so the name of the worst violation cannot be a part of it.
#[derive(Serialize, Deserialize)]
struct Check {
    #[serde(flatten)]
    figures: CheckReport,
    worst: Option<Violation>,
}

macro_rules! layout {
    ($($(#[$attribute:meta])* $field:ident: $kind:ty,)+) => {
        #[derive(Serialize, Deserialize)]
        pub(super) struct Layout {
            $($(#[$attribute])* $field: $kind,)+
            check: Check,
        }

        impl From<Report> for Layout {
            fn from(Report { $($field,)+ check: figures, worst }: Report) -> Self {
                Self { $($field,)+ check: Check { figures, worst } }
            }
        }

        impl From<Layout> for Report {
            fn from(Layout { $($field,)+ check }: Layout) -> Self {
                Self { $($field,)+ check: check.figures, worst: check.worst }
            }
        }
    };
}

layout! {
    status: Verdict,
    claim: Option<Claim>,
    message: String,
    #[serde(default)]
    warnings: Vec<String>,
    objective: Option<f64>,
    bound: Option<f64>,
    gap: Option<f64>,
    #[serde(default)]
    bound_checked: bool,
    variables: Vec<VariableReport>,
    constraints: Vec<RowReport>,
    certified: bool,
    conflicts: Vec<String>,
    optima: usize,
    #[serde(rename = "where")]
    location: Option<Location>,
    #[serde(rename = "where_reason")]
    location_reason: Option<String>,
    sent: Option<Receipt>,
    method: Option<Algorithm>,
    iterations: u64,
    nodes: Option<u64>,
    phases: Vec<PhaseShare>,
    submissions: u32,
    seconds: Seconds,
}

/// JSON has no infinity and no NaN. Each module reads null back as the number that it stood for.
pub(super) mod null_if_not_finite {
    macro_rules! null_as {
        ($name:ident, $number:expr) => {
            pub mod $name {
                use serde::{Deserialize, Deserializer, Serialize, Serializer};

                pub fn serialize<S: Serializer>(value: &f64, out: S) -> Result<S::Ok, S::Error> {
                    value.is_finite().then_some(value).serialize(out)
                }

                pub fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
                    Ok(Option::deserialize(input)?.unwrap_or($number))
                }
            }
        };
    }
    null_as!(nan, f64::NAN);
    null_as!(lower, f64::NEG_INFINITY);
    null_as!(upper, f64::INFINITY);
}
