//! JSON has no infinity and no NaN. Each module reads null back as the number that it stood for.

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
