"""A made-up home, and what each kind of receiver reports of a tag's packets."""

from dataclasses import dataclass

import numpy as np

import wsn_localization as wsn

# Seconds between two reports, and seconds of packets in each one's mean.
FEEDS = {"packets": (0, 0), "espresense": (5, 15), "espresense-1s": (1, 15), "gateway": (10, 0)}
_STOREY = 2.8


@dataclass(frozen=True)
class Packets:
    """In order of time. `rooms` says where the tag was."""

    t: np.ndarray
    receivers: np.ndarray
    rssi: np.ndarray
    rooms: np.ndarray

    def __getitem__(self, kept: np.ndarray) -> "Packets":
        return Packets(*(column[kept] for column in vars(self).values()))

    @classmethod
    def joined(cls, parts: list["Packets"]) -> "Packets":
        whole = cls(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))
        return whole[np.argsort(whole.t, kind="stable")]

    def weaker(self, decibels: float) -> "Packets":
        return Packets(self.t, self.receivers, self.rssi - decibels, self.rooms)

    def reported(self, feed: str, seed: int = 0) -> "Packets":
        """A receiver reports at the first packet of each of its periods."""
        (period, window), random, parts = FEEDS[feed], np.random.default_rng(seed), []
        if not period:
            return self
        for receiver in np.unique(self.receivers):
            own = self[self.receivers == receiver]
            sent = np.unique((own.t + random.uniform(0, period)) // period, return_index=True)[1]
            oldest = own.t.searchsorted(own.t[sent] - window)
            means = [own.rssi[a : b + 1].mean() for a, b in zip(oldest, sent, strict=True)]
            own = own[sent]
            parts.append(Packets(own.t, own.receivers, np.round(means, 2), own.rooms))
        return Packets.joined(parts)

    def scans(self, target: str = "tag") -> list[wsn.Scan]:
        """Packets that share a stamp make one scan."""
        names = self.receivers
        groups = np.split(np.arange(len(self.t)), np.flatnonzero(np.diff(self.t)) + 1)
        return [
            wsn.Scan(self.t[g[0]].item(), tuple(names[g].tolist()), self.rssi[g], target=target)
            for g in groups
        ]

    def table(self) -> str:
        """As a survey file."""
        rows = zip(self.t.tolist(), self.rooms, self.receivers, self.rssi.tolist(), strict=True)
        return "t,zone,anchor,rssi\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


class Home:
    """On each floor, four rooms open on a hall. Stairs join the halls.

    Levels fall with distance, walls and floors. They have shadows that belong to the place, the
    shadow of the carrier's body, and fading. The tag sends twice a second.
    """

    def __init__(self, seed: int, floors: int = 2, receivers: int = 6) -> None:
        self._random = random = np.random.default_rng(seed)
        self._boxes = {}
        for floor in range(floors):
            x, (left, right) = random.uniform(3.5, 5), random.uniform(3, 5, 2)
            boxes = {
                "hall": (x, 0, x + 1.8, 8),
                "a": (0, 0, x, left),
                "b": (0, left, x, 8),
                "c": (x + 1.8, 0, 10, right),
                "d": (x + 1.8, right, 10, 8),
            }
            self._boxes |= {f"{name}{floor}": (*box, floor) for name, box in boxes.items()}
        self.rooms = list(self._boxes)
        self._lived_in = [room for room in self.rooms if not room.startswith("hall")]
        # A receiver is named after its room.
        self.receivers = sorted(random.permutation(self._lived_in)[:receivers].tolist())
        self._mounts = np.array([self._somewhere(room) for room in self.receivers])
        self._gains = random.normal(0, 3, receivers)
        # Sums of plane waves, half of them long and half short.
        self._waves = random.normal(size=(receivers, 48, 3)) * np.repeat([0.7, 8], 24)[:, None]
        self._phases = random.uniform(0, 2 * np.pi, (receivers, 48))
        self._seats = {room: [self._somewhere(room) for _ in range(3)] for room in self.rooms}

    def survey(self, seconds: float = 90.0, began: float = 0.0) -> Packets:
        """A slow walk through each room, with a minute's break between two."""
        parts = []
        for number, room in enumerate(self.rooms):
            way = [(began + number * (seconds + 60), self._somewhere(room))]
            while way[-1][0] < way[0][0] + seconds:
                self._go(way, self._somewhere(room), 0.5, self._random.uniform(0, 4))
            packets = self._packets(way)[0]
            parts.append(packets[packets.t < way[0][0] + seconds])
        return Packets.joined(parts)

    def day(self, seconds: float, began: float = 0.0) -> tuple[Packets, dict[str, np.ndarray]]:
        """From seat to seat, for about a minute at each, with the truth."""
        random, room = self._random, self._lived_in[0]
        way = [(began, self._somewhere(room))]
        while way[-1][0] < began + seconds:
            for seat in random.integers(3, size=random.integers(1, 3)):
                self._go(way, self._seats[room][seat], 1.0, 5 + random.exponential(50))
            goal = random.choice([other for other in self._lived_in if other != room])
            stairs = [f"hall{room[-1]}", f"hall{goal[-1]}"] * (room[-1] != goal[-1])
            for passed in (room, *stairs, goal):
                self._go(way, self._door(passed), 0.4 if passed in stairs[1:] else 1.0)
            room = goal
        return self._packets(way)

    def _somewhere(self, room: str) -> np.ndarray:
        *box, floor = self._boxes[room]
        place = self._random.uniform(np.add(box[:2], 0.4), np.subtract(box[2:], 0.4))
        return np.append(place, floor * _STOREY)

    def _door(self, room: str) -> np.ndarray:
        _, low, _, high, floor = self._boxes[room]
        return np.array([self._boxes[f"hall{floor}"][0] + 0.9, (low + high) / 2, floor * _STOREY])

    def _go(self, way: list, place: np.ndarray, speed: float, rest: float = 0.0) -> None:
        arrival = way[-1][0] + np.linalg.norm(place - way[-1][1]) / speed + 0.01
        way += [(arrival, place), (arrival + rest + 0.01, place)]

    def _room_at(self, places: np.ndarray) -> np.ndarray:
        boxes, places = np.array(list(self._boxes.values())), places[..., None, :]
        inside = ((boxes[:, :2] <= places[..., :2]) & (places[..., :2] <= boxes[:, 2:4])).all(-1)
        return np.argmax(inside & (np.round(places[..., 2] / _STOREY) == boxes[:, 4]), axis=-1)

    def _packets(self, way: list) -> tuple[Packets, dict[str, np.ndarray]]:
        random, (stamps, corners) = self._random, map(np.array, zip(*way, strict=True))
        t = np.arange(stamps[0], stamps[-1], 0.5) + 0.01
        places = np.column_stack([np.interp(t, stamps, axis) for axis in corners.T])
        facing = random.uniform(0, 2 * np.pi, len(stamps))[stamps.searchsorted(t) // 2]
        facing += random.normal(0, 0.06, len(t)).cumsum()
        rooms, parts = np.array(self.rooms)[self._room_at(places)], []
        for number, towards in enumerate(self._mounts[:, None] - places):
            passed = self._room_at(places + towards * np.linspace(0, 1, 12)[:, None, None])
            rssi = self._gains[number] - 56 - 22 * np.log10(np.linalg.norm(towards, axis=1) + 0.7)
            rssi -= 3 * (passed[1:] != passed[:-1]).sum(axis=0) + 6 * abs(towards[:, 2]) / _STOREY
            rssi += 0.85 * np.cos(places @ self._waves[number].T + self._phases[number]).sum(axis=1)
            rssi += 4 * np.cos(facing - np.arctan2(towards[:, 1], towards[:, 0]))
            rssi += 7 * np.log10(random.exponential(1, len(t)))
            heard = (rssi > random.normal(-94, 2, len(t))) & (random.random(len(t)) < 0.8)
            names = np.full(len(t), self.receivers[number])
            parts.append(Packets(t + number / 1000, names, rssi.round(), rooms)[heard])
        return Packets.joined(parts), {"t": t[1::2] + 0.1, "zone": rooms[1::2]}
