"""Time and memory of reading a day at 100 Hz, against a tenth of it: `python benchmarks/reading.py`.

Each file is read, and searched for gaps and spikes, in a process of its own.
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import wavejax as wj

DAY = 8_640_000
FORMS = {"seconds": ("time,eta", ","), "timestamps": ("time,eta", ","), "decimal commas": ("time;eta", ";")}


def write(path, rows, form):
    header, delimiter = FORMS[form]
    with path.open("w") as file:
        print(header, file=file)
        for first in range(0, rows, 86_400):
            i = np.arange(first, first + 86_400)
            clock = np.datetime64("2024-01-01", "ms") + 10 * i if form == "timestamps" else i / 100
            pairs = zip(clock.astype(str).tolist(), np.sin(0.007 * i).tolist(), strict=True)
            text = "".join(f"{t}{delimiter}{eta:.4f}\n" for t, eta in pairs)
            file.write(text.replace(".", ",") if form == "decimal commas" else text)


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure(path):
    read = wj.read_record
    memory, clock = peak_megabytes(), time.process_time()
    record = read(path)
    assert not len(record.gaps("eta")) and not record.spikes("eta").any()
    print(time.process_time() - clock, peak_megabytes() - memory)


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "record.csv"
        for form in FORMS:
            costs = []
            for rows in (DAY // 10, DAY):
                write(path, rows, form)
                costs.append(
                    np.array(subprocess.check_output([sys.executable, __file__, path]).split(), float)
                )
            (seconds, memory), ratios = costs[1], costs[1] / costs[0]
            print(f"{form:15} {seconds:5.1f} s, {memory:4.0f} MB: {ratios.round(1)} times a tenth")


if __name__ == "__main__":
    measure(sys.argv[1]) if sys.argv[1:] else main()
