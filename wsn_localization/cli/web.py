"""The flag --web, which `setup`, `run`, `demo`, `survey` and `edit` share."""

import argparse

from wsn_localization.core.errors import InputError
from wsn_localization.web.parameters import WebParameters


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--web",
        type=_address,
        metavar="[HOST:]PORT",
        help="serve the page there; the host is 127.0.0.1 unless given, and any other needs the "
        "link with a token that is printed",
    )


def settings(arguments: argparse.Namespace) -> dict[str, object]:
    """The parameters of the node `web`, or none without the flag."""
    address: WebParameters | None = arguments.web
    if address is None:
        return {}
    from wsn_localization.web.listening import check_address

    # Before the site is fitted or loaded, and before any node starts.
    check_address(address)
    return address.settings()


def _address(text: str) -> WebParameters:
    try:
        return WebParameters.parse(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
