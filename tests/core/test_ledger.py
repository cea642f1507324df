import json
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.core import ledger
from orchestrator.core.ledger import Ledger
from orchestrator.runtime.record import format_record

KEYS = st.text("aé𝕏\udc80/", max_size=2)
VALUES = st.recursive(st.none() | st.integers() | st.text(), lambda v: st.lists(v) | st.dictionaries(st.text(), v))


@given(st.lists(st.tuples(KEYS, st.none() | st.lists(st.integers(), max_size=2)), max_size=30), st.integers(0, 12))
def test_it_is_a_sorted_dict_in_memory_and_on_disk(changes, most):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ledger, "IN_MEMORY", most)
        patch.setattr(ledger, "_PIECE", 2)
        kept, plain = Ledger(), {}
        for key, value in changes:
            if value is None:
                assert kept.pop(key, None) == plain.pop(key, None)
            else:
                kept[key] = plain[key] = value
            assert len(kept._recent) <= max(most, 2)
        assert (list(kept.items()), len(kept)) == (sorted(plain.items()), len(plain))
        assert pickle.loads(pickle.dumps(kept)) == plain


@given(st.dictionaries(st.text("abc"), VALUES, min_size=1))
def test_a_record_in_pieces_is_the_json_of_the_whole(record):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ledger, "_PIECE", 2)
        patch.setattr("orchestrator.runtime.record._ROWS", 2)
        assert b"".join(format_record(record)).decode() == json.dumps(record, indent=1, ensure_ascii=False) + "\n"
