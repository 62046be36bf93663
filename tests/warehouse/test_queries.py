import signal
import threading

import duckdb
import pytest

from lastpassage.warehouse.reading.queries import answering


def test_ctrl_c_during_a_query_reaches_a_python_caller_as_ctrl_c():
    query = "SELECT count(*) FROM range(1e11::BIGINT) WHERE range % 7 = 1"
    with (
        pytest.raises(KeyboardInterrupt),
        duckdb.connect(config={"threads": 1}) as connection,
        answering(connection, query) as answer,
    ):
        threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
        answer.fetchall()
