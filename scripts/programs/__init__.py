"""Results for whole programs. Each study has `curves`, and makes a `text` and a `figure` of their rows."""

from scripts.programs import algorithms, cyclic, devices, expanders, overhead

STUDIES = {
    "cyclic": cyclic,
    "algorithms": algorithms,
    "expanders": expanders,
    "overhead": overhead,
    "devices": devices,
}
