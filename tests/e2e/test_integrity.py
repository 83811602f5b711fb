"""Authenticated mode and the HMAC TLV."""

import pytest

from harness.packets import (HMAC, KEY_A, KEY_B, PADDING, Frame, I, M, U, control, cos, digest,
                             split_tlvs, stamp, tlv, COS)
from harness.wire import Wire

KEYS = (f"key add a hex {KEY_A.hex()}", f"key add b hex {KEY_B.hex()}")


@pytest.mark.parametrize("version", [4, 6])
def test_authenticated_reply(net, version):
    wire = Wire(net, *KEYS, "peer set 0.0.0.0/0 auth a", "peer set ::/0 auth a")
    for number in range(3):
        request = stamp(40 + number, ssid=5, estimate=0x8102, key=KEY_A, timestamp=99)
        frame = wire.exchange(Frame(request, version, ttl=9))
        reply = frame.reply(authenticated=True)
        assert len(frame.payload) == 112 and reply.signed_with(KEY_A)
        assert (reply.sequence, reply.ssid, reply.sender_sequence, reply.t1, reply.sender_estimate,
                reply.sender_ttl) == (number, 5, 40 + number, 99, 0x8102, 9)
        assert 0 < reply.t2 <= reply.t3 and not any(reply.must_be_zero)


def test_a_bad_hmac_gets_silence_and_leaves_no_trace(net):
    wire = Wire(net, *KEYS, "peer set 0.0.0.0/0 auth a", "listen add 862 stamp",
                "listen add 5000 twamp-light")
    good = stamp(key=KEY_A)
    forged = [stamp(key=KEY_B), stamp(), good[:111],
              *(good[:at] + bytes([good[at] ^ 1]) + good[at + 1:] for at in (0, 50, 95, 96, 111))]
    for sessions in (0, 1):
        for payload in forged:
            assert wire.dropped(Frame(payload)) == "auth_failed"
        assert wire.dropped(Frame(good, dst_port=5000)) == "auth_failed"
        assert [session["packets"] for session in wire.reflector.sessions()] == [1] * sessions
        assert wire.exchange(Frame(good)).reply(True).sequence == sessions


def test_key_roll_over_keeps_the_session(net):
    wire = Wire(net, *KEYS, "peer set 0.0.0.0/0 auth a")
    wire.exchange(Frame(stamp(key=KEY_A)))
    wire.reflector.do("peer set 0.0.0.0/0 auth b, a")
    for number, key in enumerate((KEY_A, KEY_B, KEY_A), 1):
        reply = wire.exchange(Frame(stamp(number, key=key))).reply(True)
        assert reply.sequence == number and reply.signed_with(key)
    assert "uses key 'a'" in wire.reflector.refuses("key del a")
    wire.reflector.do("peer set 0.0.0.0/0 auth b")
    wire.reflector.do("key del a")
    assert wire.dropped(Frame(stamp(key=KEY_A))) == "auth_failed"


def test_keys_by_session(net):
    wire = Wire(net, *KEYS, "session add 192.0.2.1 ssid 2 auth b", "session add 192.0.2.1 ssid 3",
                "peer set 192.0.2.0/24 auth a")
    for ssid, right, wrong in ((1, KEY_A, KEY_B), (2, KEY_B, KEY_A), (3, KEY_A, None)):
        assert wire.exchange(Frame(stamp(ssid=ssid, key=right))).reply(True).signed_with(right)
        assert wire.dropped(Frame(stamp(ssid=ssid, key=wrong))) == "auth_failed"


@pytest.fixture(params=["auth", "hmac-tlv"])
def ask(request, net):
    """Sends TLVs to a reflector that protects them, in either mode."""
    wire = Wire(net, *KEYS, f"peer set 0.0.0.0/0 {request.param} a asymmetric on")
    key = KEY_A if request.param == "auth" else None

    def exchange(tlvs):
        frame = wire.exchange(Frame(stamp(7, tlvs, key=key)))
        assert not key or frame.reply(True).signed_with(key)
        return frame, frame.reply(bool(key))
    exchange.wire = wire
    return exchange


