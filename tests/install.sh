# Every way of installing, tried outside the checkout: `./dev test install`. It makes several release
# builds, so it runs apart from the other suites. `cargo install` takes the last commit.

# expect_page BINARY: a real browser solves a model in the page that it serves.
expect_page() {
  VEILOPT=$1 node --test --test-reporter=spec --test-name-pattern='one press of Solve' \
    tests/browser/trip.test.js
}

# expect_no_page BINARY: its API works, and `/` says how to get the page.
expect_no_page() (
  export XDG_CONFIG_HOME=$scratch XDG_STATE_HOME=$scratch
  coproc SERVICE { exec "$1" serve --port 0 --log-level error; }
  trap 'kill "$SERVICE_PID"' EXIT
  read -r _ _ address <&"${SERVICE[0]}"
  "$1" solve examples/portfolio.mod --server "$address" --allow-leaks >/dev/null
  front=$(node -e 'fetch(process.argv[1]).then((reply) => reply.text()).then(console.log)' "$address")
  [[ $front == *./dev* && $front != *assets/* ]] || fail "/ does not say what to do: $front"
)

# install_from_git NAME: cargo keeps one checkout for each address, so each way gets its own clone.
install_from_git() {
  git clone --quiet . "$scratch/$label-$1"
  # Dependencies are kept between installs. Cargo would reuse our own crates too, with their page.
  cargo clean --quiet --release --workspace --target-dir "$target/install"
  cargo install --locked --git "file://$scratch/$label-$1" --root "$scratch/$1" \
    --target-dir "$target/install" veilopt
  (cd "$scratch" && "$1/bin/veilopt" solve "$OLDPWD/examples/portfolio.mod" >/dev/null)
}

# expect_package NAME SOURCE: pip installs it in an empty environment, where it solves.
expect_package() (
  python3 -m venv "$scratch/$1"
  CARGO_TARGET_DIR=$target "$scratch/$1/bin/pip" install --quiet "$2"
  cd "$scratch"
  "$1/bin/veilopt" solve "$OLDPWD/examples/portfolio.mod" >/dev/null
  "$1/bin/python" -c 'import veilopt; assert veilopt.minimize(lambda x: (x - 1) ** 2, [0]).success'
)

test_install() (
  scratch=$(mktemp -d)
  label=veilopt-install-test-$$
  trap 'rm -rf "$scratch" "${CARGO_HOME:-$HOME/.cargo}"/git/{db,checkouts}/"$label"-*' EXIT

  package
  tar -xzf "$target/package-files/$(archive_name).tar.gz" -C "$scratch"
  (cd "$scratch/$(archive_name)" && ./veilopt solve examples/portfolio.mod >/dev/null)
  expect_page "$scratch/$(archive_name)/veilopt"

  expect_package from-wheel "$target"/package-files/*.whl
  expect_package from-git "git+file://$PWD"

  install_from_git with-tools
  expect_page "$scratch/with-tools/bin/veilopt"

  # An empty cache, and a Node.js that fails, stand for a machine without the page's tools.
  mkdir "$scratch/broken"
  ln -s "$(type -P false)" "$scratch/broken/node"
  XDG_CACHE_HOME=$scratch/cache PATH=$scratch/broken:$PATH install_from_git without-tools
  expect_no_page "$scratch/without-tools/bin/veilopt"
)
