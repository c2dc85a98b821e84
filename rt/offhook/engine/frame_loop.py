"""The stages joined in compiled code, so that a chunk of audio crosses from Python once."""

from typing import Any, NamedTuple

import numpy as np

from offhook.acoustic.scorer import (
    accept_features,
    drain_scorer,
    gains_by_waiting,
    new_scorer_state,
    score_states,
)
from offhook.audio.keypad import (
    KeypadTables,
    detect_key,
    new_keypad_state,
    tone_present,
    tone_suspected,
)
from offhook.channel.activity import is_hushed, is_steady
from offhook.channel.compensation import (
    end_sentence,
    forget_sentence,
    match_frame,
    new_channel_state,
)
from offhook.channel.state import CMS, MATCHING, ChannelState, ChannelTables
from offhook.endpoint.events import judge_step, may_put_off
from offhook.endpoint.gaps import (
    end_of_gap,
    forget_gap,
    has_gap,
    note_dropped_voice,
    note_lost_audio,
)
from offhook.endpoint.nearness import (
    FAR,
    MASKED,
    NEARNESS,
    forget_voices,
    give_way,
    has_sound_since,
    is_bystander,
    measure_frame,
)
from offhook.endpoint.turn import DEADLINE, KEY, NEVER, NOTHING, TURN, Limits, Sound, begin_turn
from offhook.endpoint.voices import is_afar, must_give_way, pause_terms, weigh_voice, whose_sound
from offhook.engine.features import (
    FrontEnd,
    analyse_window,
    emit_features,
    fill_window,
    new_front_end_state,
)
from offhook.kernels.decorators import (
    entry_point,
    frame_kernel,
    inline_kernel,
    kernel,
    read_only,
    structure,
)
from offhook.kernels.vector import stay_apart
from offhook.search.decode import conclude, take_step, unended_costs, unfinished_path
from offhook.search.layout import ARC, CAN_END, IN_PAUSE, NODE, Layout
from offhook.search.passing import restart
from offhook.search.state import NONE, Rules, new_search
from offhook.search.trace import is_short, make_room, new_trace, path_to

_TRACE_SHORT, _STEPS_DUE = -1, -2  # events that never reach Python
_HASH_BASE, _HASH_MODULUS = 1_000_003, 2**43 - 57
_NO_LIMITS = Limits._make([NEVER] * len(Limits._fields))


class Tables(NamedTuple):
    front: FrontEnd
    channel: ChannelTables
    keypad: KeypadTables
    scorer: Any
    rules: Rules


class Utterance(NamedTuple):
    endings: np.ndarray  # see `conclude`
    wordless: int  # see `unended_costs`
    too_short: int
    stops_short: bool  # the best path of all pauses where the grammar wants more words
    origin: int  # the stream's step at which the search began
    steps: int
    voiced: int  # steps
    misfit: int  # what the best paths paid for those, the grammar's weights included
    worst_excess: int  # the most that a stretch of them paid above the cost of other speech
    level: int  # its peak, as in `nearness`
    is_afar: bool
    is_cut_off: bool
    has_gap: bool  # see `gaps`
    gap_end: int


_Box = structure("value")  # keeps a tuple of arrays on the compiled side
_Call = structure(
    *("tables", "line", "front", "keypad", "scores", "turn", "near", "limits"),
    *("layout", "rules", "search", "trace", "stop"),
)


@kernel
def boxed(value: Any) -> Any:
    return _Box(value)


@kernel
def _newest_step(call: Any) -> int:
    return call.front.counts[0].analysed // call.tables.scorer.stride


@kernel
def _begin_utterance(call: Any) -> None:
    call.turn[0].keying = False
    begin_turn(call.turn[0], call.limits)
    forget_voices(call.near[0])
    restart(call.search)


