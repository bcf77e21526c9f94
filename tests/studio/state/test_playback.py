from citymend_studio.state.playback import BASE_RATE, Playback

REASONS = ("free", "free", "g1", "free", "g1", "t1")


def playing(**settings):
    return Playback(REASONS, len(REASONS), playing=True, **settings)


def test_fractions_of_a_step_add_up():
    playback = playing()
    moved = [playback.advance(0.4 / BASE_RATE) for _ in range(3)]
    assert moved == [False, False, True]
    assert playback.position == 1


def test_no_speed_skips_a_chosen_constraint():
    playback, stops = playing(speed=100, pause_on=frozenset({"g1"})), []
    for _ in range(3):
        playback.playing = True
        playback.advance(1.0)
        assert not playback.playing
        stops.append(playback.position)
    assert stops == [2, 4, 6]


def test_another_run_keeps_the_position_or_the_end():
    middle, end = playing(position=3), playing(position=6)
    for playback in (middle, end):
        playback.load(("free",) * 9, 9)
    assert (middle.position, end.position) == (3, 9)
