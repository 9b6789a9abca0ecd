#!/usr/bin/env bash
# Every script behind results/, cut down to seconds. Nothing in results/ is touched.
set -euo pipefail
cd "$(dirname "$0")/.."
for script in results.{make_circuits,collect,plot} decoders.{benchmark,misses,public,released,rounds,discards,reshape} \
    decoders.{windows,lengths,latency,window_peers} \
    compiling.{benchmark,layers,shyps,scaling,distillation} distance.{table,proved,pairs} noise.{heralds,budgets} \
    sweeps.scaling simulation.stand_in estimates.{overlap,pairs,coverage,reach} programs.{collect,plot,steps}; do
    echo "== $script"
    "${PYTHON:-python}" -m "scripts.$script" --quick
done
