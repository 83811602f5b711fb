"""Runs stamp-report."""

import json
import os
import subprocess

from .process import PATIENCE, program


def run(*arguments, zone="UTC", status=0, **options):
    options.setdefault("stdout", subprocess.PIPE)
    done = subprocess.run([program("stamp-report"), *arguments], stderr=subprocess.PIPE, text=True,
                          env=os.environ | {"TZ": zone, "LC_ALL": "C"}, timeout=PATIENCE, **options)
    assert done.returncode == status, done.stderr
    return done


def senders(*arguments, **options):
    return json.loads(run("--json", *arguments, **options).stdout)["senders"]
