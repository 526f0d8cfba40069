"""Runs printed queries on SQLite, DuckDB and Oxigraph, for printed_test.go.

Each line of input is a JSON object with an engine, its data and a query. Each line of output has the rows or an error.
"""

import json
import sqlite3
import sys
import threading

import duckdb
import pyoxigraph


def run_sql(connection, statements, query):
    for statement in statements:
        connection.execute(statement)
    deadline = threading.Timer(20, connection.interrupt)
    deadline.start()
    try:
        return connection.execute(query).fetchall()
    finally:
        deadline.cancel()


def value_of(term):
    if isinstance(term, pyoxigraph.NamedNode):
        return term.value.removeprefix("urn:gramlog:")
    convert = {"integer": int, "double": float, "boolean": lambda text: "/" + text, "string": str}
    return convert[term.datatype.value.split("#")[1]](term.value)


def run_sparql(triples, query):
    store = pyoxigraph.Store()
    store.load(triples.encode(), pyoxigraph.RdfFormat.N_TRIPLES)
    result = store.query(query)
    if isinstance(result, pyoxigraph.QueryBoolean):
        return [["/true"]] if result else []
    return [[value_of(term) for term in solution] for solution in result]


def run(engine, data, query):
    if engine == "sparql":
        return run_sparql("".join(data), query)
    return run_sql(sqlite3.connect(":memory:") if engine == "sqlite" else duckdb.connect(config={"threads": 1}), data, query)


for line in sys.stdin:
    try:
        reply = {"rows": run(**json.loads(line))}
    except Exception as error:  # noqa: BLE001 (whatever an engine raises is the test's to judge)
        reply = {"error": f"{type(error).__name__}: {error}"}
    print(json.dumps(reply), flush=True)
