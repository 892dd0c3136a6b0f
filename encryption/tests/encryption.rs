//! Round trips, damage of every kind, keys as people copy them, and the frozen version 1.

use std::io::Read;

use aes_gcm::{AeadInOut, Aes256Gcm, KeyInit};
use veilopt_encryption::{
    CHUNK_BYTES, Envelope, Error, Identity, JobSecret, KeyError, PART_BYTES, PublicKey,
    encrypted_answer_length, encrypted_job_length, is_encrypted_job,
};

const AROUND_CHUNK_EDGES: [usize; 6] = [
    0,
    1,
    CHUNK_BYTES - 1,
    CHUNK_BYTES,
    CHUNK_BYTES + 1,
    2 * CHUNK_BYTES,
];

fn pattern(length: usize) -> Vec<u8> {
    (0..length).map(|i| (i % 251) as u8).collect()
}

fn all_of(mut source: impl Read) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    source.read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn encrypt(solver: &Identity, job: &[u8]) -> (Vec<u8>, JobSecret) {
    let (envelope, secret) = Envelope::to(solver.public_key()).unwrap();
    (all_of(secret.encrypt_job(&envelope, job)).unwrap(), secret)
}

fn decrypt(identities: &[Identity], sent: &[u8]) -> Result<Vec<u8>, Error> {
    all_of(Envelope::read(sent)?.open(identities)?.decrypt_job(sent)?)
}

#[test]
fn jobs_and_answers_of_any_length_come_back() {
    let solver = [Identity::generate(), Identity::generate()];
    for length in AROUND_CHUNK_EDGES {
        let plain = pattern(length);
        let (sent, secret) = encrypt(&solver[1], &plain);
        assert!(is_encrypted_job(&sent));
        assert_eq!(sent.len() as u64, encrypted_job_length(length as u64));
        assert!(decrypt(&solver, &sent).unwrap() == plain);

        let solvers = Envelope::read(&sent[..]).unwrap().open(&solver).unwrap();
        let returned = solvers.encrypt_answer(&plain);
        assert_eq!(
            returned.len() as u64,
            encrypted_answer_length(length as u64)
        );
        let reloaded = JobSecret::from_bytes(&secret.to_bytes()).unwrap();
        assert!(reloaded.decrypt_answer(&returned).unwrap() == plain);
    }
}

#[test]
fn another_aes_gcm_can_make_the_chunks() {
    let solver = [Identity::generate()];
    let (envelope, secret) = Envelope::to(solver[0].public_key()).unwrap();
    let around_parts = [PART_BYTES - 1, PART_BYTES, PART_BYTES + 1];
    for length in AROUND_CHUNK_EDGES.into_iter().chain(around_parts) {
        let (plain, cipher) = (pattern(length), secret.job_cipher(&envelope));
        let (aes, mut sent) = (Aes256Gcm::new(cipher.key().into()), Vec::new());
        for index in 0..=(length / PART_BYTES) as u32 {
            let rest = &plain[index as usize * PART_BYTES..];
            let part = &rest[..rest.len().min(PART_BYTES)];
            let mut encrypted = cipher.front(index).to_vec();
            for (nonce, chunk) in cipher.chunks(index, part) {
                let mut chunk = chunk.to_vec();
                aes.encrypt_in_place(&nonce.into(), &[], &mut chunk)
                    .unwrap();
                encrypted.extend(chunk);
            }
            assert!(encrypted == cipher.encrypt_part(index, part));
            sent.extend(encrypted);
        }
        assert!(decrypt(&solver, &sent).unwrap() == plain);
    }
}

#[test]
fn a_message_opens_only_for_its_own_job_and_context() {
    let [secret, other] =
        [(); 2].map(|()| Envelope::to(Identity::generate().public_key()).unwrap().1);
    let sealed = secret.seal(b"first", b"words");
    assert_eq!(secret.unseal(b"first", &sealed).unwrap(), b"words");
    assert!(secret.unseal(b"second", &sealed).is_err() && other.unseal(b"first", &sealed).is_err());
    assert!(secret.decrypt_answer(&secret.seal(b"", b"words")).is_err());
    let figures = secret.seal_figures(7, [1.5, 0.0, f64::INFINITY]);
    assert_eq!(
        secret.unseal_figures(7, &figures),
        Some([1.5, 0.0, f64::INFINITY])
    );
    assert_eq!(secret.unseal_figures(8, &figures), None);
}

#[test]
fn no_two_passes_share_a_key() {
    let (envelope, secret) = Envelope::to(Identity::generate().public_key()).unwrap();
    let key = || *secret.job_cipher(&envelope).key();
    assert_ne!(key(), key());
    let tag = || *secret.encrypt_answer(b"").last_chunk::<16>().unwrap();
    assert_ne!(tag(), tag());
}