@kernel
def new_call(model: Any, network: Any, beam: int, max_active: int, nbest: int, method: int) -> Any:
    tables, layout = model.value, network.value
    given = tables.rules
    rules = Rules(given.transitions, beam, max_active, *given[3:-2], nbest, False)  # type: ignore[call-arg]
    search = new_search(layout, rules)
    return _Call(
        tables,
        new_channel_state(tables.channel, method),
        new_front_end_state(tables.front),
        new_keypad_state(),
        new_scorer_state(tables.scorer),
        np.zeros(1, TURN),
        np.zeros(1, NEARNESS),
        _NO_LIMITS,
        layout,
        rules,
        search,
        new_trace(search),
        (NOTHING, 0, 0),
    )


@kernel
def listen(call: Any, network: Any, limits: Limits, nbest: int) -> None:
    if (
        call.layout.nodes.ctypes.data != network.value.nodes.ctypes.data
        or call.rules.nbest != nbest
    ):
        call.layout = network.value
        call.rules = Rules(*call.rules[:-2], nbest, False)  # type: ignore[call-arg]
        call.search = new_search(call.layout, call.rules)
        call.trace = new_trace(call.search)
    call.limits, call.turn[0].deadline = limits, NEVER
    call.turn[0].asked_at = _newest_step(call)
    note_dropped_voice(call.turn[0], call.limits, call.near[0])
    _begin_utterance(call)


@kernel
def note_loss(call: Any) -> None:
    note_lost_audio(call.turn[0], _newest_step(call))


@kernel
def set_deadline(call: Any, frames: int, keying: bool) -> None:
    """Time out so many frames from now. While `keying`, speech is ignored."""
    if keying:
        forget_sentence(call.tables.channel, call.line)  # the tone began like speech
    elif call.turn[0].keying:
        _begin_utterance(call)
    call.turn[0].deadline = call.front.counts[0].analysed + frames
    call.turn[0].keying = keying


