"""Peers, sessions and the scheduler."""

import random

from harness.packets import C, Frame, cos, cos_fields, ntp_seconds, stamp
from harness.process import wait_for
from harness.wire import Wire


def test_cos_under_policy(net):
    wire = Wire(net, "peer set 192.0.2.0/24 dscp af11,EF ecn ect0")
    # Received DSCP, DSCP1, EC1: the reply's DSCP and ECN, RPD, RPE and flags.
    cases = {(0, 46, 2): (46, 2, 0, 3, 0), (46, 8, 1): (46, 0, 1, 2, 0),
             (0, 8, 3): (10, 0, 1, 2, C), (0, 10, 0): (10, 0, 0, 3, 0)}
    for _ in range(2):
        for (received, dscp1, ec1), expected in cases.items():
            frame = wire.exchange(Frame(stamp(0, cos(dscp1, ec1)), tos=received << 2))
            (flags, _, value), = frame.reply().tlvs
            fields = cos_fields(value)
            assert (frame.tos >> 2, frame.tos & 3, fields[3], fields[5], flags) == expected
    assert [wire.ask(tos=tos).tos for tos in (46 << 2 | 2, 8 << 2)] == [46 << 2, 10 << 2]


def test_the_first_cos_tlv_sets_the_header(net):
    frame = Wire(net).ask(cos(46, 1) + cos(10, 2) + cos(46, 1))
    assert frame.tos == 46 << 2 | 1
    assert [cos_fields(value)[3::2] for _, _, value in frame.reply().tlvs] == [
        (0, 3), (1, 1), (0, 3)]


def test_the_longest_prefix_wins_and_changes_reach_running_sessions(net):
    wire = Wire(net, "peer set 0.0.0.0/0 access deny", "peer set 192.0.2.0/24 reply-dscp cs1",
                "peer set 192.0.2.0/30 sequence stateless")
    assert wire.dropped(Frame(stamp(), src="198.51.100.1")) == "denied"
    assert wire.ask(src="192.0.2.4").tos == 8 << 2
    assert wire.ask(version=6).tos == 0
    for sequence in (5, 9):
        frame = wire.exchange(Frame(stamp(sequence)))
        assert (frame.tos, frame.reply().sequence) == (0, sequence)
    wire.reflector.do("peer del 192.0.2.0/30")
    assert wire.exchange(Frame(stamp(10))).tos == 8 << 2
    wire.reflector.do("peer del 192.0.2.0/24")
    assert wire.dropped(Frame(stamp(11))) == "denied"


def test_provisioned_sessions(net):
    wire = Wire(net, "peer set 192.0.2.0/24 access provisioned reply-dscp cs1",
                "session add 192.0.2.1 ssid 7 reflector 192.0.2.2 reflector-port 862",
                "session add 192.0.2.1 ssid 7 sender-port 5 reply-dscp ef")
    assert wire.exchange(Frame(stamp(ssid=7))).tos == 8 << 2
    assert wire.exchange(Frame(stamp(ssid=7), src_port=5)).tos == 46 << 2
    assert wire.dropped(Frame(stamp(ssid=8))) == "not_provisioned"
    assert wire.dropped(Frame(stamp(ssid=7), src="192.0.2.9")) == "not_provisioned"
    wire.reflector.do("session del 192.0.2.1 ssid 7 reflector 192.0.2.2 reflector-port 862")
    assert wire.dropped(Frame(stamp(ssid=7))) == "not_provisioned"


def test_sessions_are_told_apart(net):
    wire = Wire(net, "listen add 862 stamp", "listen add 863 stamp")
    flows = [Frame(stamp()), Frame(stamp(ssid=1)), Frame(stamp(), src_port=2),
             Frame(stamp(), dst_port=863), Frame(stamp(), src="192.0.2.9"), Frame(stamp(), 6),
             Frame(stamp(), 6, src="2001:db8:1::1")]
    for number in range(3):
        assert [wire.exchange(flow).reply().sequence for flow in flows] == [number] * len(flows)


def test_fresh_random_padding_is_one_session(net):
    wire, draw = Wire(net), random.Random(5357)
    for number in range(20):
        request = stamp(100 + number)[:14] + draw.randbytes(108)
        reply = wire.exchange(Frame(request)).reply()
        assert (reply.sequence, reply.payload[14:16]) == (number, request[14:16])
    assert [session["ssid"] for session in wire.reflector.sessions()] == [0]


def test_session_counts(net):
    wire = Wire(net)
    for sequence in (100, 101, 105, 103, 103, 106):
        wire.exchange(Frame(stamp(sequence, ssid=9)))
    session, = wire.reflector.sessions()
    assert session == session | {
        "sender": "192.0.2.1", "sender_port": 40000, "reflector": "192.0.2.2", "ssid": 9,
        "reflector_port": 862, "packets": 6, "bytes": 6 * 44, "replies": 6, "lost": 2,
        "reordered": 1, "duplicates": 1}


def test_a_source_past_its_share_of_the_table_is_answered_statelessly(net):
    wire = Wire(net, "set sessions 4")
    for number in range(2):
        replies = [wire.exchange(Frame(stamp(50), src_port=port)).reply() for port in range(1, 9)]
        assert [reply.sequence for reply in replies] == [number] * 4 + [50] * 4
    wire.reflector.do("clear stats")
    wire.reflector.do("peer set 0.0.0.0/0 rate 1kbit burst 3")
    wire.send(*(Frame(stamp(tlvs=bytes(1400)), src_port=port) for port in range(100, 120)))
    wire.reflector.wait_for_stat("received", 20)
    assert wire.reflector.drops() == {"rate_limited": 17}


def test_idle_sessions_expire(net):
    wire = Wire(net)
    assert [wire.exchange(Frame(stamp())).reply().sequence for _ in range(2)] == [0, 1]
    wire.reflector.do("set session-timeout 10 ms")
    wait_for(lambda: wire.reflector.stats()["sessions"] == 0, "expiry")
    assert wire.exchange(Frame(stamp())).reply().sequence == 0


def test_replies_wait_for_their_bucket_in_order(net):
    wire = Wire(net, "peer set 0.0.0.0/0 rate 200pps burst 2 max-delay 10s")
    wire.send(*(Frame(stamp(sequence)) for sequence in range(30)))
    replies = [wire.receive().reply() for _ in range(30)]
    assert [(r.sequence, r.sender_sequence) for r in replies] == [(n, n) for n in range(30)]
    for number, reply in enumerate(replies):
        assert ntp_seconds(reply.t3) - ntp_seconds(replies[0].t2) >= (number - 1) / 200 - 1e-5


def test_waiting_replies_are_bounded_and_freed_at_exit(net):
    wire = Wire(net, "set backlog 8", "peer set 0.0.0.0/0 rate 1kbit burst 1 max-delay 60s")
    wire.send(*(Frame(stamp(sequence, bytes(1400))) for sequence in range(10)))
    wire.reflector.wait_for_stat("received", 10)
    assert wire.reflector.stats()["waiting"] == 4
    assert wire.reflector.drops() == {"backlog_full": 5}
    assert wire.reflector.sessions()[0]["dropped"] == 5
