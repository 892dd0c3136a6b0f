//! Embeds the built page, `www/dist`, as a table of gzipped files. With no page the table is empty.

use std::{
    env,
    fmt::Write as _,
    fs::{self, File},
    io::{self, Write as _},
    path::{Path, PathBuf},
    process::{Command, Stdio},
    time::SystemTime,
};

use flate2::{Compression, write::GzEncoder};

fn main() -> io::Result<()> {
    let folder = |name| PathBuf::from(env::var_os(name).expect("cargo sets it"));
    let (root, out) = (folder("CARGO_MANIFEST_DIR").join(".."), folder("OUT_DIR"));
    let dist = root.join("www/dist");
    let is_built = || dist.join("index.html").exists();

    // Cargo marks its own checkouts. In one of those, nobody else will build the page.
    if !is_built() && root.join(".cargo-ok").exists() {
        build_page(&root);
    }
    // Cargo would rebuild every time for a watched path that is missing, or is newer than this run.
    if fs::create_dir(&dist).is_ok() {
        File::open(&dist)?.set_modified(SystemTime::UNIX_EPOCH)?;
    }
    println!("cargo::rerun-if-changed=../www/dist");

    let mut table = String::new();
    let files = if is_built() { list(&dist)? } else { Vec::new() };
    for (index, file) in files.iter().enumerate() {
        let copy = out.join(format!("page-{index}.gz"));
        fs::write(&copy, gzipped(file)?)?;
        let name = file.strip_prefix(&dist).expect("it was found there");
        writeln!(table, "({name:?}, include_bytes!({copy:?})),").expect("a string can grow");
    }
    fs::write(out.join("page.rs"), format!("&[{table}]"))
}

fn build_page(root: &Path) {
    // The page's build may use another toolchain, which must not inherit this one's settings.
    let is_for_this_build = |name: &str| {
        (name.starts_with("CARGO") || name.starts_with("RUSTC") || name == "RUSTUP_TOOLCHAIN")
            && !name.starts_with("CARGO_REGISTR")
            && name != "CARGO_HOME"
    };
    let inherited = env::vars_os().filter(|(name, _)| !is_for_this_build(&name.to_string_lossy()));
    let built = Command::new(root.join("dev"))
        .arg("page")
        .current_dir(root)
        .env_clear()
        .envs(inherited)
        .stdout(Stdio::null())
        .status();
    if !built.is_ok_and(|status| status.success()) {
        println!("cargo::warning=`./dev page` failed, so `veilopt serve` will have no page");
    }
}

/// Every file under `folder`, apart from compressed copies of other files.
fn list(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let is_copy = path.extension() == Some("gz".as_ref()) && path.with_extension("").exists();
        if path.is_dir() {
            files.extend(list(&path)?);
        } else if !is_copy {
            files.push(path);
        }
    }
    files.sort();
    Ok(files)
}

fn gzipped(file: &Path) -> io::Result<Vec<u8>> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::best());
    encoder.write_all(&fs::read(file)?)?;
    encoder.finish()
}