#[test]
fn every_changed_byte_and_every_cut_is_noticed() {
    let solver = [Identity::generate()];
    let (sent, secret) = encrypt(&solver[0], b"a small job");
    let returned = secret.encrypt_answer(b"its answer");
    let spoil = |whole: &[u8], opens: &dyn Fn(&[u8]) -> bool| {
        assert!(opens(whole) && !opens(&[whole, &[0]].concat()));
        for at in 0..whole.len() {
            let mut changed = whole.to_vec();
            changed[at] ^= 0x80;
            assert!(!opens(&changed) && !opens(&whole[..at]), "at byte {at}");
        }
    };
    spoil(&sent, &|job| decrypt(&solver, job).is_ok());
    spoil(&returned, &|answer| secret.decrypt_answer(answer).is_ok());
}

#[test]
fn chunks_cannot_be_dropped_or_moved() {
    let solver = [Identity::generate()];
    let (sent, secret) = encrypt(&solver[0], &pattern(2 * CHUNK_BYTES + 5));
    let (header, chunks) = sent.split_at(encrypted_job_length(0) as usize - 16);
    let chunks: Vec<&[u8]> = chunks.chunks(CHUNK_BYTES + 16).collect();
    let arranged = |order: &[usize]| {
        let chunks = order.iter().map(|&index| chunks[index]);
        Vec::from_iter([header].into_iter().chain(chunks)).concat()
    };
    let fault = |order| decrypt(&solver, &arranged(order)).unwrap_err().to_string();
    assert_eq!(fault(&[0, 1]), "the encrypted job is cut short");
    for order in [&[1, 0, 2][..], &[0, 2], &[0, 0, 1, 2]] {
        assert!(fault(order).contains("was changed"));
    }

    let spoilt = arranged(&[1]);
    let mut reader = secret.decrypt_job(&spoilt[..]).unwrap();
    assert!(reader.read(&mut [0]).is_err() && reader.read(&mut [0]).is_err());
}

#[test]
fn only_the_right_key_opens() {
    let solver = Identity::generate();
    let (sent, secret) = encrypt(&solver, b"job");
    let refusal = decrypt(&[Identity::generate()], &sent).unwrap_err();
    assert!(matches!(refusal, Error::WrongKey(key) if key == solver.public_key()));
    let of_another_job = encrypt(&solver, b"job").1.encrypt_answer(b"answer");
    let refusal = secret.decrypt_answer(&of_another_job);
    assert!(matches!(refusal, Err(Error::Damaged("answer"))));
    let refusal = secret.decrypt_answer(&sent);
    assert!(matches!(refusal, Err(Error::NotEncrypted("answer"))));
}

#[test]
fn a_key_of_small_order_is_refused() {
    let (mut sent, _) = encrypt(&Identity::generate(), b"job");
    sent[12..44].fill(0);
    let zero = Envelope::read(&sent[..]).unwrap().solver_key();
    assert!(matches!(Envelope::to(zero), Err(Error::WeakKey)));
}

#[test]
fn keys_survive_copying_and_mistakes_are_named() {
    let identity = Identity::generate();
    let (public, file) = (identity.public_key().to_string(), identity.to_file());
    for copied in [format!(" {public}\r\n"), public.to_uppercase()] {
        assert_eq!(copied.parse(), Ok(identity.public_key()));
    }
    let saved = format!("\u{feff}{0}\n{0}", *file).replace('\n', "\r\n");
    let read = Identity::from_file(&saved).unwrap();
    assert!(read.len() == 2 && read[1].public_key() == identity.public_key());

    let fault = |text: &str| text.parse::<PublicKey>().unwrap_err();
    assert_eq!(fault(&public[..public.len() - 1]), KeyError::Mistyped);
    assert_eq!(fault(&file), KeyError::PrivateForPublic);
    assert_eq!(fault("solver.key"), KeyError::NotPublic);
    let fault = |text: &str| Identity::from_file(text).err().unwrap();
    assert_eq!(fault(&public), KeyError::PublicForPrivate);
    assert_eq!(fault("# nothing\n"), KeyError::NotPrivate);
    assert_eq!(fault(&file[..file.len() - 3]), KeyError::Mistyped);
}

/// Another implementation wrote these, from the layout in the manual. They must never be made again.
#[test]
fn version_1_opens() {
    let solver = Identity::from_file(include_str!("frozen/v1.identity")).unwrap();
    let mut sent = include_bytes!("frozen/v1.job").to_vec();
    assert_eq!(decrypt(&solver, &sent).unwrap(), pattern(1000));
    let secret = JobSecret::from_bytes(include_bytes!("frozen/v1.secret")).unwrap();
    let answer = secret.decrypt_answer(include_bytes!("frozen/v1.answer"));
    assert_eq!(answer.unwrap(), pattern(10));
    assert_eq!(CHUNK_BYTES, 262_144);

    sent[8] = 2;
    let refusal = decrypt(&solver, &sent).unwrap_err();
    assert!(refusal.to_string().contains("format version 2"));
}
