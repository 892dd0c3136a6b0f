# What needs no Unix is type-checked for Windows: `./dev test windows`. Nothing is linked or run.

test_windows() (
  local triple=x86_64-pc-windows-msvc
  if [[ ! -d $(rustc --print target-libdir --target $triple) ]]; then
    have micromamba || fail "Rust's $triple target is needed: add it with rustup, or install micromamba"
    [[ -x $cache/windows/bin/cargo ]] || from_conda windows rust=1.96.0 rust-std-$triple=1.96.0
    PATH=$cache/windows/bin:$PATH
  fi
  # ring's build script needs Microsoft's C compiler, and a check needs nothing from it.
  local ring=ring_core_$(locked_version ring | tr . _)_
  CARGO_TARGET_DIR=$target/windows cargo check --locked --target $triple \
    --config "target.$triple.$ring.rustc-link-lib=[]" --package veilopt-python
)