def signed(tlvs, key=KEY_A):
    return tlvs + tlv(HMAC, digest(key, b"\0\0\0\7" + tlvs))


def test_hmac_tlv_is_verified_and_signed(ask):
    frame, reply = ask(signed(cos(46) + tlv(PADDING, b"ab")) + tlv(PADDING, b"cd"))
    assert frame.tos == 46 << 2 and reply.sequence == 0 and reply.tlvs_signed_with(KEY_A)
    assert [flags for flags, _, _ in reply.tlvs] == [0] * 4
    assert ask(tlv(PADDING, b"alone"))[1].tlvs == [(0, PADDING, b"alone")]
    reply = ask(signed(tlv(COS, b"ab")))[1]
    assert reply.tlvs[0][0] == M and reply.tlvs_signed_with(KEY_A)


def test_unverified_tlvs_return_unused_with_the_i_flag(ask):
    for tlvs in (signed(cos(46) + control(1000, 3, 10**6), KEY_B), cos(46), signed(b"") + cos(46),
                 signed(signed(cos(46))), cos(46) + tlv(HMAC, bytes(8))):
        frame, reply = ask(tlvs)
        assert frame.tos == 0
        assert reply.tlvs == [(U | I, kind, value) for _, kind, value in split_tlvs(tlvs)]
    stats = ask.wire.reflector.stats()
    assert (stats["sessions"], stats["reflected"], stats["tlv_hmac_failed"]) == (0, 5, 5)


def test_each_reply_of_a_train_is_signed_and_padded_after_the_hmac(ask):
    first = ask(signed(tlv(PADDING, bytes(20)) + control(400, 3, 10**6)))[1]
    authenticated = first.base_length == 112
    for number, reply in enumerate([first, *(ask.wire.receive().reply(authenticated)
                                             for _ in range(2))]):
        assert (reply.sequence, len(reply.payload)) == (number, 400)
        assert [kind for _, kind, _ in reply.tlvs] == [12, HMAC, PADDING]
        assert reply.tlvs_signed_with(KEY_A) and (reply.signed_with(KEY_A) or not authenticated)


def test_without_a_key_the_hmac_tlv_is_unrecognised(net):
    frame = Wire(net).ask(signed(cos(46)))
    assert (frame.tos, [flags for flags, _, _ in frame.reply().tlvs]) == (46 << 2, [0, U])


def test_keyless_packets_neither_share_nor_capture_an_authenticated_session(net):
    wire = Wire(net, *KEYS, "session add 192.0.2.1 ssid 5 auth a")
    for number in range(3):
        for ssid in (5, 0):
            assert wire.exchange(Frame(stamp(900, ssid=ssid))).reply().sequence == number
        reply = wire.exchange(Frame(stamp(number, ssid=5, key=KEY_A))).reply(True)
        assert reply.sequence == number and reply.signed_with(KEY_A)


def test_unsigned_packets_cannot_make_a_signed_request_look_replayed(net):
    wire = Wire(net, *KEYS, "peer set 0.0.0.0/0 hmac-tlv a asymmetric on")

    def flags(sequence, key, tlvs=control(200)):
        return wire.exchange(Frame(stamp(sequence, tlvs, tlv_key=key))).reply().tlvs[0][0]
    assert (flags(10, KEY_A), flags(60000, KEY_B)) == (0, U | I)
    assert wire.reflector.sessions()[0]["packets"] == 1
    wire.exchange(Frame(stamp(60000)))
    assert (flags(11, KEY_A), flags(20, KEY_A, cos()), flags(12, KEY_A)) == (0, 0, U)


def test_a_new_prefix_that_lifts_a_key_is_pointed_out(net):
    reflector = Wire(net, *KEYS, "peer set 0.0.0.0/0 auth a").reflector
    assert reflector.do("peer set 10.0.0.0/8 auth b") == ""
    assert "no longer needs a key" in reflector.do("peer set 192.0.2.0/24 rate 5pps")
