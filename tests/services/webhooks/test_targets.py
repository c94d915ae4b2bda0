"""The policy alone: these addresses are only values, and nothing here opens a connection or asks DNS."""

import pytest

from wearwise.services.webhooks.targets import check_url, refusal
from wearwise.solver.errors import InputError

INSIDE = """
127.0.0.1 127.255.0.9 10.0.0.1 172.16.0.1 172.31.255.255 192.168.1.1 169.254.0.1 169.254.255.254 100.64.0.1 0.1.2.3
192.0.0.100 198.18.0.1 203.0.113.1 240.0.0.1 ::1 fe80::1 fe80::1%eth0 fc00::1 fd12::1 fec0::1 2001:db8::1
::ffff:127.0.0.1 ::ffff:10.0.0.1 ::10.0.0.1 64:ff9b::10.0.0.1 64:ff9b:1::1 2002:7f00:1:: 2001::1
"""


@pytest.mark.parametrize("address", INSIDE.split())
def test_addresses_inside_a_network_need_the_setting(address):
    assert "WEARWISE_WEBHOOK_ALLOW_PRIVATE" in refusal(address, allow_private=False)
    assert refusal(address, allow_private=True) is None


@pytest.mark.parametrize("address", ["11.0.0.1", "172.32.0.1", "2600::1", "::ffff:11.0.0.1", "64:ff9b::11.0.0.1"])
def test_public_addresses_are_allowed(address):
    assert refusal(address, allow_private=False) is None


@pytest.mark.parametrize("address", ["0.0.0.0", "::", "::ffff:0.0.0.0", "224.0.0.1", "ff02::1", "255.255.255.255"])
def test_what_is_no_one_machine_is_never_allowed(address):
    assert refusal(address, allow_private=True)


@pytest.mark.parametrize("host", ["127.0.0.1", "127.1", "2130706433", "0x7f.1", "[::1]", "localhost", "a.LOCALHOST."])
def test_loopback_is_known_in_any_spelling(host):
    with pytest.raises(InputError, match="loopback"):
        check_url(f"http://{host}:8080/hook", allow_private=False)


@pytest.mark.parametrize(
    "url",
    [
        *("", "planning.example/hook", "ftp://planning.example", "http://", "http://[::1", "http://a b.example"),
        *(
            "http://a.example:0",
            "http://a.example:99999",
            "http://a..example",
            "http://a.example/\0",
            "http://a\n.example",
        ),
        "https://user:word@planning.example",
    ],
)
def test_urls_that_cannot_be_used_are_refused(url):
    with pytest.raises(InputError) as refused:
        check_url(url, allow_private=True)
    assert [fault.pointer for fault in refused.value.faults] == ["/url"]


def test_a_name_is_not_judged_until_it_is_used():
    assert check_url("https://planung.köln.example:8443/hook?token=1", allow_private=False) is None