@inline_kernel
def _match_step(tables: Tables, line: ChannelState, front: Any, search: Any, step: int) -> None:
    """Show stochastic matching the best state, and the frame that it stands for."""
    best, analysed = search.live[search.counts[0].best].state, front.counts[0].analysed
    frame = min(step * tables.scorer.stride + tables.scorer.stride // 2, analysed - 1)
    if tables.scorer.pause_states <= best < tables.scorer.states:
        match_frame(tables.channel, line, front.history[frame % len(front.history)], best)


@inline_kernel
def _search_step(tables: Tables, stream: Any, decoder: Any) -> int:
    """Take the oldest step that is owed, and return its event."""
    line, front, _, scores, turns, nears, limits = stream
    layout, rules, search, trace = decoder
    turn, near, scorer, status = turns[0], nears[0], tables.scorer, line.status[0]
    turn.steps, turn.owed = turn.steps + 1, turn.owed - 1
    turn.is_due = turn.owed > 0
    if turn.deaf or turn.keying:
        score_states(scorer, scores, search.wanted[:0], search.costs)
        turn.origin += 1
        turn.activity = 0
        return NOTHING
    lag = tables.front.lag + turn.owed * scorer.stride
    distance = whose_sound(turn, limits, near, lag)
    terms = pause_terms(turn, limits, near, lag, distance)
    voice = take_step(scorer, scores, layout, rules, search, trace, terms)
    voice = min(voice, 0) if distance == FAR else voice
    is_voiced = voice > rules.voice_margin and not is_steady(status, lag)
    if is_voiced and status.method & MATCHING:
        _match_step(tables, line, front, search, turn.steps - 1)
    weigh_voice(turn, limits, rules, near, voice if is_voiced else min(voice, 0))
    ahead = (is_hushed(status, lag), has_sound_since(near, lag))
    sound = Sound(is_voiced, distance == MASKED, near.peak, *ahead)
    return judge_step(turn, limits, decoder, sound)


@inline_kernel
def _hear_window(tables: Tables, stream: Any, search: Any) -> int:
    """Analyse the full window, and return the key that it confirms, or -1."""
    line, front, keypad, _, turns, nears, limits = stream
    turn, near = turns[0], nears[0]
    key = detect_key(tables.keypad, keypad, front.samples)
    turn.deaf = max(0, turn.deaf - 1)
    if key >= 0 or tone_present(keypad):
        turn.deaf = tables.front.lag + tables.scorer.stride
    if limits.misfit:
        has_voice = turn.began != NONE or turn.activity > 0
        measure_frame(near, front.samples, has_voice, turn.clarity == 0)
    if must_give_way(turn, limits, near):
        give_way(near)
        turn.earlier_talk = 0
        forget_sentence(tables.channel, line)
        begin_turn(turn, limits)
        restart(search)
    is_aside = turn.deaf or turn.keying or is_bystander(near)
    analyse_window(tables.front, front, tables.channel, line, not is_aside)
    return key


@inline_kernel
def _may_wait(tables: Tables, stream: Any, search: Any) -> bool:
    """Steps are cheaper together. So they wait for more, while no event can be late by it."""
    line, front, keypad, scores, turns, _, limits = stream
    turn = turns[0]
    if tone_suspected(keypad) or line.status[0].method & MATCHING:
        return False
    if turn.began == NONE and front.counts[0].analysed >= turn.deadline:
        return False
    is_quiet = is_hushed(line.status[0], tables.front.lag)
    is_free = may_put_off(turn, limits, search.counts[0].step, is_quiet)
    return is_free and gains_by_waiting(tables.scorer, scores)


@frame_kernel
def _search_steps(tables: Tables, stream: Any, decoder: Any) -> int:
    """Take those that are due, up to an event."""
    stay_apart()
    turn, (_, _, search, trace) = stream[4][0], decoder
    while turn.is_due:
        if is_short(search, trace):
            return _TRACE_SHORT
        event = _search_step(tables, stream, decoder)
        if event != NOTHING:
            return event
    return NOTHING


@frame_kernel
def _hear_frames(
    tables: Tables, stream: Any, search: Any, samples: np.ndarray, position: int, ending: bool
) -> tuple[int, int, int]:
    """Go on until steps are due. Most chunks end here, without the search's many arguments."""
    stay_apart()
    line, front, _, scores, turns, _, _ = stream
    turn, scorer = turns[0], tables.scorer
    while not turn.is_due:
        if turn.began == NONE or turn.keying:
            is_idle = turn.keying or (turn.activity == 0 and turn.owed == 0)
            if front.counts[0].analysed >= turn.deadline and is_idle:
                turn.deadline = NEVER
                return DEADLINE, position, 0
        position, is_full = fill_window(tables.front, front, samples, position, ending)
        if not is_full and not ending:
            return NOTHING, position, 0
        key = _hear_window(tables, stream, search) if is_full else -1
        has_more = True
        if emit_features(tables.front, front, line, not is_full):
            turn.owed += accept_features(scorer, scores, front.features)
        elif not is_full:
            has_more = drain_scorer(scorer, scores)
            turn.owed += has_more
        turn.is_due = turn.owed > 0 and not (has_more and _may_wait(tables, stream, search))
        if key >= 0:
            return KEY, position, key
        if not has_more and not turn.is_due:
            return NOTHING, position, 0
    return _STEPS_DUE, position, 0


@kernel
def run(call: Any, samples: np.ndarray, position: int, ending: bool) -> tuple[int, int, int]:
    """Go on until an event or the end of the samples; return the event, the position, a detail."""
    while True:
        stream = (
            call.line,
            call.front,
            call.keypad,
            call.scores,
            call.turn,
            call.near,
            call.limits,
        )
        event, position, detail = _hear_frames(
            call.tables, stream, call.search, samples, position, ending
        )
        if event != _STEPS_DUE:
            return event, position, detail
        decoder = (call.layout, call.rules, call.search, call.trace)
        event = _search_steps(call.tables, stream, decoder)
        if event == _TRACE_SHORT:
            call.trace = make_room(call.search, call.trace)
        elif event != NOTHING:
            return event, position, call.turn[0].origin + call.turn[0].began


@kernel
def run_bytes(call: Any, samples: bytes) -> bool:
    """Return only whether there was an event, since most chunks have none. See `last_stop`."""
    call.stop = run(call, np.frombuffer(samples, np.int16), 0, False)
    return call.stop[0] != NOTHING


@kernel
def last_stop(call: Any) -> tuple[int, int, int]:
    return call.stop


@kernel
def end_utterance(call: Any, is_dropped: bool) -> Utterance:
    """One that `is_dropped` answers no question, and so may be the start of the next answer."""
    turn, steps = call.turn[0], call.search.counts[0].step
    wordless, too_short = unended_costs(call.layout, call.search)
    best = call.search.live[call.search.counts[0].best]
    stops_short = (
        best.text != 0 and call.layout.nodes[best.node].flags & (IN_PAUSE | CAN_END) == IN_PAUSE
    )
    begun = unfinished_path(call.search, call.trace)
    endings = conclude(call.layout, call.rules, call.search, call.trace)
    if stops_short and not len(endings):
        endings = begun
    level, was_afar = call.near[0].peak, is_afar(turn, call.limits, call.near[0])
    times, manner = (
        (turn.origin, steps, turn.voiced, turn.misfit, turn.worst_excess),
        (level, was_afar, turn.is_cut_off != 0),
    )
    gap = (has_gap(turn, call.limits, call.near[0]), end_of_gap(turn, call.limits))
    if was_afar:
        forget_sentence(call.tables.channel, call.line)
    else:
        end_sentence(call.tables.channel, call.line)
    forget_gap(turn)
    if is_dropped or was_afar:
        note_dropped_voice(turn, call.limits, call.near[0])
    _begin_utterance(call)
    return Utterance(endings, wordless, too_short, stops_short, *times, *manner, *gap)


@kernel
def resume(call: Any) -> None:
    """Go on as if the utterance that has just ended had not, but without its words."""
    turn = call.turn[0]
    turn.began, turn.is_clear, turn.is_caller = 0, True, True


@kernel
def best_path(call: Any) -> np.ndarray:
    search = call.search
    return path_to(call.trace, search.live[search.counts[0].best])


@kernel
def best_words_hash(call: Any) -> int:
    """Tell cheaply whether the best path's words have changed. It is 0 for none."""
    record, total = call.search.live[call.search.counts[0].best].history, 0
    while record != NONE:
        if call.trace[record].label >= 0:
            total = (total * _HASH_BASE + call.trace[record].label + 1) % _HASH_MODULUS
        record = call.trace[record].previous
    return total


@kernel
def line_of(call: Any) -> ChannelState:
    return call.line


@kernel
def begin_stream(call: Any) -> None:
    """Empty the pipeline, and keep only what is known of the line."""
    call.front = new_front_end_state(call.tables.front)
    call.keypad = new_keypad_state()
    call.scores = new_scorer_state(call.tables.scorer)
    call.near = np.zeros(1, NEARNESS)
    turn = call.turn[0]
    turn.steps = turn.owed = turn.is_due = turn.deaf = turn.activity = turn.asked_at = 0
    forget_gap(turn)
    _begin_utterance(call)


class Engine:
    """The entry points for one model. Their arguments' types are not checked."""

    def __init__(self, tables: Tables) -> None:
        self.tables = boxed(tables)
        blank = (np.zeros(3, NODE), np.zeros(0, ARC), np.zeros(0, np.int32))
        network = boxed(Layout(*map(read_only, blank)))
        self.new_call = entry_point(new_call, self.tables, network, 0, 0, 0, 0)
        call = self.new_call(self.tables, network, 1, 1, 1, CMS)
        self.listen = entry_point(listen, call, network, _NO_LIMITS, 1)
        self.note_loss = entry_point(note_loss, call)
        self.set_deadline = entry_point(set_deadline, call, 0, False)
        self.run = entry_point(run, call, read_only(np.zeros(0, np.int16)), 0, False)
        self.run_bytes = entry_point(run_bytes, call, b"")
        self.last_stop = entry_point(last_stop, call)
        self.end_utterance = entry_point(end_utterance, call, False)
        self.resume = entry_point(resume, call)
        self.best_path = entry_point(best_path, call)
        self.best_words_hash = entry_point(best_words_hash, call)
        self.line_of = entry_point(line_of, call)
        self.begin_stream = entry_point(begin_stream, call)
