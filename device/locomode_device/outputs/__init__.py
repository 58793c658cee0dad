"""The kinds of output."""

from collections.abc import Callable

from locomode_device.address import Address
from locomode_device.outputs.can_link import can_link
from locomode_device.outputs.link import Link
from locomode_device.outputs.stdout_link import StdoutLink
from locomode_device.outputs.uart_link import UartLink

LINKS: dict[str, Callable[[Address], Link]] = {
    "can": can_link,
    "uart": UartLink,
    "-": StdoutLink,
}


def make_link(text: str) -> Link:
    """Checks the description and opens no device."""
    address = Address(text)
    link = address.look_up(LINKS)(address)
    address.reject_unused_options()
    return link
