#!/bin/sh
# Builds a wheel from the sdist and runs it outside the checkout, with none of the extras.
# `make test-wheel` calls this with .venv on the PATH.
set -eu
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export PIP_QUIET=1 PIP_DISABLE_PIP_VERSION_CHECK=1

maturin sdist --out "$scratch"
cd "$scratch"
python -m pip wheel --no-build-isolation --no-deps --no-cache-dir modlse-*.tar.gz
python -m venv fresh
fresh/bin/python -m pip install modlse-*.whl

for file in modlse/py.typed modlse_rs/py.typed modlse_rs/_native.pyi; do
    ls fresh/lib/python*/site-packages/"$file"
done
fresh/bin/modlse demo
