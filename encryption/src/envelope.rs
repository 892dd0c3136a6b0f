//! How a job's secret reaches the solver: HPKE in its base mode, used only to export a secret.

use std::io::Read;

use hpke::{
    Deserializable, HpkeError, OpModeR, OpModeS, Serializable, aead::ExportOnlyAead,
    kdf::HkdfSha256,
};

use crate::{
    error::Error,
    format::{ENVELOPE_BYTES, JOB},
    keys::{Identity, Kem, PublicKey},
    secret::JobSecret,
    stream::{Cipher, Encrypting},
};

/// HPKE's `info`, which keeps these secrets apart from any other use of the key.
const INFO: &[u8] = b"veilopt encrypted job 1";

/// The public front of an encrypted job, from which its solver alone can work out the secret.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Envelope {
    solver_key: PublicKey,
    encapsulated: [u8; 32],
}

impl Envelope {
    /// A fresh secret for one job, and the envelope that brings it to the holder of `solver_key`.
    pub fn to(solver_key: PublicKey) -> Result<(Self, JobSecret), Error> {
        let recipient = Deserializable::from_bytes(&solver_key.0).map_err(|_| Error::WeakKey)?;
        let (encapsulated, context) =
            hpke::setup_sender::<ExportOnlyAead, HkdfSha256, Kem>(&OpModeS::Base, &recipient, INFO)
                .map_err(|_| Error::WeakKey)?;
        let envelope = Self {
            solver_key,
            encapsulated: encapsulated.to_bytes().into(),
        };
        Ok((envelope, export(|secret| context.export(&[], secret))))
    }

    /// Reads the header of an encrypted job, and no more of it.
    pub fn read(mut job: impl Read) -> Result<Self, Error> {
        let header = JOB.read_header(&mut job)?;
        let (keys, _) = header.envelope().as_chunks();
        Ok(Self {
            solver_key: PublicKey(keys[0]),
            encapsulated: keys[1],
        })
    }

    /// The key that the job is encrypted to.
    pub fn solver_key(&self) -> PublicKey {
        self.solver_key
    }

    /// The job's secret, if one of these is the identity that it is encrypted to.
    pub fn open(&self, identities: &[Identity]) -> Result<JobSecret, Error> {
        let mut identities = identities.iter();
        let identity = identities.find(|identity| identity.public_key() == self.solver_key);
        let private = &identity.ok_or(Error::WrongKey(self.solver_key))?.private;
        let set_up = || {
            let encapsulated = Deserializable::from_bytes(&self.encapsulated)?;
            let mode = OpModeR::<Kem>::Base;
            hpke::setup_receiver::<ExportOnlyAead, HkdfSha256, _>(
                &mode,
                private,
                &encapsulated,
                INFO,
            )
        };
        let context = set_up().map_err(|_| Error::Damaged(JOB.name))?;
        Ok(export(|secret| context.export(&[], secret)))
    }

    /// The bytes as the header has them. They are random, and differ from one job to the next.
    pub fn to_bytes(&self) -> [u8; ENVELOPE_BYTES] {
        let keys = [self.solver_key.0, self.encapsulated];
        keys.as_flattened().try_into().expect("they are two keys")
    }
}

impl JobSecret {
    /// The encrypted job, made as it is read. Each call gives other bytes, so an upload that
    /// starts again must send them all again.
    pub fn encrypt_job<R: Read>(&self, envelope: &Envelope, job: R) -> Encrypting<R> {
        Encrypting::new(self.job_cipher(envelope), job)
    }

    /// What [`JobSecret::encrypt_job`] uses, for a caller that encrypts a part at a time.
    pub fn job_cipher(&self, envelope: &Envelope) -> Cipher {
        Cipher::derive(&self.0, JOB.fresh_header(&envelope.to_bytes()), &[])
    }
}

fn export(fill: impl FnOnce(&mut [u8]) -> Result<(), HpkeError>) -> JobSecret {
    let mut secret = JobSecret(Default::default());
    fill(&mut *secret.0).expect("HPKE can export 32 bytes");
    secret
}
