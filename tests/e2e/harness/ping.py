"""Runs stamp-ping."""

import json

from .process import program


def ping_text(host, *arguments, status=0):
    """Returns the finished process, having checked its exit status."""
    done = host.run(program("stamp-ping"), *arguments, check=False)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def ping(host, *arguments, status=0):
    """Returns the JSON object."""
    return json.loads(ping_text(host, "--json", *arguments, status=status).stdout)


def verdicts(result):
    """Forward DSCP, forward ECN, reverse DSCP and reverse ECN."""
    return tuple(result[way][field] for way in ("forward", "reverse") for field in ("dscp", "ecn"))
