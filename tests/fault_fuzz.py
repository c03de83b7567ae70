"""Seeded kills of a job's client, a worker or the scheduler. `make fuzz` runs it.

A trial passes if no process of qtool's shows a traceback, no output appears that is not whole, and
the resumed job ends with the bytes of an unbroken run on threads.
"""

import os
import random
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path

from tests.clusters import Cluster

TRIALS, SECONDS = 200, 120
QTOOL = [sys.executable, "-m", "qtool"]
JOBS = {
    "compensate in.sgy": ["out.sgy"],
    "denoise in.sgy --removed noise.sgy": ["out.sgy", "noise.sgy"],
}
VICTIMS = {
    "client": [signal.SIGKILL, signal.SIGKILL, signal.SIGTERM, signal.SIGINT],
    "worker": [signal.SIGKILL, signal.SIGKILL, signal.SIGTERM],
    "scheduler": [signal.SIGKILL] * 5 + [signal.SIGTERM],
}


def start(job, cluster, *more):
    words = [*QTOOL, *job.split(), "-o", "out.sgy", *more]
    words += ["--scheduler", cluster.address] if cluster else []
    return subprocess.Popen(words, stderr=subprocess.PIPE, text=True)


def wait_for_writing(client, sign="partial"):
    while client.poll() is None and not Path(f"out.sgy.qtool-{sign}").exists():
        time.sleep(0.002)


def finish(client):
    try:
        said = client.communicate(timeout=SECONDS)[1]
    finally:
        client.kill()
    assert "Traceback" not in said, said
    assert "unexpected" not in said, said
    assert said.count("error:") <= 1, said
    return said


def outputs_of(job):
    return {name: Path(name).read_bytes() for name in JOBS[job] if Path(name).exists()}


def unbroken(job, cluster):
    """The outputs on threads, and the seconds that the cluster takes before and while writing."""
    finish(start(job, None))
    right = outputs_of(job)
    for _ in range(2):  # the first loads the workers' libraries
        began, client = time.monotonic(), start(job, cluster)
        wait_for_writing(client)
        writing = time.monotonic()
        finish(client)
    assert outputs_of(job) == right
    return right, writing - began, time.monotonic() - writing


def try_trial(number, cluster, known):
    """Who was killed, and whether any work was carried over."""
    chance = random.Random(number)
    job, victim = chance.choice(list(JOBS)), chance.choice(list(VICTIMS))
    right, before, writing = known[job]
    for name in right:
        Path(name).unlink(missing_ok=True)
    cluster.mend(2)
    on_threads = victim == "client" and chance.random() < 0.3
    client = start(job, None if on_threads else cluster, *["--resume"] * chance.randrange(2))
    if chance.random() < 0.25:  # but once Python has started, and signals are qtool's
        time.sleep(chance.uniform(0.4, before))
    else:
        wait_for_writing(client, chance.choice(["partial", "journal", "journal"]))
        time.sleep(chance.uniform(0, writing * (0.3 if on_threads else 0.6)))
    killed = {"client": client, "worker": cluster.workers[0], "scheduler": cluster.scheduler}[
        victim
    ]
    killed.send_signal(chance.choice(VICTIMS[victim]))
    try:
        said = finish(client)
    finally:
        with suppress(subprocess.TimeoutExpired):
            killed.wait(10)
        killed.kill()
        killed.wait()
    assert all(content == right[name] for name, content in outputs_of(job).items()), "not whole"
    assert client.returncode == 0 or victim != "worker", said
    outcome = "finished"
    if client.returncode:
        if on_cluster := chance.random() < 0.6:
            cluster.mend(2)
        client = start(job, cluster if on_cluster else None, "--resume")
        said = finish(client)
        assert client.returncode == 0, said
        outcome = "carried on" if re.search("Resuming: [1-9]", said) else "began again"
    assert outputs_of(job) == right, "wrong bytes"
    assert not list(Path().glob("*.qtool-*")), os.listdir()
    return f"{victim} killed, {outcome}"


def main():
    signal.signal(signal.SIGINT, signal.default_int_handler)  # or children inherit its absence
    outcomes = Counter()
    with tempfile.TemporaryDirectory() as folder, closing(Cluster()) as cluster:
        os.chdir(folder)
        model = "synth pocket --lines 120 --traces 150 --snr-db 15 -o in.sgy --quiet"
        subprocess.run([*QTOOL, *model.split()], check=True)
        cluster.mend(2)
        known = {job: unbroken(job, cluster) for job in JOBS}
        for number in range(*map(int, sys.argv[1:] or [TRIALS])):
            try:
                outcomes[try_trial(number, cluster, known)] += 1
            except (AssertionError, subprocess.TimeoutExpired) as error:
                outcomes["failed"] += 1
                print(f"trial {number}: {error!r}", flush=True)
                for left in Path().glob("*.qtool-*"):
                    left.unlink()
    print(*(f"{outcome}: {count}" for outcome, count in sorted(outcomes.items())), sep="\n")
    return "failed" in outcomes


if __name__ == "__main__":
    sys.exit(main())
