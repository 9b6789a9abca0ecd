#!/usr/bin/env bash
# Every script behind results/, cut down to seconds. Nothing in results/ is touched.
set -euo pipefail
cd "$(dirname "$0")/.."
for script in make_circuits collect plot benchmark_decoders decoder_misses benchmark_reshape \
    benchmark_compile distance_table; do
    echo "== $script"
    "${PYTHON:-python}" "experiments/$script.py" --quick
done
