//! The records of version 1, as released. Nothing here may change: stored jobs, answers and keys
//! are postcard encodings of these types, in the order of their fields and variants.

/// Freezes an enum without data, and converts it to and from the live one of the same name.
macro_rules! frozen_enum {
    ($name:ident: $($variant:ident)+) => {
        #[derive(Clone, Copy, Serialize, Deserialize)]
        #[allow(missing_docs)]
        pub enum $name { $($variant),+ }

        impl From<crate::$name> for $name {
            fn from(live: crate::$name) -> Self {
                match live { $(crate::$name::$variant => Self::$variant),+ }
            }
        }

        impl From<$name> for crate::$name {
            fn from(stored: $name) -> Self {
                match stored { $($name::$variant => Self::$variant),+ }
            }
        }
    };
}
pub(super) use frozen_enum;

mod answer;
mod job;

pub(super) use answer::Answer;
pub use job::Settings;
pub(super) use job::{Header, Node, Term, Variable};
