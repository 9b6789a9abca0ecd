"""The scripts behind the published figures. Run each from the checkout: `python -m scripts.JOB.NAME`."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
