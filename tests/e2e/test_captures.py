"""Other programs' requests, replayed at a running reflector."""

import pytest

from harness.packets import (CONTROL, COS, HMAC, KEY_A, PADDING, Frame, M, U, cos_fields,
                             read_pcap, split_tlvs, SENDER_MAC)
from harness.process import capture_path
from harness.wire import Wire

KEY = f"key add a hex {KEY_A.hex()}"
OPEN = """emirica-dscpecn-v4 emirica-open-v4 emirica-reflect-octets-v4 emirica-reflect-symmetric-v4
    rfc8762cli-v4 stampsuite-base-v4 stampsuite-cos-to-twamplight-v4 stampsuite-cos-v4
    stampsuite-open-hmactlv-v6 stampsuite-ptp-v4 stampsuite-reflected-control-v4
    stampsuite-rfc8972-tlvs-v4 stampsuite-rfc9503-lag-v4 stampsuite-to-stampbpf-v4
    stampsuite-to-xdp-v4 tcaine-twampd-v4 twamplight-to-stampsuite-v4 twamplight-v4
    twampy-controller-twampd-v4 twampy-light-v4 twampy-to-twamplight-v4-short twping-mixed-v4
    twping-open-v4-pad0-zeroaddr twping-open-v4 twping-open-v6-dscp46""".split()


def requests_of(name):
    """Pairs of the captured bytes and their reading."""
    frames = [(data, Frame.parse(data)) for data in read_pcap(capture_path(f"{name}.pcap"))
              if data[6:12] == SENDER_MAC]
    requests = [(data, frame) for data, frame in frames if frame]
    assert len(requests) >= 5
    return requests


def replay(net, name, *commands, count=1):
    requests = requests_of(name)
    wire = Wire(net, f"listen add {requests[0][1].dst_port} stamp", *commands)
    for data, request in requests:
        wire.send(data)
        for _ in range(count):
            yield request, wire.receive()


@pytest.mark.parametrize("kind, least", [("stamp", 44), ("twamp-light", 41),
                                         ("twamp-light dscp-ecn", 44)])
def test_every_unauthenticated_request(net, kind, least):
    wire = Wire(net)
    for name in OPEN:
        requests = requests_of(name)
        wire.reflector.ask(f"listen del {requests[0][1].dst_port}")
        wire.reflector.do(f"listen add {requests[0][1].dst_port} {kind}")
        for data, request in requests:
            frame, sent = wire.exchange(data), request.payload
            assert len(frame.payload) == max(len(sent), least), name
            assert (frame.dst, frame.dst_port, frame.ttl) == (request.src, request.src_port, 255)
            assert frame.payload[24:41] == sent[:14] + bytes([0, 0, request.ttl])
            assert frame.payload[12] & 0x40 == sent[12] & 0x40
            stamp = kind == "stamp" and len(sent) >= 44
            assert frame.payload[14:16] == (sent[14:16] if stamp else bytes(2))
            if not stamp or "cos" not in name:
                assert frame.tos == request.tos & 0xfc
            if not stamp or not any(sent[44:]):
                assert frame.payload[44:] == sent[44:]
            if "dscp-ecn" in kind:
                assert frame.payload[41] == request.tos


def test_cos_in_another_bit_layout(net):
    for _, frame in replay(net, "stampsuite-cos-v4"):
        (flags, kind, value), = frame.reply().tlvs
        assert (flags, kind, cos_fields(value), frame.tos) == (0, COS, (46, 0, 0, 0, 0, 3, 0), 184)


def test_a_short_access_report_is_malformed(net):
    for request, frame in replay(net, "stampsuite-rfc8972-tlvs-v4"):
        assert frame.reply().rest == bytes([M]) + request.payload[45:]


def test_rfc_9503_and_9534(net):
    for _, frame in replay(net, "stampsuite-rfc9503-lag-v4", "port 0 micro-session-id 2"):
        assert frame.reply().rest.hex(" ", -4) == ("00090004 c0000202 000a0008 00010004 00000001 "
                                                   "000b0004 00010002")


@pytest.mark.parametrize("name", ["stampsuite-auth-v4", "stampsuite-auth-cos-hmactlv-v4"])
def test_authenticated(net, name):
    for request, frame in replay(net, name, KEY, "peer set 0.0.0.0/0 auth a"):
        reply, sent = frame.reply(True), request.payload
        assert reply.signed_with(KEY_A) and len(frame.payload) == len(sent)
        assert (frame.payload[48:52], frame.payload[64:74]) == (sent[:4], sent[16:26])
        assert frame.payload[26:28] == sent[26:28]
        if "cos" in name:
            assert frame.tos == 40 and reply.tlvs_signed_with(KEY_A)


def test_wrong_key(net):
    requests = requests_of("stampsuite-auth-wrong-key-v4")
    wire = Wire(net, KEY, "peer set 0.0.0.0/0 auth a",
                f"listen add {requests[0][1].dst_port} stamp")
    assert {wire.dropped(data) for data, _ in requests} == {"auth_failed"}


def test_hmac_tlv_unauthenticated(net):
    for request, frame in replay(net, "stampsuite-open-hmactlv-v6", KEY,
                                 "peer set ::/0 hmac-tlv a"):
        assert [item[:2] for item in split_tlvs(request.payload[44:])] == [(U, 5), (U, HMAC)]
        assert frame.reply().tlvs[0][0] == 0 and frame.reply().tlvs_signed_with(KEY_A)


def test_reflected_control(net):
    replies = [frame.reply() for _, frame in replay(
        net, "stampsuite-reflected-control-v4", "peer set 192.0.2.1 asymmetric on", count=3)]
    assert [reply.sequence for reply in replies] == list(range(15))
    for reply in replies:
        assert len(reply.payload) == 200
        assert [item[:2] for item in reply.tlvs] == [(0, CONTROL), (0, PADDING)]
