"""Write the models of the sample workbooks into the package. Old ones stay: workbooks name them."""

import os
import tempfile

from xlrisk.storage import store
from xlrisk.templates import registry

with tempfile.TemporaryDirectory() as folder:
    os.environ["XLRISK_STORE"] = folder
    for name in ("model", "global"):
        registry.find(name).build_sample()
    store.SAMPLES.mkdir(exist_ok=True)
    for path in store.files():
        (store.SAMPLES / path.name).write_bytes(path.read_bytes())
        print(f"Added {path.name}")
