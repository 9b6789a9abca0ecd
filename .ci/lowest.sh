#!/usr/bin/env bash
# Install the package beside the lowest version of each dependency, and run the demo there.
set -euo pipefail
cd "$(dirname "$0")/.."
python=${PYTHON:-.venv/bin/python}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"$python" .ci/lowest.py | tee "$scratch/lowest.txt"
# A copy, so that the build leaves nothing in the checkout.
mkdir "$scratch/source"
cp -r hgp_stim pyproject.toml README.md LICENSE "$scratch/source"
"$python" -m venv "$scratch/venv"
cd "$scratch"
unset PYTHONPATH
venv/bin/pip install --quiet --disable-pip-version-check --no-compile --requirement lowest.txt ./source
venv/bin/hgp-stim demo
test -s out/error_rates.png
