# Builds the wasm modules, the npm package on them, the page on that, and the binary around it all.

target=${CARGO_TARGET_DIR:-$PWD/target}

# Starts a command in the background. The modules' builds are a long chain that mostly uses one
# core, so they go first.
on_idle_cores() {
  (renice -n 10 -p "$BASHPID" >/dev/null || true; "$@") &
}

# build_module PROFILE NAME CRATE [CARGO OPTION...]
build_module() {
  local profile=$1 name=$2 crate=$3
  # Link-time optimisation applies only when the library is built as a cdylib alone. The default
  # stack of 1 MiB is too tight for a model at the readers' nesting limit.
  with_wasm_rust cargo rustc --locked --lib --crate-type cdylib --profile "$profile" \
    --target wasm32-unknown-unknown --no-default-features --package "$crate" "${@:4}" \
    -- -C link-arg=-zstack-size=4194304
  with_wasm_rust cargo run --locked --quiet --package veilopt-bindgen -- \
    "$target/wasm/wasm32-unknown-unknown/$profile/${crate//-/_}.wasm" client-wasm/wasm "$name"
}

# build_modules PROFILE [PROFILE OF THE MODULE FOR WORKBOOKS]
# The two client modules overwrite each other in cargo's folder, so cargo cannot tell when they
# are fresh.
build_modules() {
  local profile=$1 sources stamp=client-wasm/wasm/sources.txt
  sources="$* $(find Cargo.* .cargo shared kernel readers encryption client-wasm/{Cargo.toml,src} solver \
    bench/instances scripts/bindgen -type f \( -name '*.rs' -o -name '*.toml' -o -name '*.lock' \) \
    -exec cksum {} + | sort | cksum)"
  [[ -f $stamp && $(<"$stamp") == "$sources" ]] && return
  rm -f "$stamp"
  local workbooks=(spreadsheets veilopt-client --features spreadsheets)
  # Another profile has a folder of its own, so it need not wait its turn.
  local last=(build_module "$profile" "${workbooks[@]}")
  if [[ -n ${2:-} ]]; then
    on_idle_cores build_module "$2" "${workbooks[@]}" --quiet
    last=(wait $!)
  fi
  announce 2 "building the client module"
  build_module "$profile" client veilopt-client
  announce 3 "building the solver module"
  build_module "$profile" solver veilopt-grg-wasm
  announce 4 "building the module for workbooks"
  "${last[@]}"
  echo "$sources" >"$stamp"
}

# These two take the same profiles.
build_package() {
  build_modules "$@"
  npm run --silent build --workspace client-wasm
}

build_page() {
  build_package "$@"
  npm run --silent build --workspace www
}

# build_binary debug|trial|release
build_binary() {
  case $1 in
  # With the tests' features, so that no dependency is compiled twice.
  debug) cargo build --locked --workspace --lib --bins --tests ;;
  trial) cargo build --locked --profile trial --package veilopt ;;
  release) cargo build --locked --release --workspace --exclude=veilopt-{python,bindgen} ;;
  esac
  export VEILOPT=$target/$1/veilopt
}

# place_python_module debug|release: puts the compiled part where the package's sources import it.
place_python_module() {
  find "$target/$1" -maxdepth 1 \( -name libveilopt_python.so -o -name libveilopt_python.dylib \) \
    -exec install {} python/veilopt/_native.abi3.so \;
}
