//! A file as people save it reads like a clean one.

use std::io::Write;

use veilopt_readers::limits;

use crate::*;

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub fn ways_to_save(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{text}");
    vec![
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.replace(" -", " \u{2212}").into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        encoding_rs::WINDOWS_1252.encode(text).0.into(),
        gzipped(text.as_bytes()),
        marked.into(),
    ]
}

#[test]
fn line_ends_encodings_and_gzip_change_nothing() {
    let samples = [
        ("a.mod", ampl::SAMPLE),
        ("A.MPS.GZ", mps::SAMPLE),
        ("a.lp", lp::SAMPLE),
        ("a.nl", &nl::sample()),
    ];
    for (name, text) in samples {
        for bytes in ways_to_save(text) {
            assert_eq!(
                read(name, bytes).problem(),
                read(name, text).problem(),
                "{name}"
            );
        }
    }
}

#[test]
fn pasted_signs_count_as_plain_ones_outside_strings() {
    let model = read("a.mod", "var x {{‘a’, 'b–c'}}\u{a0}≥ −2 × 3, ≤ 1e–1;");
    assert_eq!(variable_names(&model), ["x['a']", "x['b–c']"]);
    assert_eq!(bounds(&model)[0], (-6.0, 0.1));
}

#[test]
fn files_of_the_wrong_kind_are_refused() {
    assert_says(
        refusal("a.txt", "var x;"),
        "a.txt: the file's name does not say which format",
    );
    assert_says(refusal("a.mod", b"\x7fELF\x02\x01\x01\0\0\0"), "not text");
    assert_says(
        refusal("a.mod.gz", &gzipped(b"var x;")[..12]),
        "gzip data is damaged",
    );
    let files = [("a.lp", lp::SAMPLE.as_bytes()), ("b.csv", b"x\n1")];
    assert_says(
        read_files(&files).unwrap_err(),
        "b.csv: `a.lp` takes no data file",
    );
}

#[test]
fn sizes_have_limits() {
    assert_says(
        refusal("a.mod", vec![0; limits::FILE_BYTES + 1]),
        "larger than the limit of 1024 MiB",
    );
    let bomb = gzipped(&vec![b' '; 1 << 20]).repeat((limits::UNZIPPED_BYTES >> 20) + 1);
    assert_says(
        refusal("a.mod.gz", bomb),
        "unzips to more than the limit of 512 MiB",
    );
}

#[test]
fn other_encodings_are_guessed_by_the_users_region() {
    for (member, encoding, locale) in [
        ("£3", encoding_rs::WINDOWS_1252, "C"),
        ("Liège", encoding_rs::WINDOWS_1252, "en"),
        ("Müller Straße", encoding_rs::WINDOWS_1252, "de-DE"),
        ("Łódź", encoding_rs::WINDOWS_1250, "pl-Latn-PL"),
        ("Пшеничный хлеб", encoding_rs::WINDOWS_1251, "ru-RU"),
        ("とうきょうの工場", encoding_rs::SHIFT_JIS, "ja-JP"),
    ] {
        let text = format!("var x {{{{'{member}'}}}};");
        let files = [("a.mod", &*encoding.encode(&text).0)];
        let model = read_choosing(&files, |options| options.locale = Some(locale)).unwrap();
        assert_eq!(variable_names(&model), [format!("x['{member}']")]);
    }
}

#[test]
fn an_encoding_can_be_named_and_an_error_says_which_was_taken() {
    let (model, table) = ("set T; param p {T}; var x := p['Łeba'];", "T,p\nŁeba,4");
    let with_table = |table: &[u8], name| {
        read_choosing(
            &[("a.mod", model.as_bytes()), ("t.csv", table)],
            |options| (options.encoding, options.locale) = (name, Some("en-GB")),
        )
    };
    let polish = encoding_rs::WINDOWS_1250.encode(table).0;
    let wide: Vec<_> = table.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(starts(&with_table(&polish, Some("cp1250")).unwrap()), [4.0]);
    assert_eq!(starts(&with_table(&wide, Some("UTF-16LE")).unwrap()), [4.0]);
    for (table, name, expected) in [
        (&*polish, None, "`t.csv` was read as windows-1252"),
        (&polish, Some("polish"), "`polish` is not a known encoding"),
        (&wide, None, "if it is UTF-16, name that encoding"),
    ] {
        assert_says(with_table(table, name).unwrap_err().render(), expected);
    }
}
