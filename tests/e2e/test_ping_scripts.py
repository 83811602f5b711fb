"""stamp-ping in a script: its words, its limits and its exit statuses."""

import pathlib
import subprocess

import pytest

from harness.mock_reflector import MockReflector
from harness.ping import ping, ping_text
from harness.process import PATIENCE, program

QUICK = ("-c", 4, "-i", "1ms", "-W", PATIENCE)
LOCAL = "127.0.0.1"


@pytest.fixture
def host(net):
    return net.host("alone")


def refusal(*words, **options):
    """None of these calls gets as far as a socket."""
    done = subprocess.run([program("stamp-ping"), *words], capture_output=True, text=True,
                          timeout=PATIENCE, **options)
    assert (done.returncode, done.stdout) == (2, ""), words
    return done.stderr


def released_options():
    aliases = {"--dst-port", "--src-port", "--ignore-congestion"}
    for calls in (pathlib.Path(__file__).parent / "releases").glob("*/calls.txt"):
        yield {word for line in calls.read_text().splitlines()
               if line.startswith(("0 stamp-ping", "5 stamp-ping"))
               for word in line.split() if word.startswith("--")} - aliases


def test_released_abbreviations_keep_their_meaning():
    meanings = {("--pat", "--paths"), ("--ch", "--choices")}
    for options in released_options():
        for option in options:
            # If the shortest holds, so do the longer ones, which fit no more options.
            meanings.add((next((option[:n] for n in range(3, len(option))
                                if sum(other.startswith(option[:n]) for other in options) == 1),
                               option), option))
    assert {("--pa", "--passphrase-file"), ("--max-r", "--max-rate")} <= meanings
    for short, option in meanings:
        # A flag is named when it is given a value, and any other option when it lacks one.
        assert (f"{option} takes no value" in refusal(f"{short}=", "--bogus")
                or f"{option} needs a value" in refusal(short)), short


def test_a_wrong_word_gets_a_useful_answer(tmp_path):
    for call, answer in (
            ("--csv --json", "--csv needs a value, but '--json' looks like an option"),
            ("--report -q", "write --report=-q"),
            ("--user -4", "looks like an option"),
            ("-c -q", "-c needs a value, but '-q'"),
            ("-i -1", "--interval: "),
            ("--max", "could be --max-hops, --max-rate, --max-loss"),
            ("-twamp", "needs two dashes: --twamp"),
            ("-f", "set the rate with -i"),
            ("-M do", "never fragmented"),
            ("-n 5", "For a count, write -c 5"),
            ("-Q ef", "write --dscp ef, or -Q 0xb8"),
            ("-Q 256", "--tos: "),
            ("-Q 4 --ecn ce", "cannot be combined with --ecn"),
            ("--max-loss 101", "--max-loss: "),
            ("--max-rtt 1 --no-reply", "no figures to judge"),
            ("--max-rtt 1 --capacity", "on purpose"),
            ("--max-loss 1 --locate", "meant to expire"),
            ("--max-loss 1 --sctp", "cannot count")):
        assert answer in refusal(*call.split(), "::1", cwd=tmp_path), call
    assert list(tmp_path.iterdir()) == []


def test_pings_words_work(host):
    mock, _ = MockReflector(host, port=9000), MockReflector(host, 6, port=9000)
    assert ping(host, "-nQ", "0xb9", "-c1", "-W", PATIENCE, f"{LOCAL}:9000")["port"] == 9000
    assert [seen.request_tos for seen in mock.exchanges] == [0xb9]
    assert ping(host, "[::1]:9000", *QUICK, "-i", "2", "ms")["received"] == 4


def test_limits_say_which_was_exceeded(host):
    def lose_second(exchange):
        exchange.copies = int(exchange.request[3] != 1)
    MockReflector(host, quirk=lose_second)
    MockReflector(host, port=863)
    limits = ping(host, *QUICK, "-W", 1, "--max-loss", "24.9%", "--max-rtt", "1min", LOCAL,
                  status=4)["limits"]
    assert limits["loss_percent"] == {"limit": 24.9, "measured": 25, "verdict": "exceeded"}
    assert limits["rtt_ns"]["verdict"] == "met" and "variation_ns" not in limits
    good = f"{LOCAL}:863"
    text = ping_text(host, *QUICK, "--max-loss", 0, "--max-rtt", "1ns", good, status=4).stdout
    assert "--max-loss 0% met: 0 of 4 probes lost\n--max-rtt 1ns exceeded: rtt p99 is " in text
    result = ping(host, *QUICK, "--max-variation", "1min", good)
    assert result["limits"]["variation_ns"]["measured"] == (
        result["rtt_ns"]["p99"] - result["rtt_ns"]["min"])
    assert ping(host, *QUICK, "-c1", "--max-variation", "1min", good, status=4)["limits"] == {
        "variation_ns": {"limit": 60 * 10**9, "measured": None, "verdict": "unknown"}}


def test_the_lowest_status_applies(host):
    def bleach(exchange):
        exchange.tos = 0
    MockReflector(host, quirk=bleach)
    strict = ("--max-rtt", "1ns")
    ping(host, "-c1", "-W", "10ms", "--no-closing-probes", *strict, f"{LOCAL}:9", status=1)
    ping(host, *QUICK, *strict, "--dscp", "ef", "--fail-on-change", LOCAL, status=3)
    ping(host, *QUICK, *strict, "--compare-ecn", LOCAL, status=4)
    assert ping(host, *QUICK, "--compare-ecn", LOCAL, status=5)["compare_ecn"]["differ"] is None
