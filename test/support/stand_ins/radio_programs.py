"""Output in the formats of `iw` and `busctl`, and stand-ins for those programs that print it."""

import json
import sys

NM = "org.freedesktop.NetworkManager"
IW_DEV = "phy#0\n\tInterface wlp2s0\n\t\tifindex 3\n\t\twdev 0x1\n\t\ttype managed\n"


def iw_entry(address, signal="-61.00 dBm", age_ms=120, ssid="lab", status="", more=""):
    """One access point, line for line as print_bss_handler in iw's scan.c writes it."""
    age = "" if age_ms is None else f"\tlast seen: {age_ms} ms ago\n"
    return (
        f"BSS {address}(on wlp2s0){status}\n"
        "\tlast seen: 5120.412s [boottime]\n"
        "\tTSF: 93784000000 usec (1d, 02:03:04)\n"
        "\tfreq: 2437.0\n"
        "\tbeacon interval: 100 TUs\n"
        "\tcapability: ESS Privacy ShortSlotTime (0x0411)\n"
        f"\tsignal: {signal}\n{age}"
        "\tInformation elements from Probe Response frame:\n"
        f"\tSSID: {ssid}\n"
        "\tSupported rates: 1.0* 2.0* 5.5* 11.0* 18.0 24.0 36.0 54.0 \n"
        f"\tBSS Load:\n\t\t * station count: 2\n{more}"
    )


def managed_objects(points, ssid=b"lab", connected=None):
    """`busctl --json=short` on GetManagedObjects. A point is (address, percent, last seen)."""
    root = "/org/freedesktop/NetworkManager"
    objects = {
        f"{root}/AccessPoint/{index}": {
            f"{NM}.AccessPoint": {
                "Ssid": {"type": "ay", "data": list(ssid)},
                "HwAddress": {"type": "s", "data": address},
                "Strength": {"type": "y", "data": percent},
                "LastSeen": {"type": "i", "data": seen},
            }
        }
        for index, (address, percent, seen) in enumerate(points)
    }
    objects[f"{root}/Devices/2"] = {
        f"{NM}.Device": {"Interface": {"type": "s", "data": "wlp2s0"}},
        f"{NM}.Device.Wireless": {
            "AccessPoints": {"type": "ao", "data": list(objects)},
            "ActiveAccessPoint": {
                "type": "o",
                "data": "/" if connected is None else f"{root}/AccessPoint/{connected}",
            },
        },
    }
    objects[f"{root}/Devices/1"] = {f"{NM}.Device": {"Interface": {"type": "s", "data": "lo"}}}
    return json.dumps({"type": "a{oa{sa{sv}}}", "data": [objects]})


def install(folder, name, answers):
    """A program that answers by its last argument, fails on any other, and logs its arguments."""
    folder.mkdir(exist_ok=True)
    (folder / f"{name}.json").write_text(json.dumps(answers))
    (folder / name).write_text(
        f"#!{sys.executable} -IS\n"
        "import json, sys\n"
        "print(json.dumps(sys.argv[1:]), file=open(sys.argv[0] + '.calls', 'a'))\n"
        "answers = json.load(open(sys.argv[0] + '.json'))\n"
        "if sys.argv[-1] not in answers:\n"
        "    sys.exit('command failed: Operation not permitted (-1)')\n"
        "sys.stdout.write(answers[sys.argv[-1]])\n"
    )
    (folder / name).chmod(0o755)


def calls(folder, name):
    return [json.loads(line) for line in (folder / f"{name}.calls").read_text().splitlines()]
