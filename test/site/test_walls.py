"""Walls against exact geometry, on maps that are shifted and turned."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from wsn_localization.site.free_space import FreeSpace
from wsn_localization.site.walls import Walls

ROWS, COLUMNS = 24, 30
seeds = st.integers(0, 2**32 - 1)
frames = st.tuples(
    st.sampled_from([0.05, 0.3]),
    st.tuples(st.floats(-50, 50), st.floats(-50, 50), st.just(0.0) | st.floats(-3.2, 3.2)),
)


def on_map(pixels, frame):
    resolution, (x, y, yaw) = frame
    points = resolution * (pixels @ (1, 1j)) * np.exp(1j * yaw) + complex(x, y)
    return np.c_[points.real, points.imag]


def scattered(seed):
    """A cluttered map, and moves that begin on its free pixels, all in units of a pixel."""
    random = np.random.default_rng(seed)
    free = random.random((ROWS, COLUMNS)) > 0.06
    starts = random.uniform(0, (COLUMNS, ROWS), (200, 2))
    starts = starts[free[starts[:, 1].astype(int), starts[:, 0].astype(int)]]
    return free, starts, starts + random.normal(0, 3, starts.shape)


@settings(max_examples=25)
@given(seeds, frames)
def test_a_move_is_stopped_only_by_a_wall_and_by_any_that_it_does_more_than_graze(seed, frame):
    free, starts, ends = scattered(seed)
    rows, columns = np.nonzero(~free)
    pixels = shapely.union_all(shapely.box(columns, rows, columns + 1, rows + 1))
    outside = shapely.box(-99, -99, 99, 99).difference(shapely.box(0, 0, COLUMNS, ROWS))
    blocked, moves = pixels.union(outside), shapely.linestrings(np.stack([starts, ends], axis=1))
    crossed = Walls(FreeSpace(free, *frame)).crossed(on_map(starts, frame), on_map(ends, frame))
    assert not crossed[~shapely.intersects(moves, blocked)].any()
    assert crossed[shapely.intersects(shapely.points(ends), blocked)].all()
    # A move that passes this near to a pixel's centre cuts more than a corner off.
    centres = shapely.multipoints(np.c_[columns, rows] + 0.5)
    assert crossed[shapely.distance(moves, centres) < 0.01].all()


@settings(max_examples=50)
@given(seeds, frames, st.floats(0, np.pi))
def test_no_move_slips_through_a_wall_of_one_pixel_at_any_slant(seed, frame, slant):
    random, normal = np.random.default_rng(seed), np.array([np.cos(slant), np.sin(slant)])
    centres = np.stack(np.meshgrid(np.arange(COLUMNS), np.arange(ROWS)), axis=-1) + 0.5
    # This is the thinnest line whose pixels still touch, if only at their corners.
    across = (centres - (15.2, 12.1)) @ normal / np.abs(normal).max()
    side = np.floor(across + 0.5).clip(-1, 1)
    starts, ends = random.uniform(0, (COLUMNS, ROWS), (2, 2000, 2))
    ends[::2] = (starts[::2] + random.normal(0, 1, (1000, 2))).clip(0.01, (29.99, 23.99))
    first, last = (side[p[:, 1].astype(int), p[:, 0].astype(int)] for p in (starts, ends))
    walls = Walls(FreeSpace(side != 0, *frame))
    crossed = walls.crossed(on_map(starts, frame), on_map(ends, frame))
    assert crossed[(first != 0) & (first != last)].all()


@settings(max_examples=25)
@given(seeds, frames)
def test_what_is_left_of_a_move_that_slides_ends_in_free_space(seed, frame):
    free, starts, ends = scattered(seed)
    space, starts, ends = FreeSpace(free, *frame), on_map(starts, frame), on_map(ends, frame)
    walls, moves = Walls(space), ends - starts
    stopped, open_axes = walls.slide(starts, moves)
    moves[stopped] *= open_axes
    assert space.contains(starts + moves).all()
    assert not walls.crossed(starts, starts + moves).any()


@pytest.fixture
def divided():
    free = np.ones((10, 10), bool)
    free[:, 5] = False
    return Walls(FreeSpace(free, 1.0))


def test_a_move_slides_along_a_wall_and_keeps_its_climb(divided):
    stopped, open_axes = divided.slide(np.array([[4.5, 2, 0], [1, 1, 0]]), np.full((2, 3), 2.0))
    assert stopped.tolist() == [0]
    assert open_axes.tolist() == [[False, True, True]]


def test_a_point_inside_a_wall_or_off_the_map_may_leave(divided):
    assert not divided.crossed(np.array([[5.5, 2], [-3, 2]]), np.array([[7.0, 2], [1, 2]])).any()


def test_no_moves_give_no_answers(divided):
    assert divided.crossed(np.zeros((0, 2)), np.zeros((0, 2))).shape == (0,)
