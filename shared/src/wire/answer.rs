//! The answer to a job, as bytes.

use super::{ANSWER, MaskedAnswer, WireError, stream::put_record, v1, v2, v3};

impl MaskedAnswer {
    /// The contents of an answer file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = ANSWER.signature(ANSWER.version);
        put_record(&mut bytes, &v3::Answer::from(self));
        bytes
    }

    /// Reads the contents of an answer file.
    pub fn from_bytes(mut bytes: &[u8]) -> Result<Self, WireError> {
        const PART: &str = "the answer";
        let malformed = |cause| WireError::Malformed { part: PART, cause };
        let record =
            match ANSWER.read_signature(&mut bytes)? {
                1 => postcard::take_from_bytes::<v1::Answer>(bytes)
                    .map(|(own, rest)| (own.into(), rest)),
                2 => postcard::take_from_bytes::<v2::Answer>(bytes)
                    .map(|(own, rest)| (own.into(), rest)),
                3 => postcard::take_from_bytes::<v3::Answer>(bytes)
                    .map(|(own, rest)| (own.into(), rest)),
                newer => return Err(ANSWER.unknown_version(newer)),
            };
        match record {
            Ok((answer, [])) => Ok(answer),
            Ok(_) => Err(malformed("more bytes follow the end".into())),
            Err(postcard::Error::DeserializeUnexpectedEnd) => Err(WireError::Truncated(PART)),
            Err(error) => Err(malformed(error.to_string())),
        }
    }
}
