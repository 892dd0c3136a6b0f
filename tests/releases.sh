# What later releases promise, tried against each release itself: `./dev test releases`. It builds
# them from their commits, once, so it runs apart from the other suites.

RELEASES=(1046f8b)

test_releases() {
  local commit old libraries=$target/release
  need_python_tools
  build_page wasm
  build_binary release
  for commit in "${RELEASES[@]}"; do
    old=$cache/release-$commit
    if [[ ! -x $old/target/release/veilopt ]]; then
      rm -rf "$old"
      git clone --quiet --no-checkout . "$old"
      git -C "$old" checkout --quiet "$commit"
      env -u CARGO_TARGET_DIR "$old/dev" run --help >/dev/null
    fi
    RELEASE=$old node --test --test-reporter=spec tests/browser/releases.js
    rustdoc --test --edition 2024 "$old/docs/rust.md" -L "$libraries/deps" \
      --extern "veilopt_client=$libraries/libveilopt_client.rlib" \
      --extern "veilopt_grg=$libraries/libveilopt_grg.rlib"
    # The first release refused integer variables, which are now solved.
    pytest --rootdir "$old" "$old/tests/pyomo" -k 'not test_an_integer_variable_is_an_error'
  done
}
