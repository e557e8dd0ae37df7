"""A fork never interrupts an import, which would hang the child."""

import os
import subprocess
import sys
import tarfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

import modlse
from files.test_instruments import lecroy_trc

pytestmark = [
    pytest.mark.usefixtures("empty_folder"),
    pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork"),
]

PREAMBLE = """
import os, signal, sys, threading, time
import numpy as np, modlse
from modlse._forks import NO_FORK
y = modlse.fold(3 * np.exp(0.1j * np.arange(64)), 1.0)
"""
SPY = """
class Spy:
    def find_spec(self, name, *_):
        if not NO_FORK._is_owned():
            print(name)
sys.meta_path.insert(0, Spy())
"""
CALLS = {
    "estimates": """
repr(modlse.estimate(y, 1.0)), modlse.estimate_segments(y, 1.0), repr(modlse.unfold(y, 1.0))
modlse.estimate_many([y, y], 1.0, nan_policy="omit"), modlse.estimate_channels([y, y], 1.0)
modlse.unwrap([y, y], return_stretches=True), modlse.unwrap(np.ma.masked_less(y.real, 0))
modlse.Unfolder(1.0).push(y), repr(modlse.estimate(y, 1.0).metrics())
modlse.simulate.modulo_adc(y, 1.0, noise_after=0.1, rng=0)
""",
    "design": "modlse.design.trial([0.01], [3.0], 1.0, rate=1.0, count=64, records=1)",
    "progress": "modlse.estimate_many([y, y], 1.0, progress=True)",
    "methods": """
for method in ("hod", "rcs", "milp"):
    modlse.estimate(y, 1.0, method=method, grid=[0.1 / (2 * np.pi), 0.02])
""",
    "plot": "modlse.estimate(y, 1.0).plot('a.png')",
    "files": """
for name in sorted(os.listdir()):
    modlse.read(name)
modlse.files.write_samples("a.wav", y, 8000, inputs=["a.h5"])
""",
}


def output_of(script):
    done = subprocess.run([sys.executable, "-c", PREAMBLE + script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def write_files():
    y = np.sin(np.arange(40.0))
    for suffix in ("npy", "csv", "wav"):
        modlse.files.write_samples(f"a.{suffix}", y, 8000)
    np.savez_compressed("a.npz", y=y)
    scipy.io.savemat("a.mat", {"y": y})
    with h5py.File("a.h5", "w") as file:
        file["y"] = y
    Path("a.trc").write_bytes(lecroy_trc())
    Path("a.sigmf-meta").write_text('{"global": {"core:datatype": "rf64_le"}}')
    y.tofile("a.sigmf-data")
    with tarfile.open("a.sigmf.gz", "w:gz") as archive:
        archive.add("a.sigmf-meta")
        archive.add("a.sigmf-data")
    rows = "".join(f"2031-05-06 10:00:{m:02},{m % 7}\n" for m in range(40))
    for encoding in ("utf-16", "utf-16-be", "utf-32", "cp1252"):
        Path(f"{encoding}.csv").write_text(f"time,µV\n{rows}", encoding)
    np.savetxt("long.csv", np.c_[np.arange(20_000), np.resize(y, 20_000)], delimiter=",")


@pytest.mark.parametrize("calls", CALLS)
def test_every_import_inside_a_call_holds_off_forks(calls):
    write_files()
    assert output_of(SPY + CALLS[calls]).split() == []


def test_a_child_forked_during_an_import_can_use_that_module():
    script = """
importing = threading.Event()
class Slow:
    def find_spec(self, name, *_):
        if name == "html.entities":
            importing.set()
            time.sleep(0.3)
sys.meta_path.insert(0, Slow())
found = modlse.estimate(y, 1.0)
threading.Thread(target=repr, args=[found]).start()
assert importing.wait(20)
if not os.fork():
    signal.alarm(10)
    repr(found)
    os._exit(0)
print(os.wait()[1])
"""
    assert output_of(script) == "0\n"


def test_a_child_forked_during_a_first_call_can_make_that_call():
    """Each try is a new process, as the locks at stake are taken only at the first call."""
    script = """
def race(delay):
    threading.Thread(target=modlse.estimate_many, args=([y, y], 1.0)).start()
    time.sleep(delay)
    if not os.fork():
        signal.alarm(5)
        modlse.estimate_many([y, y], 1.0)
        os._exit(0)
    os._exit(os.wait()[1] != 0)
for turn in range(150):
    if not os.fork():
        race(turn % 30 * 2e-5)
    assert os.wait()[1] == 0, turn
"""
    output_of(script)
