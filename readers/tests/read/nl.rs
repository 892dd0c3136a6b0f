//! `.nl` files, text and binary.

use veilopt_shared::Sense;

use crate::*;

/// `counts` are the variables, rows, objectives, `J` entries, `G` entries and defined variables.
fn header(format: char, arithmetic: u8, [n, m, objectives, j, g, defined]: [usize; 6]) -> String {
    format!(
        "{format}3 1 1 0\t# problem\n {n} {m} {objectives} 0 0\n 0 0\n 0 0\n 0 0 0\n \
         0 0 {arithmetic} 1\n 0 0 0 0 0\n {j} {g}\n 0 0\n {defined} 0 0 0 0\n"
    )
}

/// An objective in two free variables, from its lines joined by spaces.
pub fn objective_file(expression: &str) -> String {
    let lines = expression.replace(' ', "\n");
    format!(
        "{}O0 0\n{lines}\nb\n3\n3\n",
        header('g', 0, [2, 0, 1, 0, 0, 0])
    )
}

/// Maximise x·y + 3y, with d = 2x + y², 1 ≤ d + x ≤ 9 and d − y = 4.
pub fn sample() -> String {
    header('g', 0, [2, 2, 1, 2, 1, 1])
        + "S4 1 scale\n0 2.5\nV2 1 0\n0 2\no5\nv1\nn2\nC0\t#first\nv2\nC1\nv2\nO0 1\no2\nv0\nv1\n\
           d1\n0 1\nx1\n1 0.5\nr\n0 1 9\n4 4\nb\n2 -1\n1 7\nk1\n1\nJ0 1\n0 1\nJ1 1\n1 -1\nG0 1\n1 3\n"
}

/// The same problem. Words are keys, `i`ntegers, `h`alf-width integers, `r`eals and `t`exts.
pub fn binary_sample(big_endian: bool) -> Vec<u8> {
    let items = "S i4 i1 tscale i0 r2.5 V i2 i1 i0 i0 r2 o i5 v i1 s h2 C i0 v i2 C i1 v i2 \
                 O i0 i1 o i2 v i0 v i1 d i1 i0 r1 x i1 i1 r0.5 r 0 r1 r9 4 r4 b 2 r-1 1 r7 \
                 k i1 i1 J i0 i1 i0 r1 J i1 i1 i1 r-1 G i0 i1 i1 r3";
    let mut bytes = header('b', 1 + u8::from(big_endian), [2, 2, 1, 2, 1, 1]).into_bytes();
    for item in items.split_whitespace() {
        let (kind, value) = item.split_at(1);
        let mut number = match kind {
            _ if value.is_empty() => kind.as_bytes().to_vec(),
            "i" => value.parse::<i32>().unwrap().to_le_bytes().to_vec(),
            "h" => value.parse::<i16>().unwrap().to_le_bytes().to_vec(),
            "r" => value.parse::<f64>().unwrap().to_le_bytes().to_vec(),
            _ => (value.len() as i32).to_le_bytes().to_vec(),
        };
        if big_endian {
            number.reverse();
        }
        bytes.extend(number);
        if kind == "t" {
            bytes.extend(value.bytes());
        }
    }
    bytes
}

#[test]
fn every_segment_is_read() {
    let model = read("a.nl", sample());
    assert_eq!(model.problem().sense, Sense::Maximise);
    assert_eq!(objective_at(&model, &[2.0, 3.0]), 15.0);
    assert_eq!(
        rows_at(&model, &[2.0, 3.0]),
        [(1.0, 15.0, 9.0), (4.0, 10.0, 4.0)]
    );
    assert_eq!(bounds(&model), [(-1.0, INF), (-INF, 7.0)]);
    assert_eq!(listing(&model), "_svar[1]=0 _svar[2]=0.5");
    assert_eq!(row_names(&model), ["_scon[1]", "_scon[2]"]);
    assert_eq!(model.nl_options(), [1, 1, 0]);
}

#[test]
fn binary_files_of_either_byte_order_equal_the_text() {
    let text = read("a.nl", sample());
    for big_endian in [false, true] {
        assert_eq!(
            read("a.nl", binary_sample(big_endian)).problem(),
            text.problem()
        );
    }
}

