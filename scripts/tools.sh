# Finds the tools that ./dev needs, and installs those that are missing.
# Only system packages go outside the cache and the checkout.

cache=${XDG_CACHE_HOME:-$HOME/.cache}/veilopt

say() { printf 'dev: %s\n' "$*" >&2; }
# announce STEP WORDS: with `steps` set to their number, also says how far along the whole is.
announce() { say "${steps:+step $1 of $steps, after $SECONDS s: }$2"; }
have() { command -v "$1" >/dev/null; }
fail() {
  say "$@"
  exit 1
}

# at_least VERSION MINIMUM
at_least() { [[ $(printf '%s\n' "$1" "$2" | sort -V | head -n 1) == "$2" ]]; }

locked_version() { sed -n "/^name = \"$1\"\$/{n;s/version = \"\\(.*\\)\"/\\1/p;}" Cargo.lock; }

bindgen_version=$(locked_version wasm-bindgen)
rust_version=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
# Debian puts nats-server in /usr/sbin, which is on no ordinary user's PATH.
PATH=$cache/wasm-bindgen-$bindgen_version/bin:$cache/node/bin:$PATH
PATH=$PATH:${CARGO_HOME:-$HOME/.cargo}/bin:$cache/wasm-pack/bin:/usr/sbin

# from_conda FOLDER PACKAGE...
from_conda() {
  say "installing ${*:2} in $cache/$1"
  micromamba create --quiet --yes --prefix "$cache/$1" --channel conda-forge "${@:2}" >&2
}

find_chromium() {
  CHROMIUM=${CHROMIUM:-$(command -v chromium chromium-browser google-chrome | head -n 1 || true)}
  export CHROMIUM
  [[ -n $CHROMIUM ]]
}

have_system() {
  case $1 in
  chromium) find_chromium ;;
  ensurepip) python3 -c 'import ensurepip' 2>/dev/null ;;
  *) have "$1" ;;
  esac
}

# need_system TOOL:DEBIAN_PACKAGE...
need_system() {
  local missing=() pair
  for pair; do
    have_system "${pair%:*}" || missing+=("${pair#*:}")
  done
  ((${#missing[@]})) || return 0
  have apt-get || fail "install what Debian calls ${missing[*]}, then run this again"
  local install="apt-get update && apt-get install --yes --no-install-recommends ${missing[*]}"
  [[ $EUID == 0 ]] || fail "system packages are missing. Run this, then try again:
  sudo sh -c '$install'"
  say "installing ${missing[*]}"
  DEBIAN_FRONTEND=noninteractive sh -c "$install" >&2
  find_chromium || true
}

install_conda_rust() {
  [[ -x $cache/wasm/bin/cargo ]] ||
    from_conda wasm rust=1.96.0 rust-std-wasm32-unknown-unknown=1.96.0 wasm-pack
}

have_rust() {
  have cargo && at_least "$(rustc --version 2>/dev/null | cut -d ' ' -f 2)" "$rust_version"
}

need_rust() {
  need_system cc:build-essential
  have_rust && return
  if have micromamba; then
    install_conda_rust
    PATH=$cache/wasm/bin:$PATH
  elif have rustup; then
    rustup toolchain install stable
    export RUSTUP_TOOLCHAIN=stable
  else
    fail "Rust $rust_version or later is needed: install it from https://rustup.rs"
  fi
}

have_own_wasm_target() {
  [[ -d $(rustc --print target-libdir --target wasm32-unknown-unknown 2>/dev/null) ]]
}

have_wasm_target() { have_own_wasm_target || [[ -x $cache/wasm/bin/cargo ]]; }

need_wasm_target() {
  have_wasm_target && return
  if have micromamba; then
    install_conda_rust
  elif have rustup; then
    rustup target add wasm32-unknown-unknown
  else
    fail "Rust's wasm32-unknown-unknown target is needed: install rustup or micromamba"
  fi
}

# Runs a command with the Rust that can build for wasm32, in a target folder of its own.
with_wasm_rust() (
  if have_own_wasm_target; then
    PATH=$PATH:$cache/wasm/bin
  else
    PATH=$cache/wasm/bin:$PATH
  fi
  # A build script that calls ./dev hands down the compiler and the flags of the native build.
  unset RUSTC RUSTFLAGS CARGO_ENCODED_RUSTFLAGS RUSTC_WORKSPACE_WRAPPER
  CARGO_TARGET_DIR=$target/wasm "$@"
)

have_bindgen() { [[ $(wasm-bindgen --version 2>/dev/null) == "wasm-bindgen $bindgen_version" ]]; }

# For its test runner.
need_bindgen() {
  have_bindgen && return
  say "building wasm-bindgen $bindgen_version, which takes a minute or two, once"
  # Its default feature is a TLS stack, and it runs too briefly to repay optimising.
  CARGO_PROFILE_RELEASE_OPT_LEVEL=0 cargo install wasm-bindgen-cli --version "$bindgen_version" \
    --no-default-features --root "$cache/wasm-bindgen-$bindgen_version"
  hash -r
}

need_wasm_pack() {
  with_wasm_rust have wasm-pack || cargo install wasm-pack --root "$cache/wasm-pack"
}

have_node() { have npm && at_least "$(node --version | tr -d v)" 20.19; }

need_node() {
  have_node && return
  have micromamba || fail "Node.js 20.19 or later is needed: install it from https://nodejs.org"
  from_conda node nodejs=22
  hash -r
}

need_npm_packages() {
  [[ node_modules/.package-lock.json -nt package-lock.json ]] || npm ci --no-audit --no-fund
}

have_page_tools() { have_rust && have_node && have_wasm_target; }

need_page_tools() {
  need_rust
  need_node
  need_wasm_target
  need_npm_packages
}

# The tests send masked jobs to a real Ipopt. Debian's packages lack its executable.
need_ipopt() {
  IPOPT=${IPOPT:-$(command -v ipopt || echo "$cache/ipopt/bin/ipopt")}
  export IPOPT
  [[ -x $IPOPT ]] && return
  have micromamba || fail "the tests need Ipopt's executable. Put ipopt on PATH, or install micromamba
  (https://mamba.readthedocs.io), with which this script fetches it"
  from_conda ipopt ipopt
}

need_python_tools() {
  local requirements=tests/requirements.txt
  if ! cmp -s "$requirements" "$cache/python/requirements.txt"; then
    say "installing the Python tools in $cache/python"
    python3 -m venv --clear "$cache/python"
    "$cache/python/bin/pip" install --quiet --requirement "$requirements"
    cp "$requirements" "$cache/python"
  fi
  PATH=$cache/python/bin:$PATH
}
