//! Key files: private, not overwritten, locked on request, and bound to one job of one model.

use std::fs;

use veilopt_client::{
    check::Verdict,
    key::{JobKey, KeyError},
    mask::Mask,
    protocol::conclude,
    unmask::UnmaskError,
};

use crate::{honest_cloud, masked, model};

const TEXT: &str = "var x >= 0, := 1; var y <= 8; minimize f: (x - 3)^4 + exp(y) - y + 2*x^2;
    s.t. c: x + 5*y <= 7;";

#[test]
fn a_key_file_is_private_and_is_replaced_only_on_request() {
    let (folder, model) = (tempfile::tempdir().unwrap(), model(TEXT));
    let path = folder.path().join("job.key");
    let [first, second] = [1, 2].map(|seed| masked(&model, Mask::Standard, seed).job_key());
    first.write(&path, None, false).unwrap();
    assert!(matches!(
        second.write(&path, None, false),
        Err(KeyError::Exists(_))
    ));
    assert_eq!(fs::read(&path).unwrap(), *first.to_bytes());
    for _ in 0..2 {
        #[cfg(unix)]
        {
            use std::os::unix::fs::PermissionsExt;
            assert_eq!(
                fs::metadata(&path).unwrap().permissions().mode() & 0o777,
                0o600
            );
        }
        second.write(&path, None, true).unwrap();
    }
    assert_eq!(fs::read(&path).unwrap(), *second.to_bytes());
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn a_locked_key_opens_only_with_its_passphrase() {
    let (folder, model) = (tempfile::tempdir().unwrap(), model(TEXT));
    let (path, key) = (
        folder.path().join("job.key"),
        masked(&model, Mask::Paper, 1).job_key(),
    );
    key.write(&path, Some("open sesame"), false).unwrap();
    let opened = |passphrase| JobKey::read(&path, passphrase);
    assert!(matches!(opened(None), Err(KeyError::NeedsPassphrase)));
    assert!(matches!(
        opened(Some("barley")),
        Err(KeyError::WrongPassphrase)
    ));
    assert_eq!(
        opened(Some("open sesame")).unwrap().to_bytes(),
        key.to_bytes()
    );
}

#[test]
fn a_key_serves_one_job_of_one_model() {
    let model = model(TEXT);
    let [job, other] = [1, 2].map(|seed| masked(&model, Mask::Standard, seed));
    let key = JobKey::from_bytes(&job.job_key().to_bytes()).unwrap();
    let status = |model, job: &veilopt_client::mask::MaskedProblem| {
        conclude(model, &key, honest_cloud(&job.to_job()).unwrap(), None).map(|r| r.status)
    };
    assert_eq!(status(&model, &job), Ok(Verdict::Solved));
    assert_eq!(status(&model, &other), Err(UnmaskError::OtherJob));

    let edits = [
        ("- 3", "- 3.000000001"),
        ("^4", "^6"),
        ("exp", "cosh"),
        ("2*x", "3*x"),
        ("5*y", "6*y"),
        ("<= 7", ">= 7"),
        ("<= 8", "<= 9"),
        ("minimize", "maximize"),
        ("var y", "var z; var y"),
    ];
    let changed = edits.map(|(old, new)| crate::model(&TEXT.replace(old, new)));
    for model in &changed {
        assert_eq!(status(model, &job), Err(UnmaskError::ChangedModel));
    }
}

#[test]
fn a_key_that_is_cut_short_or_damaged_anywhere_is_refused() {
    let bytes = masked(&model(TEXT), Mask::Standard, 1).job_key().to_bytes();
    for k in 0..bytes.len() {
        let mut damaged = bytes.to_vec();
        damaged[k] ^= 0x41;
        for bytes in [&bytes[..k], &damaged] {
            assert!(matches!(
                JobKey::from_bytes(bytes),
                Err(KeyError::Format(_))
            ));
        }
    }
}