#[test]
fn operators_have_their_meanings() {
    let (x, y) = (0.6_f64, 2.5_f64);
    let cases = [
        ("o1 v0 v1", x - y),
        ("o3 v0 v1", x / y),
        ("o4 v1 v0", y % x),
        ("o5 v0 v1", x.powf(y)),
        ("o6 v1 v0", y - x),
        ("o6 v0 v1", 0.0),
        ("o11 3 v1 v0 n1", x),
        ("o12 3 v1 v0 n1", y),
        ("o13 v1", 2.0),
        ("o14 v1", 3.0),
        ("o15 o16 v0", x),
        ("o37 v0", x.tanh()),
        ("o38 v0", x.tan()),
        ("o39 v0", x.sqrt()),
        ("o40 v0", x.sinh()),
        ("o41 v0", x.sin()),
        ("o42 v0", x.log10()),
        ("o43 v0", x.ln()),
        ("o44 v0", x.exp()),
        ("o45 v0", x.cosh()),
        ("o46 v0", x.cos()),
        ("o47 v0", x.atanh()),
        ("o48 v0 v1", x.atan2(y)),
        ("o49 v0", x.atan()),
        ("o50 v0", x.asinh()),
        ("o51 v0", x.asin()),
        ("o52 v1", y.acosh()),
        ("o53 v0", x.acos()),
        ("o54 3 v0 v1 l4", x + y + 4.0),
        ("o55 v1 v0", 4.0),
        ("o56 o2 n1234 v1 n2", 3100.0),
        ("o57 v0 n0", 1.0),
        ("o58 v0 n0", 0.0),
        ("o76 v1 n3", y.powi(3)),
        ("o77 v1", y * y),
        ("o78 n2 v1", y.exp2()),
        ("o35 o22 v0 v1 n7 n8", 7.0),
        ("o35 o23 v1 v0 n7 n8", 8.0),
        ("o35 o24 v1 n2.5 n7 n8", 7.0),
        ("o35 o28 v0 v1 n7 n8", 8.0),
        ("o35 o29 v1 v0 n7 n8", 7.0),
        ("o35 o30 v0 v1 n7 n8", 7.0),
        ("o35 o34 o22 v0 v1 n7 n8", 8.0),
        ("o35 o21 o22 v0 n1 o22 v1 n1 n7 n8", 8.0),
        ("o35 o20 o22 v0 n1 o22 v1 n1 n7 n8", 7.0),
        ("o35 o73 o22 v0 n0 o22 v1 n0 n7 n8", 7.0),
        ("o59 2 o22 v0 n1 o22 v1 n3", 2.0),
        ("o64 3 n-1 n-2 n1 n2 n3 v1", 3.5),
        ("o35 o22 v0 v1 v0 o43 n-1", x),
    ];
    for (expression, expected) in cases {
        println!("{expression}");
        assert_close(
            objective_at(&read("a.nl", objective_file(expression)), &[x, y]),
            expected,
        );
    }
}

#[test]
fn name_files_name_everything() {
    let text = sample();
    let files = |row: &'static [u8]| {
        [
            ("a.nl", text.as_bytes()),
            ("a.col", b"x\r\ny['a b']\r\n"),
            ("a.row", row),
        ]
    };
    let model = read_files(&files(b"range\nlink\ngain\n")).unwrap();
    assert_eq!(variable_names(&model), ["x", "y['a b']"]);
    assert_eq!(row_names(&model), ["range", "link"]);
    assert_eq!(model.objective_name(), "gain");
    assert_says(
        read_files(&files(b"range\n")).unwrap_err(),
        "a.row: it has 1 names for 2 constraints",
    );
}

#[test]
fn a_file_cut_anywhere_is_refused() {
    let (text, binary) = (sample(), binary_sample(false));
    for bytes in [text.trim_end().as_bytes(), &binary] {
        for length in 0..bytes.len() {
            assert!(
                read_files(&[("a.nl", &bytes[..length])]).is_err(),
                "{length} bytes"
            );
        }
    }
}

#[test]
fn a_header_cannot_reserve_memory_past_the_limit() {
    let count = veilopt_readers::limits::SET_MEMBERS + 1;
    let text = header('g', 0, [count, 0, 0, 0, 0, 0]) + &" ".repeat(count);
    assert_says(refusal("a.nl", text), "than the limit of 10000000");
}

#[test]
fn faults_and_unsupported_parts_are_named() {
    let cases = [
        (
            "4 4\n",
            "5 1 1\n",
            "complementarity constraints are not supported: `_scon[2]`",
        ),
        (
            "C1\n",
            "F0 1 -1 gamma\nC1\n",
            "external functions are not supported: `gamma`",
        ),
        ("C1\n", "L0\no74\n2\nv0\nv1\nC1\n", "logical constraints"),
        ("o5\n", "o99\n", "a.nl:15:2: there is no operator 99"),
        ("v0\n", "v7\n", "there is no variable 7"),
        (
            "n2\n",
            "n2,5\n",
            "a.nl:17:2: expected a number, found `2,5`",
        ),
        ("v1\nn2", "v2\nn2", "used before its `V` segment"),
        (" 2 2 1", " 2000000000 2 1", "too short to hold 2000000000"),
        (
            "C1\nv2",
            "C1\no43\nn-1",
            "constraint `_scon[2]` holds a number that is infinite",
        ),
    ];
    for (old, new, expected) in cases {
        assert_says(refusal("a.nl", sample().replacen(old, new, 1)), expected);
    }
}
